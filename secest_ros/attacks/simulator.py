"""A simulated robot's messages."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from secest_ros.attacks.inertial_plant import InertialPlant
from secest_ros.attacks.plant import Plant
from secest_ros.config.schema import Config
from secest_ros.config.section import Section
from secest_ros.config.stock import ANGLES, FIX, IMU, ODOMETRY, QUANTITIES, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.core.models.rigid import Rigid
from secest_ros.sensors.codecs import codec_for
from secest_ros.sensors.coverage import floors
from secest_ros.sensors.geodesy import Datum
from secest_ros.sensors.messages import SECOND, Wire, set_stamp
from secest_ros.sensors.outputs import JOINT_STATE, NamedNumbers

TRUTH_TOPIC = '/truth'
_SOMEWHERE = np.array([45.0, 7.0, 0.0])  # the datum of a configuration that has none
_AT_REST = 1e-3  # m/s and rad/s
_DIAGONAL_KNOWN = 2  # NavSatFix.position_covariance_type


class Simulator:
    """Turns a plant's readings into its sensors' messages, each at its own rate."""

    def __init__(self, config: Config, wire: Wire, seed: int) -> None:
        self.plant = (InertialPlant if config.imus else Plant)(config, seed)
        self._config = config
        self._wire = wire
        datum = Datum(config if config.datum is not None else replace(config, datum=_SOMEWHERE))
        self._codecs = [codec_for(stream, wire, datum) for stream in config.streams]
        self.types = {TRUTH_TOPIC: JOINT_STATE} | {each.topic: each.type for each in config.streams}
        self._messages = {each.topic: wire.blank(each.type) for each in config.streams}
        for stream in config.streams:
            message = self._messages[stream.topic]
            if hasattr(message, 'header'):
                on_robot = stream.in_body_frame and 'x' not in stream.quantities
                message.header.frame_id = config.frames.base_link if on_robot else config.frames.map
            if stream.type == FIX:
                message.status.status = 0
            has_angles = stream.lacks_gravity or set(ANGLES) & set(stream.quantities)
            if stream.type == IMU and stream.in_space and not has_angles:
                message.orientation_covariance[0] = -1.0
        self._truth = NamedNumbers(config, wire)
        self.truth = self.plant.truth  # at the last tick
        self._step, self._encoders = 0, list[bool]()

    def hand_over(self, pose: Floats) -> dict[str, Rigid]:
        """Become a robot that another stack steers and localises. Give its sensors' frames.

        Its messages then claim their noise, and its wheels read zero at rest, as real ones do.
        """
        config, frames = self._config, {}
        self.plant.hand_over(pose)
        for stream in (each for each in config.streams if each.sensor and each.type in STOCK):
            message, entry = (
                self._messages[stream.topic],
                Section(config.tree['sensors'][stream.name]),
            )
            for name, variance in floors(config, stream).items():
                part, axis = STOCK[stream.type][QUANTITIES[name][0]], QUANTITIES[name][1]
                if variance and part.covariance:
                    attrgetter(part.covariance)(message)[part.diagonal[axis]] = variance
            frame = stream.vetted_topic.removeprefix('vetted/') + '_link'
            frames[frame] = Rigid.of([*entry.vector('position', ''), *entry.vector('rotation', '')])
            if stream.type == ODOMETRY:
                message.child_frame_id = frame
            elif stream.type == FIX:
                message.header.frame_id, message.position_covariance_type = frame, _DIAGONAL_KNOWN
            elif (
                hasattr(message, 'header') and stream.in_body_frame and 'x' not in stream.quantities
            ):
                message.header.frame_id = frame
        self._encoders = [
            s.is_odometer and not c.is_constraint for s in config.sensors for c in s.channels
        ]
        return frames

    def step(self, time: int) -> Iterator[tuple[str, Any]]:
        """Give the serialised messages of the tick that ends at `time`, and move on."""
        steps = self.plant.steps
        for left in reversed(range(steps)):
            if not left:
                self.truth = self.plant.truth
                yield TRUTH_TOPIC, self._truth.fill(time, self.truth)
            yield from self._messages_at(
                time - round(left * SECOND / (steps * self._config.frequency)), left
            )
            self.plant.advance()
            self._step += 1

    def _messages_at(self, time: int, steps_left: int) -> Iterator[tuple[str, Any]]:
        """IMUs speak on any step, and the others on ticks."""
        config, steps, values, due = self._config, self.plant.steps, self.plant.measure(), {}
        if self._encoders and np.abs(self.truth[len(self.truth) // 2 :]).max() < _AT_REST:
            values[self._encoders] = 0.0
        for stream, codec in zip(config.streams, self._codecs, strict=True):
            count, pace = self._step, config.frequency * steps
            if not stream.imu:
                count, pace = count // steps, config.frequency
            share = min(stream.rate or config.frequency, pace) / pace
            if (stream.imu or not steps_left) and (count * share + 1e-9) % 1 < share:
                message = due[stream.topic] = self._messages[stream.topic]
                set_stamp(message, time + round(stream.delay * SECOND))
                codec.write(
                    message, time, values[stream.channels] if stream.sensor else self.plant.control
                )
        for topic, message in due.items():
            yield topic, self._wire.encode(message, self.types[topic])

"""From a sensor's message to its reading, and back for the simulator and the attacker."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from secest_ros.config.schema import Config, Stream
from secest_ros.config.stock import ANGLES, FIX, IMU, QUANTITIES, RANGE, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.core.models.inertial import GRAVITY
from secest_ros.core.models.rotations import exponential, from_euler, logarithm, to_euler
from secest_ros.errors import ConfigError, SecestError
from secest_ros.sensors.fields import Field
from secest_ros.sensors.geodesy import Datum, set_local
from secest_ros.sensors.messages import SECOND, Message, Wire
from secest_ros.sensors.rotations import (
    Matrix,
    angles_of,
    matrix_of,
    rotate,
    set_rotation,
    turn,
)

_STEEPEST = math.radians(80)  # pitch, beyond which Euler angles are too sensitive to use
_MISSING = (math.nan,) * 3
_LEVEL = np.eye(3).tolist()
_LONGEST_DIFFERENCE = 5 * SECOND


class Codec(Protocol):
    """Reads and writes one stream's channels. `time` is the message's, in nanoseconds."""

    def read(self, message: Message, time: int) -> list[float]:
        """Give one number per channel; NaN where the message has none."""

    def variances(self, message: Message) -> list[float]:
        """Give the variance that the message claims for each channel; 0 if it claims none."""

    def write(self, message: Message, time: int, values: Floats) -> None:
        """Change the message so that it reads as `values`."""


def codec_for(stream: Stream, wire: Wire, datum: Datum) -> Codec:
    """Choose the codec of a stream."""
    if stream.fields:
        return _FieldCodec(stream, wire)
    if stream.is_differential and stream.in_space:
        return _SpatialDifferentialCodec(stream, datum)
    if stream.is_differential:
        return _DifferentialCodec(stream, datum)
    return _StockCodec(stream, stream.quantities, datum)


def check_streams(config: Config, wire: Wire) -> None:
    """Refuse unknown message types and fields."""
    for stream in config.streams:
        check_fields(stream.key, stream.type, stream.fields, wire)
        if stream.type == FIX and {'east', 'north', 'up'} & set(stream.fields):
            raise ConfigError(
                f'{stream.key}.fields: {list(stream.fields)}. These would ignore the datum. '
                "Use measures: ['x', 'y'] instead."
            )


def check_fields(key: str, message_type: str, paths: tuple[str, ...], wire: Wire) -> None:
    """Refuse an unknown message type, or a path that leads to no number in it."""
    try:
        blank = wire.blank(message_type)
    except SecestError as error:
        raise ConfigError(f'{key}.type: {message_type!r}. {error}') from None
    for path in paths:
        Field(path).check(blank, f'{key}.fields')


class _FieldCodec:
    def __init__(self, stream: Stream, wire: Wire) -> None:
        self._fields = [Field(path) for path in stream.fields]
        self._wire, self._conversion = wire, stream.conversion
        self._has_limits = stream.type == RANGE and stream.fields == ('range',)

    def read(self, message: Message, time: int) -> list[float]:
        if self._has_limits and message.max_range > message.min_range:
            # REP 117: outside its limits, a range is no measurement.
            within = message.min_range <= message.range <= message.max_range
            return [float(message.range) if within else math.nan]
        numbers = [field.get(message) for field in self._fields]
        return [self._conversion.to_state(numbers[0])] if self._conversion else numbers

    def variances(self, message: Message) -> list[float]:
        variance = float(getattr(message, 'variance', 0.0))
        if self._conversion:
            number, to_state = self._fields[0].get(message), self._conversion.to_state
            slope = to_state(number + 1) - to_state(number)
            variance *= slope * slope
        return [variance] * len(self._fields)

    def write(self, message: Message, time: int, values: Floats) -> None:
        for field, value in zip(self._fields, values, strict=True):
            field.make_room(message)
            number = self._conversion.to_number(value) if self._conversion else value
            field.set(message, number, self._wire)


class _StockCodec:
    """Brings a stock message's vectors into the frame that the model takes them in."""

    def __init__(self, stream: Stream, quantities: tuple[str, ...], datum: Datum) -> None:
        self._stream = stream
        self._datum = datum
        self._parts = STOCK[stream.type]
        self._mount: Matrix | None = None if stream.rotation is None else stream.rotation.tolist()
        self._getters = {
            name: attrgetter(part.path) if part.path else lambda message: message
            for name, part in self._parts.items()
        }
        self._places = [QUANTITIES[quantity] for quantity in quantities]
        # Orientation first: the other parts may be turned by it.
        self._needed = sorted(
            {part for part, _ in self._places}, key=lambda p: (p != 'orientation', p)
        )

    def read(self, message: Message, time: int) -> list[float]:
        vectors = {part: self._vector(message, part, time) for part in self._needed}
        return [vectors[part][axis] for part, axis in self._places]

    def variances(self, message: Message) -> list[float]:
        variances: list[Any] = []
        for name, axis in self._places:
            part = self._parts[name]
            diagonal = np.zeros(3)
            if part.covariance is not None:
                diagonal = np.take(attrgetter(part.covariance)(message), part.diagonal)
            rotation = None if name == 'position' else self._rotation(message, name)
            with np.errstate(all='ignore'):
                variances.append(
                    diagonal[axis] if rotation is None else np.square(rotation[axis]) @ diagonal
                )
        return variances

    def write(self, message: Message, time: int, values: Floats) -> None:
        for part in self._needed:
            vector = [
                0.0 if math.isnan(each) else each for each in self._vector(message, part, time)
            ]
            for (name, axis), value in zip(self._places, values, strict=True):
                if name == part:
                    vector[axis] = float(value)
            self._set_vector(message, part, vector)

    def _is_absent(self, message: Message, part: str) -> bool:
        return (
            self._stream.type == IMU
            and getattr(message, str(self._parts[part].covariance))[0] == -1
        )

    def _attitude(self, message: Message) -> Matrix | None:
        """Give the sensor's orientation in the map, if the message has one."""
        if 'orientation' not in self._parts or self._is_absent(message, 'orientation'):
            return None
        return matrix_of(self._getters['orientation'](message))

    def _rotation(self, message: Message, part: str) -> Matrix | None:
        """Give the rotation from the message's frame to the model's, if there is any."""
        to_map = self._stream.turns_to_map and part in ('velocity', 'acceleration')
        attitude = self._attitude(message) if to_map else None
        return self._mount if attitude is None else attitude

    def _gravity(self, part: str) -> float:
        is_force = part == 'acceleration' and self._stream.type == IMU
        return GRAVITY if is_force and not self._stream.in_space else 0.0

    def _vector(self, message: Message, part: str, time: int) -> Sequence[float]:
        if self._stream.type == FIX:
            return tuple(self._datum.locate(message, self._stream.sensor, time).tolist())
        if part == 'orientation':
            angles = angles_of(self._attitude(message), self._mount or _LEVEL)
            return _MISSING if abs(angles[1]) > _STEEPEST else angles
        if self._is_absent(message, part):
            return _MISSING
        holder = self._getters[part](message)
        rotation = None if part == 'position' else self._rotation(message, part)
        x, y, z = holder.x, holder.y, holder.z
        if rotation is not None:
            x, y, z = rotate(rotation, x, y, z)
        return x, y, z - self._gravity(part)

    def _set_vector(self, message: Message, part: str, vector: list[float]) -> None:
        holder = self._getters[part](message)
        if self._stream.type == FIX:
            if self._datum.origin is not None:
                set_local(message, np.array(vector), self._datum.origin)
        elif part == 'orientation' and self._stream.in_space:
            set_rotation(holder, (from_euler(np.array(vector)) @ (self._mount or _LEVEL)).tolist())
        elif part == 'orientation':
            if self._mount is not None:
                set_rotation(holder, self._mount)
            turn(holder, vector[2] - np.nan_to_num(self._vector(message, part, 0)[2]))
        else:
            vector[2] += self._gravity(part)
            rotation = None if part == 'position' else self._rotation(message, part)
            holder.x, holder.y, holder.z = (
                vector if rotation is None else np.dot(vector, rotation).tolist()
            )


class _DifferentialCodec:
    """Reads a pose that drifts as the velocity between two of its messages."""

    _AXES = ('x', 'y', 'z', 'yaw')

    def __init__(self, stream: Stream, datum: Datum) -> None:
        self._in_body_frame = stream.in_body_frame
        self._axes = self._AXES if 'orientation' in STOCK[stream.type] else self._AXES[:3]
        self._poses = _StockCodec(stream, self._axes, datum)
        self._picks = [self._AXES.index(quantity) for quantity in stream.quantities]
        self._read: tuple[int, Floats] | None = None
        self._written: tuple[int, Floats] | None = None

    def _pose(self, message: Message, time: int) -> Floats:
        pose = np.array([*self._poses.read(message, time), 0.0][:4])
        return np.where(np.abs(pose) < 1e100, pose, np.nan)

    def _body_to_map(self, yaw: float) -> complex:
        return complex(np.exp(1j * yaw)) if self._in_body_frame else 1.0

    def read(self, message: Message, time: int) -> list[float]:
        pose, before = self._pose(message, time), self._read
        if before is None or time != before[0]:
            self._read = time, pose
        if before is None or not 0 < time - before[0] <= _LONGEST_DIFFERENCE:
            return [math.nan] * len(self._picks)
        change = pose - before[1]
        change[3] = (change[3] + math.pi) % math.tau - math.pi
        travel = complex(*change[:2]) * self._body_to_map(change[3] / 2 - pose[3])
        change[:2] = travel.real, travel.imag
        return list(change[self._picks] * SECOND / (time - before[0]))

    def variances(self, message: Message) -> list[float]:
        return [0.0] * len(self._picks)  # a drifting pose's covariance says nothing of its rate

    def write(self, message: Message, time: int, values: Floats) -> None:
        since, pose = self._written or self._read or (time, np.zeros(4))
        change = np.zeros(4)
        change[self._picks] = values * (time - since) / SECOND
        travel = complex(*change[:2]) * self._body_to_map(pose[3] + change[3] / 2)
        change[:2] = travel.real, travel.imag
        self._written = time, pose + change
        self._poses.write(message, time, self._written[1][: len(self._axes)])


class _SpatialDifferentialCodec:
    """The same in three dimensions, for the inertial model."""

    _AXES = (*'xyz', *ANGLES)

    def __init__(self, stream: Stream, datum: Datum) -> None:
        self._in_body_frame = stream.in_body_frame
        self._axes = self._AXES if 'orientation' in STOCK[stream.type] else self._AXES[:3]
        self._poses = _StockCodec(stream, self._axes, datum)
        self._picks = [self._AXES.index(quantity) for quantity in stream.quantities]
        self._read: tuple[int, Floats, Floats] | None = None
        self._written: tuple[int, Floats, Floats] | None = None

    def read(self, message: Message, time: int) -> list[float]:
        pose, before = np.array([*self._poses.read(message, time), 0.0, 0.0, 0.0][:6]), self._read
        if not (np.abs(pose) < 1e100).all():
            return [math.nan] * len(self._picks)
        attitude = from_euler(pose[3:])
        if before is None or time != before[0]:
            self._read = time, pose[:3], attitude
        if before is None or not 0 < time - before[0] <= _LONGEST_DIFFERENCE:
            return [math.nan] * len(self._picks)
        turn, travel = logarithm(before[2].T @ attitude), pose[:3] - before[1]
        if self._in_body_frame:
            travel = travel @ before[2] @ exponential(turn / 2)
        return list(np.append(travel, turn)[self._picks] * SECOND / (time - before[0]))

    def variances(self, message: Message) -> list[float]:
        return [0.0] * len(self._picks)

    def write(self, message: Message, time: int, values: Floats) -> None:
        since, position, attitude = self._written or self._read or (time, np.zeros(3), np.eye(3))
        change = np.zeros(6)
        change[self._picks] = values * (time - since) / SECOND
        half = exponential(change[3:] / 2)
        position = position + (attitude @ half @ change[:3] if self._in_body_frame else change[:3])
        self._written = time, position, attitude @ half @ half
        self._poses.write(
            message, time, np.append(position, to_euler(self._written[2]))[: len(self._axes)]
        )

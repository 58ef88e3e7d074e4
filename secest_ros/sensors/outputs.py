"""The estimator's results as messages, for the node and for written bags alike."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.config.stock import ODOMETRY
from secest_ros.core.arrays import Floats
from secest_ros.core.estimate import Estimate
from secest_ros.core.motion import PlanarMotion
from secest_ros.sensors.messages import Message, Wire, set_stamp

JOINT_STATE = 'sensor_msgs/msg/JointState'
DIAGNOSTICS = 'diagnostic_msgs/msg/DiagnosticArray'
OK, WARN, ERROR, STALE = range(4)

_POSE = ('x', 'y', 'z', 'roll', 'pitch', 'yaw')
_NOT_ESTIMATED = 1e6  # the variance of what the model says nothing about


def put_numbers(message: Message, field: str, values: Floats) -> None:
    """Set an array field, in the form that this kind of message holds arrays in."""
    setattr(
        message,
        field,
        values if isinstance(getattr(message, field), np.ndarray) else values.tolist(),
    )


def diagnostic_status(
    wire: Wire,
    level: int,
    name: str,
    text: str,
    hardware: str = '',
    values: Mapping[str, object] | None = None,
) -> Message:
    """Build one DiagnosticStatus."""
    status = wire.blank('diagnostic_msgs/msg/DiagnosticStatus')
    status.level = bytes([level]) if isinstance(status.level, bytes) else level
    status.name, status.message, status.hardware_id = name, text, hardware
    for key, value in (values or {}).items():
        pair = wire.blank('diagnostic_msgs/msg/KeyValue')
        pair.key, pair.value = key, f'{value:.6g}' if isinstance(value, float) else str(value)
        status.values.append(pair)
    return status


def diagnostic_array(wire: Wire, time: int, statuses: Sequence[Message]) -> Message:
    """Build a DiagnosticArray."""
    array = wire.blank(DIAGNOSTICS)
    set_stamp(array, time)
    array.status = list(statuses)
    return array


def suspects(wire: Wire, time: int, estimate: Estimate) -> Message:
    """List the attacked sensors as errors, and the suspected ones as warnings."""
    statuses = [
        diagnostic_status(wire, ERROR, name, 'attacked', name) for name in estimate.attacked
    ]
    statuses += [
        diagnostic_status(wire, WARN, name, 'suspected', name) for name in estimate.suspected
    ]
    return diagnostic_array(wire, time, statuses)


class NamedNumbers:
    """Fills one JointState, over and over, with a number for each state."""

    def __init__(self, config: Config, wire: Wire) -> None:
        self._message = wire.blank(JOINT_STATE)
        self._message.header.frame_id = config.frames.map
        self._message.name = list(config.states)

    def fill(self, time: int, values: Floats) -> Message:
        """Give the message, which the next call overwrites."""
        set_stamp(self._message, time)
        put_numbers(self._message, 'position', values)
        return self._message


class Poses:
    """Finds the pose and the twist in the states of a kinematic or planar model."""

    def __init__(self, config: Config) -> None:
        states = config.states
        names = [*_POSE, *(f'v{axis}' for axis in _POSE)]
        self._select = np.array(
            [[name == state for state in states] for name in names], dtype=float
        )
        self._fixed = np.concatenate([config.fixed_position, np.zeros(9)])
        self._unknown = np.diag(_NOT_ESTIMATED * ~self._select.any(axis=1))
        self._twist_in_map = 'yaw' in states and not isinstance(config.motion, PlanarMotion)

    def pose(self, state: Floats) -> tuple[float, float, float, float]:
        """Give x, y, z and yaw."""
        x, y, z, _, _, yaw = (self._select @ state + self._fixed)[:6].tolist()
        return x, y, z, yaw

    def with_twist(self, estimate: Estimate) -> tuple[Floats, Floats]:
        """Give the pose and the twist in the child frame, twelve numbers, and their covariance."""
        select = self._select
        if self._twist_in_map:
            yaw = select[5] @ estimate.state
            select = select.copy()
            select[6:8] = [
                [math.cos(yaw), math.sin(yaw)],
                [-math.sin(yaw), math.cos(yaw)],
            ] @ select[6:8]
        covariance = select @ estimate.covariance @ select.T + self._unknown
        return select @ estimate.state + self._fixed, covariance


class Odometry:
    """Fills one Odometry message, over and over."""

    def __init__(self, config: Config, wire: Wire) -> None:
        self._poses = Poses(config)
        self._message = wire.blank(ODOMETRY)
        self._message.header.frame_id = config.frames.map
        self._message.child_frame_id = config.frames.base_link

    def fill(self, time: int, estimate: Estimate) -> Message:
        """Give the message, which the next call overwrites."""
        numbers, covariance = self._poses.with_twist(estimate)
        x, y, z, _, _, yaw, vx, vy, vz, _, _, vyaw = numbers.tolist()
        message = self._message
        set_stamp(message, time)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, pose.position.z = x, y, z
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z = vx, vy, vz, vyaw
        message.pose.covariance = covariance[:6, :6].ravel()
        message.twist.covariance = covariance[6:, 6:].ravel()
        return message

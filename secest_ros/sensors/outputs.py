"""The estimator's results as messages, for the node and for written bags alike."""

import math
import struct
from collections.abc import Mapping, Sequence

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.config.stock import ANGLES, FIX, ODOMETRY
from secest_ros.core.arrays import Floats
from secest_ros.core.estimate import Estimate
from secest_ros.core.models.inertial import POSE
from secest_ros.core.models.rigid import Rigid
from secest_ros.core.models.rotations import quaternion_of
from secest_ros.sensors.geodesy import Datum
from secest_ros.sensors.messages import LATEST_STAMP, SECOND, Message, Wire, set_stamp
from secest_ros.sensors.notices import Notice

JOINT_STATE = 'sensor_msgs/msg/JointState'
DIAGNOSTICS = 'diagnostic_msgs/msg/DiagnosticArray'
OK, WARN, ERROR, STALE = range(4)

_COVARIANCE_KNOWN = 3
_MARK = -1.2345678987654321e-77
_NOT_ESTIMATED = 1e6  # the variance of what the model says nothing about
_LITTLE_ENDIAN_CDR = b'\0\1\0\0'
_OFF_PLANE, _HELD = (2, 3, 4), 1e-6  # z, roll and pitch, and their variance in two_d_mode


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


def suspects(wire: Wire, time: int, estimate: Estimate, notices: Mapping[str, Notice]) -> Message:
    """List the attacked sensors as errors and the suspected ones as warnings, each with why."""
    groups = (ERROR, 'attacked', estimate.attacked), (WARN, 'suspected', estimate.suspected)
    statuses = []
    for level, text, names in groups:
        for name in names:
            values = notices[name].values(0) if name in notices else {}
            values |= {key: f'{values[key]:.3f}' for key in ('time', 'onset') if key in values}
            statuses.append(diagnostic_status(wire, level, name, text, name, values))
    return diagnostic_array(wire, time, statuses)


def published_covariance(config: Config, estimate: Estimate) -> Floats:
    """Give the filter's, with each variance raised until `bound_sigmas` cover the state's bound."""
    if config.bound_sigmas is None:
        return estimate.covariance
    bound = estimate.bound.copy()
    bound[config.horizontal_states] = estimate.horizontal_bound  # so any direction is covered
    wanted = np.minimum((bound / config.bound_sigmas) ** 2, _NOT_ESTIMATED)
    raised: Floats = np.diag(np.maximum(wanted - estimate.covariance.diagonal(), 0.0))
    return estimate.covariance + raised


class _Stencil:
    """Serialises a message that only ever changes in its stamp and in one run of doubles.

    The wire serialises it once, with `_MARK` as the first double, and the rest is byte surgery.
    """

    def __init__(self, raw: bytes, count: int) -> None:
        start = raw.rindex(struct.pack('=d', _MARK))
        self._head, self._middle, self._tail = raw[:4], raw[12:start], raw[start + 8 * count :]

    def fill(self, time: int, numbers: Floats) -> bytes:
        stamp = struct.pack('=iI', *divmod(min(max(time, 0), LATEST_STAMP), SECOND))
        return b''.join((self._head, stamp, self._middle, numbers.tobytes(), self._tail))


def links(*each: tuple[int, str, str, Rigid]) -> bytes:
    """Serialise a TFMessage, from each link's time, parent, child and pose."""
    raw = bytearray(struct.pack('<I', len(each)))
    for time, parent, child, pose in each:
        raw += struct.pack('<iI', *divmod(min(max(time, 0), LATEST_STAMP), SECOND))
        for name, alignment in (parent.encode(), 4), (child.encode(), 8):
            raw += struct.pack('<I', len(name) + 1) + name + b'\0'
            raw += bytes(-len(raw) % alignment)
        raw += struct.pack('<7d', *pose.position, *pose.rotation)
    return _LITTLE_ENDIAN_CDR + raw


class NamedNumbers:
    """Gives serialised JointState messages with a number for each name: by default, each state."""

    def __init__(self, config: Config, wire: Wire, names: Sequence[str] = ()) -> None:
        message = wire.blank(JOINT_STATE)
        message.header.frame_id, message.name = config.frames.map, list(names or config.states)
        marked = [_MARK] + [0.0] * (len(message.name) - 1)
        message.position = np.array(marked) if isinstance(message.position, np.ndarray) else marked
        self.fill = _Stencil(wire.encode(message, JOINT_STATE), len(marked)).fill


class Poses:
    """Finds the pose in the states of any model but the linear one."""

    def __init__(self, config: Config, is_level: bool = False) -> None:
        """If it `is_level`, z, roll and pitch are 0."""
        self._states, self._is_level = config.states, is_level
        known = set(config.states) & set(ANGLES[2 * is_level :])
        self._angles = [config.states.index(each) if each in known else None for each in ANGLES]
        self._fixed = dict(
            zip(('x', 'y', 'z', 'yaw'), [*config.fixed_position.tolist(), 0.0], strict=True)
        )

    def pose(self, state: Floats) -> tuple[float, float, float, float]:
        """Give x, y, z and yaw."""
        known = self._fixed | dict(zip(self._states, state.tolist(), strict=True))
        return known['x'], known['y'], 0.0 if self._is_level else known['z'], known['yaw']

    def orientation(self, state: Floats) -> tuple[float, float, float, float]:
        """Give the quaternion's x, y, z and w."""
        return quaternion_of(*(0.0 if each is None else state[each] for each in self._angles))

    def rigid(self, state: Floats) -> Rigid:
        """Give both."""
        return Rigid(self.pose(state)[:3], self.orientation(state))


class Fixes:
    """Gives the estimate as NavSatFix messages."""

    def __init__(self, config: Config, wire: Wire) -> None:
        self._config, self._message, self._poses = config, wire.blank(FIX), Poses(config)
        self._message.header.frame_id = config.frames.base_link
        self._message.position_covariance_type = _COVARIANCE_KNOWN
        self._axes = [index for index, axis in enumerate('xyz') if axis in config.states]
        self._states = [config.states.index('xyz'[index]) for index in self._axes]

    def fill(self, time: int, estimate: Estimate, datum: Datum) -> Message:
        """Give the message of one tick. It has no fix while the position has no bound."""
        message, covariance = self._message, np.eye(3) * _NOT_ESTIMATED
        set_stamp(message, time)
        datum.place(message, np.array(self._poses.pose(estimate.state)[:3]), 2 not in self._axes)
        message.status.status = 0 if np.isfinite(estimate.bound[self._states]).all() else -1
        published = published_covariance(self._config, estimate)
        covariance[np.ix_(self._axes, self._axes)] = published[np.ix_(self._states, self._states)]
        message.position_covariance = covariance.ravel()
        return message


class Odometry:
    """Gives serialised Odometry messages, with the twist in the child frame.

    Local ones are in the odom frame. Their pose drifts, so it counts as not estimated.
    """

    # Where the parts begin in the message's run of doubles.
    _QUATERNION, _POSE_COVARIANCE, _TWIST, _TWIST_COVARIANCE, _COUNT = 3, 7, 43, 49, 85

    def __init__(self, config: Config, wire: Wire, is_local: bool = False) -> None:
        message, frames = wire.blank(ODOMETRY), config.frames
        message.header.frame_id = frames.odom if is_local else frames.map
        message.child_frame_id = frames.base_link
        message.pose.pose.position.x = _MARK
        self._stencil = _Stencil(wire.encode(message, ODOMETRY), self._COUNT)
        self._states = states = config.states
        self._yaw = states.index('yaw') if 'yaw' in states else None
        self._twist_in_map = 'yaw' in states and not config.motion.has_body
        self._poses, self._covered = Poses(config, config.two_d_mode), None if is_local else config

        # Each double is taken from: the state, then its covariance, then the constants.
        size = len(states)
        constants = [0.0, 1.0, _NOT_ESTIMATED, _HELD, *config.fixed_position * (not is_local)]
        zeroed = _OFF_PLANE * config.two_d_mode
        zero, one, unknown, known, *fixed = range(size + size**2, size + size**2 + len(constants))
        self._constants = np.array(constants)
        self._sources = np.full(self._COUNT, zero)
        self._sources[:7] = [*fixed, zero, zero, zero, one]
        for prefix, first, covariance in (
            ('', 0, self._POSE_COVARIANCE),
            ('v', self._TWIST, self._TWIST_COVARIANCE),
        ):
            self._sources[covariance : covariance + 36 : 7] = unknown
            for row in zeroed:
                self._sources[[first + row, covariance + 7 * row]] = zero, known
            held = {
                i: states.index(prefix + axis)
                for i, axis in enumerate(POSE)
                if prefix + axis in states and i not in zeroed
            }
            for row, state in held.items():
                self._sources[first + row] = state
                for column, other in held.items() if prefix or not is_local else ():
                    self._sources[covariance + 6 * row + column] = size + size * state + other

    def fill(self, time: int, estimate: Estimate) -> bytes:
        """Give the message of one tick."""
        state, covariance = estimate.state, estimate.covariance
        if self._covered is not None:
            covariance = published_covariance(self._covered, estimate)
        if self._twist_in_map and {'vx', 'vy'} <= set(self._states):
            turn, axes = np.eye(len(state)), [self._states.index(name) for name in ('vx', 'vy')]
            cos, sin = math.cos(state[self._yaw]), math.sin(state[self._yaw])
            turn[np.ix_(axes, axes)] = [[cos, sin], [-sin, cos]]
            state, covariance = turn @ state, turn @ covariance @ turn.T
        numbers = np.concatenate((state, covariance.ravel(), self._constants))[self._sources]
        if self._yaw is not None:
            numbers[self._QUATERNION : self._POSE_COVARIANCE] = self._poses.orientation(state)
        return self._stencil.fill(time, numbers)

"""Dead reckoning in the present, ahead of an estimate that waits for its late readings.

Each tick's twist is the estimate's, updated by what the believed rate sensors have said since. Its
integral is a track that cannot jump. The way along that track since the estimate's own tick then
carries the estimate forward, as the output predictors of autopilots do.

A reading may turn out a lie, or never be judged at all. So whatever the track has travelled beyond
the judged twists is a debt, which it pays back smoothly.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import add, sub
from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.models.inertial import GRAVITY, POSE
from secest_ros.core.models.observations import Geometric, Linear
from secest_ros.core.models.rigid import Rigid
from secest_ros.core.models.rotations import Vector, cross
from secest_ros.core.thresholds import LARGEST_GYRO_BIAS

_UP = (0.0, 0.0, 1.0)
_GATE = 5.0  # standard deviations by which a reading that is not yet judged can count
_HARDEST = 20.0  # m/s^2 and rad/s^2: the twist changes no faster, whatever anyone says
_VAGUE = 1.0, 5.0  # a twist is unknown past this variance, and that of so many seconds' noise
_OUTLIERS = 2  # in a row, after which a channel is not believed
_AT_REST = 0.05  # of an encoder's std
_REPAYMENT = 1.0  # seconds
_LEVELLING = 0.2  # per second, of the local frame's tilt against the estimate's
_PARTS = np.arange(6)


class Reckoned(NamedTuple):
    """One tick of the present."""

    carried: Estimate  # in the map
    local_pose: Rigid  # in a frame that drifts, and never jumps
    localise: Callable[[], Estimate]  # put off, since few want it

    @property
    def local(self) -> Estimate:
        """The estimate in the local frame. Its pose has no covariance."""
        return self.localise()


class _Anchor(NamedTuple):
    """The published filter after the latest tick that was judged."""

    tick: int
    estimate: Estimate
    pose: Rigid
    twist: Floats
    acceleration: Floats
    covariance: Floats  # of the twist
    vague: list[int]  # the parts of the twist that are unknown
    tilt: float  # the larger variance of roll and pitch
    believed: Flags  # per channel
    offsets: Floats
    scales: Floats


class _Mark(NamedTuple):
    """A point of the track."""

    pose: Rigid
    felt: Floats  # the integral of the specific force, in the track's frame
    twist: Floats | None = None  # before any repayment; None at rest


class Reckoner:
    """Give it each judged tick, and then every tick from that one on, once and in order."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        spec = engine.spec
        self._period = 1 / spec.frequency
        self._poses, self._twists, self._accelerations = (
            _Places(spec.states, prefix) for prefix in ('', 'v', 'a')
        )
        self._is_in_map = not spec.motion.has_body  # the twist is; else it is in the body's frame
        self._noise = np.zeros(6)  # per second, of the twist or else of the acceleration
        self._noise[self._twists.parts] = spec.motion.density[self._twists.axes]
        self._twist, self._debt, self._local = np.zeros(6), np.zeros(6), Rigid()
        self._anchor: _Anchor | None = None
        self._marks: dict[int, _Mark] = {}
        self._felt_since = math.inf  # the tick from which an IMU has spoken without a gap
        self._study_sensors()

    def forget(self) -> None:
        """Begin another timeline. The local pose stays."""
        self._anchor, self._marks, self._felt_since = None, {}, math.inf

    def anchor(self, tick: int, estimate: Estimate) -> None:
        """Take the estimate that the engine has just given."""
        engine = self._engine
        if engine.spec is not self._spec:
            self._study_sensors()
        system, bank, row = engine.system, engine.bank, engine.published
        is_slipping = engine.evidence.slip_times(row) > 0
        believed = bank.uses[row] & (bank.streaks[row] < _OUTLIERS)
        scales, (channels, states) = np.ones(len(believed)), system.errors.scale
        scales[channels] += bank.state[row, states]
        covariance = self._twists.take_block(estimate.covariance)
        self._anchor = _Anchor(
            tick,
            estimate,
            Rigid.of(self._poses.take(estimate.state).tolist()),
            self._twists.take(estimate.state),
            self._accelerations.take(estimate.state),
            covariance,
            (covariance.diagonal() > self._vague).nonzero()[0].tolist(),
            max(self._poses.take(estimate.covariance.diagonal())[3:5].tolist()),
            believed & ~is_slipping[system.owner],
            system.offsets + system.errors.added(bank.state[row, None])[0],
            np.maximum(scales, 0.1),
        )
        self._marks.pop(tick - 2, None)
        if tick in self._marks:
            self._audit(self._anchor)

    def step(self, tick: int, readings: Floats) -> Reckoned:
        """Move on by a tick, given each rate channel's latest reading; NaN if it has none."""
        anchor, period = self._anchor, self._period
        assert anchor is not None
        last = self._marks.get(tick - 1) or _Mark(Rigid(), np.zeros(3))
        since, lag = self._marks.get(anchor.tick, last), (tick - anchor.tick) * period
        to_map = anchor.pose @ since.pose.inverse()
        values = (readings / self._system.scales - anchor.offsets) / anchor.scales
        heard = anchor.believed & np.isfinite(values)

        growth = self._growth(lag)
        twist, felt = anchor.twist + lag * anchor.acceleration, last.felt
        most = np.full(6, _HARDEST * period)
        if imus := self._heard_imus(heard):
            if len(imus) == 1:
                sample = values[self._imus[imus[0]]].tolist()
            else:
                sample = np.median(values[self._imus[imus]], axis=0).tolist()
            rate, force = sample[:3], sample[3:]
            half = Rigid.turn([each * period / 2 for each in rate])
            midway = last.pose @ half
            felt = felt + period * np.array(midway.rotate(force))
            twist[3:], growth[3:] = rate, 0.0
            if all(self._is_trusted[each] for each in imus):
                most[3:] = np.inf
            self._felt_since = min(self._felt_since, tick)
            if lag and self._felt_since <= anchor.tick + 1:
                attitude, lever = to_map @ midway @ half, self._levers[imus[0]]
                felt_since = to_map.rotate((felt - since.felt).tolist())
                up = self._system.earth.up(*anchor.pose.position)
                gained = [a - GRAVITY * lag * b for a, b in zip(felt_since, up, strict=True)]
                twist[:3] = _coasted(anchor, gained, attitude, rate, lever)
                growth[:3] = (GRAVITY * lag) ** 2 * anchor.tilt
        else:
            self._felt_since = math.inf
        if anchor.vague:
            held = [part for part in anchor.vague if part < 3 or not imus]
            twist[held] = self._twist[held]
        covariance = anchor.covariance + np.diag(growth)
        self._update(twist, covariance, values, heard)
        is_still = self._stands_still(twist, readings, heard)
        repaid = self._debt * (0.0 if is_still else 1 / max(_REPAYMENT, period))
        self._debt -= period * repaid
        twist = np.zeros(6) if is_still else twist - repaid
        self._twist = twist = np.minimum(np.maximum(twist, self._twist - most), self._twist + most)

        move = self._move(twist, to_map @ last.pose if self._is_in_map else None)
        self._marks[tick] = mark = _Mark(
            last.pose @ move, felt, None if is_still else twist + repaid
        )
        if not lag:
            self._audit(anchor)
        pose = to_map @ mark.pose if lag else anchor.pose
        self._local = self._local @ move
        if len(self._imus):
            askew = cross(pose.unrotate(_UP), self._local.unrotate(_UP))
            self._local @= Rigid.turn([_LEVELLING * period * each for each in askew])
        return self._report(anchor, pose, covariance, lag)

    def _study_sensors(self) -> None:
        self._system = system = self._engine.system
        self._spec = system.spec
        self._vague = _VAGUE[0] + self._growth(_VAGUE[1])
        self._imus = np.array(system.spec.imus, dtype=int).reshape(-1, 6)
        forces = (system.channels[index].observation for index in self._imus[:, -1])
        self._levers = [each.lever.tolist() for each in forces if isinstance(each, Geometric)]
        trusted = np.array([sensor.trusted for sensor in system.spec.sensors])
        self._is_trusted = trusted[system.owner[self._imus[:, 0]]].tolist()
        # The twist ends the planar model's internal state as it does the reported one.
        surplus = system.motion.size - len(system.spec.states)
        self._rows = np.zeros((len(system.channels), 6))
        for index, channel in enumerate(system.channels):
            if channel.role in ('speed', 'turn', 'course') and isinstance(
                channel.observation, Linear
            ):
                self._rows[index] = self._twists.take(channel.observation.row[surplus:])
        self._rows[self._imus] = 0.0
        self._is_rate = self._rows.any(axis=1)
        self._encoders = system.is_odometer[system.owner] & ~system.ground
        self._skids = self._encoders & [channel.role == 'turn' for channel in system.channels]
        self._std = np.array([channel.std for channel in system.channels])

    @property
    def channels(self) -> Flags:
        """The channels whose readings it takes."""
        return np.asarray(self._is_rate | np.isin(range(len(self._rows)), self._imus))

    def _heard_imus(self, heard: Flags) -> list[int]:
        return [index for index, flags in enumerate(heard[self._imus].tolist()) if all(flags)]

    def _audit(self, anchor: _Anchor) -> None:
        """Book what the track has made of a tick against its verdict."""
        if (used := self._marks[anchor.tick].twist) is not None:
            excess = np.minimum(np.maximum(used - anchor.twist, -_HARDEST), _HARDEST)
            self._debt += self._period * excess * (anchor.covariance.diagonal() <= self._vague)

    def _growth(self, lag: float) -> Floats:
        """Give the variance that the process noise adds to the twist."""
        return self._noise * (lag**3 / 3 if len(self._accelerations.parts) else lag)

    def _update(self, twist: Floats, covariance: Floats, values: Floats, heard: Flags) -> None:
        """Take the rate readings in, as a Kalman filter would, but with clamped innovations."""
        system = self._system
        used = heard & self._is_rate
        if np.count_nonzero(heard & system.gyro_channels):
            used &= ~self._skids  # wheels overstate a turn, and a gyro does not
        for index in used.nonzero()[0].tolist():
            row = self._rows[index]
            spread = covariance @ row
            variance = max(float(row @ spread), 0.0) + self._std[index] ** 2
            reach = _GATE * math.sqrt(variance)
            twist += spread * (min(max(values[index] - row @ twist, -reach), reach) / variance)
            covariance -= spread[:, None] * (spread / variance)

    def _stands_still(self, twist: Floats, readings: Floats, heard: Flags) -> bool:
        """Tell whether the wheels report rest, and all else is within a gyro's bias of that."""
        if not all(abs(each) < LARGEST_GYRO_BIAS for each in twist.tolist()):
            return False
        encoders = heard & self._encoders
        return bool(
            (encoders & self._skids).any()
            and (np.abs(readings / self._system.scales) < _AT_REST * self._std)[encoders].all()
        )

    def _move(self, twist: Floats, pose: Rigid | None) -> Rigid:
        """Give one tick's motion, in the body's frame. A twist in the map needs its `pose`."""
        travel, turn = (twist * self._period).reshape(2, 3).tolist()
        half = Rigid.turn([each / 2 for each in turn])
        way = half.rotate(travel) if pose is None else pose.unrotate(travel)
        return Rigid(way, (half @ half).rotation)

    def _report(self, anchor: _Anchor, pose: Rigid, twist_spread: Floats, lag: float) -> Reckoned:
        estimate, poses, twists = anchor.estimate, self._poses, self._twists
        state, covariance = estimate.state.copy(), estimate.covariance.copy()
        poses.put(state, np.array([*pose.position, *pose.angles]))
        twists.put(state, self._twist)
        twists.put_block(covariance, twist_spread)
        # The way since the anchor is as unsure as the twist, and as the yaw that it is turned by.
        added = lag**2 * np.maximum(anchor.covariance.diagonal(), twist_spread.diagonal())
        way = math.dist(pose.position[:2], anchor.pose.position[:2])
        added[:2] = max(added[0], added[1]) + way**2 * poses.take(covariance.diagonal())[5]
        if not len(twists.parts):
            added[poses.parts] = lag * self._engine.spec.motion.density[poses.axes]
        covariance[poses.states, poses.states] += added[poses.parts]
        carried = replace(estimate, state=state, covariance=covariance)
        localise = partial(self._localise, carried, pose, self._local, self._twist, twist_spread)
        return Reckoned(carried, self._local, localise)

    def _localise(
        self, carried: Estimate, pose: Rigid, local: Rigid, twist: Floats, twist_spread: Floats
    ) -> Estimate:
        state, covariance = carried.state.copy(), np.zeros_like(carried.covariance)
        self._poses.put(state, np.array([*local.position, *local.angles]))
        if self._is_in_map:
            to_local, turn = local @ pose.inverse(), np.eye(6)
            turn[:3, :2] = np.transpose([to_local.rotate(axis) for axis in np.eye(3)[:2].tolist()])
            self._twists.put(state, turn @ twist)
            twist_spread = turn @ twist_spread @ turn.T
        self._twists.put_block(covariance, twist_spread)
        return replace(carried, state=state, covariance=covariance)


def _coasted(
    anchor: _Anchor, gained: list[float], attitude: Rigid, rate: list[float], lever: Vector
) -> list[float]:
    """Give the body's velocity, from what an IMU at `lever` has `gained` in the map since."""
    twist = anchor.twist.tolist()
    velocity = map(add, gained, anchor.pose.rotate(map(add, twist[:3], cross(twist[3:], lever))))
    return list(map(sub, attitude.unrotate(velocity), cross(rate, lever)))


class _Places:
    """Where a model keeps those that it has of a pose's six parts, or of their derivatives."""

    def __init__(self, states: tuple[str, ...], prefix: str) -> None:
        self.parts = _PARTS[[prefix + axis in states for axis in POSE]]
        self.states = np.array([states.index(prefix + POSE[i]) for i in self.parts], dtype=int)
        self.axes = (self.states - self.states.min(initial=len(states))).astype(int)
        self._part_block = np.ix_(self.parts, self.parts)
        self._state_block = np.ix_(self.states, self.states)

    def take(self, state: Floats) -> Floats:
        six = np.zeros(6)
        six[self.parts] = state[self.states]
        return six

    def put(self, state: Floats, six: Floats) -> None:
        state[self.states] = six[self.parts]

    def take_block(self, covariance: Floats) -> Floats:
        block = np.zeros((6, 6))
        block[self._part_block] = covariance[self._state_block]
        return block

    def put_block(self, covariance: Floats, block: Floats) -> None:
        covariance[self._state_block] = block[self._part_block]

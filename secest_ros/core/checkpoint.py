"""What outlasts a restart or a pause, and what that is worth after the time that has passed."""

from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, wrap
from secest_ros.core.chi_square import threshold
from secest_ros.core.events import Event
from secest_ros.core.filters.bank import FilterBank
from secest_ros.core.models.motion import integrated_noise
from secest_ros.core.models.system import System
from secest_ros.core.spec import PLACED, Placement

LEARNT = 'scale', 'drift'  # the kinds of a sensor's error that change slowly enough to keep


class Checkpoint(NamedTuple):
    """It has only what users see, so that it does not depend on the filters' insides."""

    state: Floats
    covariance: Floats
    radius: float  # the horizontal bound
    is_checked: bool  # or else it is no better than a cold start
    errors: Floats  # per kind in LEARNT and channel: the mean and the variance; NaN if it has none
    verdicts: list[Event]  # of the sensors that were named
    lie: float  # metres between a named sensor's position and the estimate

    @classmethod
    def of(
        cls,
        bank: FilterBank,
        row: int,
        radius: float,
        is_checked: bool,
        verdicts: list[Event],
        lie: float,
    ) -> 'Checkpoint':
        """Take one from a filter."""
        system, variances = bank.system, bank.covariance[row].diagonal()
        errors = np.full((len(LEARNT), len(system.channels), 2), np.nan)
        for table, kind in zip(errors, LEARNT, strict=True):
            channels, states = getattr(system.errors, kind)
            table[channels] = np.column_stack([bank.state[row, states], variances[states]])
        states, covariances = bank.report(np.array([row]))
        return cls(states[0], covariances[0], radius, is_checked, errors, verdicts, lie)

    def named(self, system: System) -> Flags:
        """Give a flag for each sensor."""
        return np.isin(range(len(system.names)), [each.sensor for each in self.verdicts])

    def learnt(self, system: System, seconds: float) -> tuple[list[int], Floats, Floats]:
        """Give the internal states of the errors that were learnt, their means and variances."""
        kinds = [getattr(system.errors, kind) for kind in LEARNT]
        states = np.hstack([kind.states for kind in kinds])
        tables = zip(self.errors, kinds, strict=True)
        means, variances = np.vstack([table[kind.channels] for table, kind in tables]).T
        variances = variances + system.errors.change(seconds)[states - system.motion.size]
        is_known = np.isfinite(means + variances)
        return states[is_known].tolist(), means[is_known], variances[is_known]


class Recall:
    """Holds a checkpoint of some age against what a cold start has found so far."""

    def __init__(
        self, checkpoint: Checkpoint, seconds: float, bank: FilterBank, row: int, reckoned: Flags
    ) -> None:
        self._old, self._seconds, self._system = checkpoint, seconds, bank.system
        spec, angles = bank.system.spec, bank.system.motion.angles
        pose = [name for name in PLACED if name in spec.states and spec.motion.continuous]
        self._places = [spec.states.index(name) for name in pose]
        self._rates = [spec.states.index(f'v{name}') for name in pose if f'v{name}' in spec.states]
        (state,), (covariance,) = bank.report(np.array([row]))
        # A cold start reckons from zero, which says nothing of where the robot is.
        self._apart, self._found = (state - checkpoint.state) * ~reckoned, covariance.diagonal()
        self._apart[angles] = wrap(self._apart[angles])
        self._can_find_yaw = not reckoned[angles[-1:]].any()
        self.is_recent = seconds <= spec.horizon
        self.has_stayed = bool(pose) and self._is_parked(state)

    def parked(self) -> tuple[Placement, bool]:
        """Give the pose of a robot that has only settled, or has been nudged."""
        growth, system = np.zeros(len(self._apart)), self._system
        growth[system.motion.angles] = thresholds.ZUPT_ATTITUDE_WALK**2 * self._seconds
        if not self._old.verdicts:
            growth[system.positions] = (self._apart**2 + self._found)[system.positions]
        return self._moved(0 * growth, growth)

    def adrift(self) -> tuple[Placement, bool]:
        """Give the pose of a robot that has moved for the time t, with nothing to tell how.

        It may have stopped or gone on at the velocity v, so it is put half way, at v t / 2. That
        squared is added to the variance, and so is the process noise q: q t^3 / 3, as a rule.
        """
        motion, plane = self._system.motion, self._system.spec.horizontal_states
        growth, way = np.zeros((2, len(self._apart)))
        order = len(growth) // len(motion.density)
        growth[: len(motion.density)] = (
            motion.density * integrated_noise(order, self._seconds)[0, 0]
        )
        way[self._places[: len(self._rates)]] = self._old.state[self._rates] * self._seconds / 2
        if motion.has_body:  # the velocity is in the robot's frame
            step = complex(*way[plane]) * np.exp(1j * self._old.state[motion.angles[-1]])
            way[plane] = step.real, step.imag
        spread = way**2
        spread[plane] = spread[plane].sum()
        return self._moved(way, growth + spread)

    def _moved(self, way: Floats, growth: Floats) -> tuple[Placement, bool]:
        """Also tell whether the sensors are further from it than honest ones usually are."""
        places, spec = self._places, self._system.spec
        given, plane = [PLACED.index(spec.states[each]) for each in places], spec.horizontal_states
        pose, covariance = np.full(len(PLACED), np.nan), np.eye(len(PLACED))
        pose[given], grown = (self._old.state + way)[places], self._old.covariance + np.diag(growth)
        covariance[np.ix_(given, given)] = grown[np.ix_(places, places)]
        if covariance[-1, -1] > thresholds.YAW_LOST**2 and self._can_find_yaw:
            pose[-1] = np.nan
        misfits = (self._apart - way)[plane] ** 2 / (self._found + grown.diagonal() + 1e-30)[plane]
        is_apart = misfits.sum() > threshold(max(len(plane), 1), thresholds.AGREEMENT)
        return Placement(pose, covariance), bool(is_apart)

    def _is_parked(self, state: Floats) -> bool:
        """A liar's word proves no move, unless that is far more than it lied by."""
        rates = np.abs([state[self._rates], self._old.state[self._rates]])
        allowed = thresholds.STAYED_GATE * np.sqrt(self._found + self._old.covariance.diagonal())
        allowed[self._system.positions] += thresholds.LANDING * self._old.lie
        is_there = (np.abs(self._apart) <= allowed)[self._places].all()
        return bool(is_there and (rates <= thresholds.PARKED).all())

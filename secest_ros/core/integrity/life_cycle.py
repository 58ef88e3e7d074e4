"""The life cycle of a hypothesis: standing, in doubt, rejected, or on probation.

A hypothesis stands as long as a simpler one does. So while the one that leaves nobody out stands,
all do, and the status `ok` hides nothing that a new attack could use.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.spec import Spec

NEVER = -(2**62)


class Verdict(NamedTuple):
    """What one tick's failed tests come to, per hypothesis."""

    rejected: Flags  # it stood until now
    relapsed: Flags  # it failed its probation
    forgiven: Flags  # only rate sensors disagreed, and not for long
    stuck: Flags  # it keeps failing while a simpler one passes, so its filter has gone astray


class LifeCycle:
    """Keeps the books. `Monitor` looks after the filters."""

    def __init__(self, spec: Spec, hypotheses: Hypotheses) -> None:
        self._hypotheses, count = hypotheses, len(hypotheses)
        self.brief, self.horizon = spec.ticks(thresholds.BRIEF_FAULT), spec.ticks(spec.horizon)
        self.probation = spec.ticks(spec.probation)
        self.unaligned = spec.ticks(thresholds.UNALIGNED_TIME)
        self.warm_up = min(thresholds.WARM_UP[0], spec.ticks(thresholds.WARM_UP[1]))
        self.opening = thresholds.OPENING * self.warm_up
        self.standing, self.on_probation = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
        self.in_doubt = np.zeros(count, dtype=bool)  # failed, but the bound still covers it
        self.failing = np.zeros(count, dtype=bool)  # on this tick
        self.failed_at, self.rejected_at, self._due = np.full((3, count), NEVER)
        self.failing_since = np.full(count, NEVER)  # with no gap as long as a term
        self.calm_since = np.zeros(count, dtype=int)  # its last failure, or its filter's start
        self.failed_by = np.zeros(hypotheses.excluded.shape, dtype=bool)  # sensors, the last time

    def term(self, ticks: Floats | float) -> Floats:
        """Give the probation after an offence that takes this long to catch: twice that."""
        longest = thresholds.LONGEST_PROBATION * self.probation
        return np.asarray(np.clip(2 * ticks, self.probation, longest))

    def is_in_order(self, tick: int) -> bool:
        """Tell whether hypothesis 0 stands, and has not been forgiven lately."""
        return bool(self.standing[0] and tick >= self._due[0])

    def has_outlasted_horizon(self, tick: int) -> bool:
        """Tell whether the sensors have disagreed for longer than an everyday fault lasts."""
        return bool(not self.standing[0] and tick - self.rejected_at[0] > self.horizon)

    def judge(self, tick: int, ticks_to_catch: Floats) -> Verdict:
        """Take the failed tests, per hypothesis and sensor. Those that pass are infinite."""
        failed_by = np.isfinite(ticks_to_catch)
        self.failing = failed = np.asarray(failed_by.any(axis=1))
        quickest = ticks_to_catch.min(axis=1)
        self.failing_since[failed & (tick >= self._due)] = tick
        self.failed_at[failed], self._due[failed] = tick, tick + self.term(quickest[failed])
        self.calm_since[failed] = tick
        lasted = tick - self.failing_since

        stood, by_rates = self.standing, ~(failed_by @ ~self._hypotheses.has_faults)
        self.failed_by[failed] = failed_by[failed]
        forgiven = failed & stood & by_rates & (lasted < self.brief)
        rejected = self.reject(tick, failed & ~forgiven)
        stuck = self.standing & failed & ~forgiven & (lasted >= quickest)
        return Verdict(rejected, failed & self.on_probation, forgiven, stuck)

    def reject(self, tick: int, rows: Flags) -> Flags:
        """Reject those of `rows` that no other standing hypothesis implies, and give them."""
        stood = self.standing
        self.standing = self._hypotheses.implied_by(stood & ~rows)
        rejected = stood & ~self.standing
        self.rejected_at[rejected] = tick
        self.in_doubt |= rejected & self._hypotheses.is_vital
        return np.asarray(rejected)

    def begin_probation(self, tick: int, rows: Indices, is_new: Flags, to_catch: float) -> None:
        """Try rejected hypotheses again. The last failure's term holds, unless `is_new`.

        That term keeps a subtle lie from coming straight back, which a rate sensor's fault may.
        """
        self.on_probation[rows], self.in_doubt[rows] = True, False
        self.calm_since[rows] = tick
        earliest = tick + self.term(to_catch)
        holds = ~is_new & (self.failed_by[rows] @ ~self._hypotheses.has_faults)
        self._due[rows] = np.maximum(earliest, self._due[rows] * holds)

    def halfway(self, tick: int) -> Flags:
        """Find the hypotheses on probation that have been calm for half of one."""
        return np.asarray(self.on_probation & (tick - self.calm_since >= self.probation // 2))

    def served(self, tick: int, has_landed: bool) -> Flags:
        """Find those on probation or in doubt whose term is over. A landing cuts it short."""
        if self.standing.any():
            due = self.calm_since + self.probation if has_landed else self._due
            return np.asarray((self.on_probation | self.in_doubt) & (tick >= due))
        # Together, since whoever came back a tick early would accuse the sensors it leaves out.
        calm_for = np.where(self.on_probation, tick - self.calm_since, 0)
        return np.asarray((2 * calm_for >= self.probation) & (calm_for.max() >= self.probation))

    def readmit(self, served: Indices) -> Flags:
        """Let these stand again, and give the others that come back because of them."""
        rows = np.isin(np.arange(len(self.standing)), served)
        implied = self._hypotheses.implied_by(rows) & ~self.standing & ~rows
        self.standing = self.standing | rows | implied
        for flags in self.on_probation, self.in_doubt:
            flags &= ~self.standing
        self.failing = self.failing & ~implied
        self._due[rows | implied] = NEVER
        return np.asarray(implied)

"""Which hypotheses pass, which one is published, and who is named."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.integrity.detector import Alarm, Detector
from secest_ros.core.integrity.selection import Contest, furthest_from_all, most_accurate
from secest_ros.core.models.system import System

CALM = 0.4  # of a threshold; a hypothesis on probation must be below it to return
_AMNESTY = 0.7  # the same, when no hypothesis passes
_WARM_UP = 25, 0.5  # ticks and seconds, whichever is shorter, until the quick tests can bite
_PROMISING = 10  # ticks without a failure
_LONGEST_PROBATION = 30  # times the configured one
_NEVER = -(2**62)


class Jury:
    """Keeps the standing of each hypothesis. Row 0 excludes nobody.

    The *witness*, if there is one, is one more filter with far more process noise. It follows any
    manoeuvre, so when it fails too, it is the sensors that disagree with each other.
    """

    def __init__(
        self, system: System, excluded: Flags, detector: Detector, witness: int | None
    ) -> None:
        spec = system.spec
        self.warm_up = min(_WARM_UP[0], spec.ticks(_WARM_UP[1]))
        self._opening = 3 * self.warm_up  # by then the tests have caught an old, gross lie
        self._contest = Contest(excluded, system.owner)
        self.excluded = excluded
        self._detector = detector
        self._witness = witness
        self._sizes = excluded.sum(axis=1)
        self._largest = self._sizes == self._sizes[-1]
        self._rows = {row.tobytes(): index for index, row in enumerate(excluded)}
        self._always_excludes = spec.detector == 'block_residue'
        self._probation = spec.ticks(spec.probation)
        count, sensors = excluded.shape

        self.passing = np.ones(count, dtype=bool)
        self.all_passing = True
        self.chosen = 0
        self.attacked = np.zeros(sensors, dtype=bool)
        self.suspected = np.zeros(sensors, dtype=bool)
        self.refuted = np.zeros(0, dtype=int)  # the rows that must start over
        self._failed_at = np.full(count, _NEVER)
        self._refuted_at = np.full(count, _NEVER)
        self._released_at, self._released_afresh_at = np.zeros((2, count))
        self._past_evidence = np.zeros((count, sensors))
        self._past_levels = np.zeros((count, sensors))
        self._accused_at = np.full(sensors, _NEVER)
        self._witnessed_at = self._witnessed_until = _NEVER

    def deliberate(
        self, tick: int, alarm: Alarm | None, bank: FilterBank, residuals: Residuals, period: float
    ) -> None:
        """Weigh one tick. `period` is the slowest channel's, in ticks."""
        self.refuted = self.refuted[:0]
        if alarm is not None:
            self._sentence(tick, alarm, period)
        elif self.all_passing and not self._always_excludes and tick > self._opening:
            return
        self._readmit(tick)
        self.all_passing = bool(self.passing.all())
        if self.passing.any():
            smallest = np.flatnonzero(
                self.passing & (self._sizes == self._sizes[self.passing].min())
            )
            self.chosen = self._choose(tick, smallest, bank, residuals)
            self._name(tick, smallest)
        else:
            self.chosen = self._least_bad(tick)
            self.attacked = self.suspected = np.zeros_like(self.attacked)
            self._accused_at[:] = _NEVER

    def vouching(self, tick: int) -> Flags:
        """Give the hypotheses that the error bound covers: all but those just refuted."""
        return np.asarray(self.passing | (tick - self._refuted_at >= self._probation))

    def levels(self) -> Floats:
        """Give each sensor's statistic over its threshold, in the best filter that uses it."""
        sensors = np.arange(self.excluded.shape[1])
        rows = np.full(len(sensors), self.chosen)
        for sensor in np.flatnonzero(self.excluded[self.chosen]).tolist():
            rows[sensor] = self._with(self.chosen, sensor)
        live = self._detector.levels(rows)[sensors, sensors]
        return np.asarray(np.maximum(live, self._past_levels[rows, sensors]))

    def _with(self, row: int, sensor: int) -> int:
        """Give the hypothesis that is `row` with one sensor put back in."""
        excluded = self.excluded[row].copy()
        excluded[sensor] = False
        return self._rows[excluded.tobytes()]

    def _sentence(self, tick: int, alarm: Alarm, period: float) -> None:
        limits = self._probation, _LONGEST_PROBATION * self._probation
        term, term_afresh = np.clip(
            np.array([alarm.readings, alarm.readings_afresh]) * period, *limits
        )
        if self._witness is not None and alarm.failed[self._witness]:
            self._witnessed_at, self._witnessed_until = tick, tick + term[self._witness]
        self.refuted = np.flatnonzero(alarm.refuted)
        failed = np.flatnonzero(alarm.failed[: len(self.passing)])
        refuted = self.refuted[self.refuted < len(self.passing)]
        # Only the first failure is impartial: after it, a filter starts from the published one.
        first = failed[self.passing[failed]]
        self._past_evidence[first] = self._detector.blame(first)
        self._past_levels[refuted] = self._detector.levels(refuted)
        self._detector.forget(self.refuted)
        self.passing[failed] = False
        self._failed_at[failed] = tick
        self._refuted_at[refuted] = tick
        self._released_at[failed] = tick + term[failed]
        # Later than the others, or an attack's end would cast suspicion on everyone.
        self._released_afresh_at[failed] = tick + term_afresh[failed] + self._probation

    def _readmit(self, tick: int) -> None:
        clean_for = tick - self._failed_at
        if self.passing.any():
            published = self.excluded[self.chosen]
            heirs = ~(self.excluded & ~published).any(axis=1)
            implied = self.passing[self.chosen] & ~(published & ~self.excluded).any(axis=1)
            due = tick >= np.where(heirs | implied, self._released_at, self._released_afresh_at)
            rows, limit = np.flatnonzero(~self.passing & due), CALM
        elif clean_for.max() >= self._probation:
            # Together: whoever came back a tick early would accuse the sensors it leaves out.
            rows, limit = np.flatnonzero(2 * clean_for >= self._probation), _AMNESTY
        else:
            return
        if len(rows):
            rows = rows[self._detector.levels(rows).max(axis=1) < limit]
            self.passing[rows] = True
            self._past_evidence[rows] = self._past_levels[rows] = 0.0

    def _least_bad(self, tick: int) -> int:
        """Give the hypothesis that has been calm the longest; failing that, use every sensor."""
        rows = np.flatnonzero(tick - self._failed_at >= _PROMISING)
        rows = rows[
            self._detector.levels(rows).max(axis=1) < np.where(rows == self.chosen, 1, CALM)
        ]
        if not len(rows):
            return 0
        return self.chosen if self.chosen in rows else int(rows[self._failed_at[rows].argmin()])

    def _choose(self, tick: int, rows: Indices, bank: FilterBank, residuals: Residuals) -> int:
        if self._always_excludes and (self.passing & self._largest).any():
            return most_accurate(np.flatnonzero(self.passing & self._largest), bank)
        if tick < self._opening and self.passing[0]:
            return furthest_from_all(np.flatnonzero(self.passing), bank, tick)
        if len(rows) > 1 and bank.settled[rows].any():
            rows = rows[bank.settled[rows]]
        if len(rows) > 1:
            return self._contest.winner(rows, self._odds(rows), residuals, self.chosen)
        self._contest.end()
        return int(rows[0])

    def _odds(self, rows: Indices) -> Floats:
        """Weigh the evidence against the sensors that each row leaves out, less that against it."""
        sensors = np.nonzero(self.excluded[rows])[1]
        owners = np.repeat(rows, len(sensors) // len(rows))
        parents = np.array(
            [self._with(*pair) for pair in zip(owners, sensors.tolist(), strict=True)]
        )
        blame = self._past_evidence[parents, sensors].reshape(len(rows), -1).sum(axis=1)
        return np.asarray(blame - self._detector.evidence(rows))

    def _name(self, tick: int, smallest: Indices) -> None:
        accused = self.excluded[self.passing].all(axis=0)
        self._accused_at[~accused] = _NEVER
        self._accused_at[accused & (self._accused_at == _NEVER)] = tick
        self.attacked = self.attacked & accused
        for sensor in np.flatnonzero(accused & ~self.attacked).tolist():
            self.attacked[sensor] = self._is_no_manoeuvre(tick, sensor)
        self.suspected = self.excluded[smallest].any(axis=0) & ~self.attacked

    def _is_no_manoeuvre(self, tick: int, sensor: int) -> bool:
        """Rule out that the accused sensor was merely the first to see the model break."""
        if self._witness is None:
            return True
        if self._detector.is_startled(self.chosen):
            return False
        witnessed = (
            self._witnessed_at > self._failed_at[self.chosen] and tick < self._witnessed_until
        )
        repeated = self._refuted_at[self._with(self.chosen, sensor)] - self._accused_at[sensor]
        return bool(witnessed or 2 * repeated >= self._probation)

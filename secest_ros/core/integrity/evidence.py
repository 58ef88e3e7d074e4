"""The one record of evidence: what the tests say of every filter, channel and hypothesis.

The decision, the guard, the diagnostics and the report all read it, and only `Monitor` writes it.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.aiding.range import ExcludedRanges
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.detectors import Detector
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.integrity.cusum import longest_bursts
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.lie import GapTest
from secest_ros.core.integrity.life_cycle import NEVER, LifeCycle
from secest_ros.core.integrity.separation import Separation
from secest_ros.core.models.system import Screened


class Gap(NamedTuple):
    """How a watched sensor and the dead reckoning had parted when hypothesis 0 was rejected."""

    metres: float = 0.0
    age: int = 0  # ticks in which it built up
    fits_slip: bool = True  # as if the wheels had spun, or the robot had been carried
    was_felt: bool | None = None  # the accelerometer has contradicted the wheels; None without one
    is_sequel: bool = False  # it lies along the track, soon after a long slip
    began_in_slip: bool = False  # hypothesis 0 was following one, however short


class Evidence:
    """Tables per hypothesis and sensor have one more row, for the high-Q reference filter."""

    residuals: Residuals | None = None  # of the last tick, per filter and channel

    def __init__(
        self, bank: FilterBank, hypotheses: Hypotheses, detector: Detector, separation: Separation
    ) -> None:
        self.bank, self.detector, self.separation = bank, detector, separation
        self.hypotheses, self._bursts = hypotheses, longest_bursts(bank.system)
        self.slips: Floats | None = None  # per filter and sensor: seconds that a slip has lasted
        self.has_long_slip = False
        self.gap = Gap()
        self.all_pass = np.full((len(hypotheses) + 1, len(bank.system.names)), np.inf)
        self.outputs = np.arange(len(hypotheses))  # the row of the bank that speaks for each
        self.losers: list[int] = []  # rows that might have spoken for one instead
        self.gap_tests: dict[int, GapTest] = {}  # by the hypothesis that leaves the sensor out
        self.range_test = ExcludedRanges(bank)
        # Per hypothesis and sensor: the log-likelihood ratio of its being the liar, when the
        # hypothesis was rejected; and its test ratio's fading peak while row 0 is out.
        self.blame, self.peaks = np.zeros((2, *hypotheses.excluded.shape))
        # Per rejected hypothesis: the test that it failed, and by which ratio.
        self.failed_tests = np.full(len(hypotheses), '', dtype=object)
        self.last_ratios = np.zeros(len(hypotheses))
        self.reference_failed = NEVER, 0.0  # on which tick, and until which that counts
        self._compared_at = 0
        self._fading = 1 - 1 / bank.system.spec.ticks(bank.system.spec.horizon)

    def gather(
        self, tick: int, readings: Screened, residuals: Residuals, periods: Floats
    ) -> Floats | None:
        """Test a tick. Give the ticks that each failure takes to catch, or None if all pass."""
        system, separation = self.bank.system, self.separation
        self.residuals, self.slips = residuals, self.bank.slipped()
        failures = self.detector.test(self.bank, readings, residuals)
        if failures is not None:
            failures = failures * system.largest_channel(periods)
        self.has_long_slip = self.slips is not None and self.slips.max() > thresholds.BRIEF_FAULT
        if self.slips is not None and self.has_long_slip:
            # With no position to hold it, a filter may take a long slip for travel.
            longest = self.slips[separation.first_row :].max(axis=1)
            separation.has_slipped |= longest > thresholds.BRIEF_FAULT
            separation.excuse(np.flatnonzero(separation.has_slipped))
        if separation.test(tick, residuals):
            failures = self.all_pass.copy() if failures is None else failures
            places = separation.parents, separation.sensors
            np.minimum.at(failures, places, separation.ticks_to_catch)
        return failures

    def compare(self, tick: int, life: LifeCycle) -> None:
        """Weigh the standing hypotheses against each other, while row 0 is not among them."""
        standing = life.standing
        fading, self._compared_at = self._fading ** (tick - self._compared_at), tick
        self.peaks *= fading * (standing & ~standing[0])[:, None]
        if self.separation.watches and not standing[0]:
            rows = np.flatnonzero(standing)
            is_onset = tick - life.rejected_at[0] < life.brief  # too short a time for chance
            sums = (1.0 if is_onset else thresholds.CUSUM_WEIGHT) * self.detector.levels(rows)
            ratios = np.minimum(np.maximum(sums, self.separation.levels(rows, is_quick=True)), 1)
            if self.slips is not None:  # a filter that follows a slide fails no test for it
                is_sliding = (self.slips[self.outputs[rows]] > 0) & self.bank.system.is_ground
                ratios = np.maximum(ratios, thresholds.BARELY_CALM * is_sliding)
            self.peaks[rows] = np.maximum(self.peaks[rows], ratios)

    def note_failure(self, rejected: Indices) -> None:
        """Keep what spoke against these hypotheses, before their filters start over."""
        separated = self.separation.levels(rejected) >= 1
        self.last_ratios[rejected] = self.ratios(rejected).max(axis=1, initial=1.0)
        tests = self.detector.worst_tests(rejected)
        self.failed_tests[rejected] = np.where(separated.any(axis=1), 'separation', tests)
        self.blame[rejected] = self.detector.blame(rejected) + thresholds.CERTAIN * separated
        for mild in rejected[self.hypotheses.is_mild[rejected]]:  # it stood in for row 0
            self.blame[0] = self.blame[mild]

    def ratios(self, rows: Indices) -> Floats:
        """Give each sensor's worst statistic over its threshold, in these hypotheses."""
        return np.asarray(np.maximum(self.detector.levels(rows), self.separation.levels(rows)))

    def sensor_ratios(self, chosen: int) -> Floats:
        """Give each sensor's test ratio in the hypothesis nearest to `chosen` that uses it.

        It is at least the ratio which that was rejected by, and a slip's length over a brief one's.
        """
        excluded = self.hypotheses.excluded[chosen]
        rows, sensors = self.hypotheses.spoilt[chosen].choose([chosen, 0]), np.arange(len(excluded))
        rows[excluded] = [self.hypotheses.with_sensor(chosen, each) for each in sensors[excluded]]
        slips = self.slip_times(self.outputs[chosen]) / thresholds.BRIEF_FAULT
        rejections = self.last_ratios[rows] * (rows != chosen)
        return np.asarray(np.max([self.ratios(rows)[sensors, sensors], rejections, slips], axis=0))

    def failed_test(self, sensor: int, without: int, standing: Flags) -> str:
        """Name the test that spoke against a sensor, given a hypothesis that does without it."""
        is_excluded = self.hypotheses.excluded[without, sensor]
        failed = self.hypotheses.with_sensor(without, sensor) if is_excluded else 0
        return 'slip' if standing[failed] else str(self.failed_tests[failed])

    def slip_times(self, rows: Indices | int) -> Floats:
        """Give the seconds for which these filters have seen each odometer slip."""
        if self.slips is None:
            return np.zeros((*np.shape(rows), self.blame.shape[1]))
        return np.asarray(self.slips[rows] * ~self.bank.system.is_ground)

    def confirmed(self, tick: int, after: int) -> Flags:
        """Find the sensors that no manoeuvre excuses, since the reference filter objects too.

        Those are the ones that it keeps dropping; or all, if it has failed lately and `after`.
        """
        streaks, (failed_at, until) = self.bank.streaks[len(self.blame)], self.reference_failed
        dropping = self.bank.system.any_channel(streaks > self._bursts)
        return np.asarray(dropping | (failed_at > after and tick < until))

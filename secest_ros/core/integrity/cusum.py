"""The default detector: CUSUM tests on every channel of every filter.

Each test keeps g = max(0, g + s), where the score s of a reading has E[exp(s)] <= 1 under the
model. Such a sum passes h about once in exp(h) / I readings, I being its information per reading
(at most 1), and that gives every threshold from the false-alarm rate.
"""

from statistics import NormalDist

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.models.system import Screened, System

SHIFTS = np.outer(thresholds.CUSUM_SHIFTS, [1, -1]).reshape(-1, 1, 1)
SUDDEN, LASTING, NOISE = slice(0, 4), slice(4, 8), 8
QUICK, _NAMES = [0, 1, 2, 3, NOISE], ['bias'] * NOISE + ['noise', 'outliers']
_NOISE_FACTOR = thresholds.CUSUM_NOISE_FACTOR
NOISE_WEIGHT = (1 - 1 / _NOISE_FACTOR) / 2
DRIFTS = np.append(SHIFTS**2 / 2, np.log(_NOISE_FACTOR) / 2)[:, None, None]
_LARGEST_SCORES = -DRIFTS.ravel() + np.append(
    thresholds.CUSUM_LARGEST_BIAS * np.abs(SHIFTS),
    NOISE_WEIGHT * thresholds.CUSUM_LARGEST_NOISE**2,
)

# Each test's factors on the sudden residual, the lasting one, and the square of the first.
GAINS = np.zeros((NOISE + 1, 3))
GAINS[SUDDEN, 0], GAINS[LASTING, 1] = SHIFTS.reshape(2, -1)
GAINS[NOISE, 2] = NOISE_WEIGHT


def longest_bursts(system: System) -> Floats:
    """Give the readings in a row that each channel may be off by without failing a test."""
    outlier_times = np.array([sensor.outlier_time for sensor in system.spec.sensors])
    fewest = thresholds.SHORTEST_OFFENCE
    least = np.clip(thresholds.SHORTEST_OFFENCE_TIME * system.rates, fewest - 1, fewest)
    return np.asarray(np.maximum(outlier_times[system.owner] * system.rates, least))


class SequentialDetector:
    """Tests for a bias of any size, for excess noise, and for outliers that persist."""

    def __init__(self, system: System, rows: int, share: float) -> None:
        """Test the first `rows` filters of a bank. `share` is of the false-alarm rate."""
        self.system = system
        spec = system.spec
        sensors = spec.sensors
        # What lasts of a side-slip goes into the yaw, so the ground needs no such allowance.
        self.standing_bias = thresholds.STANDING_BIAS * ~system.ground
        self._standing = self.standing_bias * system.errors.standing_std
        readings_per_tick = system.rates.sum() / spec.frequency
        # 9 sums, 2 outlier sums and 2 gates share the budget of every reading.
        budget = share * spec.false_alarms_per_tick / (13 * readings_per_tick)
        self.outlier_limit = -np.log(budget)
        noise_information = (_NOISE_FACTOR - 1 - np.log(_NOISE_FACTOR)) / 2
        information = np.minimum(np.append(SHIFTS**2 / 2, noise_information), 1.0)
        self.limits = np.maximum(np.log(information / budget), thresholds.CUSUM_LEAST_THRESHOLD)
        self._readings_to_catch = self.limits / information

        outlier_times = np.array([sensor.outlier_time for sensor in sensors])[system.owner]
        bursts = longest_bursts(system)
        gate = -NormalDist().inv_cdf(min(budget, spec.integrity_risk / 100) / 2)
        bursty_gate = min(gate, thresholds.BURSTY_GATE)
        self.gates = np.where(outlier_times > 0, bursty_gate, gate)
        self._design_outlier_scores(system.largest_channel(bursts))
        # Capping a score only makes its test quieter. No allowed burst can reach a quick test's
        # threshold; in the lasting ones, its rise and its fall cancel.
        self.caps = np.minimum(self.limits[:, None] / (bursts + 0.5), _LARGEST_SCORES[:, None])
        lasting = np.minimum(_LARGEST_SCORES, self.limits / (thresholds.SHORTEST_OFFENCE + 0.5))
        self.caps[LASTING] = lasting[LASTING, None]

        # The bound must not lose its honest filter more often than half the integrity risk.
        downtime = spec.false_alarms_per_tick * spec.ticks(spec.probation)
        self._margin = max(0.0, np.log(downtime / (spec.integrity_risk / 2)))

        shape = (rows, len(system.channels))
        self.sums = np.zeros((len(self.limits), *shape))
        self.outlier_sums = np.zeros((2, rows, len(sensors)))
        self._counting_outliers = False
        tests = np.column_stack([GAINS, DRIFTS.ravel(), self.limits])
        self._cusum = kernel.Cusum(self.sums, tests, self.caps)

    def _design_outlier_scores(self, bursts: Floats) -> None:
        allowed = np.array([sensor.outlier_rate for sensor in self.system.spec.sensors])
        shares = np.array([np.ones_like(allowed), thresholds.OUTLIER_FACTOR * allowed])
        shares = np.minimum(shares, thresholds.OUTLIER_SHARE)
        hit, miss = np.log(shares / allowed), np.log((1 - shares) / (1 - allowed))
        patience = np.minimum(1.0, self.outlier_limit / (bursts + 0.5) / hit)
        self.hit, self._miss = (hit * patience)[:, None, :], (miss * patience)[:, None, :]

    def expect(self, bank: FilterBank, tick: Screened) -> None:
        """The residuals hold all that these tests need."""

    def test(self, bank: FilterBank, tick: Screened, residuals: Residuals) -> Floats | None:
        standing = self._standing
        if tick.claims is not None:
            slow = np.hypot(self.system.errors.standing_std, tick.claims)
            standing = self.standing_bias * slow
        fails = kernel.accumulate(self._cusum, residuals, standing, tick.present)
        too_many_outliers = self._count_outliers(bank, tick, residuals)
        return self._alarm() if fails or too_many_outliers else None

    def _count_outliers(self, bank: FilterBank, tick: Screened, residuals: Residuals) -> bool:
        if residuals.dropped is None and not self._counting_outliers:
            return False
        dropped = False if residuals.dropped is None else residuals.dropped[: self.sums.shape[1]]
        # A receiver's good velocities do not make up for its bad fixes.
        is_excused = ~self.system.any_channel(bank.streaks[: self.sums.shape[1]] > 0)
        heard = self.system.any_channel(tick.present) & is_excused
        self.outlier_sums += np.where(dropped, self.hit, self._miss * heard)
        np.maximum(self.outlier_sums, 0.0, out=self.outlier_sums)
        largest = self.outlier_sums.max()
        self._counting_outliers = largest > 0
        return bool(largest > self.outlier_limit)

    def _alarm(self) -> Floats:
        failing = self.sums > self.limits[:, None, None]
        readings = np.where(failing, self._readings_to_catch[:, None, None], np.inf).min(axis=0)
        readings = -self.system.largest_channel(-readings)
        # Outliers that come now and then take some ten readings each.
        outliers = self.outlier_limit / self.hit * np.array([1, 10])[:, None, None]
        outliers = np.where(self.outlier_sums > self.outlier_limit, outliers, np.inf)
        return np.asarray(np.minimum(readings, outliers.min(axis=0)))

    def forget(self, rows: Indices, sensors: Flags | None = None) -> None:
        self.sums[:, rows] *= False if sensors is None else ~sensors[self.system.owner]
        self.outlier_sums[:, rows] *= False if sensors is None else ~sensors

    def refutes(self, rows: Indices) -> Flags:
        over = (self.sums[:, rows].max(axis=2) > self.limits[:, None] + self._margin).any(axis=0)
        return np.asarray(over | (self.outlier_sums[:, rows] > self.outlier_limit).any(axis=(0, 2)))

    def levels(self, rows: Indices) -> Floats:
        levels = (self.sums[:, rows] / self.limits[:, None, None]).max(axis=0)
        outliers = self.outlier_sums[:, rows].max(axis=0) / self.outlier_limit
        return np.asarray(np.maximum(self.system.largest_channel(levels), outliers))

    def evidence(self, rows: Indices) -> Floats:
        sums = self.sums[:, rows].max(axis=(0, 2))
        return np.asarray(np.maximum(sums, self.outlier_sums[:, rows].max(axis=(0, 2))))

    def blame(self, rows: Indices) -> Floats:
        # The quick tests flare up for a liar's neighbours too; the lasting ones single it out.
        sums = self.system.largest_channel(self.sums[LASTING, rows].max(axis=0))
        return np.asarray(np.maximum(sums, self.outlier_sums[:, rows].max(axis=0)))

    def worst_tests(self, rows: Indices) -> list[str]:
        outliers = self.outlier_sums[:, rows].max(axis=(0, 2)) / self.outlier_limit
        ratios = np.vstack([self.sums[:, rows].max(axis=2) / self.limits[:, None], outliers])
        return [_NAMES[each] for each in ratios.argmax(axis=0)]

    def is_pre_alarmed(self, row: int) -> bool:
        quick = self.sums[QUICK, row].max(axis=1) / self.limits[QUICK]
        outliers = self.outlier_sums[0, row].max() / self.outlier_limit
        return bool(max(quick.max(), outliers) > thresholds.PRE_ALARM)

"""Solution separation: each watched sensor is tested against the coasting sub-filters.

A drift drags along every filter that listens to it. Against a sub-filter from before it began,

    ratio = y' (H P H' + R)^-1 y / (the chi-square threshold)

passes 1 as soon as the drift outgrows the dead reckoning.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Floats, Indices
from secest_ros.core.chi_square import threshold
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.integrity.cusum import longest_bursts
from secest_ros.core.integrity.life_cycle import NEVER
from secest_ros.core.integrity.trails import FREE, Trail
from secest_ros.core.models.system import System
from secest_ros.core.thresholds import LANDING


class Watch:
    """One sensor's test, against the sub-filters in `slots`."""

    def __init__(self, system: System, sensor: int, slots: slice, alarm_rate: float) -> None:
        """`alarm_rate` is the false alarms that a trail may give in a second."""
        self.slots, self.channels = slots, system.slices[system.names[sensor]]
        count, rate = len(system.channels[self.channels]), system.rates[self.channels].max()
        self.forgetting = min(1 / (thresholds.USUAL_RATIO_TIME * rate), 0.5)
        # As in the other tests, a burst of outliers is not enough.
        self.persistence = int(longest_bursts(system)[self.channels].max() + 1)
        self.quickest = self.persistence * system.spec.frequency / rate
        risk = alarm_rate * self.persistence / (rate * thresholds.LONG_TRAIL)
        risk = min(risk, thresholds.AGREEMENT)
        self.limits = [threshold(max(heard, 1), risk) for heard in range(count + 1)]
        self.agreement = threshold(count, thresholds.AGREEMENT) / self.limits[-1]
        errors = [np.hypot(each.std, each.bias_std) for each in system.channels[self.channels]]
        # A shorter drift hides in the sensor's own slow error, even from an old sub-filter.
        self.hidden = self.limits[-1] ** 0.5 * errors[system.is_position[self.channels].argmax()]
        self.heard_at, self.leap, self.leapt_at = np.zeros(count), np.zeros(count), NEVER
        self._step = self.leap

    def note_step(self, tick: int, step: Floats, gap: float, ratio: float) -> None:
        """A leap is a step beyond the noise that makes most of the gap. Two alike are a drift."""
        last, self._step, least = self._step, step, max(self.limits[-1], gap / LANDING**2)
        if LANDING * step @ last > max(step @ step, last @ last):
            self.leapt_at = NEVER if last is self.leap else self.leapt_at
        elif step @ step > least and (ratio > thresholds.PRE_ALARM or step @ self.leap < 0):
            self.leapt_at, self.leap = tick, step


class Separation:
    """What the test says of each sub-filter. They take the last rows of the bank."""

    def __init__(self, bank: FilterBank, trails: list[Trail]) -> None:
        self._bank, system, spec = bank, bank.system, bank.system.spec
        pairs = [(trail.parent, trail.sensor) for trail in trails for _ in trail.slots]
        self.parents, self.sensors = np.array(pairs, dtype=int).reshape(-1, 2).T
        self.first_row, count = len(bank.state) - len(pairs), len(pairs)
        rate = thresholds.SEPARATION_SHARE * spec.false_alarms_per_tick * spec.frequency
        rate /= max(sum(trail.parent == 0 for trail in trails), 1)
        self.watches = {}
        for sensor in sorted({trail.sensor for trail in trails if trail.is_tested}):
            own = np.hstack([t.slots for t in trails if t.is_tested and t.sensor == sensor])
            self.watches[sensor] = Watch(system, sensor, slice(own[0], own[-1] + 1), rate)

        self.born = np.full(count, FREE)
        self.convicts = np.zeros(count, dtype=bool)  # it may fail its parent
        self.is_fallback = np.zeros(count, dtype=bool)  # its ratio says why the parent is out
        self.has_slipped = np.zeros(count, dtype=bool)  # for long, and so may have lost track
        self.is_explained = np.zeros(count, dtype=bool)  # its gap was put down to an everyday fault
        self.ratio, self.usual, self._before = np.zeros((3, count))
        self.path = np.zeros(count)  # metres travelled, up to the trail's last birth
        self._misses, self.parts = np.zeros((2, count, len(system.channels)))
        self._streaks = np.zeros(self._misses.shape, dtype=int)
        self.ticks_to_catch = np.full(count, np.inf)

    def free(self, slots: Indices) -> None:
        """Forget these sub-filters."""
        self.born[slots], self.has_slipped[slots], self.is_explained[slots] = FREE, False, False
        self.ratio[slots] = self.usual[slots] = self.path[slots] = 0.0
        self.excuse(slots)

    def excuse(self, slots: Indices) -> None:
        """Keep these sub-filters for the bound, but let them convict nobody."""
        self.convicts[slots], self._streaks[slots], self.ticks_to_catch[slots] = False, 0, np.inf

    def test(self, tick: int, residuals: Residuals) -> bool:
        """Take in a tick, and tell whether a sensor fails on it."""
        weights = residuals.weights
        heard = [each for each in self.watches.values() if np.count_nonzero(weights[each.channels])]
        for watch in heard:
            self._test(watch, tick, residuals)
        return bool(heard and self.ticks_to_catch.min() < np.inf)

    def levels(self, rows: Indices, is_quick: bool = False) -> Floats:
        """Give each sensor's worst ratio in these hypotheses, over seconds or two readings."""
        levels = np.zeros((len(rows), len(self._bank.system.names)))
        ratios = np.minimum(self.ratio, self._before if is_quick else self.usual)
        ratios *= self.convicts if is_quick else self.convicts | self.is_fallback
        ratios = np.maximum(ratios, self.ticks_to_catch < np.inf)
        places, slots = np.nonzero(rows[:, None] == self.parents)
        np.maximum.at(levels, (places, self.sensors[slots]), ratios[slots])
        return levels

    def whitened(self, slots: Indices | int) -> Floats:
        """Give the innovations of these sub-filters, in standard deviations of one reading."""
        return np.asarray(self._misses[slots] / np.sqrt(self._bank.system.variance))

    def distance(self, slots: Indices | int) -> Floats:
        """Give the lengths of those."""
        return np.asarray(np.linalg.norm(self.whitened(slots), axis=-1))

    def gap(self, slots: Indices | int) -> tuple[Floats, Floats]:
        """Give the metres to the sensor's last position, and the inverse variance that way."""
        is_position = self._bank.system.is_position
        squares = self._misses[slots] ** 2 @ is_position
        return np.sqrt(squares), np.abs(self.parts[slots] @ is_position) / (squares + 1e-30)

    def lenient_ratio(self, slots: Indices | int) -> Floats:
        """Give their ratios as if everyday faults had added to the dead reckoning's error."""
        added = (thresholds.RECKONING_ERROR * self.path[slots]) ** 2 * self.gap(slots)[1]
        return np.asarray(self.ratio[slots] / (1 + added))

    def _test(self, watch: Watch, tick: int, residuals: Residuals) -> None:
        bank, slots, own = self._bank, watch.slots, (watch.slots, watch.channels)
        rows = slice(self.first_row + slots.start, self.first_row + slots.stop)
        weights, covariance = residuals.weights[watch.channels], bank.covariance[rows]
        counts = is_heard = weights > 0
        misses = residuals.innovation[rows, watch.channels] * is_heard
        jacobian = residuals.jacobian if residuals.jacobian.ndim == 2 else residuals.jacobian[rows]
        given = np.ascontiguousarray(jacobian), misses, weights
        shortfall = bank.system.motion.curvature(covariance)
        parts = kernel.distances(covariance, *given, shortfall, watch.channels.start)
        scale = (self.born[slots] != FREE) / watch.limits[np.count_nonzero(is_heard)]
        has_heard = self.born[slots] < watch.heard_at[is_heard].min()  # these channels, before
        ratio, watch.heard_at[is_heard] = parts.sum(axis=1) * scale, tick
        is_over = self.convicts[slots] & (ratio > 1)
        worst = (told := ratio * has_heard).argmax()
        gap, last = misses[worst], self._misses[own][worst]
        watch.note_step(tick, np.sqrt(weights) * (gap - last), gap**2 @ weights, told[worst])
        if not is_heard.all():
            # A device's topics may speak on different ticks, so the others' last readings count.
            counts = tick - watch.heard_at < watch.quickest
            is_held = np.outer(self.usual[slots] > 0, counts & ~is_heard)
            misses, parts = misses + self._misses[own] * is_held, parts + self.parts[own] * is_held
            ratio = parts.sum(axis=1) * (scale > 0) / watch.limits[np.count_nonzero(counts)]
        self._misses[own], self.parts[own] = misses, parts
        self._before[slots], self.ratio[slots] = self.ratio[slots], ratio
        change = np.minimum(ratio, LANDING**2) - self.usual[slots]
        self.usual[slots] += watch.forgetting * change
        if np.count_nonzero(is_over) or np.count_nonzero(self._streaks):
            streaks = self._streaks[own]
            streaks[:, is_heard] = (streaks[:, is_heard] + 1) * is_over[:, None]
            is_caught = ((streaks >= watch.persistence) & counts).any(axis=1)
            ages = np.maximum(tick - self.born[slots], watch.quickest)
            self.ticks_to_catch[slots] = np.where(is_caught, ages, np.inf)

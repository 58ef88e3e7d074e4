"""Copies of one filter that have stopped listening to one sensor, and that sensor's test."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.chi_square import threshold
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.integrity.cusum import longest_bursts

_BIRTHS = 30  # in a horizon
_AGREEMENT = 0.1  # a sensor agrees with a copy unless its misfit is among this share of the largest
_MEMORY = 5.0  # seconds, of a copy's usual misfit
_SNAP = 4.0  # the misfit falls by this factor when a sensor halves its distance from a copy
_HIDDEN = 5.0  # standard deviations of a sensor's whole error
_NO_WORSE = 1.25  # factor on a misfit
_FREE = -1


class Lineage(NamedTuple):
    """Says whose copies these are. `parent` and `child` are hypotheses."""

    parent: int
    sensor: int
    excluded: Flags  # the parent's, and that sensor
    child: int | None  # the one that they stand for, if there is one
    renews: bool  # the child's own filter is the copy from a horizon ago
    tests: bool = True  # else they are only there to roll back to


class Fallback(NamedTuple):
    """The copy from before a lie, and the sensor's last reading against it."""

    row: int
    born: int
    misfit: float
    gap: float  # metres
    travel: Floats  # since its birth


class Copies:
    """One lineage's rows of the bank. They thin out with age, and end past the horizon."""

    def __init__(self, bank: FilterBank, lineage: Lineage, rows: slice, alarm_rate: float) -> None:
        """`alarm_rate` is the false alarms that their test may give in a second."""
        system, spec, count = bank.system, bank.system.spec, rows.stop - rows.start
        self._bank, self.lineage, self._rows = bank, lineage, rows
        self._channels = own = system.slices[system.names[lineage.sensor]]
        self._is_position = np.array([each.role == 'position' for each in system.channels[own]])
        self.is_tested = bool(system.is_absolute[lineage.sensor] and lineage.tests)
        position = system.channels[own][int(self._is_position.argmax())]
        self._hidden = _HIDDEN * np.hypot(position.std, position.bias_std)
        self._horizon, self._probation = spec.ticks(spec.horizon), spec.ticks(spec.probation)
        self._spacing = spec.ticks(spec.horizon / _BIRTHS)
        rate = system.rates[own].max()
        self._forgetting = min(1 / (_MEMORY * rate), 0.5)
        # As in the other tests, a burst of outliers is not enough.
        self._persistence = int(longest_bursts(system)[own].max() + 1)
        self._quickest = self._persistence * spec.frequency / rate
        risk = min(alarm_rate * self._persistence / (rate * count), _AGREEMENT)
        freedom = np.arange(len(self._is_position) + 1).clip(1)
        # By the number of channels that were heard.
        self._limits = np.array([threshold(each, risk) for each in freedom.tolist()])
        self._agreement = threshold(int(freedom[-1]), _AGREEMENT) / self._limits[-1]

        self._born = np.full(count, _FREE)
        self._origins = np.zeros((count, len(system.positions)))
        self._testing = np.zeros(count, dtype=bool)
        self._misses, self._parts = np.zeros((2, count, len(self._is_position)))
        self._misfit, self._usual = np.zeros((2, count))  # the limit is 1
        self._streak = np.zeros(self._misses.shape, dtype=int)
        self._heard_at = np.zeros(len(self._is_position))
        self.is_founded = False
        self._settled_at: int | None = None
        self._fallback: int | None = None
        self._is_returning = self.has_snapped_back = False
        self._next_birth, self._handed_over = 0, _FREE
        self.ticks_to_catch = np.inf  # finite while the sensor fails
        self.clear()

    @property
    def level(self) -> float:
        """The sensor's worst misfit that has lasted; the threshold is 1."""
        lasting = (np.minimum(self._misfit, self._usual) * self._testing).max()
        return float(max(lasting, self.ticks_to_catch < np.inf))

    @property
    def channel_levels(self) -> Floats:
        """The level, for each of the sensor's channels as far as it is to blame."""
        parts = self._parts[(self._misfit * self._testing).argmax()].clip(0)
        return np.asarray(self.level * parts / max(parts.max(), 1e-300))

    @property
    def fallback(self) -> int | None:
        """The row that `roll_back` chose, until the parent stands again."""
        return None if self._fallback is None else self._rows.start + self._fallback

    def test(self, tick: int, residuals: Residuals) -> None:
        """Hold the sensor's reading against each copy, by y' S^-1 y over its channels."""
        weights = residuals.weights[self._channels]
        heard = np.count_nonzero(weights)
        if not heard or not self.is_tested or not self.is_founded:
            return
        before, is_heard = (self._misses, self._misfit), weights > 0
        self._misses = misses = residuals.innovation[self._rows, self._channels] * is_heard
        parts, held = self._parts, None
        self._parts = self._squared_distances(misses, residuals)
        self._misfit = self._parts.sum(axis=1) / self._limits[heard]
        over = self._testing & (self._misfit > 1)
        self._heard_at[is_heard] = tick
        if heard < len(weights):
            # A device's topics may speak on different ticks, so the others' last readings count.
            held = ~is_heard & (tick - self._heard_at < self._quickest)
            misses += before[0] * held
            self._parts += parts * held
            self._misfit = self._parts.sum(axis=1) / self._limits[heard + np.count_nonzero(held)]
        if (slot := self._fallback) is not None:
            # A steady lie must not come back in just because the copy has grown vague. A sensor
            # that has leapt most of the way to the copy has stopped lying.
            leap, rest = ((misses - before[0])[slot] ** 2) @ weights, misses[slot] ** 2 @ weights
            has_leapt = leap > rest and self._misfit[slot] < before[1][slot]
            self.has_snapped_back = bool(
                (self.has_snapped_back or has_leapt) and self._misfit[slot] <= 1
            )
            is_far = self._misfit[slot] > self._agreement
            over[slot] |= self._is_returning and is_far and not self.has_snapped_back
        change = np.minimum(self._misfit, _SNAP) - self._usual
        self._usual += self._forgetting * change * (self._born != _FREE)
        self._streak = np.where(is_heard, (self._streak + 1) * over[:, None], self._streak)
        self.ticks_to_catch, counts = np.inf, is_heard if held is None else is_heard | held
        if np.count_nonzero(lasts := (self._streak >= self._persistence) & counts):
            caught = lasts.any(axis=1)
            age = 0 if self._is_returning else tick - self._born[caught].max()
            self.ticks_to_catch = max(self._quickest, age)

    def found(self, tick: int) -> bool:
        """Begin the lineage once the parent has known every state for a probation.

        A copy with a vague yaw would say little of where the robot has driven. Until then the
        child follows the parent. Tell whether it has just been replaced.
        """
        if not self._bank.settled[self.lineage.parent]:
            self.is_founded, self._settled_at = False, None
            return False
        if self.is_founded:
            return False
        self._settled_at = tick if self._settled_at is None else self._settled_at
        self.is_founded = tick - self._settled_at >= self._probation
        if is_replaced := self.is_founded or tick == self._settled_at:
            self.clear()
            self._hand_over(self.lineage.parent)
        return is_replaced

    def trust_start(self) -> None:
        """Let the lineage begin without a probation: its parent starts from a trusted state."""
        self._settled_at = -self._probation

    def is_due(self, tick: int) -> bool:
        """Tell whether `found` or `renew` may have something to do."""
        return tick >= self._next_birth or not self.is_founded

    def renew(self, tick: int, may_retire: bool) -> None:
        """Make a copy if one is due, in place of the oldest or of the one that is missed least."""
        if tick < self._next_birth or not self.is_founded:
            return
        self._next_birth = tick + self._spacing
        bank, living = self._bank, np.flatnonzero(self._born != _FREE)
        living = living[self._born[living].argsort()]
        ages = tick - self._born[living]
        if (
            self._fallback is not None
            and (age := tick - self._born[self._fallback]) > self._horizon
        ):
            # Or a sensor that was named in error would stay out for good.
            bank.outgrow(self._rows.start + self._fallback, 1 + self._spacing / age)
        old = living[ages >= self._horizon] if may_retire else living[:0]
        if len(old) and self._born[old[-1]] != self._handed_over:
            self._handed_over = self._born[old[-1]]
            self._hand_over(self._rows.start + old[-1])
        # That one stays until the next is as old, so that a lie of a whole horizon can snap back.
        if len(retired := old[: -1 if len(self._born) > 2 else None]):
            self._free(retired)
        elif len(living) == len(self._born):
            # The gap that each would leave; gaps may grow with the root of the age.
            gaps = (ages[:-1] - np.append(ages[2:], 0)) / np.sqrt(ages[1:])
            spare = living[1:] != self._fallback
            self._free(living[1:][spare][gaps[spare].argsort()[:1]])
        for slot in np.flatnonzero(self._born == _FREE)[:1]:
            self._born[slot], self._testing[slot] = tick, True
            self._origins[slot] = bank.state[self.lineage.parent, bank.system.positions]
            bank.copy(np.array([self._rows.start + slot]), self.lineage.parent)
            bank.leave_out(self._rows.start + slot, self.lineage.excluded)

    def roll_back(self, onset: float) -> None:
        """Choose the copy from before the lie. The failed test puts that at `onset`, or earlier."""
        living = self._born != _FREE
        if not living.any():
            return
        misfit, snapping = self._misfit, living & self._snaps_back()
        self.has_snapped_back = bool(snapping.any())
        if self.has_snapped_back:
            self._fallback = int(((self._usual - misfit) * snapping).argmax())
            return
        if self._testing.any() and self.is_tested:
            # The likeliest onset is the birth of the copy that is contradicted most.
            onset = min(onset, self._born[np.where(self._testing, misfit, -1.0).argmax()])
        onset = max(onset, self._born[living].min())
        self._fallback = int(np.where(self._born <= onset, self._born, _FREE).argmax())

    def describe_fallback(self) -> Fallback | None:
        """Describe the copy that was rolled back to."""
        if (slot := self._fallback) is None:
            return None
        row = self._rows.start + slot
        travel = self._bank.state[row, self._bank.system.positions] - self._origins[slot]
        return Fallback(row, self._born[slot], self._misfit[slot], self._gap(slot), travel)

    def gap_since(self, tick: int) -> float:
        """Give the metres between the sensor's last reading and the copy born nearest to `tick`."""
        slot = np.where(self._testing, np.abs(self._born - tick), np.inf).argmin()
        return self._gap(int(slot)) if self._testing[slot] else np.inf

    def rebase(self, source: int, rejected_at: int) -> None:
        """Follow a rejected parent that starts over from the row `source`."""
        self._is_returning = source == self.fallback
        last_sound = self._born[self._fallback] if self._is_returning else rejected_at
        self._free(np.flatnonzero(self._born > last_sound))
        # The older ones stay for the bound, but the sensor is not to answer for a slip in them.
        self._testing[:] = False
        if self._is_returning:
            self._testing[self._fallback] = True
        else:
            self._streak[:], self.ticks_to_catch = 0, np.inf

    def release(self) -> None:
        """Note that the parent stands again."""
        self._fallback, self._is_returning, self.has_snapped_back = None, False, False

    def clear(self) -> None:
        """Drop every copy."""
        self._free(np.arange(len(self._born)))
        self.release()
        self._next_birth, self.ticks_to_catch = 0, np.inf

    def _snaps_back(self) -> Flags:
        """Find the copies that the sensor has come back to, ending a lie that went unnoticed."""
        misfit, youngest = self._misfit, int(self._born.argmax())
        is_back = self._usual > np.maximum(self._agreement, _SNAP * misfit)
        if misfit[youngest] > 1 and self._gap(youngest) < self._hidden:
            # A drift this short hides in the sensor's own slow error, even from an old copy.
            is_back |= misfit < np.minimum(_NO_WORSE * self._usual, self._agreement)
        return np.asarray(is_back)

    def _squared_distances(self, misses: Floats, residuals: Residuals) -> Floats:
        jacobian, weights = residuals.jacobian, residuals.weights[self._channels]
        jacobian = np.ascontiguousarray(jacobian if jacobian.ndim == 2 else jacobian[self._rows])
        covariance, first = self._bank.covariance[self._rows], self._channels.start
        shortfall = self._bank.system.motion.curvature(covariance)
        return kernel.distances(covariance, jacobian, misses, weights, shortfall, first)

    def _gap(self, slot: int) -> float:
        return float(np.linalg.norm(self._misses[slot, self._is_position]))

    def _hand_over(self, row: int) -> None:
        if self.lineage.renews:
            self._bank.copy(np.array([self.lineage.child]), row)

    def _free(self, slots: Indices) -> None:
        self._born[slots], self._testing[slots] = _FREE, False
        self._misfit[slots] = self._usual[slots] = self._streak[slots] = self._parts[slots] = 0
        self._bank.uses[self._rows.start + slots] = False

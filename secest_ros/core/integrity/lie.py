"""When a watched sensor's lie began, and whether it has ended, as the sub-filters tell it."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import is_along
from secest_ros.core.integrity.separation import Separation, Watch
from secest_ros.core.integrity.trails import FREE, Trail
from secest_ros.core.thresholds import LANDING


def onset(tests: Separation, trail: Trail, latest: float) -> int | None:
    """Give the slot from just before a lie, which began at the tick `latest` or earlier."""
    born, ratio = tests.born, tests.ratio
    if not len(slots := trail.slots[born[trail.slots] != FREE]):
        return None
    slots = slots[born[slots] <= max(latest, born[slots].min())]
    ratios = ratio[slots] * tests.convicts[slots]
    if not len(plain := slots[ratios >= max(ratios.max() / 2, thresholds.PRE_ALARM)]):
        return int(slots[born[slots].argmax()])
    # A younger one was dragged along, and an older one adds its own error to the gap.
    return int(plain[(ratio[plain] ** 2 * tests.distance(plain)).argmax()])


def goes_on(tests: Separation, trail: Trail) -> bool:
    """Tell whether a gap that was put down to an everyday fault has grown since that ended."""
    if not trail.is_tested or trail.loser is None:
        return False
    return _has_grown(tests, tests.watches[trail.sensor], trail.loser, trail.excused)


def _has_grown(tests: Separation, watch: Watch, slot: int, since: float) -> bool:
    """Tell whether a gap has grown by more than its sub-filter may have erred."""
    distance, sigmas = tests.distance(slot), (tests.ratio[slot] * watch.limits[-1]) ** 0.5
    return bool((distance - since) * sigmas > thresholds.LANDING_NOISE * distance)


def is_new_fault(
    tests: Separation, trail: Trail, earlier: int | None, later: int | None, leapt: bool
) -> bool:
    """Tell whether the gap to a later sub-filter is more than the sequel of an earlier one's."""
    if earlier is None or later is None:
        return True
    whole, recent = tests.whitened(np.array([earlier, later]))
    # A drift that is under way drags the later one along, and then a turn sets the two gaps apart.
    rival = 0.0 if trail.fallback is None else tests.ratio[earlier] / 2
    is_plain = tests.ratio[later] >= max(thresholds.PRE_ALARM, rival)
    is_plain &= np.linalg.norm(whole - recent) > 2 * thresholds.LANDING_NOISE
    is_new = leapt or (is_plain and not is_along(whole - recent, recent, thresholds.SAME_WAY))
    is_later = tests.born[later] > tests.born[earlier]
    return bool(is_later and (is_new or tests.has_slipped[earlier]))


def landing_after_leap(tests: Separation, trail: Trail) -> int | None:
    """Give the slot that a believed sensor has leapt back to, ending an unnoticed lie, if any.

    A new lie of size d lands anywhere within d, and an honest reading within sigma. So

        log odds = (chi^2 before - chi^2 after) / 2 + log(d^2 / sigma^2)
    """
    watch, slots = tests.watches[trail.sensor], trail.slots
    ratio, usual = tests.ratio[slots], tests.usual[slots]
    # A gap that an everyday fault has explained is no sign of a lie.
    before = np.where(tests.convicts[slots], usual, np.minimum(usual, watch.agreement))
    youngest = slots[tests.born[slots].argmax()]
    leap, precision = tests.gap(youngest)[0], tests.gap(slots)[1]
    odds = watch.limits[-1] * (before - ratio) / 2 + np.log1p(leap**2 * precision)
    if leap > watch.hidden:  # real errors have heavy tails, so a large lie must have shown
        # A liar that claimed to be vague has kept its ratio low, but not its distance.
        apart = np.linalg.norm(tests.whitened(slots)[:, watch.channels] - watch.leap, axis=1)
        nearer = apart / (tests.distance(slots) + 1e-30)
        usual = np.minimum(usual, ratio * nearer**2)  # lies that have ended linger in the average
        is_nearer = (usual >= LANDING**2 * ratio) | (nearer > LANDING**2)
        odds[(usual < watch.agreement) | ~is_nearer] = 0.0
    odds[(ratio > 2 * watch.agreement) | (tests.born[slots] == FREE)] = 0.0
    if trail.loser is not None and tests.lenient_ratio(trail.loser) <= thresholds.PRE_ALARM:
        after, step = tests.whitened(np.array([trail.loser, youngest]))
        is_undone = LANDING * np.linalg.norm(after) < np.linalg.norm(after - step)
        if is_undone or (trail.awaits_leap and trail.fallback is None):
            return trail.loser  # that lie is known, so its end needs less proof
    return int(slots[odds.argmax()]) if odds.max() > thresholds.LANDING_ODDS else None


class GapTest:
    """The post-exclusion test, against the fallback. Distances are in sigmas of one reading.

    Agreeing with that filter is enough, but it is not needed, for the filter may be the one that is
    wrong. A sensor has *landed* if it has leapt back, or has come most of the way. What is left of
    the gap is then put down to the dead reckoning, as far as everyday faults can explain it.
    """

    def __init__(self, tests: Separation, trail: Trail, has_leapt: bool, has_landed: bool) -> None:
        assert trail.fallback is not None
        self._tests, self.watch = tests, tests.watches[trail.sensor]
        self.trail, self.slot = trail, trail.fallback
        self._turn = float(tests.distance(self.slot))  # the furthest, or once landed the nearest
        self.has_leapt, self._leap = has_leapt, self.watch.leap * (has_leapt or has_landed)
        self.has_landed = self.agrees = has_landed
        self.is_apart = has_leapt and not has_landed
        # A gap that an everyday fault has explained makes a landing a mere guess.
        self._is_guess = has_landed and tests.is_explained[self.slot]
        self.grew_at, self._grown = self.watch.heard_at.max(), self._turn

    @property
    def has_leapt_back(self) -> bool:
        """Whether a leap has ended the lie. One that only fades may not be over."""
        return self.has_landed and self.watch.leapt_at >= self._tests.born[self.slot]

    def has_returned(self) -> bool:
        """Tell whether the sensor is back at a sub-filter that was given up for it."""
        tests, loser = self._tests, self.trail.loser
        if loser is None or tests.is_explained[loser] or tests.has_slipped[loser]:
            return False
        old, new = tests.distance(loser) + thresholds.LANDING_NOISE, tests.distance(self.slot)
        is_rival = self._is_guess or tests.born[loser] < tests.born[self.slot]
        is_nearer = is_rival and LANDING * old < new
        return bool(is_nearer and tests.lenient_ratio(loser) <= thresholds.PRE_ALARM)

    def update(self, tick: int, is_unchecked: bool, is_lost: bool) -> None:
        """Take a reading. An unchecked fallback can only tell of a leap, and a lost one nothing."""
        tests, watch, noise = self._tests, self.watch, thresholds.LANDING_NOISE
        distance, ratio = float(tests.distance(self.slot)), tests.ratio[self.slot]
        if _has_grown(tests, watch, self.slot, self._grown):
            self.grew_at, self._grown = tick, distance
        # Noise must not pass for the lie's return, or its true return would pass for a landing.
        is_slight = LANDING * np.linalg.norm(watch.leap) < np.linalg.norm(self._leap)
        if watch.leapt_at == tick and not (self.has_landed and is_slight):
            self.has_landed = bool(not self.has_landed and watch.leap @ self._leap <= 0)
            self._leap, self._turn = watch.leap, distance
        elif self.has_landed:
            self.has_landed = distance < LANDING * (self._turn + noise)
            self._turn = min(self._turn, distance) if self.has_landed else distance
            self._leap = self._leap * self.has_landed
        else:
            self.has_landed = LANDING * (distance + noise) < self._turn
            self._turn = distance if self.has_landed else max(self._turn, distance)
        self.agrees = ratio <= watch.agreement
        is_back = self.has_landed and tests.lenient_ratio(self.slot) <= thresholds.PRE_ALARM
        is_mute = is_lost or (is_unchecked and not self.has_leapt)
        self.is_apart = not (self.agrees or is_back or is_mute)

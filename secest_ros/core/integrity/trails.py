"""Trails of coasting sub-filters: which there are, and when each is begun and retired.

A sub-filter is a copy of a hypothesis's filter that has stopped listening to one sensor. It says
that the sensor has lied since its birth. A trail has them from all through the last horizon.
"""

from dataclasses import dataclass, field

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.integrity.faults import spoilt
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import LifeCycle
from secest_ros.core.models.system import System

FREE = -1  # the birth of a slot that holds no sub-filter


@dataclass
class Trail:
    """`parent` and `child` are hypotheses. Slots count among all trails' sub-filters."""

    parent: int
    sensor: int
    uses: Flags  # the parent's channels, but for that sensor's
    child: int | None  # what its sub-filters say, if that is a hypothesis
    renews: bool  # the child's own filter is the sub-filter from a horizon ago
    is_tested: bool  # else they are only there to roll back to
    is_long: bool  # it always reaches back a whole horizon
    slots: Indices = field(init=False)
    is_founded: bool = False
    is_aligned: bool = False  # its parent has known every state
    next_birth: int = 0
    handed_over: int = FREE  # the birth of the child's filter
    believed_until: int = FREE  # the last birth from a filter that stood
    fallback: int | None = None  # the slot from before the lie, while the parent is rejected
    loser: int | None = None  # the slot of the last explanation that was given up
    awaits_leap: bool = False  # that lie began with one, and has not been seen to end
    relapses_until: float = 0.0  # a failure before this tick may be the sequel of the loser's
    excused: float = 0.0  # the sigmas that an everyday fault had put between it and the sensor

    def found(self, known_for: Indices, life: LifeCycle) -> bool:
        """Begin once the parent's state has been checked. Tell whether the trail starts anew.

        It does when the yaw is found, for a sub-filter without one says little of a drive.
        """
        (located, settled), before = known_for, (self.is_founded, self.is_aligned)
        self.is_aligned = bool(settled >= life.probation or (self.is_aligned and located))
        self.is_founded = bool(self.is_aligned or located >= life.unaligned)
        return (self.is_founded, self.is_aligned) > before or (settled == 1 and not self.is_founded)

    def thin(
        self, tick: int, born: Indices, ratios: Floats, horizon: float
    ) -> tuple[int | None, Indices]:
        """Make room for a birth. Give the slot that has reached the horizon, and those to free."""
        living = self.slots[born[self.slots] != FREE]
        living = living[born[living].argsort()]
        ages = tick - born[living]
        old = living[ages >= horizon]
        # One stays until the next is as old, so that a lie of a whole horizon can land on it.
        freed = old[: -1 if self.is_long else None]
        freed = freed[freed != self.fallback]
        if not len(freed) and len(living) == len(self.slots):
            # The gap that each would leave; gaps may grow with the root of the age.
            gaps = (ages[:-1] - np.append(ages[2:], 0)) / np.sqrt(ages[1:])
            # As in a GLR test, the onset that fits a lie best is the one to keep.
            gaps[ratios[living[1:]] >= max(ratios[living].max(), thresholds.ALL_CLEAR)] = np.inf
            spare = (living[1:] != self.fallback) & (living[1:] != self.loser)
            freed = living[1:][spare][gaps[spare].argsort()[:1]]
        if self.loser in freed:
            self.loser, self.awaits_leap = None, self.awaits_leap and self.fallback is not None
        return (int(old[-1]) if len(old) else None), freed


def plan_trails(system: System, hypotheses: Hypotheses) -> list[Trail]:
    """Give one for each watched sensor of a hypothesis, and for each child that needs a filter."""
    excluded, is_absolute, trails = hypotheses.excluded, system.is_absolute, []
    parents = (
        ~hypotheses.coasts
        & ~hypotheses.is_ride
        & ((hypotheses.sizes <= 1) | ~hypotheses.is_largest)
    )
    pairs = np.argwhere(parents[:, None] & hypotheses.watched & ~excluded).tolist()
    pairs += [[0, sensor] for sensor in np.flatnonzero(hypotheses.remembered).tolist()]
    waiting = set(np.flatnonzero(hypotheses.is_copied).tolist())
    for orphan in sorted(waiting - {hypotheses.without_sensor(*pair) for pair in pairs}):
        sensor = int(excluded[orphan].argmax())
        pairs.append([hypotheses.with_sensor(orphan, sensor), sensor])
    for parent, sensor in pairs:
        more = excluded[parent] | (np.arange(excluded.shape[1]) == sensor)
        child = None if hypotheses.is_mild[parent] else hypotheses.without_sensor(parent, sensor)
        if child is not None or hypotheses.can_coast(more):
            is_tested = bool(is_absolute[sensor] and not hypotheses.remembered[sensor])
            is_long = bool(is_absolute[sensor]) and child is not None
            uses = hypotheses.uses[parent] & ~spoilt(system, more)[system.owner]
            trails.append(Trail(parent, sensor, uses, child, child in waiting, is_tested, is_long))
            waiting -= {child}
    # Those that one sensor is tested against lie side by side.
    trails.sort(key=lambda trail: (not trail.is_tested, trail.sensor))
    most, first = max(thresholds.MOST_SUB_FILTERS // max(len(trails), 1), 1), 0
    for trail in trails:
        count = min(thresholds.LONG_TRAIL if trail.is_long else thresholds.SHORT_TRAIL, most)
        count = 1 if system.is_ground[trail.sensor] else count  # it only renews a ride's filter
        trail.slots, trail.is_long = first + np.arange(count), trail.is_long and count > 2
        first += count
    return trails

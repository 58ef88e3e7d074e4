"""Whether a gap between a position sensor and the dead reckoning is an everyday fault."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags
from secest_ros.core.filters.bank import FilterBank
from secest_ros.core.integrity.coasting import Coasting
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import BRIEF_FAULT, LifeCycle

_EVERYDAY_GAP = 3.0  # metres, when it first shows
_MUCH_BETTER = 2 / 3  # of the gap; a drift leaves all of it, and a gyro's fault little
_BACKWARDS = -np.sqrt(0.5)  # cosine between the gap and the travel, for wheels that spin


class Assessment(NamedTuple):
    """What the gap says when hypothesis 0 is rejected."""

    is_everyday: bool
    ruled_out: Flags  # the faults of sensors that cannot lie, and cannot have caused it either
    age: int  # ticks in which it has built up
    was_felt: bool = False  # the accelerometer has contradicted the wheels


def assess(
    tick: int,
    bank: FilterBank,
    hypotheses: Hypotheses,
    life: LifeCycle,
    coasting: Coasting,
    slipped_at: int,
) -> Assessment:
    """A narrow gap is a slip. A wide one is more likely a drift, whose lie has had time to grow.

    `slipped_at` is the last tick on which every hypothesis saw a long slip.
    """
    ruled_out = np.zeros(len(hypotheses), dtype=bool)
    found = [
        (fallback, copies.lineage.sensor)
        for copies in coasting.families
        if copies.lineage.parent == 0
        and copies.is_tested
        and (fallback := copies.describe_fallback())
    ]
    if not found or life.by_rates[0] or life.by_imus[0]:
        return Assessment(True, ruled_out, 0)
    fallback, sensor = max(found, key=lambda each: each[0].misfit)
    system = bank.system
    # With no position to hold it, a copy loses track of a long slip and takes it for travel.
    was_felt = bank.has_grip(fallback.row) is False or slipped_at >= fallback.born
    is_everyday = fallback.gap <= _EVERYDAY_GAP or was_felt
    for copies in coasting.families:
        fault = copies.lineage.parent
        if is_everyday or not hypotheses.is_everyday[fault] or copies.lineage.sensor != sensor:
            continue
        if hypotheses.is_slip[fault]:
            gap = (bank.state[coasting.speaker(fault)] - bank.state[fallback.row])[system.positions]
            travel = np.linalg.norm(fallback.travel)
            has_spun = gap @ fallback.travel < _BACKWARDS * np.linalg.norm(gap) * travel
            was_carried = 2 * travel < fallback.gap
            ruled_out[fault] = not has_spun and not was_carried
        else:
            # If the gyro is at fault, dead reckoning without it has done much better.
            is_everyday = copies.gap_since(fallback.born) < _MUCH_BETTER * fallback.gap
            ruled_out[fault] = hypotheses.has_second_yaw_rate
    ruled_out &= ~hypotheses.is_attack & (not is_everyday)
    return Assessment(bool(is_everyday), ruled_out, tick - fallback.born, was_felt)


def plausible(
    tick: int, bank: FilterBank, hypotheses: Hypotheses, life: LifeCycle, coasting: Coasting
) -> Flags:
    """Find the standing hypotheses that may explain a wide gap.

    Wheels that the accelerometer has borne out have not slipped. They could only have lied so
    smoothly that it felt nothing. The bound still covers that, but it shields no other sensor.
    """
    lies = np.flatnonzero(life.standing & hypotheses.coasts).tolist()
    has_waited = tick - life.rejected_at[0] >= bank.system.spec.ticks(BRIEF_FAULT)
    if lies and has_waited and all(bank.has_grip(coasting.speaker(row)) for row in lies):
        return np.asarray(life.standing & ~hypotheses.is_slip)
    return life.standing

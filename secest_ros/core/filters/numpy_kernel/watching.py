"""Bookkeeping on the readings themselves: who speaks, and who moves."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices


def pace(
    values: Floats,
    present: Flags,
    limits: Floats,
    books: Floats,
    silent: Flags,
    returned: Flags,
    shortest: float,
    missed: float,
) -> None:
    """Follow each channel's period."""
    age, gap, period, latest = books
    returned[:] = present & (silent | (gap == 0))
    age += 1
    # The shorter of two gaps, so that one outage is not mistaken for a slow rate.
    period[present] = np.clip(np.minimum(age, gap), *limits)[present]
    gap[present], latest[present] = age[present], values[present]
    age[present] = 0
    silent[:] = age > np.maximum(missed * period, shortest)


def detect_zero_velocity(
    values: Floats,
    present: Flags,
    limits: Floats,
    owners: Indices,
    times: Floats,
    verdicts: Flags,
    tick: float,
    settling: float,
) -> None:
    """Note when each channel was last heard, and last far from zero."""
    (zero, motion, patience), (heard_at, moved_at) = limits, times
    heard_at[present] = tick
    moved_at[present & (np.abs(values - zero) > motion)] = tick
    moving, heard = heard_at - moved_at < settling, tick - heard_at <= patience
    verdicts[:] = moving, heard, ~((moving | ~heard) @ (owners[:, None] == owners))

"""Gives inertial filters that know no tilt, or no position, the one that their readings show."""

from typing import TYPE_CHECKING

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.aiding import position
from secest_ros.core.aiding.range import is_locating
from secest_ros.core.arrays import Flags, Indices, diagonal
from secest_ros.core.filters.numpy_kernel.strapdown import ROTATION
from secest_ros.core.models.inertial import ATTITUDE, POSITION, TILT
from secest_ros.core.models.inertial_system import LARGEST_TILT
from secest_ros.core.models.rotations import levelled, to_euler
from secest_ros.core.models.system import Screened

if TYPE_CHECKING:
    from secest_ros.core.filters.inertial.strapdown import StrapdownBank


def help_unsure(bank: 'StrapdownBank', returned: Flags, tick: Screened, seen: Flags) -> None:
    """Level and locate the tested filters that need it. Some sensor sees the `seen` axes."""
    system, tested = bank.system, len(bank.response)
    hears, variance = bank.uses[:tested] & returned, diagonal(bank.covariance[:tested])
    is_tipped = variance[:, TILT].min(axis=1) > thresholds.TILT_LOST * LARGEST_TILT**2
    level(bank, np.flatnonzero(is_tipped & hears[:, system.imus[:, 0]].any(axis=1)), tick)
    spread = variance[:, POSITION] * seen
    is_lost = (spread > system.settled_variance[POSITION]).any(axis=1)
    if (returned & system.ranging).any():
        is_lost |= is_locating(bank)[:tested] | (spread.max(axis=1) > thresholds.POSITION_LOST)
    locate(bank, np.flatnonzero(is_lost & hears[:, system.positioning].any(axis=1)), tick, seen)


def level(bank: 'StrapdownBank', rows: Indices, tick: Screened) -> None:
    """Take the specific force for gravity."""
    forces = bank.system.imus[:, 3:]
    for row, yaw in zip(rows, to_euler(bank.attitude[rows])[:, 2], strict=True):
        if (heard := (bank.uses[row] & tick.present)[forces[:, 0]]).any():
            force = np.median(tick.values[forces[heard]], axis=0)
            bank.nominal[row, ROTATION], bank.state[row, ATTITUDE] = levelled(force, yaw), 0.0
            bank.unlearn(row, np.arange(12)[TILT], thresholds.LEVELLING_STD**2 * np.eye(2))


def locate(bank: 'StrapdownBank', rows: Indices, tick: Screened, seen: Flags) -> None:
    """Take the best fit to each filter's own positions and ranges, along the `seen` axes."""
    axes = np.flatnonzero(seen)
    for row, attitude in zip(rows, bank.attitude[rows], strict=True):
        if (heard := bank.uses[row] & tick.present & bank.system.positioning).any():
            place, covariance = position.locate(bank.system, tick, heard, attitude)
            bank.state[row, axes] = place[axes]
            bank.unlearn(row, axes, covariance[np.ix_(axes, axes)])

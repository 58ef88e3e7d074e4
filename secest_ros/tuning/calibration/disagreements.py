"""Finds the stretches in which one channel is far from what the others say."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label, median_filter

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats, Indices
from secest_ros.core.filters.factory import system_for
from secest_ros.core.models.groups import redundancy_of
from secest_ros.tuning.calibration.recording import TRUTH
from secest_ros.tuning.calibration.replay import Replay
from secest_ros.tuning.calibration.series import usual_size
from secest_ros.tuning.calibration.variants import LONGEST_BURST

# Standard deviations. A disagreement lasts while it is over the first, and is reported from the
# second. From the third to the fourth it fades from the fit, which so has no cliff.
_LASTING, _REPORTED, _KEPT, _GONE = 3.0, 4.0, 4.5, 10.0
# Factor on those two for a sensor that nothing can replace. It may be the dead reckoning that errs,
# and the estimator is lost without that sensor. So what the widening can cover stays in.
_UNOPPOSED = 4.0


class Disagreement(NamedTuple):
    """One stretch of one channel."""

    channel: int
    ticks: Indices  # of its readings
    amendments: Floats  # to add to those readings; NaN drops them
    size: float  # at its worst, in the reading's units
    share: float  # that is taken out of the fit


def find(config: Config, replay: Replay) -> list[Disagreement]:
    """Hold each sensor against a filter of them all, which hardly heeds an outlier."""
    table, found, alone = _misses(config, replay), [], sole_witnesses(config)
    channels = [channel for sensor in config.sensors for channel in sensor.channels]
    for stream in (each for each in config.streams if each.sensor is not None):
        for index in range(stream.channels.start, stream.channels.stop):
            heard = np.flatnonzero(np.isfinite(table[0, :, index]))
            is_driving = index - stream.first_channel in stream.imu
            if is_driving or channels[index].is_backup or len(heard) < 2:
                continue
            rate = config.frequency / np.median(np.diff(heard))
            for run, lasting, level in _stretches(table[:, heard, index], rate):
                share = _share(level / _UNOPPOSED if stream.sensor in alone else level)
                off = lasting * channels[index].scale
                amendments, size = (
                    -off * (share if share < 1 else np.nan),
                    off[np.abs(off).argmax()],
                )
                found.append(Disagreement(index, heard[run], amendments, float(size), share))
    return found


def _stretches(table: Floats, rate: float) -> Iterator[tuple[slice, Floats, float]]:
    """Give where one channel is off for longer than a burst, by how much, and its worst level."""
    misses, noise, spread = table
    misses = misses - np.median(misses)
    # Not the fitted slow error, which has grown to cover the very thing that is sought.
    variance = np.maximum(usual_size(misses) ** 2, noise) + spread
    lasting = median_filter(misses, 2 * max(round(LONGEST_BURST * rate), 2) + 1)
    levels = np.abs(lasting) / np.sqrt(variance)
    for (run,) in find_objects(label(levels > _LASTING)[0]):
        if levels[run].max() > _REPORTED:
            yield run, lasting[run], float(levels[run].max())


def _share(level: float) -> float:
    """Give how much of a stretch's error to take out. What is left shrinks geometrically."""
    left = np.exp(np.interp(np.log(level), np.log([_KEPT, _GONE]), np.log([_KEPT, 1.0])))
    return 1.0 if level >= _GONE else max(1 - float(left) / level, 0.0)


def sole_witnesses(config: Config) -> set[str]:
    """Find the sensors without which some state would be unseen."""
    names, seen = (
        [each.name for each in config.sensors],
        redundancy_of(system_for(config)).observability,
    )
    real = {index for index, name in enumerate(names) if name != TRUTH}
    unseen = seen.hidden(sorted(real)).shape[1]
    return {names[each] for each in real if seen.hidden(sorted(real - {each})).shape[1] > unseen}


def _misses(config: Config, replay: Replay) -> Floats:
    """Give each reading less what the filter and the others expect of it, without a slow error.

    With that come the variances of its white noise, and of that expectation.
    """
    table, slow = (
        np.full((3, *replay.ticks.values.shape), np.nan),
        system_for(config).errors.bias[1],
    )
    for batch in replay.batches([config], is_fitting=True):
        own, rows = batch.ticks - batch.span.start, batch.rows.copy()
        miss = batch.residuals[:, 0] + (rows * batch.states[own])[:, slow].sum(axis=1)
        rows[:, slow] = 0.0
        spread = np.einsum('ri,rij,rj->r', rows, batch.covariances[own], rows)
        # The tick's other readings know better than the prediction, which a manoeuvre may miss.
        spread = np.minimum(spread, batch.variances[:, 0] - batch.noises[:, 0])
        table[:, batch.ticks, batch.channels] = miss, batch.noises[:, 0], spread
    return table

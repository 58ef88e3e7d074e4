"""Where a sensor's errors are larger than a Gaussian model of them would ever be.

The residuals z of a model that fits are white and N(0, 1). So in each window of n readings

    |sum z|^2 / n  ~  chi-square(d)          sum |z|^2  ~  chi-square(n d)

for d channels. The model overbounds the recording if its worst window, at every n, is no rarer than
`_CHANCE`. A short burst is not held against it: that is what `outlier_time` is for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_closing, find_objects, label
from scipy.special import chdtri

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.thresholds import RETURN_GATE
from secest_ros.tuning.calibration.variants import FURTHEST, LONGEST_BURST

_CHANCE = 3e-4  # that any of the disjoint windows of one length is as far out
_BURST_MARGIN = 1.2  # the next drive's bursts may be longer
_LONGEST_NOISE = 64  # readings; in more, the usual ebb and flow of real noise would stand out
_FEW = 4  # outliers, that may crowd by chance
_PAUSE = 2  # good readings, that do not end a burst


class Window(NamedTuple):
    """The worst one of its length and kind."""

    excess: float  # the logarithm of the factor by which its residuals are too large
    rows: slice
    slopes: Floats  # of that, by each residual in those rows


class Tails(NamedTuple):
    """What one group of channels shows."""

    windows: list[Window]
    burst: float  # seconds to allow for
    share: float  # of outliers to allow for


def outliers(residuals: Floats, dropped: Flags) -> Flags:
    """Find them among some channels' readings, a row each. The filter's gate `dropped` some."""
    return np.asarray(dropped | (np.abs(residuals).max(axis=1) > FURTHEST))


def bursts(residuals: Floats, is_outlier: Flags, rate: float) -> Flags:
    """Add the short windows that are too far out: the shortest first, lest they taint the rest."""
    is_bad = is_outlier.copy()
    for length in _lengths(min(_longest_burst(rate), len(residuals)))[1:]:
        is_over = np.maximum(*_excesses(residuals * ~is_bad[:, None], length)) > 0
        is_bad |= np.convolve(is_over, np.ones(length)) > 0
    return is_bad


def tails(
    residuals: Floats, is_outlier: Flags, is_bad: Flags, rate: float, longest: float
) -> Tails:
    """Look at windows of up to `longest` seconds. Each run of bad readings is forgiven a burst."""
    if not len(residuals):
        return Tails([], 0.0, 0.0)
    forgiven, kept, burst, windows = _longest_burst(rate), ~is_outlier, 0, []
    for (run,) in find_objects(label(binary_closing(is_bad, np.ones(_PAUSE + 1)) | is_bad)[0]):
        squares = (residuals[run] ** 2).sum(axis=1)
        worst = run.start + (len(squares) > forgiven) * int(
            np.convolve(squares, np.ones(forgiven), 'valid').argmax()
        )
        kept[worst : min(worst + forgiven, run.stop)] = False
        burst = max(burst, len(squares))
        if len(outside := run.start + np.flatnonzero(is_outlier[run])) > forgiven:
            windows.append(_way_back(residuals, outside[: forgiven + 1]))
    windows += _worst(residuals * kept[:, None], _lengths(min(longest * rate, len(residuals))))
    seconds = min(3 * max(burst - 1, 0) / rate, LONGEST_BURST)
    return Tails(windows, seconds, _share(is_outlier, max(seconds * rate / 3, _FEW)))


def _way_back(residuals: Floats, run: Indices) -> Window:
    """A run of outliers goes on until one of them is let in. Give the nearest."""
    row = run[np.abs(residuals[run]).max(axis=1).argmin()]
    own = residuals[row : row + 1]
    excess = np.log(np.abs(own).max() / RETURN_GATE + 1e-300)
    return Window(float(excess), slice(row, row + 1), own / ((own**2).sum() + 1e-300))


def _share(is_outlier: Flags, forgiven: float) -> float:
    """Give three times their share, or their share where they crowd, if that is more."""
    totals = np.append(0, is_outlier.cumsum())
    lengths = (each for each in _lengths(len(is_outlier)) if each >= _LONGEST_NOISE)
    crowds = (((totals[each:] - totals[:-each]).max() - forgiven) / each for each in lengths)
    return float(max([3 * is_outlier.mean(), *crowds]))


def _longest_burst(rate: float) -> int:
    return max(int(LONGEST_BURST / _BURST_MARGIN * rate), 1)


def _worst(residuals: Floats, lengths: list[int]) -> Iterator[Window]:
    for length in lengths:
        for is_noise, excesses in enumerate(_excesses(residuals, length)):
            rows = slice(first := int(excesses.argmax()), first + length)
            own = residuals[rows]
            if np.isfinite(excesses[first]) and not (is_noise and length > _LONGEST_NOISE):
                along = own if is_noise else np.broadcast_to(own.sum(axis=0), own.shape)
                yield Window(float(excesses[first]), rows, along / (along * own).sum())


def _excesses(residuals: Floats, length: int) -> tuple[Floats, Floats]:
    """Give each window's excess of bias, and of noise."""
    (count, size), chance = residuals.shape, _CHANCE * length / len(residuals)
    totals = np.pad(np.c_[residuals, (residuals**2).sum(axis=1)], [(1, 0), (0, 0)]).cumsum(axis=0)
    sums = totals[length:] - totals[: count + 1 - length]
    bias = (sums[:, :-1] ** 2).sum(axis=1) / length / chdtri(size, chance)
    noise = sums[:, -1].clip(0) / chdtri(length * size, chance)
    with np.errstate(divide='ignore'):
        return np.log(bias) / 2, np.log(noise) / 2


def _lengths(longest: float) -> list[int]:
    return [2**power for power in range(int(np.log2(max(longest, 1))) + 1)]

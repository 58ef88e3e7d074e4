"""What a calibration cannot explain. It says so, rather than widen the noise to cover it."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label, median_filter

from secest_ros.config.schema import Config, Stream
from secest_ros.core.arrays import Floats, Indices
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.filters.gains import expected_spread
from secest_ros.core.spec import Channel, Readings
from secest_ros.sensors.messages import SECOND
from secest_ros.tuning.calibration.recording import TRUTH, Ticks
from secest_ros.tuning.calibration.series import usual_size

LONGEST_BURST = 0.6  # seconds of bad readings that a calibration forgives as outliers
# Standard deviations. A disagreement lasts while it is over the first, and is reported from the
# second. From the third to the fourth it fades from the fit, which so has no cliff.
_LASTING, _REPORTED, _KEPT, _GONE = 3.0, 4.0, 5.0, 9.0
_MOST_LISTED = 4
_SURPRISING_NOISE, _SURPRISING_SCALE = 5.0, 2.5  # factors on the given figures
_LONGEST_CALM = 2.0  # seconds within one stretch of unrest


class Disagreement(NamedTuple):
    """A stretch in which one channel is far from what the others say."""

    channel: int
    times: Indices  # of its readings' ticks
    amendments: Floats  # to add to those readings; NaN drops them
    size: float  # at its worst, in the reading's units
    share: float  # that is taken out of the fit


class Misses:
    """Watches each reading less what the published filter expects of it without a slow error.

    With that come the variances of its white noise, and of that expectation.
    """

    def __init__(self, engine: Engine, count: int) -> None:
        self._engine, self._slow = engine, engine.system.errors.bias[1]
        self.table = np.full((3, count, len(engine.system.channels)), np.nan)
        self._remember()

    def note(self, index: int, readings: Readings, estimate: Estimate) -> None:
        row, errors, covariance = self._before
        self._remember()
        if (
            residuals := self._engine.evidence.residuals
        ) is None or estimate.status == 'initializing':
            return
        heard, jacobian = residuals.weights > 0, residuals.jacobian
        jacobian = (jacobian if jacobian.ndim == 2 else jacobian[row])[heard]
        miss = residuals.innovation[row, heard] + jacobian[:, self._slow] @ errors
        jacobian[:, self._slow] = 0.0
        spread = expected_spread(covariance, jacobian)[0]
        self.table[:, index, heard] = miss, 1 / residuals.weights[heard], spread

    def _remember(self) -> None:
        bank, row = self._engine.bank, self._engine.published
        self._before = row, bank.state[row, self._slow], bank.covariance[row, None].copy()


class Doubts:
    """Watches on which ticks the estimator doubts which sensors."""

    def __init__(self) -> None:
        self.ticks: dict[str, list[int]] = {}

    def note(self, index: int, readings: Readings, estimate: Estimate) -> None:
        if estimate.status in ('attack', 'inconsistent'):
            who = ' or '.join(estimate.attacked or estimate.suspected)
            self.ticks.setdefault(who, []).append(index)


def find(config: Config, ticks: Ticks, watched: Misses) -> list[Disagreement]:
    """Hold each sensor against the estimator, which does without one that is off."""
    misses, noise, spread = watched.table
    channels = [channel for sensor in config.sensors for channel in sensor.channels]
    found = []
    for stream in (each for each in config.streams if each.sensor is not None):
        for index in range(stream.channels.start, stream.channels.stop):
            heard = np.flatnonzero(np.isfinite(misses[:, index]))
            is_driving = index - stream.first_channel in stream.imu
            if is_driving or channels[index].is_backup or len(heard) < 2:
                continue
            rate = config.frequency / np.median(np.diff(heard))
            window = 2 * max(round(LONGEST_BURST * rate), 2) + 1
            own = misses[heard, index] - np.median(misses[heard, index])
            # Not the fitted slow error, which has grown to cover the very thing that is sought.
            variance = np.maximum(usual_size(own) ** 2, noise[heard, index]) + spread[heard, index]
            lasting = median_filter(own, window)
            levels = np.abs(lasting) / np.sqrt(variance)
            for (run,) in find_objects(label(levels > _LASTING)[0]):
                if levels[run].max() > _REPORTED:
                    share = float(np.interp(levels[run].max(), [_KEPT, _GONE], [0.0, 1.0]))
                    off, times = lasting[run] * channels[index].scale, ticks.times[heard[run]]
                    amendments = -off * (share if share < 1 else np.nan)
                    size = float(off[np.abs(off).argmax()])
                    found.append(Disagreement(index, times, amendments, size, share))
    return found


def describe(found: list[Disagreement], config: Config, start: int) -> list[str]:
    """Give a warning for each topic. Times count from `start`."""
    warnings = []
    for stream in (each for each in config.streams if each.sensor is not None):
        own = [
            each for each in found if stream.channels.start <= each.channel < stream.channels.stop
        ]
        if own:
            worst = max(own, key=lambda each: abs(each.size))
            times = np.concatenate([each.times for each in own])
            outcome = (
                'That is left out of the fit, and the estimator will take the like for a fault or '
                'an attack.'
                if max(each.share for each in own) > 0.5
                else 'That is small enough to count as noise, so a lie like it may pass.'
            )
            warnings.append(
                f'{_name(stream)} disagrees with the other sensors {_stretches(times, start)}, '
                f'by up to {worst.size:+.2g} in {_quantity(stream, worst.channel)}. {outcome}'
            )
    return warnings


def unrest(doubts: Doubts, times: Indices, start: int) -> list[str]:
    """Say when the estimator still doubts which sensors."""
    return [
        f'{who or "More than one sensor"} still fails its tests '
        f'{_stretches(times[ticks], start)}, and no noise of a likely size explains that. '
        'Check the mounts and the units, or choose a clean part with --start and --end.'
        for who, ticks in sorted(doubts.ticks.items())
    ]


def surprises(given: Config, fitted: Config) -> list[str]:
    """Point out figures so far from the given ones that something else is likely wrong."""
    before, warnings = _channels(given), []
    after = _channels(fitted)
    for (name, quantity), old in before.items():
        what, new = f'{name}, {quantity}', after.get((name, quantity))
        if new is None:
            if name != TRUTH:
                warnings.append(f'{what}: this compass wanders too far to help, and is left out.')
            continue
        was, now = (np.hypot(each.std, each.bias_std) * abs(each.scale) for each in (old, new))
        if not 1 / _SURPRISING_SCALE < abs(new.scale / old.scale) < _SURPRISING_SCALE:
            warnings.append(f'{what}: its scale is {new.scale:.3g}. Check its units.')
        elif now > _SURPRISING_NOISE * was:
            warnings.append(
                f'{what}: throughout the bag it is off by about {now:.2g}, where {was:.2g} was '
                'given, and a lie of that size will pass. Check its mount, frame and units.'
            )
    return warnings


def _channels(config: Config) -> dict[tuple[str, str], Channel]:
    every = [channel for sensor in config.sensors for channel in sensor.channels]
    return {
        (stream.name, _quantity(stream, index)): every[index]
        for stream in config.streams
        if stream.sensor is not None
        for index in range(stream.channels.start, stream.channels.stop)
    }


def _name(stream: Stream) -> str:
    return 'The truth' if stream.name == TRUTH else stream.name


def _quantity(stream: Stream, channel: int) -> str:
    return (stream.fields or stream.quantities)[channel - stream.first_channel]


def _stretches(times: Indices, start: int) -> str:
    seconds = (np.unique(times) - start) / SECOND
    runs = np.split(seconds, np.flatnonzero(np.diff(seconds) > _LONGEST_CALM) + 1)
    listed = ', '.join(f'from {run[0]:.1f} to {run[-1]:.1f} s' for run in runs[:_MOST_LISTED])
    return listed + (f' and {len(runs) - _MOST_LISTED} more times' * (len(runs) > _MOST_LISTED))

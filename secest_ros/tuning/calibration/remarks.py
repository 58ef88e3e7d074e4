"""What a calibration cannot explain. It says so, rather than widen the noise to cover it."""

import numpy as np

from secest_ros.config.schema import Config, Stream
from secest_ros.core.arrays import Indices
from secest_ros.core.spec import Channel
from secest_ros.sensors.messages import SECOND
from secest_ros.tuning.calibration.disagreements import Disagreement
from secest_ros.tuning.calibration.recording import TRUTH, Recording, Ticks

_MOST_LISTED = 4
_SURPRISING_NOISE, _SURPRISING_SCALE = 5.0, 2.5  # factors on the given figures
_LONGEST_CALM = 2.0  # seconds within one stretch of doubt

Doubts = dict[tuple[str, ...], list[int]]  # the ticks on which these sensors were doubted


def on_disagreements(
    found: list[Disagreement], config: Config, ticks: Ticks, recording: Recording
) -> list[str]:
    """Give a warning for each topic."""
    warnings = []
    for stream in (each for each in config.streams if each.sensor is not None):
        own = [
            each for each in found if stream.channels.start <= each.channel < stream.channels.stop
        ]
        if own:
            worst = max(own, key=lambda each: abs(each.size))
            when = _stretches(np.concatenate([each.ticks for each in own]), ticks, recording)
            outcome = (
                'That is left out of the fit, and the estimator will take the like for a fault or '
                'an attack.'
                if max(each.share for each in own) > 0.5
                else 'That is small enough to count as noise, so a lie like it may pass.'
            )
            warnings.append(
                f'{_name(stream)} disagrees with the other sensors {when}, '
                f'by up to {worst.size:+.2g} in {_quantity(stream, worst.channel)}. {outcome}'
            )
    return warnings


def on_doubts(doubts: Doubts, ticks: Ticks, recording: Recording) -> list[str]:
    """Say when the estimator would doubt which sensors, on this very bag."""
    return [
        f'{" or ".join(sensors) or "More than one sensor"} fails its tests '
        f'{_stretches(np.array(own), ticks, recording)} with any noise of a likely size. Check the '
        'mounts and the units, choose a clean part with --start and --end, or give it an inflation.'
        for sensors, own in sorted(doubts.items())
    ]


def on_surprises(given: Config, fitted: Config) -> list[str]:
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


def _stretches(indices: Indices, ticks: Ticks, recording: Recording) -> str:
    """Say when some ticks were, in seconds of their bags."""
    found = []
    for number, bag in enumerate(recording.bags):
        seconds = (
            np.unique(ticks.times[indices[ticks.bags[indices] == number]]) - bag.start
        ) / SECOND
        where = f' of {bag.path.resolve().name}' * (len(recording.bags) > 1)
        runs = np.split(seconds, np.flatnonzero(np.diff(seconds) > _LONGEST_CALM) + 1)
        found += [f'from {run[0]:.1f} to {run[-1]:.1f} s{where}' for run in runs if len(run)]
    more = f' and {len(found) - _MOST_LISTED} more times' * (len(found) > _MOST_LISTED)
    return ', '.join(found[:_MOST_LISTED]) + more

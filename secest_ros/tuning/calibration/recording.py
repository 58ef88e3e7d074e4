"""The messages that a calibration fits to, and their ticks under any configuration."""

import io
import pickle
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from secest_ros.bags.reader import Bag
from secest_ros.bags.running_time import RunningTime
from secest_ros.bags.storage.base import Record, Topic
from secest_ros.config.loader import changed
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats, Indices
from secest_ros.core.spec import Readings
from secest_ros.errors import BagError
from secest_ros.evaluation.feed import Feed
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.synchronizer import Tick
from secest_ros.tuning.calibration.spool import Spool

TRUTH = '\U0010fffftruth'  # sorts after every sensor, so that their channels keep their places
_FEWEST_READINGS = 20
# Seconds or ticks, whichever is more. They bound the few numbers in memory for each tick.
_LONGEST, _MOST_TICKS = 3600.0, 90_000
_PATIENCE = 2.0  # seconds of max_delay while fitting
_NOISE = 'std', 'scale', 'offset', 'bias_time', 'scale_std', 'drift_std'  # of a channel

_Item = TypeVar('_Item')


class _Message(NamedTuple):
    bag: int
    time: int
    topic: int  # its identity
    data: bytes


class Ticks(NamedTuple):
    """A recording as the estimator would get it."""

    times: Indices
    bags: Indices  # of each tick
    runs: list[range]  # of ticks without a break: the estimator starts over between them
    readings: Sequence[Readings]
    values: Floats  # those of the readings, a row for each tick
    latency: float  # that nearly all readings arrive within

    def of(self, run: range) -> Iterator[Readings]:
        """Give the readings of some ticks."""
        return (self.readings[index] for index in run)


class Recording:
    """Keeps an hour of the configured topics, from one bag or shared among several."""

    def __init__(self, bags: Sequence[Bag], config: Config) -> None:
        self.bags, self._frequency = bags, config.frequency
        self._feeds = [Feed(bag, config) for bag in bags]
        self.warnings: list[str] = []  # that are not about any one bag
        self.report: Callable[[float], None] = lambda share: None  # of a pass that is done
        self._records: Sequence[_Message] = ()
        self._amendments: dict[tuple[int, int], list[tuple[int, float]]] = {}  # by bag and time
        self._last: tuple[bytes, bool, Ticks] | None = None  # see `_timing`

    def load(self, read: Callable[[Bag, list[Topic]], Iterable[Record]]) -> None:
        """Keep the messages that `read` gives of each bag, as many as the limit allows."""
        self._records = self.spool(self._within_limit(read))

    def spool(self, items: Iterable[_Item]) -> Sequence[_Item]:
        """Keep something for each tick or message, in bounded memory."""
        return Spool(items, lambda share: self.report(share))

    def _within_limit(
        self, read: Callable[[Bag, list[Topic]], Iterable[Record]]
    ) -> Iterator[_Message]:
        left = max(_LONGEST, _MOST_TICKS / self._frequency)
        for number, (bag, feed) in enumerate(zip(self.bags, self._feeds, strict=True)):
            running, longest = RunningTime(bag, self._frequency), left / (len(self.bags) - number)
            seconds = 0.0
            for record in read(bag, feed.topics):
                if (seconds := running.follow(record)) > longest:
                    bag.warn(
                        f'Calibrating on the first {longest:.0f} s only; '
                        'choose others with --start.'
                    )
                    break
                yield _Message(number, record.time, id(record.topic), bytes(record.data))
            left -= min(seconds, longest)

    def amend(self, ticks: Ticks, indices: Indices, channel: int, amendments: Floats) -> None:
        """Add to one channel's readings on some of these ticks, from now on."""
        self._last = None
        keys = zip(ticks.bags[indices].tolist(), ticks.times[indices].tolist(), strict=True)
        for key, amendment in zip(keys, amendments.tolist(), strict=True):
            self._amendments.setdefault(key, []).append((channel, amendment))

    def collect(self, config: Config) -> Ticks:
        """Sort the messages into ticks, waiting long for late ones. Callers share the result."""
        config = changed(config, {'max_delay': max(_patience(config), config.max_delay)})
        if self._last is None or self._last[0] != _timing(config, self._last[1]):
            self._last = None  # its memory is needed
            ticks, has_doubt = self._sort(config)
            self._last = _timing(config, has_doubt), has_doubt, ticks
        return self._last[2]

    def _sort(self, config: Config) -> tuple[Ticks, bool]:
        has_doubt, latencies = False, [array('d', [0.0]) for _ in config.streams]
        times, bags, values = array('q'), array('q'), array('d')

        def closed(number: int, messages: Iterable[_Message]) -> Iterator[Tick]:
            nonlocal has_doubt
            intake, feed, time = Intake(config, self.bags[number].types), self._feeds[number], 0
            names = {key: each & intake.topics.keys() for key, each in feed.names.items()}
            for _, time, topic, data in messages:
                for name in names[topic]:
                    yield from intake.receive(name, data, time)
                    for stream in intake.topics[name].streams:
                        latencies[stream].append(intake.latencies[stream])
                        has_doubt = has_doubt or bool(intake.clocks[stream].doubt)
            yield from intake.advance(time + round(config.max_delay * SECOND))
            feed.check_losses(intake)

        def amended() -> Iterator[Readings]:
            for number, messages in groupby(self._records, lambda each: each.bag):
                for tick in closed(number, messages):
                    own = tick.readings.values
                    for channel, amendment in self._amendments.get((number, tick.time), ()):
                        own[channel : channel + 1] += amendment  # the truth's may be gone
                    times.append(tick.time)
                    bags.append(number)
                    values.frombytes(own.tobytes())
                    yield tick.readings

        readings = self.spool(amended())
        for number in set(range(len(self.bags))) - set(bags):
            self._feeds[number].check_losses(Intake(config, self.bags[number].types))
        streams = zip(config.streams, latencies, strict=True)
        usual = [
            np.quantile(np.abs(each), 0.995) for stream, each in streams if stream.name != TRUTH
        ]
        table = np.asarray(values).reshape(-1, sum(len(each.channels) for each in config.sensors))
        latency = min(float(max(usual)), _patience(config))
        steps = np.diff(times) / SECOND * config.frequency
        breaks = np.flatnonzero((np.abs(steps - 1) > 0.5) | (np.diff(bags) != 0)) + 1
        runs = [range(*each) for each in pairwise([0, *breaks.tolist(), len(times)])]
        return Ticks(np.asarray(times), np.asarray(bags), runs, readings, table, latency), has_doubt

    def require_readings(self, config: Config, ticks: Ticks) -> None:
        """Warn of each sensor with too few readings to fit. Refuse a bag in which all are so."""
        counts = np.isfinite(ticks.values).sum(axis=0)
        enough = counts >= _FEWEST_READINGS
        sensors = [s for s in config.streams if s.sensor is not None and s.name != TRUTH]
        is_vital = not any(enough[each.channels].all() for each in sensors if not each.imu)
        for stream in (each for each in config.streams if each.sensor is not None):
            if (count := counts[stream.channels].min()) >= _FEWEST_READINGS:
                continue
            lack = (
                f'{stream.topic} gave {count} readings, and a calibration needs {_FEWEST_READINGS}.'
            )
            if is_vital or stream.imu or stream.name == TRUTH:
                causes = ' '.join(each for bag in self.bags for each in bag.warnings)
                raise BagError(f'{lack} {causes or "Give a longer bag."}')
            self.warn(f'{stream.topic} gave too few readings to be fitted well.')

    def warn(self, *warnings: str) -> None:
        """Note what the user must hear of, once."""
        self.warnings += [each for each in warnings if each not in self.warnings]


def _patience(config: Config) -> float:
    return max(_PATIENCE, _PATIENCE / 2 + max(stream.delay for stream in config.streams))


def _timing(config: Config, has_doubt: bool) -> bytes:
    """Give all that a configuration's ticks depend on, which its noise is not.

    Only where a sensor's clock is in doubt does its slow error decide whether a reading is taken.
    """
    unused: dict[str, Any] = dict.fromkeys(_NOISE if has_doubt else (*_NOISE, 'bias_std'))
    sensors = [
        (each.name, each.trusted, [replace(channel, **unused) for channel in each.channels])
        for each in config.sensors
    ]
    every = [channel for each in config.sensors for channel in each.channels]
    units = [every[index].scale for imu in config.imus for index in imu]
    rest = config.streams, config.frequency, config.max_delay, config.datum, config.max_attacked
    pickler = pickle.Pickler(written := io.BytesIO())
    pickler.fast = True  # or equal values differ by which of them are one object
    pickler.dump((sensors, units, rest))
    return written.getvalue()

"""The messages that a calibration fits to, and their ticks under any configuration."""

import io
import pickle
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from secest_ros.bags.reader import Bag
from secest_ros.bags.running_time import RunningTime
from secest_ros.bags.storage.base import Record
from secest_ros.config.loader import changed
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.spec import Readings
from secest_ros.errors import BagError
from secest_ros.evaluation.feed import Feed
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.synchronizer import Tick
from secest_ros.tuning.calibration.spool import Spool

TRUTH = '\U0010fffftruth'  # sorts after every sensor, so that their channels keep their places
_FEWEST_READINGS = 20
_LONGEST = 3600.0  # seconds; it bounds the few numbers that stay in memory for each tick
_PATIENCE = 2.0  # seconds of max_delay while fitting
_NOISE = 'std', 'scale', 'offset', 'bias_time', 'scale_std', 'drift_std'  # of a channel

_Item = TypeVar('_Item')


class Ticks(NamedTuple):
    """A recording as the estimator would get it."""

    times: Indices
    readings: Sequence[Readings]
    values: Floats  # those of the readings, a row for each tick
    latency: float  # that nearly all readings arrive within


class Recording:
    """Keeps an hour of the configured topics, or `seconds` if that is more."""

    def __init__(self, bag: Bag, config: Config, seconds: float = 0.0) -> None:
        self._bag, self._longest = bag, max(seconds, _LONGEST)
        self._feed, self._running = Feed(bag, config), RunningTime(bag, config.frequency)
        self.topics = self._feed.topics
        self.seconds = 0.0  # from the first message to the last
        self.report: Callable[[float], None] = lambda share: None  # of a pass that is done
        self._records: Sequence[tuple[int, int, bytes]] = ()  # with the identity of the topic
        self._amendments: dict[int, list[tuple[int, float]]] = {}  # by the tick's time
        self._last: tuple[bytes, bool, Ticks] | None = None  # see `_timing`

    def load(self, records: Iterable[Record]) -> None:
        """Keep the messages to fit on, as many as the limit allows."""
        self._records = self.spool(self._within_limit(records))

    def spool(self, items: Iterable[_Item]) -> Sequence[_Item]:
        """Keep something for each tick or message, in bounded memory."""
        return Spool(items, lambda share: self.report(share))

    def _within_limit(self, records: Iterable[Record]) -> Iterator[tuple[int, int, bytes]]:
        first = None
        for record in records:
            now = self._running.follow(record)
            first = now if first is None else first
            if now - first > self._longest:
                self._bag.warn(
                    f'Calibrating on the first {self._longest:.0f} s only; '
                    'choose others with --start.'
                )
                return
            self.seconds = max(self.seconds, now - first)
            yield record.time, id(record.topic), bytes(record.data)

    def amend(self, times: Indices, channel: int, amendments: Floats) -> None:
        """Add to one channel's readings on these ticks, from now on."""
        self._last = None
        for time, amendment in zip(times.tolist(), amendments.tolist(), strict=True):
            self._amendments.setdefault(time, []).append((channel, amendment))

    def collect(self, config: Config) -> Ticks:
        """Sort the messages into ticks, waiting long for late ones. Callers share the result."""
        config = changed(config, {'max_delay': max(_patience(config), config.max_delay)})
        if self._last is None or self._last[0] != _timing(config, self._last[1]):
            self._last = None  # its memory is needed
            ticks, has_doubt = self._sort(config)
            self._last = _timing(config, has_doubt), has_doubt, ticks
        return self._last[2]

    def _sort(self, config: Config) -> tuple[Ticks, bool]:
        intake, has_doubt = Intake(config, self._bag.types), False
        latencies = [array('d', [0.0]) for _ in intake.latencies]
        times, values = array('q'), array('d')

        def closed() -> Iterator[Tick]:
            nonlocal has_doubt
            names = {key: each & intake.topics.keys() for key, each in self._feed.names.items()}
            for time, topic, data in self._records:
                for name in names[topic]:
                    yield from intake.receive(name, data, time)
                    for stream in intake.topics[name].streams:
                        latencies[stream].append(intake.latencies[stream])
                        has_doubt = has_doubt or bool(intake.clocks[stream].doubt)
            if self._records:
                yield from intake.advance(self._records[-1][0] + round(config.max_delay * SECOND))

        def amended(tick: Tick) -> Readings:
            own = tick.readings.values
            for channel, amendment in self._amendments.get(tick.time, ()):
                own[channel : channel + 1] += amendment  # the truth's channels may be gone
            times.append(tick.time)
            values.frombytes(own.tobytes())
            return tick.readings

        readings = self.spool(map(amended, closed()))
        self._feed.check_losses(intake)
        streams = zip(intake.config.streams, latencies, strict=True)
        usual = [
            np.quantile(np.abs(each), 0.995) for stream, each in streams if stream.name != TRUTH
        ]
        table = np.asarray(values).reshape(-1, sum(len(each.channels) for each in config.sensors))
        latency = min(float(max(usual)), _patience(config))
        return Ticks(np.asarray(times), readings, table, latency), has_doubt

    def plentiful(self, config: Config, counts: Floats) -> Flags:
        """Find the channels with enough readings to fit. Refuse a bag in which no sensor has."""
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
                raise BagError(f'{lack} {" ".join(self._bag.warnings) or "Give a longer bag."}')
            self._bag.warn(f'{stream.topic} gave too few readings to be fitted well.')
        return enough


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

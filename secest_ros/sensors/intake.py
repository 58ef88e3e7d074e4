"""From raw messages and a clock to closed ticks."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from secest_ros.config.schema import Config
from secest_ros.config.stock import IMU
from secest_ros.core.filters.inertial.preintegration import Preintegrator
from secest_ros.sensors.clocks import Leeway, LiveClock, allowance, clocks_for
from secest_ros.sensors.codecs import codec_for, unmatched_fields
from secest_ros.sensors.geodesy import Datum
from secest_ros.sensors.messages import SECOND, Message, Wire, stamp_of
from secest_ros.sensors.saturation import Saturation
from secest_ros.sensors.synchronizer import Reading, Synchronizer, Tick
from secest_ros.sensors.tally import DECODED_PER_TICK, Tally, explain_losses, explain_rate
from secest_ros.sensors.views import Decoder

_DECODED_BURST = 100.0
_CLOCK_SLACK = SECOND // 10  # a smaller step back is waited out
_LONGEST_CORRECTION = SECOND  # a longer step back is a new run
_LONGEST_FRAME_ID = 100


class _Topic:
    """The streams that read one topic, and how much of it may still be decoded."""

    def __init__(self, wire: Wire, message_type: str) -> None:
        self.type = message_type
        self.decode = Decoder(wire, message_type)
        self.streams: list[int] = []
        self.per_tick = DECODED_PER_TICK
        self.credit, self.credited_at = _DECODED_BURST, 0


class Intake:
    """Decodes, screens and synchronises the messages of all sensors.

    It starts over when the clock jumps back by over a second, or ahead by over `longest_gap`
    seconds, unless `live` shows that the clock has only been set.
    """

    def __init__(self, config: Config, wire: Wire, longest_gap: float = 600.0) -> None:
        self.config = config
        self._wire = wire
        self._longest_gap = round(max(longest_gap, 10 / config.frequency) * SECOND)
        self.datum = Datum(config)
        self.topics: dict[str, _Topic] = {}
        for index, stream in enumerate(config.streams):
            if stream.topic not in self.topics:
                self.topics[stream.topic] = _Topic(wire, stream.type)
            self.topics[stream.topic].streams.append(index)
        self._delays = [round(stream.delay * SECOND) for stream in config.streams]
        self.switch(config)
        self.tallies = [Tally() for _ in config.streams]
        self.latencies = [0.0] * len(config.streams)
        self.frame_ids: list[tuple[str, str] | None] = [None] * len(config.streams)  # first, last
        self.epoch = -2  # counts the restarts, from the first look at the clock
        self.live: LiveClock | None = None
        self.overhear: Callable[[int, Reading, int], None] | None = None  # stream, reading, now
        self.stepped = 0  # the sum of the clock's steps that were followed
        self._now: int | None = None
        self._restart(0)
        for index, imu in self.synchronizer.imus.items():
            self.topics[config.streams[index].topic].per_tick = max(imu.per_tick, DECODED_PER_TICK)
        self._saturations = {
            index: Saturation(imu.scales)
            for index, imu in self.synchronizer.imus.items()
            if config.streams[index].type == IMU
        }

    def advance(self, now: int) -> Iterator[Tick]:
        """Give the ticks that close by `now`."""
        now = self._follow_clock(now)
        while self.synchronizer.is_ready(now):
            yield self.synchronizer.close()

    def receive(self, topic: str, raw: Any, now: int) -> Iterator[Tick]:
        """Take a message of a configured topic, and give the ticks that close."""
        now = self._follow_clock(now)
        synchronizer = self.synchronizer
        while synchronizer.is_ready(now):
            yield synchronizer.close()
        self._take(self.topics[topic], raw, now)
        while synchronizer.is_ready(now):
            yield synchronizer.close()

    def switch(self, config: Config) -> None:
        """Ignore the streams that this `config` has switched off."""
        self.disabled = {i for i, stream in enumerate(config.streams) if not stream.is_enabled}

    def remount(self, config: Config, index: int) -> None:
        """Take a configuration that differs in the mount of a stream which has not yet spoken."""
        self.config, imus = config, self.synchronizer.imus
        self.codecs[index] = codec_for(config.streams[index], self._wire, self.datum)
        if index in imus:
            imus[index] = Preintegrator(config, imus[index].channels.tolist())

    def time_of(self, stream: int, message: Message, now: int) -> int:
        """Give the time at which a message's reading was taken."""
        stamp = None if self.config.streams[stream].uses_receive_time else stamp_of(message)
        return (now if stamp is None else stamp + self.clocks[stream].offset) - self._delays[stream]

    def complaint(self, stream: int, tally: Tally | None = None) -> str | None:
        """Explain why most of a stream's messages go unused, if they do."""
        counts = tally or self.tallies[stream]
        return explain_losses(
            counts, self.latencies[stream], self.config.streams[stream], self.config
        )

    def remarks(self, stream: int, tally: Tally | None = None) -> list[str]:
        """Say what is amiss with a stream that is of use all the same."""
        entry = self.config.streams[stream]
        found = self.clocks[stream].remark(), explain_rate(tally or self.tallies[stream], entry)
        return [*filter(None, found), *unmatched_fields(entry, self.codecs[stream])]

    def _restart(self, now: int) -> None:
        """Drop all open ticks. The counts and an agreed datum stay."""
        self.synchronizer = Synchronizer(self.config, self.tallies, now)
        self.codecs = [codec_for(stream, self._wire, self.datum) for stream in self.config.streams]
        self.clocks, self._witnesses = clocks_for(self.config)
        self._leeways = [Leeway(self.config, stream) for stream in self.config.streams]
        self.epoch += 1

    def _follow_clock(self, now: int) -> int:
        """Give the time to work with, which only goes back on a restart or a step."""
        if self.live is not None and (step := self.live.step()):
            self._shift(step)
        if self._now is not None and _CLOCK_SLACK < self._now - now <= _LONGEST_CORRECTION:
            self._shift(now - self._now)
        if self._now is None or not -_CLOCK_SLACK <= now - self._now <= self._longest_gap:
            self._restart(now)
        elif now < self._now:
            return self._now
        self._now = now
        return now

    def _shift(self, step: int) -> None:
        if self._now is not None:
            self._now += step
            self.stepped += step
            self.synchronizer.shift(step)
            for clock in self.clocks:
                clock.shift(step)

    def _take(self, source: _Topic, raw: Any, now: int) -> None:
        earned = abs(now - source.credited_at) * source.per_tick * self.config.frequency / SECOND
        source.credit, source.credited_at = (
            min(source.credit + earned, _DECODED_BURST * source.per_tick / DECODED_PER_TICK),
            now,
        )
        for stream in source.streams:
            self.tallies[stream].received += 1
        if source.credit < 1:
            for stream in source.streams:
                self.tallies[stream].duplicate += 1
            return
        source.credit -= 1
        try:
            message = source.decode(raw)
        except Exception:  # whatever a sensor sends must not stop the estimator
            for stream in source.streams:
                self.tallies[stream].undecodable += 1
            return
        stamp, frame = source.decode.header_of(message)
        for stream in source.streams:
            self._note_frame(stream, frame)
            if stream not in self.disabled:
                self._offer(stream, message, stamp, raw, now)

    def _offer(self, index: int, message: Message, stamp: int | None, raw: Any, now: int) -> None:
        codec, clock, tally = self.codecs[index], self.clocks[index], self.tallies[index]
        stream = self.config.streams[index]
        stamp = None if stream.uses_receive_time else stamp
        is_unstamped = stamp == 0 and now > SECOND
        is_simulated = self.live is not None and self.live.is_simulated()
        is_timed = stamp is None or is_unstamped or clock.follow(stamp, now, is_simulated)
        time = (now if stamp is None else stamp + clock.offset) - self._delays[index]
        self.latencies[index] = (now - time) / SECOND
        if clock in self._witnesses:
            self.synchronizer.allow(allowance(self._witnesses))
        if is_unstamped or not is_timed:
            tally.unstamped += is_unstamped
            tally.early += not is_timed and time > now
            tally.late += not is_timed and time <= now
            return
        values = codec.read(message, time - self.stepped)
        if not any(map(math.isfinite, values)):
            tally.invalid += 1
            return
        if clock.doubt and not self._leeways[index].allows(time, values, clock.doubt):
            self.latencies[index] += clock.offset / SECOND
            tally.early += self.latencies[index] < 0
            tally.late += self.latencies[index] >= 0
            return
        variances = codec.variances(message) if stream.uses_covariance else None
        is_clipped = index in self._saturations and self._saturations[index].is_clipped(message)
        reading = Reading(time, values, variances, raw, is_clipped)
        self.synchronizer.offer(index, reading, now)
        if self.overhear is not None:
            self.overhear(index, reading, now)

    def _note_frame(self, index: int, frame: str) -> None:
        known = self.frame_ids[index]
        if known is None or frame != known[1]:
            frame = frame[:_LONGEST_FRAME_ID]
            self.frame_ids[index] = frame if known is None else known[0], frame

"""Runs the dead reckoning on the ticks of the present, from readings that are not yet judged."""

import math
from collections import deque
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from secest_ros.config.schema import Stream
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.reckoning import Reckoned, Reckoner
from secest_ros.core.thresholds import MISSED_PERIODS, SILENT_AFTER
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.synchronizer import Reading, TickGrid

OLDEST = 2  # ticks; a node that has fallen behind skips the output that is older
_MOST_WAITING = 1000  # readings of one stream
_IMU_TIMEOUT = 0.2  # seconds; a force that is held for longer would make up a speed
_WILDEST = 1e6  # so that sums stay finite


class _Rates:
    """One stream's readings. Each counts once, in the first tick after its time and arrival."""

    def __init__(self, stream: Stream, timeout: int) -> None:
        channels = stream.channels
        self.channels, self._timeout = channels, timeout
        self.sample = itemgetter(*stream.imu) if stream.imu else None  # its gyro and force
        self.waiting: deque[tuple[int, list[float]]] = deque(maxlen=_MOST_WAITING)
        self._silence = self._held = [math.nan] * (channels.stop - channels.start)
        self._heard_at = -(2**63)

    def take(self, time: int) -> list[float]:
        """Give the mean of the new readings, or else the last mean, until the stream is silent."""
        due = []
        while self.waiting and self.waiting[0][0] <= time:
            due.append(self.waiting.popleft())
        if due:
            self._heard_at = due[-1][0]
            self._held = [_mean(each) for each in zip(*(values for _, values in due), strict=True)]
        return self._held if time - self._heard_at <= self._timeout else self._silence


def _mean(numbers: Sequence[float]) -> float:
    """Give the mean of the sound ones."""
    if not math.hypot(*numbers) < _WILDEST:
        numbers = [each for each in numbers if abs(each) < _WILDEST]
    return sum(numbers) / len(numbers) if numbers else math.nan


class Present:
    """Gives an estimate for every tick as its time comes, however long the judged one takes."""

    def __init__(self, engine: Engine, intake: Intake) -> None:
        self._intake, self._reckoner = intake, Reckoner(engine)
        self._done: deque[tuple[int, Reckoned]] = deque(maxlen=OLDEST)
        self._readings = np.full(len(engine.system.channels), math.nan)
        self._next: int | None = None
        self._restart()
        intake.overhear = self._hear

    def judge(self, time: int, estimate: Estimate) -> None:
        """Take the estimate that the engine has just given."""
        tick = self._grid().nearest(time)
        if self._next is None:
            self._next = tick
        self._reckon(tick - 1)
        self._reckoner.anchor(tick, estimate)

    def advance(self, now: int) -> list[tuple[int, Reckoned]]:
        """Give the ticks that have come since the last call. Advance the pipeline first."""
        grid = self._grid()
        if self._next is not None and now >= grid.time_of(self._next):
            tick = grid.nearest(now)
            self._reckon(tick - (grid.time_of(tick) > now))
        if not self._done:
            return []
        done = [(grid.time_of(each), reckoned) for each, reckoned in self._done]
        self._done.clear()
        return done

    def _restart(self) -> None:
        config, wanted = self._intake.config, self._reckoner.channels
        self._epoch, self._stepped = self._intake.epoch, self._intake.stepped
        self._ticks, self._next = TickGrid(config.frequency), None
        self._streams = {}
        for index, stream in enumerate(config.streams):
            if stream.sensor is not None and wanted[stream.channels].any():
                timeout = max(SILENT_AFTER, MISSED_PERIODS / (stream.rate or config.frequency))
                timeout = _IMU_TIMEOUT + 1 / config.frequency if stream.imu else timeout
                self._streams[index] = _Rates(stream, round(timeout * SECOND))
        self._reckoner.forget()
        self._done.clear()

    def _grid(self) -> TickGrid:
        """Give the intake's ticks, which follow the clock's restarts and steps."""
        if self._epoch != self._intake.epoch:
            self._restart()
        self._ticks.phase = self._intake.stepped - self._stepped
        return self._ticks

    def _hear(self, index: int, reading: Reading, now: int) -> None:
        phase = self._grid().phase
        rates = self._streams.get(index)
        if rates is not None and (
            rates.sample is None
            or self._intake.synchronizer.imus[index].in_si_units(rates.sample(reading.values))
        ):
            # No stamp may hold up the readings that come after it.
            rates.waiting.append((min(reading.time, now) - phase, reading.values))

    def _reckon(self, until: int) -> None:
        while self._next is not None and self._next <= until:
            time = self._ticks.time_of(self._next) - self._ticks.phase
            for rates in self._streams.values():
                self._readings[rates.channels] = rates.take(time)
            self._done.append((self._next, self._reckoner.step(self._next, self._readings)))
            self._next += 1

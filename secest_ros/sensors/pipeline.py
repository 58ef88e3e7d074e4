"""Messages in, estimates out: the one path that the node and the replay share."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.config.section import Section
from secest_ros.config.stock import FIX
from secest_ros.core.arrays import Floats
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.models.rigid import Rigid
from secest_ros.core.spec import Placement
from secest_ros.core.thresholds import YAW_FOUND
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND, Message, Wire
from secest_ros.sensors.mounts import Mounts
from secest_ros.sensors.notices import Notice, Notices
from secest_ros.sensors.placement import placement_of
from secest_ros.sensors.present import Present
from secest_ros.sensors.state_file import Saved
from secest_ros.sensors.synchronizer import Tick

_MOST_PLACEMENTS = 100


class Pipeline:
    """The same arrivals give the same estimates, however often `advance` is called between.

    Results come lazily: `engine` describes the tick that was yielded last.
    """

    def __init__(self, config: Config, wire: Wire, longest_gap: float = 600.0) -> None:
        self.engine = Engine(config)
        self.intake = Intake(config, wire, longest_gap)
        self.mounts = Mounts(config)
        self.present: Present | None = None
        self.placed: Placement | None = None  # what the last tick started again from
        self._placements: deque[tuple[int, Placement]] = deque(maxlen=_MOST_PLACEMENTS)
        self._epoch = 0
        self.resets = 0
        self.notices = Notices(config, self.engine.system)
        self.news: list[Notice] = []  # of the last tick
        self.jump: float | None = None  # seconds by which the clock jumped before the last tick
        self._time: int | None = None  # of the last tick
        self._recalled: Saved | None = None  # until the filters' time begins
        self.intake.datum.antenna = self._antenna
        self.switch(config)

    def follow_present(self) -> Present:
        """From now on, also carry the estimates forward."""
        self.present = Present(self.engine, self.intake)
        return self.present

    def reset(self) -> None:
        """Start every filter over. The ticks go on."""
        self.engine.reset()
        self.resets, self._recalled = self.resets + 1, None

    def switch(self, config: Config) -> None:
        """Switch the sensors off and on as this `config` has them."""
        self.intake.switch(config)
        heard = {each.sensor for each in config.streams if each.is_enabled}
        off = {each.sensor for each in config.streams} - heard
        self.engine.switched_off[:] = [name in off for name in self.engine.system.names]

    def saved(self) -> Saved | None:
        """Give what should outlast a restart; None if nothing is known yet."""
        if self._time is None or (known := self.engine.checkpoint()) is None:
            return self._recalled
        return Saved(known[0], self._time - round(known[1] * SECOND), self.intake.datum.origin)

    def recall(self, saved: Saved) -> None:
        """Take up what an earlier run has left, before the first message."""
        self._recalled = saved
        if self.intake.datum.origin is None:
            self.intake.datum.origin = saved.datum

    def set_pose(self, message: Message, now: int) -> None:
        """Start again from the operator's pose, once the ticks reach its arrival at `now`.

        Raises `SecestError` for one that cannot be used.
        """
        self._placements.append((now, placement_of(message, self.intake.config)))

    def receive(self, topic: str, raw: Any, now: int) -> Iterator[tuple[Tick, Estimate]]:
        """Take a message that arrives at `now`."""
        if topic in self.mounts.topics and not self._mount(topic, raw, now):
            return self.advance(now)
        return self._estimate(self.intake.receive(topic, raw, now), now)

    def advance(self, now: int) -> Iterator[tuple[Tick, Estimate]]:
        """Let time pass."""
        return self._estimate(self.intake.advance(now), now)

    def _mount(self, topic: str, raw: Any, now: int) -> bool:
        """Try to take the mounts of a topic's streams. Tell whether they all have theirs."""
        source = self.intake.topics[topic]
        try:
            message = source.decode(raw)
        except Exception:  # whatever a sensor sends must not stop the estimator
            return False
        for index in source.streams:
            if config := self.mounts.take(index, message, now, self.engine.remount):
                self.intake.remount(config, index)
        return topic not in self.mounts.topics

    def _antenna(self, sensor: str | None) -> Floats:
        """Give where a receiver is from the robot's origin: only its height, without a heading."""
        config, engine = self.intake.config, self.engine
        name = next(s.name for s in config.streams if s.sensor == sensor and s.type == FIX)
        x, y, z = Section(config.tree['sensors'][name]).vector('position', 'x, y, z')
        if 'yaw' in config.states and engine.tick:
            states, covariances = engine.bank.report(np.array([engine.published]))
            yaw = config.states.index('yaw')
            if covariances[0, yaw, yaw] < YAW_FOUND**2:
                return np.array(Rigid.turn((0.0, 0.0, states[0, yaw])).rotate((x, y, z)))
        has_compass = any('yaw' in each.quantities for each in config.streams)
        return np.array([np.nan if has_compass and (x or y) else 0.0, 0.0, z])

    def _estimate(self, ticks: Iterable[Tick], now: int) -> Iterator[tuple[Tick, Estimate]]:
        for tick in ticks:
            self._follow_clock(tick)
            origin, earth = self.intake.datum.origin, self.engine.system.earth
            if origin is not None and origin is not earth.datum:
                earth.settle(origin)
            self.placed = None
            # One that lies ahead of the clock is from before the clock went back.
            while self._placements and not tick.time < self._placements[0][0] <= now + SECOND:
                self.placed = self._placements.popleft()[1]
            if self.placed is not None:
                self.engine.restart_from(self.placed)
                self.resets, self._recalled = self.resets + 1, None
            estimate = self.engine.step(tick.readings)
            self.intake.datum.judge(estimate.attacked + estimate.suspected)
            self.news = self.notices.take(self.engine.events, tick.time)
            if self.present is not None:
                self.present.judge(tick.time, estimate)
            yield tick, estimate

    def _follow_clock(self, tick: Tick) -> None:
        """Start over after a jump of the clock. What was known before a pause still counts."""
        self.jump = None
        if self._epoch != self.intake.epoch:
            self._epoch, saved = self.intake.epoch, self.saved()
            self.reset()
            self.jump = None if self._time is None else (tick.time - self._time) / SECOND
            self._recalled = None if (self.jump or 0.0) < 0 else saved
        self._time = tick.time
        if self._recalled is not None and np.isfinite(tick.readings.values).any():
            seconds = max(tick.time - self._recalled.time, 0) / SECOND
            self.engine.resume(self._recalled.checkpoint, seconds)
            self._recalled = None

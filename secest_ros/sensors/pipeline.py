"""Messages in, estimates out: the one path that the node and the replay share."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from secest_ros.config.schema import Config
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.spec import Placement
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND, Message, Wire
from secest_ros.sensors.mounts import Mounts
from secest_ros.sensors.placement import placement_of
from secest_ros.sensors.present import Present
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

    def follow_present(self) -> Present:
        """From now on, also carry the estimates forward."""
        self.present = Present(self.engine, self.intake)
        return self.present

    def reset(self) -> None:
        """Start every filter over. The ticks go on."""
        self.engine.reset()
        self.resets += 1

    def set_pose(self, message: Message, now: int) -> None:
        """Start again from the operator's pose, once the ticks reach its arrival at `now`.

        Raises `SecestError` for one that cannot be used.
        """
        self._placements.append((now, placement_of(message, self.intake.config)))

    def receive(self, topic: str, raw: Any, now: int) -> Iterator[tuple[Tick, Estimate]]:
        """Take a message that arrives at `now`."""
        if topic in self.mounts.topics and not self._mount(topic, raw):
            return self.advance(now)
        return self._estimate(self.intake.receive(topic, raw, now), now)

    def advance(self, now: int) -> Iterator[tuple[Tick, Estimate]]:
        """Let time pass."""
        return self._estimate(self.intake.advance(now), now)

    def _mount(self, topic: str, raw: Any) -> bool:
        """Try to take the mounts of a topic's streams. Tell whether they all have theirs."""
        source = self.intake.topics[topic]
        try:
            message = source.decode(raw)
        except Exception:  # whatever a sensor sends must not stop the estimator
            return False
        for index in source.streams:
            if config := self.mounts.take(index, message, self.engine.remount):
                self.intake.remount(config, index)
        return topic not in self.mounts.topics

    def _estimate(self, ticks: Iterable[Tick], now: int) -> Iterator[tuple[Tick, Estimate]]:
        for tick in ticks:
            if self._epoch != self.intake.epoch:
                self._epoch = self.intake.epoch
                self.reset()
            origin, earth = self.intake.datum.origin, self.engine.system.earth
            if origin is not None and origin is not earth.datum:
                earth.settle(origin)
            self.placed = None
            # One that lies ahead of the clock is from before the clock went back.
            while self._placements and not tick.time < self._placements[0][0] <= now + SECOND:
                self.placed = self._placements.popleft()[1]
            if self.placed is not None:
                self.engine.restart_from(self.placed)
                self.resets += 1
            estimate = self.engine.step(tick.readings)
            if self.present is not None:
                self.present.judge(tick.time, estimate)
            yield tick, estimate

"""Messages in, estimates out: the one path that the node and the replay share."""

from collections.abc import Iterable, Iterator
from typing import Any

from secest_ros.config.schema import Config
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import Wire
from secest_ros.sensors.synchronizer import Tick


class Pipeline:
    """The same arrivals give the same estimates, however often `advance` is called between.

    Results come lazily: `engine` describes the tick that was yielded last.
    """

    def __init__(self, config: Config, wire: Wire, longest_gap: float = 600.0) -> None:
        self.engine = Engine(config)
        self.intake = Intake(config, wire, longest_gap)
        self._epoch = 0
        self.resets = 0

    def reset(self) -> None:
        """Start every filter over. The ticks go on."""
        self.engine.reset()
        self.resets += 1

    def receive(self, topic: str, raw: Any, now: int) -> Iterator[tuple[Tick, Estimate]]:
        """Take a message that arrives at `now`."""
        return self._estimate(self.intake.receive(topic, raw, now))

    def advance(self, now: int) -> Iterator[tuple[Tick, Estimate]]:
        """Let time pass."""
        return self._estimate(self.intake.advance(now))

    def _estimate(self, ticks: Iterable[Tick]) -> Iterator[tuple[Tick, Estimate]]:
        for tick in ticks:
            if self._epoch != self.intake.epoch:
                self._epoch = self.intake.epoch
                self.reset()
            yield tick, self.engine.step(tick.readings)

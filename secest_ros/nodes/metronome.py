"""A timer that keeps in step with the ticks.

Waking costs the node more than a message does, so it does not poll for the time of a tick.
"""

import math
from collections.abc import Callable

from secest_ros.nodes.runtime import ConfiguredNode
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND

_LONGEST = 0.04  # seconds between beats, which also close the ticks that are overdue
_MARGIN = SECOND // 5000  # after the tick, for a timer that is a little early
_POLLS = 4  # a beat, on a simulated clock, whose pace is unknown


class Metronome:
    """Calls back just after each tick's time."""

    def __init__(self, node: ConfiguredNode, intake: Intake, callback: Callable[[], None]) -> None:
        self._node, self._intake, self._callback = node, intake, callback
        period = 1 / intake.config.frequency
        self._wait = self._beat = round(SECOND * period / math.ceil(period / _LONGEST))
        self._timer = node.create_timer(self._wait / SECOND, self._ring, clock=node.steady_clock)

    def _ring(self) -> None:
        late = (self._node.now() - self._intake.synchronizer.open_time) % self._beat
        if self._node.is_simulated:
            wait = self._beat // _POLLS
        else:
            wait = self._beat if late < self._beat // _POLLS else self._beat - late + _MARGIN
        if wait != self._wait:
            self._timer.timer_period_ns = self._wait = wait
            self._timer.reset()
        self._callback()

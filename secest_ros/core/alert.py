"""From the horizontal bound to an action: slow down, or stop."""

import math

from secest_ros.core import thresholds
from secest_ros.core.arrays import Floats
from secest_ros.core.estimate import Status
from secest_ros.core.spec import Spec


class Latch:
    """Rises as soon as a bound passes a limit, and falls with hysteresis.

    It falls once the bound has stayed within the limit for a moment and is well below it. A bound
    that settles just under the limit has to stay there for longer.
    """

    def __init__(self, spec: Spec) -> None:
        self._soonest, self._latest = map(spec.ticks, thresholds.ALERT_HOLD)
        self._within = self._latest  # ticks since the bound was last past the limit

    def update(self, bound: float, limit: float | None) -> bool:
        """Take a tick's bound, and tell whether the latch is up."""
        if limit is not None and bound > limit:
            self._within = 0
        elif self._within < self._latest:
            self._within += 1
            is_clear = self._within >= self._soonest and bound < thresholds.ALERT_BAND * (
                limit or 0
            )
            if is_clear or limit is None:
                self._within = self._latest
        return self._within < self._latest


class Alert:
    """Holds each tick's horizontal bound against the limits."""

    def __init__(self, spec: Spec) -> None:
        self._stop, self._slow = Latch(spec), Latch(spec)
        self._has_position = bool(spec.horizontal_states)
        self.set_limits(spec)

    def set_limits(self, spec: Spec) -> None:
        """Go on with the limits of this `spec`."""
        self._limits = spec

    def judge(self, status: Status, bound: Floats, radius: float) -> tuple[bool, bool]:
        """Tell whether the robot should stop, and whether it should at least slow down."""
        limits = self._limits
        if status == 'initializing':  # the tests could not have caught a lie yet
            return True, True
        unsafe = self._stop.update(radius, limits.alert_limit)
        unsafe |= (radius if self._has_position else float(bound.max())) == math.inf
        unsafe |= limits.stop_on_attack and status == 'attack'
        return unsafe, self._slow.update(radius, limits.warn_limit) or unsafe

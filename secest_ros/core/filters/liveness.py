"""Which channels are speaking, judged by each one's own pace."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.system import Screened, System

SILENT_AFTER = 0.5  # seconds, or
MISSED_PERIODS = 3  # that many of the channel's periods, whichever is longer
SLOWEST_PERIOD = 10.0  # seconds, unless a rate is configured


class Liveness:
    """Keeps each channel's period and latest reading."""

    def __init__(self, system: System) -> None:
        spec = system.spec
        self._shortest_timeout = spec.ticks(SILENT_AFTER)
        self._configured = spec.frequency / system.rates
        self._longest = np.maximum(self._configured, spec.ticks(SLOWEST_PERIOD))
        self.periods = self._configured.copy()  # ticks
        self._age = np.zeros(len(self.periods))
        self._gap = np.zeros(len(self.periods))
        self._latest = np.full(len(self.periods), np.nan)
        self._has_spoken = np.zeros(len(self.periods), dtype=bool)
        self._steady = False
        self.silent = np.zeros(len(self.periods), dtype=bool)

    def update(self, values: Floats, tick: Screened) -> Flags | None:
        """Note a tick. Give the channels that speak for the first time or again, if any do."""
        present = tick.present
        if self._steady and tick.is_complete:
            self._latest = values
            return None
        returned = present & (self.silent | ~self._has_spoken)
        self._has_spoken |= present
        self._age += 1
        # The shorter of two gaps, so that one outage is not mistaken for a slow rate.
        period = np.minimum(
            np.maximum(np.minimum(self._age, self._gap), self._configured), self._longest
        )
        self.periods = np.where(present, period, self.periods)
        self._gap = np.where(present, self._age, self._gap)
        self._age[present] = 0
        self._latest = np.where(present, values, self._latest)
        self.silent = self._age > np.maximum(MISSED_PERIODS * self.periods, self._shortest_timeout)
        self._steady = bool(tick.is_complete and (self._gap == 1).all())
        return returned if returned.any() else None

    def latest(self) -> Floats:
        """Give each channel's latest reading; NaN for a silent one."""
        return np.where(self.silent, np.nan, self._latest)

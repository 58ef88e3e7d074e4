"""Which channels are speaking, judged by each one's own pace."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.filters import kernel
from secest_ros.core.models.system import Screened, System


class Liveness:
    """Keeps each channel's period and latest reading."""

    def __init__(self, system: System) -> None:
        spec = system.spec
        self._shortest_timeout = spec.ticks(thresholds.SILENT_AFTER)
        configured = spec.frequency / system.rates
        limits = np.array(
            [configured, np.maximum(configured, spec.ticks(thresholds.SLOWEST_PERIOD))]
        )
        books = np.array([0 * configured, 0 * configured, configured, np.nan * configured])
        self.silent = np.zeros(len(configured), dtype=bool)
        self._paces = kernel.Paces(limits, books, self.silent)

    @property
    def periods(self) -> Floats:
        """The ticks between each channel's readings."""
        return np.asarray(self._paces.books[2])

    def update(self, values: Floats, tick: Screened) -> Flags | None:
        """Note a tick. Give the channels that speak for the first time or again, if any do."""
        timeouts = self._shortest_timeout, thresholds.MISSED_PERIODS
        returned = kernel.pace(values, tick.present, self._paces, *timeouts)
        return returned if np.count_nonzero(returned) else None

    def latest(self) -> Floats:
        """Give each channel's latest reading; NaN for a silent one."""
        return np.where(self.silent, np.nan, self._paces.books[3])

"""A run's curves at a resolution that fits a page, however long the run."""

from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats, wrap
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate

BELIEVED, SILENT, SUSPECTED, ATTACKED = range(4)
_MOST_BUCKETS = 1200
_FIRST_BUCKET = 2  # ticks


class Curves(NamedTuple):
    """One row per bucket of ticks. Errors are against the truth, or else the secure estimate."""

    time: Floats
    state: Floats
    plain: Floats
    truth: Floats
    bound: Floats
    error: Floats
    plain_error: Floats
    levels: Floats
    standings: Floats
    inconsistent: Floats


class Trace:
    """Keeps the first, least and greatest value of each bucket. Buckets double as the run grows."""

    def __init__(self, config: Config) -> None:
        self._angles = config.motion.angles
        self._states, self._sensors = len(config.states), len(config.sensors)
        self._unknown = np.full(self._states, np.nan)
        self._size = _FIRST_BUCKET
        self._pending: list[Floats] = []
        self._buckets: list[Floats] = []

    def conditions(self, engine: Engine, estimate: Estimate) -> Floats:
        """Give each sensor's statistic and standing, and whether the estimator is at a loss."""
        monitor = engine.monitor
        standings = engine.system.any_channel(engine.liveness.silent) * SILENT
        standings = np.maximum(
            standings, monitor.suspected * SUSPECTED + monitor.attacked * ATTACKED
        )
        return np.concatenate(
            [engine.monitor.levels(), standings, [estimate.status == 'inconsistent']]
        )

    def add(
        self,
        time: float,
        estimate: Estimate,
        plain: Floats,
        truth: Floats | None,
        conditions: Floats,
    ) -> None:
        """Take one tick."""
        starting = estimate.status == 'initializing'
        states = [self._unknown] * 2 if starting else [estimate.state, plain]
        true = self._unknown if truth is None else truth
        self._pending.append(np.concatenate([[time], *states, true, estimate.bound, conditions]))
        if len(self._pending) >= self._size:
            self._close_bucket()

    def curves(self) -> tuple[Curves, Curves, Curves]:
        """Give the first, the least and the greatest values."""
        self._close_bucket()
        widths = [1, *[self._states] * 6, self._sensors, self._sensors]
        table = np.array(self._buckets).reshape(-1, 3, sum(widths) + 1)
        first, least, greatest = (
            Curves(*np.hsplit(table[:, i], np.cumsum(widths))) for i in range(3)
        )
        return first, least, greatest

    def median_bound(self) -> list[float]:
        """Give each state's median bound, over evenly spaced ticks."""
        bounds = self.curves()[0].bound
        return list(
            np.sort(bounds, axis=0)[len(bounds) // 2].tolist() if len(bounds) else self._unknown
        )

    def _close_bucket(self) -> None:
        if not self._pending:
            return
        rows, count = np.array(self._pending), self._states
        self._pending = []
        state, plain, truth = (rows[:, 1 + i * count : 1 + (i + 1) * count] for i in range(3))
        errors = np.stack([state, plain]) - np.where(np.isnan(truth), state, truth)
        if self._angles:
            errors[:, :, self._angles] = wrap(errors[:, :, self._angles])
        rows = np.hstack([rows[:, : 1 + 4 * count], *errors, rows[:, 1 + 4 * count :]])
        self._buckets.append(np.array([rows[0], np.fmin.reduce(rows), np.fmax.reduce(rows)]))
        if len(self._buckets) == _MOST_BUCKETS:
            pairs = zip(self._buckets[::2], self._buckets[1::2], strict=True)
            self._buckets = [
                np.array([a[0], np.fmin(a[1], b[1]), np.fmax(a[2], b[2])]) for a, b in pairs
            ]
            self._size *= 2

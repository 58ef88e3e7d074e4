"""A run's curves at a resolution that fits a page, however long the run."""

from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats, wrap
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate

# Both in order of gravity, so that thinning keeps the worst.
STANDINGS = ('believed', 'silent', 'suspected', 'attacked')
STATUSES = ('ok', 'initializing', 'degraded', 'attack', 'inconsistent')
_MOST_ROWS, _BATCH = 4096, 256  # powers of two


class Curves(NamedTuple):
    """Rows in order of time. Errors are against the truth, or else the secure estimate."""

    # Thinning keeps the least and the greatest of these,
    state: Floats
    plain: Floats
    gated: Floats
    truth: Floats
    error: Floats
    plain_error: Floats
    gated_error: Floats
    # the greatest of these,
    bound: Floats
    levels: Floats
    standings: Floats
    status: Floats
    # and the first and the last of these.
    time: Floats
    sampled_bound: Floats


class Trace:
    """Keeps every tick of a short run, and two rows for each bucket of a long one's ticks."""

    def __init__(self, config: Config) -> None:
        self._angles = config.motion.angles
        states, sensors = len(config.states), len(config.sensors)
        self._edges = np.cumsum([*[states] * 8, sensors, sensors, 1, 1])
        self._unknown = np.full(states, np.nan)
        self._bucket = 2  # ticks
        self._pending: list[Floats] = []
        self._blocks = [np.zeros((0, self._edges[-1] + states))]

    def conditions(self, engine: Engine) -> Floats:
        """Give each sensor's statistic and standing."""
        decision, silent = engine.decision, engine.system.any_channel(engine.liveness.silent)
        standings = np.maximum(silent, 2 * decision.suspected + 3 * decision.attacked)
        return np.concatenate([engine.sensor_ratios(), standings])

    def add(
        self,
        time: float,
        estimate: Estimate,
        others: tuple[Floats, Floats],
        truth: Floats | None,
        conditions: Floats,
    ) -> None:
        """Take one tick, with the states of the plain and the gated filter."""
        unknown, bound = self._unknown, estimate.bound
        states = [unknown] * 3 if estimate.status == 'initializing' else [estimate.state, *others]
        states.append(unknown if truth is None else truth)
        rest = [STATUSES.index(estimate.status), time]
        self._pending.append(
            np.concatenate([*states, *[unknown] * 3, bound, conditions, rest, bound])
        )
        if len(self._pending) >= max(self._bucket, _BATCH):
            self._take_pending()

    def curves(self) -> Curves:
        """Give the curves of the finished run."""
        if self._pending:
            self._take_pending()
        self._blocks = [np.vstack(self._blocks)]
        return self._split(self._blocks[0])

    def median_bound(self) -> list[float]:
        """Give each state's median bound, over evenly spaced ticks."""
        bounds = self.curves().sampled_bound
        return list(
            np.sort(bounds, axis=0)[len(bounds) // 2].tolist() if len(bounds) else self._unknown
        )

    def _split(self, rows: Floats) -> Curves:
        return Curves(*np.split(rows, self._edges, axis=-1))

    def _take_pending(self) -> None:
        rows, self._pending = np.array(self._pending), []
        new = self._split(rows)
        reference = np.where(np.isnan(new.truth), new.state, new.truth)
        with np.errstate(all='ignore'):  # what is unknown is NaN, and a plain filter may overflow
            errors = new.error, new.plain_error, new.gated_error
            for error, states in zip(errors, (new.state, new.plain, new.gated), strict=True):
                error[:] = states - reference
                error[:, self._angles] = wrap(error[:, self._angles])
        self._blocks.append(self._thinned(rows, self._bucket))
        if sum(map(len, self._blocks)) >= _MOST_ROWS:
            self._blocks = [self._thinned(np.vstack(self._blocks), 4)]
            self._bucket *= 2

    def _thinned(self, rows: Floats, size: int) -> Floats:
        """Give two rows for every `size`. Extremes stay in the order in which they came."""
        if size == 2:
            return rows
        whole = np.pad(rows, ((0, -len(rows) % size), (0, 0)), mode='edge')
        buckets = whole.reshape(-1, size, rows.shape[1])
        lines, ceilings, samples = np.split(buckets, self._edges[[6, 10]], axis=-1)
        least, greatest = (np.fmin(sign * lines, np.inf).argmin(axis=1) for sign in (1, -1))
        extremes = np.sort(np.stack([least, greatest], axis=1), axis=1)
        kept = (
            np.take_along_axis(lines, extremes, axis=1),
            np.fmax.reduce(ceilings, axis=1, keepdims=True).repeat(2, axis=1),
            samples[:, [0, -1]],
        )
        return np.concatenate(kept, axis=-1).reshape(-1, rows.shape[1])

"""Chooses among hypotheses that all pass: the tests cannot tell them apart, but the odds can."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, diagonal
from secest_ros.core.filters.bank import FilterBank, Residuals

_HYSTERESIS = 1.0  # log-likelihood by which a rival must beat the published hypothesis
_MEMORY = 0.998  # per tick, of the rivals' scores
_LARGEST_MISS = 25.0  # squared standard deviations that one reading can cost
_STANDS_APART = 4.0, 0.5  # squared standard deviations: at the start, and more for each tick


class Contest:
    """Scores rival filters by how well each predicts the sensors that they share.

    If one of two rivals is right, those sensors are honest, so the liar has no say in this.
    """

    def __init__(self, excluded: Flags, owner: Indices) -> None:
        self._uses = ~excluded[:, owner]
        self._scores = np.zeros(self._uses.shape)
        self._rivals = np.zeros(0, dtype=int)

    def end(self) -> None:
        """Forget the scores."""
        self._rivals = self._rivals[:0]

    def winner(self, rows: Indices, odds: Floats, residuals: Residuals, holder: int) -> int:
        """Add one tick to the scores, and give the best row. `odds` is all other evidence."""
        if not np.isin(rows, self._rivals).all():
            self._scores[rows] = 0.0
        self._rivals = rows
        vagueness = 1 + residuals.spread[rows] * residuals.weights
        miss = residuals.innovation[rows] ** 2 * residuals.weights / vagueness
        fit = -(np.minimum(miss, _LARGEST_MISS) + np.log(vagueness)) / 2
        self._scores[rows] = _MEMORY * self._scores[rows] + fit
        rival = holder if holder in rows else rows[odds.round(6).argmax()]
        lead = ((self._scores[rows] - self._scores[rival]) * self._uses[rows]) @ self._uses[rival]
        merit = odds + lead + _HYSTERESIS * (rows == holder)
        return int(rows[(merit - merit.max()).round(6).argmax()])  # so that units break no tie


def most_accurate(rows: Indices, bank: FilterBank) -> int:
    """Give the filter with the smallest error variance."""
    size = bank.system.motion.size
    return int(rows[diagonal(bank.covariance)[rows, :size].sum(axis=1).argmin()])


def furthest_from_all(rows: Indices, bank: FilterBank, tick: int) -> int:
    """Give the filter whose exclusions matter most, or filter 0 if none matter much.

    This is for the first ticks, when a sensor may have lied all along and no test can tell yet.
    Such a lie stands further apart with every tick, and chance does not, so the bar rises.
    """
    size = bank.system.motion.size
    variance = diagonal(bank.covariance)[:, :size]
    gained = variance[rows] - variance[0]
    separation = bank.state[rows, :size] - bank.state[0, :size]
    distance = (separation**2 / np.where(gained > 1e-6 * variance[0], gained, np.inf)).max(axis=1)
    best = (distance * bank.settled[rows]).round(6).argmax()
    bar = _STANDS_APART[0] + _STANDS_APART[1] * tick
    return int(rows[best]) if distance[best] > bar and bank.settled[rows[best]] else 0

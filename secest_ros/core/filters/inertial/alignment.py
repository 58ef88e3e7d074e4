"""Finds the yaw without a compass, as a Gaussian sum: filters start facing every way, and vie."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Floats, Indices, transpose
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import Layout
from secest_ros.core.filters.inertial.strapdown import StrapdownBank
from secest_ros.core.filters.numpy_kernel.strapdown import PREDICTED, ROTATION
from secest_ros.core.filters.standstill import Rest
from secest_ros.core.models.inertial import ATTITUDE, POSITION, VELOCITY, YAW
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.rotations import exponential
from secest_ros.core.models.system import Screened


class AligningBank(StrapdownBank):
    """A tested filter that has no yaw is the best of its candidates, with the spread of all."""

    def __init__(self, system: InertialSystem, layout: Layout) -> None:
        self._searching = np.zeros(len(layout.excluded), dtype=bool)
        super().__init__(system, layout)
        self._is_possible = not layout.reckoned[YAW]
        q_scale = np.repeat(self._q_scale[: layout.tested], thresholds.HEADINGS)
        excluded = np.repeat(layout.excluded[: layout.tested], thresholds.HEADINGS, axis=0)
        self._candidates = StrapdownBank(
            system, Layout(excluded, layout.reckoned, 0, q_scale, layout.gates)
        )
        self._candidates._zupt = self._zupt
        self._scores = np.zeros((layout.tested, thresholds.HEADINGS))

    def follow(self, tick: Screened, rest: Rest | None) -> tuple[Floats, Floats, Floats]:
        is_lost = self.covariance[: len(self._scores), YAW, YAW] > thresholds.YAW_LOST**2
        if self._is_possible and np.count_nonzero(is_lost):
            for row in np.flatnonzero(is_lost & ~self._searching[: len(is_lost)]).tolist():
                self._begin(row)
        if np.count_nonzero(self._searching):
            self._vie(tick, rest)
        return super().follow(tick, rest)

    def absorb(self, innovation: Floats, jacobian: Floats, weights: Floats) -> kernel.Evidence:
        evidence = super().absorb(innovation, jacobian, weights)
        if np.count_nonzero(self._searching):
            self._conclude(np.flatnonzero(self._searching))
        return evidence

    def _begin(self, row: int) -> None:
        candidates, own = (
            self._candidates,
            row * thresholds.HEADINGS + np.arange(thresholds.HEADINGS),
        )
        candidates.adopt(own, self, row)
        turns = np.outer(
            np.arange(thresholds.HEADINGS) * 2 * np.pi / thresholds.HEADINGS, [0, 0, 1]
        )
        turned, attitude = exponential(turns), self.attitude[row]
        candidates.nominal[own, ROTATION], candidates.state[own, ATTITUDE] = turned @ attitude, 0.0
        jacobian = np.tile(np.eye(self.system.size), (thresholds.HEADINGS, 1, 1))
        jacobian[:, ATTITUDE, ATTITUDE], jacobian[:, YAW] = turned, 0.0
        covariance = jacobian @ candidates.covariance[own] @ transpose(jacobian)
        covariance[:, YAW, YAW] = (np.pi / thresholds.HEADINGS) ** 2
        # A lever arm turns with the yaw, and the velocity may be the map's or the body's.
        covariance[:, POSITION, POSITION] += (
            np.eye(3) * (self.system.geometry[:, 0] ** 2).sum(axis=1).max()
        )
        covariance[:, VELOCITY, VELOCITY] += np.eye(3) * (self.state[row, VELOCITY] ** 2).sum()
        candidates.covariance[own] = covariance
        candidates.nominal[own, PREDICTED] = candidates.state[own, VELOCITY]
        self._searching[row], self._scores[row] = True, 0.0

    def _vie(self, tick: Screened, rest: Rest | None) -> None:
        candidates, tested, period = (
            self._candidates,
            len(self._scores),
            1 / self.system.spec.frequency,
        )
        candidates.uses[:] = np.repeat(self.uses[:tested], thresholds.HEADINGS, axis=0)
        is_free = ~(candidates.uses @ self._speeds)
        candidates.covariance[is_free, YAW, YAW] += thresholds.FREE_YAW_WANDER * period
        if rest is not None:
            rest = rest._replace(still=np.repeat(rest.still[:tested], thresholds.HEADINGS))
        innovation, jacobian, weights = candidates.follow(tick, rest)
        vagueness = 1 + weights * candidates.absorb(innovation, jacobian, weights).spread
        misses = np.minimum(innovation**2 * weights / vagueness, thresholds.ALIGNMENT_LARGEST_MISS)
        fits = -(misses + np.log(vagueness)).sum(axis=1) / 2
        self._scores[is_free[:: thresholds.HEADINGS]] *= (
            1 - period / thresholds.FREE_ALIGNMENT_MEMORY
        )
        self._scores += thresholds.ALIGNMENT_TEMPER * fits.reshape(self._scores.shape)
        self._scores -= self._scores.max(axis=1, keepdims=True)

    def _conclude(self, rows: Indices) -> None:
        candidates, odds = self._candidates, np.exp(self._scores[rows])
        own, best = (
            rows[:, None] * thresholds.HEADINGS + np.arange(thresholds.HEADINGS),
            rows * thresholds.HEADINGS + odds.argmax(axis=1),
        )
        attitude, started_at = candidates.attitude, self._started_at[rows]
        turned = attitude[own] @ transpose(attitude[best])[:, None]
        apart = candidates.state[own, :12] - candidates.state[best, None, :12]
        apart[..., ATTITUDE] = 0.0
        apart[..., YAW] = np.arctan2(turned[..., 1, 0], turned[..., 0, 0])
        self.adopt(rows, candidates, best)
        self._started_at[rows] = started_at
        shares = odds / odds.sum(axis=1, keepdims=True)
        self.covariance[rows, :12, :12] += transpose(apart * shares[..., None]) @ apart
        self._searching[rows] = self.covariance[rows, YAW, YAW] > thresholds.YAW_FOUND**2

    def _overwrite(self, rows: Indices, state: Floats, covariance: Floats) -> None:
        super()._overwrite(rows, state, covariance)
        self._searching[rows] = False

    def _unlearn(self, row: int, states: Indices, covariance: Floats) -> None:
        super()._unlearn(row, states, covariance)
        self._searching[row] = False

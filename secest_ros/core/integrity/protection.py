"""The protection level: the error bound, by solution separation."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, diagonal, wrap
from secest_ros.core.filters import kernel
from secest_ros.core.integrity.evidence import Evidence
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import LifeCycle
from secest_ros.core.models.system import System


class Horizontal(NamedTuple):
    """Bounds of the distance from the true x and y, in metres."""

    radius: float = math.inf
    along: float = math.inf  # the track
    across: float = math.inf
    nominal: float = math.inf  # the radius of the published filter alone


class ProtectionLevel:
    """bound = max over the filters i of |x_i - x| + z std_i

    One of the filters is honest, and its own error is within z standard deviations.
    """

    def __init__(self, system: System, hypotheses: Hypotheses, share: float = 1.0) -> None:
        # A tenth of the risk is for the two tails, and half for losing the honest filter to a false
        # alarm. The horizontal bound is the lesser of a circle and a box, and takes three tenths.
        risk, states = share * system.spec.integrity_risk / 10, system.spec.states
        self._deviations = -NormalDist().inv_cdf(risk / 2)
        self._quantiles = self._deviations, math.sqrt(-2 * math.log(risk))
        self._plane = system.spec.horizontal_states
        self._axes = np.array(self._plane, dtype=np.int64)
        self._yaw = states.index('yaw') if 'yaw' in states else None
        self._velocity = [states.index(name) for name in ('vx', 'vy') if name in states]
        self._unknown = np.ascontiguousarray(system.unknown_variance)
        self._is_angle = np.isin(range(len(self._unknown)), system.motion.angles)
        self._anchoring = system.is_absolute[system.owner]
        self._in_order = np.flatnonzero(hypotheses.is_limited)
        # With no position to limit it, a slip of trusted wheels could be anything.
        self._in_outage = np.flatnonzero(hypotheses.is_attack | hypotheses.is_mild)

    def covered(
        self, tick: int, row: int, life: LifeCycle, evidence: Evidence, silent: Flags
    ) -> Indices:
        """Give the published `row`, then those to cover, given the channels that are silent."""
        if life.is_in_order(tick):
            rows = self._in_order if np.count_nonzero(self._anchoring > silent) else self._in_outage
            return np.append(row, rows) if row else rows
        rows = np.flatnonzero(life.standing | life.in_doubt)
        return np.append(row, np.union1d(rows, [*evidence.outputs[rows], *evidence.losers])).astype(
            int
        )

    def sigma_of(self, radius: float) -> float:
        """Give the standard deviation of x and y in a filter that has this horizontal bound."""
        return radius / self._quantiles[1]

    def __call__(self, states: Floats, covariances: Floats) -> tuple[Floats, Horizontal]:
        """Take one row per filter, in the reported states. The first is the estimate."""
        bound = kernel.bound(states, covariances, self._is_angle, self._unknown, self._deviations)
        if len(self._plane) == 2:
            return bound, self._in_plane(states, covariances, bound.tolist())
        if not self._plane:
            return bound, Horizontal()
        own = kernel.bound(
            states[:1], covariances[:1], self._is_angle, self._unknown, self._deviations
        )
        radius = bound.item(*self._plane)
        return bound, Horizontal(radius, radius, 0.0, own.item(*self._plane))

    def _in_plane(self, states: Floats, covariances: Floats, bound: list[float]) -> Horizontal:
        track, (x, y) = self._track(states, covariances, bound), self._plane
        radius, along, across, nominal = kernel.bound_in_plane(
            states, covariances, self._axes, self._unknown, track or 0.0, self._quantiles
        )
        radius = min(radius, math.hypot(bound[x], bound[y]))
        if track is None:
            return Horizontal(radius, radius, radius, nominal)
        return Horizontal(radius, min(along, radius), min(across, radius), nominal)

    def _track(self, states: Floats, covariances: Floats, bound: list[float]) -> float | None:
        """Give the heading, or the course in a model without one. None if it is not known."""
        if self._yaw is not None:
            return states.item(0, self._yaw) if bound[self._yaw] < math.inf else None
        if len(self._velocity) < 2:
            return None
        x, y = self._velocity
        vx, vy = states.item(0, x), states.item(0, y)
        is_moving = vx * vx + vy * vy > covariances.item(0, x, x) + covariances.item(0, y, y)
        return math.atan2(vy, vx) if is_moving else None


class VotedProtectionLevel(ProtectionLevel):
    """bound = the (k + 1)-th smallest, over the groups i, of |x_i - x| + z std_i

    One of any k + 1 groups is honest. Liars can choose which, so each has a share of the risk.
    """

    def __init__(self, system: System, hypotheses: Hypotheses) -> None:
        self._liars = system.spec.max_attacked
        super().__init__(system, hypotheses, share=1 / (self._liars + 1))
        self._rows = np.arange(2 * self._liars + 2)

    def covered(
        self, tick: int, row: int, life: LifeCycle, evidence: Evidence, silent: Flags
    ) -> Indices:
        return self._rows

    def __call__(self, states: Floats, covariances: Floats) -> tuple[Floats, Horizontal]:
        apart, variances = states[1:] - states[0], diagonal(covariances[1:])
        apart[:, self._is_angle] = wrap(apart[:, self._is_angle])
        own = np.abs(apart) + self._deviations * np.sqrt(np.abs(variances))
        own[~(variances < self._unknown)] = np.inf
        bound = np.partition(own, self._liars, axis=0)[self._liars]
        if not self._plane:
            return bound, Horizontal()
        nearest = np.append(
            0, 1 + (own[:, self._plane] ** 2).sum(axis=1).argsort()[: self._liars + 1]
        )
        return bound, super().__call__(states[nearest], covariances[nearest])[1]

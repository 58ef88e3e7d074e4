"""The filters of a vote: the published one in row 0, and then one for each group of sensors."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.aiding.range import is_locating, is_too_vague
from secest_ros.core.arrays import Flags, Floats, Indices, wrap
from secest_ros.core.filters.kalman import KalmanBank
from secest_ros.core.models.system import Screened
from secest_ros.core.spec import Readings

PUBLISHED = np.zeros(1, dtype=int)


class GroupBank(KalmanBank):
    """All filters are linearised at the published state.

    So a group that hears two anchors has no mirror image, and knows how little it knows.
    """

    _misfits = PUBLISHED[:0]  # the channels that the published filter's start has left out

    def innovate(self, tick: Screened) -> tuple[Floats, Floats]:
        innovation, jacobian = self._innovate(self.state[:1], tick)
        jacobian = jacobian.reshape(-1, self.system.size)
        innovation = innovation - (self.state - self.state[0]) @ jacobian.T
        if self.system.linear:  # where a liar has dragged row 0 far, that would lose digits
            innovation = self.system.residual(self.state, tick)[0]
        elif angles := self.system.angles:
            innovation[:, angles] = wrap(innovation[:, angles])
        return innovation, jacobian

    def _weigh(self, tick: Screened) -> Floats:
        weights = tick.weights
        if self._is_ranging:
            steadied_by = self.uses[:1] & tick.present & ~is_locating(self)[0]
            bent = self.system.curvature_variance(self.state[:1], self.covariance[:1], steadied_by)
            weights = weights / (1 + weights * bent)
        weights = self.uses * weights
        if len(self._misfits):  # until it has settled, no gate would drop them
            self._misfits = self._misfits[:0] if self.settled[0] else self._misfits
            weights[0, self._misfits] = 0.0
        return np.asarray(weights)

    def welcome(self, returned: Flags, latest: Floats, published: int = 0) -> None:
        if self.system.linear:
            super().welcome(returned, latest)
        elif not self.settled[0] or (
            (ranges := returned & self.system.ranging).any()
            and (is_locating(self)[0] or is_too_vague(self, self.system, ranges, latest)[0])
        ):
            self.restart(PUBLISHED, latest)

    def restart(self, rows: Indices, latest: Floats, published: int = 0) -> None:
        """The published filter begins at the fit to all but the worst readings, up to k."""
        system, liars = self.system, self.system.spec.max_attacked
        super().restart(rows[rows > 0], latest)
        if 0 not in rows:
            return
        worst: list[int] = []
        while (misses := self._start_without(worst, latest)).any() and len(worst) < liars:
            worst.append(system.owner[misses.argmax()])
        self._misfits = np.flatnonzero(np.isin(system.owner, worst))
        if not system.linear:  # the groups were linearised where that filter had been
            self._overwrite(np.arange(1, len(self.state)), self.state[0], self._start_covariance)

    def _start_without(self, sensors: list[int], latest: Floats) -> Floats:
        """Give the other channels' misses in standard deviations, or 0 for those that fit."""
        system, trimmed = self.system, np.where(np.isin(self.system.owner, sensors), np.nan, latest)
        super().restart(PUBLISHED, trimmed)
        tick = system.screen(Readings(trimmed))
        is_used = self.uses[0] & tick.present & ~system.is_trusted[system.owner]
        misses = np.abs(system.residual(self.state[:1], tick)[0][0]) * is_used
        misses /= np.hypot(tick.variance**0.5, system.errors.bias_std)
        return np.where(misses < thresholds.START_OUTLIER, 0.0, misses)

    def reseed(self, rows: Indices) -> None:
        """Move groups to the published state. They add its covariance to their own."""
        self._overwrite(rows, self.state[0], self.covariance[rows] + self.covariance[0])

    def discount(self, channels: Flags, size: Floats) -> None:
        """Let the published filter doubt what a bias of this size on these channels has done."""
        pulls = self.response[0][:, channels] * size[channels]
        self.covariance[0] += pulls @ pulls.T
        self.response[0][:, channels] = 0.0

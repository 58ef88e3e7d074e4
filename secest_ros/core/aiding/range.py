"""Range aiding: the distance from an antenna at the lever arm l to an anchor a.

    z = |p + R l - a| + b + noise

An error e across the line of sight lengthens a range r by e^2 / 2r, which linearising leaves out.
While that is small it counts as noise. A filter in which it is not must start anew.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, diagonal
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.filters.gains import expected_spread
from secest_ros.core.models.inertial import POSITION
from secest_ros.core.models.state_space import StateSpace


def is_locating(bank: FilterBank) -> Flags:
    """Find the filters so new that they may still sit on the mirror image of their position."""
    return np.asarray(bank.ages() < bank.system.spec.ticks(thresholds.LOCATING_TIME))


def allow_for_curvature(bank: FilterBank, system: StateSpace, weights: Floats) -> None:
    """Lower the ranges' weights, in filters whose motion follows a model."""
    steadied_by = bank.uses & ~is_locating(bank)[:, None]  # before that, the velocity is unknown
    weights /= 1 + weights * system.curvature_variance(bank.state, bank.covariance, steadied_by)


def allow_for_inertial_curvature(
    bank: FilterBank, expected: Floats, jacobian: Floats, weights: Floats
) -> None:
    """Do the same in inertial filters, given the readings that they expect."""
    ranging, spread = bank.system.ranging, bank.covariance[:, POSITION, POSITION]
    lines = jacobian[:, ranging, POSITION]
    across = diagonal(spread).sum(axis=1)[:, None] - ((lines @ spread) * lines).sum(axis=2)
    squares = np.maximum(expected[:, ranging] ** 2, 1e-18)
    weights[:, ranging] /= 1 + weights[:, ranging] * np.minimum(across, squares / 16) ** 2 / squares


def is_too_vague(bank: FilterBank, system: StateSpace, ranges: Flags, latest: Floats) -> Flags:
    """Find the filters that cannot linearise some of these ranges, given the latest readings."""
    spread = expected_spread(bank.covariance, system.observe(bank.state)[1])
    # One epoch may hold an outlier, so a filter that can still find its way goes on.
    vagueness = diagonal(bank.covariance)[:, system.positions].sum(axis=1, keepdims=True)
    errors = thresholds.RANGE_LOST * (system.variance + system.errors.bias_std**2)
    is_bent = vagueness > np.sqrt(errors) * np.abs(latest).clip(max=1e30)
    unsure = (spread > thresholds.RANGE_LOST * system.variance) & is_bent
    return np.asarray((unsure & bank.uses)[:, ranges].any(axis=1))


class ExcludedRanges:
    """The post-exclusion test: a running mean of the innovation, in the filter without that range.

    Far from anchors that stand close together, a steady lie looks like a move sideways, which a
    filter on probation takes in. The mean hardly moves while the filter is vaguer than it was.
    """

    def __init__(self, bank: FilterBank) -> None:
        self._bank, system = bank, bank.system
        self._share = np.minimum(2 / (system.spec.probation * system.rates), 0.5)
        self.is_apart = np.zeros(len(system.channels), dtype=bool)
        self._mean = np.zeros(len(system.channels))
        self._sharpest = np.full(len(system.channels), np.inf)  # the innovation's least variance

    def update(self, row: int, left_out: Flags, residuals: Residuals) -> None:
        """Take in a tick. `left_out` are the channels to hold against the filter in `row`."""
        self._mean[~left_out], self._sharpest[~left_out] = 0.0, np.inf
        self.is_apart &= left_out
        if not (heard := left_out & (residuals.weights > 0)).any():
            return
        jacobian = residuals.jacobian if residuals.jacobian.ndim == 2 else residuals.jacobian[row]
        spread = expected_spread(self._bank.covariance[row, None], jacobian[heard])[0]
        variance = spread + 1 / residuals.weights[heard]
        self._sharpest[heard] = sharpest = np.minimum(self._sharpest[heard], variance)
        reach = thresholds.RANGE_FURTHEST * np.sqrt(sharpest)
        change = residuals.innovation[row, heard].clip(-reach, reach) - self._mean[heard]
        self._mean[heard] += self._share[heard] * sharpest / variance * change
        self.is_apart = self._mean**2 > thresholds.RANGE_APART**2 * self._sharpest

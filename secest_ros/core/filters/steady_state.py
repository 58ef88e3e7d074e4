"""Steady-state Kalman filters, and Theorem 1's bounds on the error."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, diagonal, transpose
from secest_ros.core.filters.gains import corrected_covariance
from secest_ros.core.models.state_space import StateSpace


class SteadyState(NamedTuple):
    """The error covariances of prediction and of filtering, one per subset of the sensors."""

    predicted: Floats
    filtered: Floats


def steady_state(system: StateSpace, excluded: Flags, at_own_rates: bool = False) -> SteadyState:
    """Solve the Riccati equation of every subset at once, by doubling.

    Each pass doubles the horizon, so this also copes with a Q that leaves some states still.
    With `at_own_rates`, a slow sensor counts as one with more noise on every tick.
    """
    weights = ~excluded[:, system.owner] / system.variance
    if at_own_rates:
        weights = weights * system.rates / system.spec.frequency
    shape = (len(excluded), system.size, system.size)
    # A trace of noise on every state makes the solution the stabilising one.
    noise = system.noise + np.diag(system.prior_variance) * 1e-28
    covariance = np.broadcast_to(noise, shape)
    information = corrected_covariance(covariance, system.matrix, weights)[1]
    transition = np.broadcast_to(system.transition, shape)
    for _ in range(50):
        damping = np.linalg.inv(np.eye(system.size) + covariance @ information)
        added = transition @ damping @ covariance @ transpose(transition)
        information = information + transpose(transition) @ information @ damping @ transition
        transition = transition @ damping @ transition
        covariance = covariance + (added + transpose(added)) / 2
        if (diagonal(added) <= 1e-14 * diagonal(covariance)).all():
            break
    return SteadyState(covariance, corrected_covariance(covariance, system.matrix, weights)[0])


def error_bounds(system: StateSpace, excluded: Flags) -> dict[str, float]:
    """Give Theorem 1's bounds: the largest steady-state trace over the subsets, for each mode."""
    size = system.motion.size
    predicted, filtered = steady_state(system, excluded)
    return {
        mode: float(diagonal(covariances)[:, :size].sum(axis=1).max())
        for mode, covariances in (('predict', predicted), ('filter', filtered))
    }

"""Where a filter that knows nothing should begin: at the best fit to its own sensors."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, times, transpose
from secest_ros.core.filters.gains import corrected_covariance
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.models.system import Screened


def centre(
    system: StateSpace, states: Floats, uses: Flags, tick: Screened, prior: Floats
) -> Floats:
    """Move each state to where its own channels' readings put it, as far as `prior` allows."""
    weights = uses * tick.weights
    starts = states[None]
    if (tick.present & system.ranging).any():
        # Ranges have false minima, on the far side of the anchors. So try from all sides.
        ranges = np.where(uses & tick.present & system.ranging, tick.values, np.inf).min(axis=1)
        ranges[np.isinf(ranges)] = 0.0
        starts = states + _directions(system)[:, None, :] * ranges[:, None]
    if tick.present[system.angles].any():
        # Headings to both sides of straight back pull equally both ways.
        starts = np.vstack([starts, _turned_round(system, states)[None]])
    tries = len(starts)
    fitted, costs = _fit(system, np.vstack(list(starts)), np.tile(weights, (tries, 1)), tick, prior)
    costs = costs.reshape(tries, -1)
    costs[0] -= thresholds.START_CLEARLY_BETTER
    return np.asarray(fitted.reshape(starts.shape)[costs.argmin(axis=0), np.arange(len(states))])


def _directions(system: StateSpace) -> Floats:
    states = system.motion.states
    axes = np.eye(system.size)[[states.index(axis) for axis in 'xy' if axis in states]]
    return np.vstack([np.zeros(system.size), axes, -axes])


def _turned_round(system: StateSpace, states: Floats) -> Floats:
    motion, turned = system.motion, states.copy()
    reported = motion.report(states[:, : motion.size])[0]
    reported[:, motion.angles] += np.pi
    turned[:, : motion.size] = motion.embed(reported)
    return turned


def _fit(
    system: StateSpace, states: Floats, weights: Floats, tick: Screened, prior: Floats
) -> tuple[Floats, Floats]:
    """Run damped Gauss-Newton on the motion's states. Give them, and the squared misfit left."""
    size = system.motion.size
    priors = np.broadcast_to(prior[:size, :size], (len(states), size, size))
    residual, jacobian = system.residual(states, tick)
    cost, reach, covariance = (weights * residual**2).sum(axis=1), np.ones(len(states)), None
    for _ in range(2 if system.linear else thresholds.START_ITERATIONS):
        if covariance is None or not system.linear:
            covariance = corrected_covariance(priors, jacobian[..., :size], weights)[0]
        step = times(covariance, times(transpose(jacobian[..., :size]), weights * residual))
        trial = states.copy()
        trial[:, :size] = system.motion.normalise(states[:, :size] + reach[:, None] * step)
        trial_cost = (weights * system.residual(trial, tick)[0] ** 2).sum(axis=1)
        better = trial_cost <= cost
        if not system.linear and (np.abs(trial_cost - cost) < thresholds.START_CONVERGED).all():
            break
        states, cost = np.where(better[:, None], trial, states), np.minimum(trial_cost, cost)
        reach = np.where(better, np.minimum(2 * reach, 1.0), reach / 4)
        residual, jacobian = system.residual(states, tick)
    return states, cost

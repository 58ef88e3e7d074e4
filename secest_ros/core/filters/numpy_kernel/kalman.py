"""The Kalman filter's two steps."""

import numpy as np

from secest_ros.core.arrays import (
    Flags,
    Floats,
    Indices,
    diagonal,
    times,
    transpose,
)
from secest_ros.core.filters.gains import Gains, Prior, compute_gains, expected_spread


def predict(
    covariance: Floats,
    response: Floats,
    jacobian: Floats,
    noise: Floats,
    decay: Floats,
    wander: Floats,
    widest: Floats,
    figures: Floats,
) -> None:
    """Move the covariances and the responses one tick ahead."""
    memory, largest = figures
    moving, columns = jacobian.shape[-2:]
    others = np.arange(moving, len(widest))
    transition = np.zeros_like(covariance)
    transition[:, :moving, :columns], transition[:, others, others] = jacobian, decay
    covariance[:] = transition @ covariance @ transpose(transition)
    covariance[:, :moving, :moving] += noise
    covariance[:, others, others] += wander
    carried = transition[: len(response)]
    response[:] = (memory * carried @ response).clip(-largest, largest)
    variance = diagonal(covariance)
    if (variance > widest).any():
        shrink = np.sqrt(widest / np.maximum(variance, widest))
        covariance *= shrink[:, :, None] * shrink[:, None, :]


def correct(
    state: Floats,
    covariance: Floats,
    response: Floats,
    jacobian: Floats,
    innovation: Floats,
    weights: Floats,
    limits: Floats,
    groups: Indices,
    numbers: Floats,
    dropped: Flags,
    rounds: int,
    figures: Floats,
) -> None:
    """Correct the filters, and fill in `numbers` and `dropped`."""
    vague, tie, untestable = figures
    tested, together, heard = len(response), groups[:, None] == groups, weights > 0
    prior = Prior(covariance, np.zeros((*state.shape, len(groups))))
    prior.response[:tested] = response
    numbers[3] = expected_spread(covariance, jacobian) * heard
    vagueness = numbers[3] * weights
    far = (innovation**2 * weights > limits**2 * (1 + vagueness)) & (vagueness < vague)
    dropped[:] = far @ together & heard

    for rounds_left in range(rounds, -1, -1):
        gains = compute_gains(prior, jacobian, weights * ~dropped, untestable)
        step, misfit = _apply(gains, innovation, jacobian)
        numbers[0], numbers[4] = misfit * gains.sudden_scale, gains.sudden_scale
        # A vague prediction lets outliers through. They then stand out against the other sensors.
        excess = np.abs(numbers[0]) / limits
        if not rounds_left or excess.max() <= 1:
            break
        worst = np.maximum(excess.max(axis=1, keepdims=True) * (1 - tie), 1.0)
        dropped |= (excess > worst) @ together & heard

    pull = times(transpose(jacobian), misfit)[:tested]
    numbers[2, :tested] = gains.lasting_scale[:tested]
    numbers[1, :tested] = (misfit[:tested] - (pull[:, None] @ response)[:, 0]) * numbers[2, :tested]
    state += step
    covariance[:], response[:] = gains.covariance, gains.response[:tested]


def _apply(gains: Gains, innovation: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """Give the correction of the states, and the weighted residuals that remain after it."""
    step = times(gains.covariance, times(transpose(jacobian), gains.weights * innovation))
    return step, gains.weights * (innovation - times(jacobian, step))

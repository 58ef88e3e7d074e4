"""The covariance side of the Kalman filter in NumPy, batched over filters."""

from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Floats, transpose


class Prior(NamedTuple):
    """The filters' uncertainty before a tick's readings."""

    covariance: Floats
    response: Floats  # of the estimate, to a lasting unit bias on each channel


class Gains(NamedTuple):
    """What correcting and testing the filters takes. The scales give residuals unit variance."""

    covariance: Floats
    response: Floats
    weights: Floats
    sudden_scale: Floats
    lasting_scale: Floats


def corrected_covariance(
    covariance: Floats, jacobian: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Give (I + P L)^-1 P and the information L = C' R^-1 C. P may be singular."""
    size = covariance.shape[-1]
    if jacobian.ndim == 2:
        outer = (jacobian[:, :, None] * jacobian[:, None, :]).reshape(len(jacobian), -1)
        information = (weights @ outer).reshape(-1, size, size)
    else:
        information = transpose(jacobian) @ (weights[:, :, None] * jacobian)
    damping = covariance @ information + np.eye(size)
    try:
        corrected = np.linalg.solve(damping, covariance)
    except np.linalg.LinAlgError:  # a filter that a wild reading has carried off loses the I
        corrected = np.linalg.solve(damping * (1 + 1e-9 * np.eye(size)), covariance)
    return (corrected + transpose(corrected)) * 0.5, information


def compute_gains(
    prior: Prior, jacobian: Floats, weights: Floats, untestable: float = thresholds.UNTESTABLE
) -> Gains:
    """Correct the covariances, and find the variances of the two residuals that are tested.

    The sudden residual is w = S^-1 (y - C x): each channel against all that the filter knows.
    The lasting one is G' w with G = I - C X, X being `Prior.response`: the same, along the
    pattern that a bias leaves once the filter has been dragged after it.
    """
    covariance, information = corrected_covariance(prior.covariance, jacobian, weights)
    gain = _right_multiply(covariance, transpose(jacobian))
    gain *= weights[:, None, :]
    kept = 1 - _own_effect(jacobian, gain)

    response = (np.eye(covariance.shape[-1]) - covariance @ information) @ prior.response
    response += gain
    lasting = weights * (
        1 - _own_effect(jacobian, prior.response) - _own_effect(jacobian, response)
    )
    lasting += np.einsum('fnm,fnm->fm', prior.response, information @ response)
    return Gains(
        covariance,
        response,
        weights,
        _scale(weights * kept, weights, untestable),
        _scale(lasting, weights, untestable),
    )


def expected_spread(covariance: Floats, jacobian: Floats) -> Floats:
    """Give the variance of each expected reading: the diagonal of C P C'."""
    return _own_effect(jacobian, _right_multiply(covariance, transpose(jacobian)))


def _right_multiply(matrices: Floats, right: Floats) -> Floats:
    if right.ndim == 3:
        return matrices @ right
    # One large product is several times faster than a stack of small ones.
    return (matrices.reshape(-1, len(right)) @ right).reshape(*matrices.shape[:2], -1)


def _own_effect(jacobian: Floats, columns: Floats) -> Floats:
    """Give the diagonal of `jacobian @ columns`."""
    if jacobian.ndim == 2:
        return np.asarray(np.einsum('nm,fnm->fm', np.ascontiguousarray(jacobian.T), columns))
    return np.asarray(np.einsum('fmn,fnm->fm', jacobian, columns))


def _scale(variance: Floats, weights: Floats, untestable: float) -> Floats:
    testable = (variance > untestable * weights) & (weights > 0)
    return np.asarray(testable / np.sqrt(np.where(testable, variance, 1.0)))

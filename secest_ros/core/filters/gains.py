"""The covariance side of the Kalman filter, batched over filters, and its reuse.

Nothing here depends on the readings' values, only on which readings are there. So when their
schedule repeats and the covariances have converged, the results of the last round serve again.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Floats, diagonal, transpose

_UNTESTABLE = 1e-5  # share of its noise that a residual keeps; below, the filter just follows it
_CONVERGED = 1e-10  # relative change of a covariance over one round of the schedule
_LONGEST_ROUND = 200  # ticks
_MEMORY = 32e6  # bytes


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
    corrected = np.linalg.solve(covariance @ information + np.eye(size), covariance)
    return (corrected + transpose(corrected)) * 0.5, information


def compute_gains(prior: Prior, jacobian: Floats, weights: Floats) -> Gains:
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
        covariance, response, weights, _scale(weights * kept, weights), _scale(lasting, weights)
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


def _scale(variance: Floats, weights: Floats) -> Floats:
    testable = (variance > _UNTESTABLE * weights) & (weights > 0)
    return np.asarray(testable / np.sqrt(np.where(testable, variance, 1.0)))


class Round(NamedTuple):
    """One tick of a repeating schedule."""

    pattern: bytes
    spread: Floats
    gains: Gains
    following: Prior


class GainCycle:
    """Records ticks until the covariances come back to where the record began, then replays."""

    def __init__(self, prior: Prior) -> None:
        tick_bytes = 2.5 * (prior.covariance.nbytes + prior.response.nbytes)
        self._longest = int(np.clip(_MEMORY // tick_bytes, 1, _LONGEST_ROUND))
        self._start = prior
        self._ticks: list[Round] = []
        self._position: int | None = None

    def forget(self) -> None:
        """Drop the record, because something other than the schedule changed the filters."""
        self._ticks.clear()
        self._position = None

    def recall(self, pattern: bytes) -> Round | None:
        """Give the next recorded tick, if the schedule still repeats."""
        if self._position is None:
            return None
        tick = self._ticks[self._position]
        if tick.pattern != pattern:
            self.forget()
            return None
        self._position = (self._position + 1) % len(self._ticks)
        return tick

    def record(self, prior: Prior, tick: Round) -> None:
        """Add a tick that was computed from `prior`."""
        if len(self._ticks) >= self._longest:
            self._ticks.clear()
        if not self._ticks:
            self._start = prior
        self._ticks.append(tick)
        start, now = self._start.covariance, tick.following.covariance
        # One number rules out nearly all ticks, and costs next to nothing.
        if abs(now[0, 0, 0] - start[0, 0, 0]) <= _CONVERGED * now[0, 0, 0]:
            std = np.sqrt(diagonal(now))
            if (np.abs(now - start) <= _CONVERGED * std[:, :, None] * std[:, None, :]).all():
                self._position = 0

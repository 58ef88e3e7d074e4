"""Linear filters that hear the same channels on every tick settle on constant gains.

From then on a tick needs no covariance. With P after the correction, X the response to a bias
before it, and y the innovation:

    step = P C' R^-1 y        w = R^-1 (y - C step)        lasting = w - X' C' w

which `gains.compute_gains` explains. The results are those of the full correction.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Floats, diagonal
from secest_ros.core.filters import kernel


class SteadyGains:
    """Watches a bank, and corrects it in the kernel's place while nothing changes."""

    def __init__(self) -> None:
        self._ticks, self._limit, self._reach = 0, 0.0, np.zeros(0)  # the last two: of the gates
        self._last: tuple[Floats, Floats, Floats] | None = None  # weights, P and X before a tick
        self._after: tuple[Floats, kernel.Evidence] | None = None  # P, and that tick's scales
        self._is_steady = self._has_corrected = False

    def correct(
        self,
        stack: kernel.Stack,
        jacobian: Floats,
        innovation: Floats,
        weights: Floats,
        gate: kernel.Gate,
    ) -> kernel.Evidence:
        """Do as `kernel.correct`, for a Jacobian that all filters share and that never changes."""
        self._ticks += 1
        if self._after is not None and self._is_as_before(stack, weights):
            self._is_steady = True
            if (evidence := self._apply(stack, jacobian, innovation, weights)) is not None:
                self._has_corrected = True
                return evidence
        self._last, self._after, self._is_steady = None, None, False
        if is_look := self._ticks % thresholds.STEADY_LOOK == 0:
            self._last = weights.copy(), stack.covariance.copy(), stack.response.copy()
        evidence = kernel.correct(stack, jacobian, innovation, weights, gate)
        if is_look and not evidence.dropped.any():
            self._after, self._limit = (stack.covariance.copy(), evidence), gate.limits.min()
            with np.errstate(divide='ignore'):
                self._reach = self._limit * np.sqrt(evidence.spread + 1 / weights)
        return evidence

    def predict(self, stack: kernel.Stack) -> bool:
        """Move the covariances on, if nothing has touched them since a steady correction."""
        has_corrected, self._has_corrected = self._has_corrected, False
        if not has_corrected or self._last is None or self._after is None:
            return False
        if not np.array_equal(stack.covariance, self._after[0]):
            self._after = None
            return False
        stack.covariance[:] = self._last[1]
        return True

    def _is_as_before(self, stack: kernel.Stack, weights: Floats) -> bool:
        assert self._last is not None
        old_weights, covariance, response = self._last
        if not np.array_equal(weights, old_weights):
            return False
        if self._is_steady:
            return np.array_equal(stack.covariance, covariance)
        std, share = np.sqrt(diagonal(covariance)), thresholds.STEADY_CHANGE
        reach = share * np.abs(response).max(axis=2, keepdims=True)
        return bool(
            (np.abs(stack.covariance - covariance) <= share * std[:, None] * std[..., None]).all()
            and (np.abs(stack.response - response) <= reach).all()
        )

    def _apply(
        self,
        stack: kernel.Stack,
        jacobian: Floats,
        innovation: Floats,
        weights: Floats,
    ) -> kernel.Evidence | None:
        """Give None if a reading may be an outlier, which only the kernel can drop."""
        assert self._after is not None
        (covariance, old), tested = self._after, len(stack.response)
        weighed = innovation * weights
        step = np.einsum('fij,fj->fi', covariance, weighed @ jacobian)
        misfit = weighed - weights * (step @ jacobian.T)
        sudden = misfit * old.sudden_scale
        if (np.abs(innovation) > self._reach).any() or np.abs(sudden).max() > self._limit:
            return None
        misfit[:tested] -= ((misfit[:tested] @ jacobian)[:, None] @ stack.response)[:, 0]
        stack.state[:] += step
        stack.covariance[:] = covariance
        return old._replace(sudden=sudden, lasting=misfit * old.lasting_scale)

"""The per-tick arithmetic of a stack of Kalman filters: `predict` and `correct`, both in place.

The C extension does the work. Where it could not be built, NumPy gives the same results.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import numpy_kernel

try:
    from secest_ros.core.filters import _kernel as backend  # type: ignore[attr-defined]
except ImportError:
    backend = numpy_kernel


class Stack(NamedTuple):
    """One row per filter."""

    state: Floats
    covariance: Floats
    response: Floats  # of the state to a lasting unit bias on each channel; first rows only


class Gate(NamedTuple):
    """When a filter sets a reading aside as an outlier."""

    limits: Floats  # per filter and channel, in standard deviations
    groups: Indices  # per channel; an outlier takes its whole group with it
    rounds: int  # how often the worst group may go, after those far from the prediction


class Evidence(NamedTuple):
    """Per filter and channel; zero where unused. The first two are white and N(0, 1)."""

    sudden: Floats  # S^-1 (y - C x): each channel against all that the filter knows
    lasting: Floats  # the same, along the pattern that an old bias leaves
    lasting_scale: Floats  # the inverse of what a unit bias adds to `lasting`
    spread: Floats  # the variance of the expected reading
    dropped: Flags


def predict(
    stack: Stack, jacobian: Floats, noise: Floats, decay: Floats, wander: Floats, widest: Floats
) -> None:
    """P = F P F' + Q, with F = [jacobian; 0 diag(decay)] and Q = diag(noise, wander).

    The matrices are shared or stacked. No variance is left above `widest`. The states are the
    model's to move.
    """
    matrices = np.ascontiguousarray(jacobian), np.ascontiguousarray(noise)
    backend.predict(stack.covariance, stack.response, *matrices, decay, wander, widest)


def correct(
    stack: Stack, jacobian: Floats, innovation: Floats, weights: Floats, gate: Gate
) -> Evidence:
    """Take in readings with independent noise, given their inverse variances."""
    numbers = np.zeros((4, *weights.shape))
    dropped = np.zeros(weights.shape, dtype=bool)
    readings = map(np.ascontiguousarray, (jacobian, innovation, weights))
    backend.correct(*stack, *readings, gate.limits, gate.groups, numbers, dropped, gate.rounds)
    return Evidence(numbers[0], numbers[1], numbers[2], numbers[3], dropped)

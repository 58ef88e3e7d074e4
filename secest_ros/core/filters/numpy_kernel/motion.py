"""The matrices of a motion that follows a model."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, append_diagonal
from secest_ros.core.models.motion import PlanarMotion


def glide(
    state: Floats,
    covariance: Floats,
    body_noise: Floats,
    moved: Floats,
    jacobian: Floats,
    noise: Floats,
    period: float,
    aligned: float,
) -> None:
    """Put each known heading on the unit circle, and fill in a tick of planar motion."""
    size, heading = PlanarMotion.size, slice(PlanarMotion.COS, PlanarMotion.VX)
    yaw, gradient = PlanarMotion.yaw(state)
    known = np.einsum('fi,fij,fj->f', gradient, covariance[:, heading, heading], gradient) < aligned
    cos, sin = np.cos(yaw[known]), np.sin(yaw[known])
    moved[:] = state
    moved[known, heading] = np.stack([cos, sin], axis=1)
    projection = np.eye(size) + np.zeros((len(state), 1, 1))
    tangent = np.stack([-sin, cos], axis=1)
    projection[known, heading, heading] = tangent[:, :, None] * gradient[known, None, :]
    moved[:, :size], jacobian[:], noise[:] = PlanarMotion.step(moved[:, :size], body_noise, period)
    jacobian[:] = jacobian @ projection


def add_scales(
    jacobian: Floats,
    noise: Floats,
    correction: Floats,
    uses: Flags,
    channels: Indices,
    rates: Floats,
    paces: Floats,
    wide_jacobian: Floats,
    wide_noise: Floats,
) -> None:
    """Fill in the matrices of the motion and the scales together."""
    size, (decay, wander) = len(rates), paces
    wide_jacobian[:], wide_noise[:] = (
        append_diagonal(jacobian, decay),
        append_diagonal(noise, wander),
    )
    shares = rates * uses[:, None, channels]
    shares = shares / np.maximum(shares.sum(axis=2, keepdims=True), 1)
    wide_jacobian[:, :size, size:] = jacobian @ (shares * -correction[:, :size, None])

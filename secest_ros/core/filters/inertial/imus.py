"""Several IMUs drive a filter by their weighted mean, and are tested against that mean."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices


def shares_of(heard: Flags, variances: Floats) -> Floats:
    """Give each IMU's share in each filter and axis, by its inverse variance."""
    weights = heard[:, :, None] / variances
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))


def parity(
    corrected: Floats, variances: Floats, shares: Floats, biases: Indices, size: int
) -> tuple[Floats, Floats, Floats]:
    """Give each IMU's innovation against the mean, the Jacobian, and the inverse variance.

    These are independent of the mean's own noise, and show the differences of the biases.
    `corrected` are the readings less each filter's biases.
    """
    count, imus, axes = shares.shape
    innovation = corrected - (shares * corrected).sum(axis=1, keepdims=True)
    jacobian = np.zeros((count, imus, axes, size))
    for imu, places in enumerate(biases):
        jacobian[:, :, range(axes), places] = -shares[:, None, imu]
        jacobian[:, imu, range(axes), places] += 1.0
    has_peers = (shares > 0) & (shares < 0.999)
    return innovation, jacobian, has_peers / (variances * np.maximum(1 - shares, 1e-3))

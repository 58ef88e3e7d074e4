"""Several IMUs drive a filter by their weighted mean, and are tested against that mean."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.kernel import Drive
from secest_ros.core.models.inertial_system import InertialSystem

_IS_FORCE = np.repeat([0.0, 1.0], 3)
_UNLIKE, _APART = np.repeat(thresholds.IMUS_UNLIKE, 3), np.repeat(thresholds.IMUS_APART, 3)


def _shaken(variances: Floats, samples: Floats, frequency: float) -> Floats:
    """Give the variances by which IMUs are weighed and compared, given their samples in a tick."""
    vibration = variances[..., 3:].max(axis=-1, keepdims=True) * samples[:, None]
    pushed = (thresholds.RECTIFICATION * vibration) ** 2 * thresholds.RECTIFICATION_TIME * _IS_FORCE
    return np.asarray(variances * _UNLIKE + (pushed + _APART**2) * frequency)


def _oddness(corrected: Floats, variances: Floats, heard: Flags) -> Floats:
    """Give the variance to add to an IMU that two others outvote, so that it cannot drive far."""
    ordered, count = (
        np.sort(np.where(heard[:, :, None], corrected, np.inf), axis=1),
        heard.sum(axis=1),
    )
    median = np.where(count[:, None] > 2, ordered[np.arange(len(heard)), count // 2], 0.0)
    distance = (corrected - median[:, None]) ** 2 - thresholds.IMU_OUTVOTED**2 * variances.max(
        axis=-2, keepdims=True
    )
    return np.asarray(np.maximum(distance, 0.0) * (count > 2)[:, None, None])


def _shares_of(heard: Flags, variances: Floats) -> Floats:
    """Give each IMU's share in each filter and axis, by its inverse variance."""
    weights = heard[:, :, None] / variances
    return np.ascontiguousarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))


def _parity(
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
    of_mean = (shares**2 * variances).sum(axis=1, keepdims=True)
    spread = np.maximum(variances * (1 - 2 * shares) + of_mean, 1e-6 * variances)
    has_peers = (shares > 0) & ((shares > 0).sum(axis=1, keepdims=True) > 1)
    return innovation, jacobian, has_peers / spread


def shares_in(
    system: InertialSystem, state: Floats, readings: Floats, variances: Floats, heard: Flags
) -> Floats:
    """Give each IMU's share in each filter and axis."""
    spread = _shaken(variances, system.imu_samples, system.spec.frequency)
    corrected = readings - state[:, system.imu_biases]
    return _shares_of(heard, spread + _oddness(corrected, spread, heard))


def compare(
    system: InertialSystem, state: Floats, drive: Drive, linearised: tuple[Floats, Floats, Floats]
) -> None:
    """Put the IMUs' parity into each filter's innovation, Jacobian and weights."""
    channels, biases, still = system.imus, system.imu_biases, drive.modes[:, 0]
    spread = _shaken(drive.variances, system.imu_samples, system.spec.frequency)
    compared = _parity(drive.readings - state[:, biases], spread, drive.shares, biases, system.size)
    for whole, part in zip(linearised, compared, strict=True):
        if still.any():  # the ZUPT has the gyros
            part[still, :, :3] = whole[still][:, channels[:, :3]]
        whole[:, channels] = part

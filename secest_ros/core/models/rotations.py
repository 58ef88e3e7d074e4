"""Stacks of rotation matrices. Euler angles are ROS's: R = Rz(yaw) Ry(pitch) Rx(roll)."""

import numpy as np

from secest_ros.core.arrays import Floats

_STEEPEST = 1e-6  # cosine of the pitch; roll and yaw mean nothing beyond
_IDENTITY = np.eye(3)
_GENERATORS = np.cross(_IDENTITY, _IDENTITY[:, None]).reshape(3, 9)


def skew(vectors: Floats) -> Floats:
    """Give the matrices [v] for which [v] u = v x u."""
    return np.asarray(vectors @ _GENERATORS).reshape(*vectors.shape, 3)


def exponential(vectors: Floats) -> Floats:
    """Give the rotations about each vector by its length."""
    half = np.sqrt((vectors**2).sum(axis=-1))[..., None, None] / 2 + 1e-100
    ratio, cross = np.sin(half) / half, skew(vectors)
    sine, versine = ratio * np.cos(half), ratio**2 / 2
    return np.asarray(_IDENTITY + sine * cross + versine * cross @ cross)


def logarithm(rotation: Floats) -> Floats:
    """Give the vector whose exponential is this one rotation, unless that is nearly half a turn."""
    sine = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]] / 2
    size = np.linalg.norm(sine)
    return np.asarray(sine * np.arctan2(size, (rotation.trace() - 1) / 2) / max(size, 1e-300))


def from_euler(angles: Floats) -> Floats:
    """Give the rotations of these rolls, pitches and yaws."""
    roll, pitch, yaw = (exponential(angles * axis) for axis in np.eye(3))
    return np.asarray(yaw @ pitch @ roll)


def to_euler(rotations: Floats) -> Floats:
    """Give roll, pitch and yaw."""
    up, ahead = rotations[..., 2, :], rotations[..., :, 0]
    roll = np.arctan2(up[..., 1], up[..., 2])
    pitch = np.arctan2(-up[..., 0], np.hypot(ahead[..., 0], ahead[..., 1]))
    return np.stack([roll, pitch, np.arctan2(ahead[..., 1], ahead[..., 0])], axis=-1)


def euler_jacobian(rotations: Floats) -> Floats:
    """Give how roll, pitch and yaw change with a small rotation in the map's frame."""
    x, y, z = np.moveaxis(rotations[..., :, 0], -1, 0)
    level, zero = np.maximum(np.hypot(x, y), _STEEPEST), np.zeros_like(x)
    roll = np.stack([x, y, zero], axis=-1) / level[..., None] ** 2
    pitch = np.stack([-y, x, zero], axis=-1) / level[..., None]
    return np.stack([roll, pitch, np.array([0.0, 0.0, 1.0]) - z[..., None] * roll], axis=-2)


def levelled(force: Floats, yaw: float = 0.0) -> Floats:
    """Give the attitude at which an accelerometer at rest reads `force`."""
    x, y, z = force
    return from_euler(np.array([np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z)), yaw]))

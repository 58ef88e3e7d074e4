"""Rotations. Euler angles are ROS's: R = Rz(yaw) Ry(pitch) Rx(roll).

Stacks of them are NumPy matrices. A single one is plain floats, which is many times faster.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from secest_ros.core.arrays import Floats

Vector: TypeAlias = tuple[float, float, float]
Quaternion: TypeAlias = tuple[float, float, float, float]  # x, y, z, w
Matrix: TypeAlias = Sequence[Sequence[float]]
QuaternionMessage: TypeAlias = Any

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


def quaternion_of(roll: float, pitch: float, yaw: float) -> Quaternion:
    """Give x, y, z and w."""
    cr, cp, cy = math.cos(roll / 2), math.cos(pitch / 2), math.cos(yaw / 2)
    sr, sp, sy = math.sin(roll / 2), math.sin(pitch / 2), math.sin(yaw / 2)
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )


def cross(first: Iterable[float], second: Iterable[float]) -> Vector:
    """Give the cross product."""
    (a, b, c), (x, y, z) = first, second
    return b * z - c * y, c * x - a * z, a * y - b * x


def rotated(rotation: Quaternion, vector: Iterable[float]) -> Vector:
    """Turn a vector by a unit quaternion."""
    (i, j, k, w), (x, y, z) = rotation, vector
    a, b, c = 2 * (j * z - k * y), 2 * (k * x - i * z), 2 * (i * y - j * x)
    return x + w * a + (j * c - k * b), y + w * b + (k * a - i * c), z + w * c + (i * b - j * a)


def matrix_of(quaternion: QuaternionMessage) -> Matrix | None:
    """Give the rotation matrix; None for a quaternion that is zero or not finite."""
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    squared_length = x * x + y * y + z * z + w * w
    if not 1e-12 < squared_length < math.inf:
        return None
    s = 2 / squared_length
    return (
        (1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)),
        (s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)),
        (s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)),
    )


def rotate(matrix: Matrix, x: float, y: float, z: float) -> list[float]:
    """Multiply a vector. A NaN on one axis spoils only the axes that it turns into."""
    if math.isfinite(x + y + z):
        (a, b, c), (d, e, f), (g, h, i) = matrix
        return [a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z]
    return [
        sum(a * each for a, each in zip(row, (x, y, z), strict=True) if abs(a) > 1e-4)
        for row in matrix
    ]


def yaw_of(matrix: Matrix | None, forward: Sequence[float] = (1.0, 0.0, 0.0)) -> float:
    """Give the direction about the vertical that `forward` is turned to; NaN without a rotation."""
    if matrix is None:
        return math.nan
    x, y, _ = rotate(matrix, *forward)
    return math.atan2(y, x)


def angles_of(matrix: Matrix | None, mount: Matrix) -> tuple[float, float, float]:
    """Give the robot's roll, pitch and yaw, from the attitude of a sensor that is turned on it."""
    if matrix is None:
        return math.nan, math.nan, math.nan
    (x, y, z), left, up = (rotate(matrix, *axis) for axis in mount)
    return math.atan2(left[2], up[2]), math.atan2(-z, math.hypot(x, y)), math.atan2(y, x)


def turn(quaternion: QuaternionMessage, angle: float) -> None:
    """Turn a quaternion about the vertical, in place. An invalid one starts from the identity."""
    valid = matrix_of(quaternion) is not None
    x, y, z, w = (quaternion.x, quaternion.y, quaternion.z, quaternion.w) if valid else (0, 0, 0, 1)
    half = angle / 2 if math.isfinite(angle) else math.nan
    cos, sin = math.cos(half), math.sin(half)
    quaternion.x, quaternion.y = cos * x - sin * y, cos * y + sin * x
    quaternion.z, quaternion.w = cos * z + sin * w, cos * w - sin * z


def set_rotation(quaternion: QuaternionMessage, matrix: Matrix) -> None:
    """Set a quaternion from a rotation matrix."""
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    parts = Rotation.from_matrix(matrix).as_quat().tolist()
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = parts

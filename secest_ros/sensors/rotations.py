"""Quaternion messages and rotation matrices. Per message, SciPy's Rotation is ten times too slow."""

import math

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.sensors.messages import Message


def matrix_of(quaternion: Message) -> Floats | None:
    """Give the rotation matrix; None for a quaternion that is zero or not finite."""
    length = math.hypot(quaternion.x, quaternion.y, quaternion.z, quaternion.w)
    if not 1e-6 < length < math.inf:
        return None
    x, y, z, w = (
        part / length for part in (quaternion.x, quaternion.y, quaternion.z, quaternion.w)
    )
    return np.array([
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ])  # fmt: skip


def yaw_of(matrix: Floats | None) -> float:
    """Give the direction of the x axis about the vertical; NaN without a rotation."""
    return math.nan if matrix is None else math.atan2(matrix[1, 0], matrix[0, 0])


def turn(quaternion: Message, angle: float) -> None:
    """Turn a quaternion about the vertical, in place. An invalid one starts from the identity."""
    valid = matrix_of(quaternion) is not None
    x, y, z, w = (quaternion.x, quaternion.y, quaternion.z, quaternion.w) if valid else (0, 0, 0, 1)
    half = angle / 2 if math.isfinite(angle) else math.nan
    cos, sin = math.cos(half), math.sin(half)
    quaternion.x, quaternion.y = cos * x - sin * y, cos * y + sin * x
    quaternion.z, quaternion.w = cos * z + sin * w, cos * w - sin * z


def set_rotation(quaternion: Message, matrix: Floats) -> None:
    """Set a quaternion from a rotation matrix."""
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    parts = Rotation.from_matrix(matrix).as_quat().tolist()
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = parts

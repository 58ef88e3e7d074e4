"""Rigid transforms in plain floats. For one pose at a time, NumPy takes many times longer."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from secest_ros.core.models.rotations import Quaternion, Vector, quaternion_of, rotated

ORIGIN: Vector = (0.0, 0.0, 0.0)


class Rigid(NamedTuple):
    """A child frame's pose in its parent. `a @ b` chains a parent's with its child's."""

    position: Vector = ORIGIN
    rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def of(cls, numbers: Iterable[float]) -> 'Rigid':
        """Build one from x, y, z, roll, pitch and yaw."""
        x, y, z, *angles = numbers
        return cls((x, y, z), quaternion_of(*angles))

    @classmethod
    def turn(cls, vector: Iterable[float]) -> 'Rigid':
        """Build the rotation about a vector by its length."""
        x, y, z = vector
        angle = math.hypot(x, y, z)
        share = math.sin(angle / 2) / angle if angle else 0.0
        return cls(ORIGIN, (share * x, share * y, share * z, math.cos(angle / 2)))

    @property
    def angles(self) -> Vector:
        """Roll, pitch and yaw."""
        x, y, z, w = self.rotation
        up = 2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)
        east, north = 1 - 2 * (y * y + z * z), 2 * (x * y + z * w)
        if (level := math.hypot(east, north)) < 1e-7:  # nose up or down: roll and yaw are one
            east, north = 1 - 2 * (x * x + z * z), 2 * (z * w - x * y)
            return 0.0, math.atan2(-up[0], level), math.atan2(north, east)
        return math.atan2(up[1], up[2]), math.atan2(-up[0], level), math.atan2(north, east)

    def level(self) -> 'Rigid':
        """Give the pose without its z, roll and pitch."""
        return Rigid.of((*self.position[:2], 0.0, 0.0, 0.0, self.angles[2]))

    def rotate(self, vector: Iterable[float]) -> Vector:
        """Turn a direction from the child's frame into the parent's."""
        return rotated(self.rotation, vector)

    def unrotate(self, vector: Iterable[float]) -> Vector:
        """Turn a direction from the parent's frame into the child's."""
        a, b, c, w = self.rotation
        return rotated((-a, -b, -c, w), vector)

    def inverse(self) -> 'Rigid':
        """Give the parent's pose in the child."""
        (x, y, z), (a, b, c, w) = self
        back = -a, -b, -c, w
        return Rigid(rotated(back, (-x, -y, -z)), back)

    def __matmul__(self, child: 'Rigid') -> 'Rigid':
        ((x, y, z), (a, b, c, d)), (e, f, g, h) = self, child.rotation
        dx, dy, dz = rotated(self.rotation, child.position)
        i, j = d * e + a * h + b * g - c * f, d * f + b * h + c * e - a * g
        k, w = d * g + c * h + a * f - b * e, d * h - a * e - b * f - c * g
        size = math.hypot(i, j, k, w)
        return Rigid((x + dx, y + dy, z + dz), (i / size, j / size, k / size, w / size))

    def towards(self, other: 'Rigid', share: float) -> 'Rigid':
        """Interpolate along a straight line, and by the shortest turn."""
        *axis, w = (self.inverse() @ other).rotation
        sine = math.hypot(*axis)
        factor = math.copysign(2 * math.atan2(sine, abs(w)) * share / (sine or 1.0), w)
        x, y, z = (a + share * (b - a) for a, b in zip(self.position, other.position, strict=True))
        return Rigid((x, y, z), (self @ Rigid.turn(factor * each for each in axis)).rotation)

"""Where the vertical and north are, in a map that is the tangent plane at a datum on WGS 84.

With the polar axis k and the curvature c = 1 / (N + altitude) at the datum, the normal at p is

    n = z + c (p + e'^2 (k . p) k)

Up is n / |n|, and east is along k x n. At 500 km, both have turned by some 5 degrees.
"""

import math

import numpy as np

from secest_ros.core.arrays import Floats

EQUATORIAL_RADIUS = 6378137.0
_ECCENTRICITY = 6.69437999014e-3  # squared
FLAT = np.array([0.0, 0.0, 1.0, 0.0])  # c, e'^2, and the y and z of k


class Earth:
    """The map's shape. It is flat unless it has a datum."""

    def __init__(self, datum: Floats | None) -> None:
        self.shape, self.datum = FLAT.copy(), datum
        if datum is not None:
            self.settle(datum)

    def settle(self, datum: Floats) -> None:
        """Take the latitude, longitude and altitude that the receivers have agreed on."""
        sine, cosine = math.sin(math.radians(datum[0])), math.cos(math.radians(datum[0]))
        radius = EQUATORIAL_RADIUS / math.sqrt(1 - _ECCENTRICITY * sine**2)
        radius += np.clip(datum[2], -radius / 2, radius)  # a lying first fix may be anywhere
        self.shape[:] = 1 / radius, _ECCENTRICITY / (1 - _ECCENTRICITY), cosine, sine
        self.datum = datum

    def up(self, x: float, y: float, z: float) -> tuple[float, float, float]:
        """Give the vertical at one position, in plain floats."""
        curvature, flattening, pole_y, pole_z = self.shape.tolist()
        along = flattening * (pole_y * y + pole_z * z)
        x, y, z = x * curvature, (y + along * pole_y) * curvature, (z + along * pole_z) * curvature
        size = math.hypot(x, y, z + 1) or 1.0
        return x / size, y / size, (z + 1) / size


def local_frames(shape: Floats, positions: Floats) -> Floats:
    """Give the rotations from east, north and up at each position to the map."""
    up = _unit(_normals(shape, positions), [0.0, 0.0, 1.0])
    east = _unit(np.cross([0.0, *shape[2:]], up), [1.0, 0.0, 0.0])
    return np.stack([east, np.cross(up, east), up], axis=-1)


def heights(shape: Floats, positions: Floats) -> Floats:
    """Give the altitudes, less the datum's."""
    normals = _normals(shape, positions)
    level = positions[..., 2] + (positions * normals).sum(axis=-1)
    return np.asarray(level / (1 + np.linalg.norm(normals, axis=-1)))


def _normals(shape: Floats, positions: Floats) -> Floats:
    pole = np.array([0.0, *shape[2:]])
    along = shape[1] * (positions @ pole)[..., None] * pole
    return np.asarray(shape[0] * (positions + along) + [0.0, 0.0, 1.0])


def _unit(vectors: Floats, instead: list[float]) -> Floats:
    """A pole has no east, and the earth's centre no up."""
    sizes = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(sizes > 1e-12, vectors / np.maximum(sizes, 1e-12), instead)

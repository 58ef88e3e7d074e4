"""Position aiding: a point in the map, at a lever arm l on the robot.

z = p + R l + b + noise
"""

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.core.models.motion import Motion, PlanarMotion
from secest_ros.core.models.observations import Distance, Geometric, Kind, Linear, Observation


def lever_of(observation: Observation, motion: Motion) -> Floats | None:
    """Give x and y of the lever arm of a range or a horizontal position; None for any other."""
    if isinstance(observation, Geometric):
        is_level = observation.kind == Kind.POINT and observation.axis < 2
        return observation.lever[:2] if is_level or observation.kind == Kind.RANGE else None
    if not isinstance(motion, PlanarMotion):
        return None
    if isinstance(observation, Distance):
        return observation.position[:2, motion.COS]
    if isinstance(observation, Linear) and observation.row[: motion.COS].any():
        x, y, cos, sin = observation.row[: motion.VX]
        lever = complex(cos, -sin) * complex(x, y) / (x**2 + y**2)
        return np.array([lever.real, lever.imag])
    return None

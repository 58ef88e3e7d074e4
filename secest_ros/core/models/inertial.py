"""The inertial model: a rigid body that its IMU drives, and the sensors that correct it.

The error state is the position in the map, a small rotation in east, north and up where the robot
is, and the velocity and the rate in the body's frame. So gravity is along z however far the datum
is. With the velocity in the body's frame, wheels say nothing of the yaw even after linearising, so
a filter that coasts on them does not grow sure of it.
"""

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.core.models.motion import Motion, shortfall
from secest_ros.core.models.observations import Geometric, Kind, Linear
from secest_ros.core.models.rotations import skew

GRAVITY = 9.80665
POSITION, ATTITUDE, VELOCITY, RATE = (slice(first, first + 3) for first in range(0, 12, 3))
TILT, YAW = slice(3, 5), 5
POSE = ('x', 'y', 'z', 'roll', 'pitch', 'yaw')
IMU_QUANTITIES = ('vroll', 'vpitch', 'vyaw', 'ax', 'ay', 'az')


class InertialMotion(Motion):
    """`density` is the process noise of the velocity and the rate while no IMU speaks."""

    states = ('x', 'y', 'z', 'roll', 'pitch', 'yaw', 'vx', 'vy', 'vz', 'vroll', 'vpitch', 'vyaw')
    size = 12
    linear = False
    continuous = has_body = True

    def __init__(self, density: Floats) -> None:
        self.angles = [3, YAW]
        self.density = density

    def curvature(self, covariance: Floats) -> Floats:
        return shortfall(covariance, covariance[:, YAW, YAW])

    def measuring(self, quantity: str, lever: Floats, in_body_frame: bool) -> Linear | Geometric:
        """Observe a state, or an IMU's specific force, from a sensor mounted at `lever`."""
        if quantity not in self.states:
            return Geometric(Kind.FORCE, IMU_QUANTITIES.index(quantity) - 3, lever)
        index = self.states.index(quantity)
        block, axis = divmod(index, 3)
        if block < 2 or (block == 2 and not in_body_frame):
            return Geometric((Kind.POINT, Kind.ANGLE, Kind.MAP_VELOCITY)[block], axis, lever)
        row = np.eye(self.size)[index]
        if block == 2:
            row[RATE] = -skew(lever)[axis]
        return Linear(row)

    def ranging(self, anchor: Floats, lever: Floats) -> Geometric:
        """Observe the distance to an anchor."""
        return Geometric(Kind.RANGE, 0, lever, anchor)

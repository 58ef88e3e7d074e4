"""Turns `measures`, `anchor` and a mounting position into observations of a motion model."""

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.core.models.inertial import InertialMotion
from secest_ros.core.models.motion import Motion, PlanarMotion
from secest_ros.core.models.observations import Distance, Heading, Linear, MapVelocity, Observation


def measuring(state: str, motion: Motion, lever: Floats, in_body_frame: bool) -> Observation:
    """Observe one state, from a sensor mounted at `lever` in the robot's frame."""
    if isinstance(motion, InertialMotion):
        return motion.measuring(state, lever, in_body_frame)
    if not isinstance(motion, PlanarMotion):
        row = np.eye(motion.size)[motion.states.index(state)]
        is_angle = motion.states.index(state) in motion.angles
        return Linear(row, float(lever[2]) if state == 'z' else 0.0, is_angle)
    unit = np.eye(motion.size)
    forward = unit[motion.VX] - lever[1] * unit[motion.VYAW]
    left = unit[motion.VY] + lever[0] * unit[motion.VYAW]
    if state == 'yaw':
        return Heading(motion)
    if state == 'vyaw':
        return Linear(unit[motion.VYAW])
    if state in ('x', 'y'):
        return Linear(_position(motion, lever)['xy'.index(state)])
    if in_body_frame:
        return Linear(forward if state == 'vx' else left)
    cos, sin = unit[motion.COS], unit[motion.SIN]
    if state == 'vx':
        form = np.outer(cos, forward) - np.outer(sin, left)
    else:
        form = np.outer(sin, forward) + np.outer(cos, left)
    return MapVelocity((form + form.T) / 2)


def ranging(anchor: Floats, motion: Motion, lever: Floats, fixed_position: Floats) -> Observation:
    """Observe the distance to an anchor."""
    if isinstance(motion, InertialMotion):
        return motion.ranging(anchor, lever)
    return Distance(_position(motion, lever), anchor - fixed_position - [0.0, 0.0, lever[2]])


def _position(motion: Motion, lever: Floats) -> Floats:
    """Give the 3 x n matrix that locates the sensor, but for its constant part."""
    position = np.zeros((3, motion.size))
    for axis, name in enumerate('xyz'):
        if name in motion.states:
            position[axis, motion.states.index(name)] = 1.0
    if isinstance(motion, PlanarMotion):
        position[:2, motion.COS : motion.VX] = [[lever[0], -lever[1]], [lever[1], lever[0]]]
    return position

"""What inertial filters expect of the coming tick, before its IMU readings are in."""

import numpy as np

from secest_ros.core.arrays import Floats, transpose
from secest_ros.core.filters import kernel
from secest_ros.core.filters.numpy_kernel.strapdown import ACCELERATION, ROTATION
from secest_ros.core.models.earth import local_frames
from secest_ros.core.models.inertial import ATTITUDE, GRAVITY, POSITION, RATE, VELOCITY
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.rotations import exponential, from_euler, to_euler


def next_states(
    system: InertialSystem, states: Floats, covariances: Floats, local_attitude: Floats
) -> tuple[Floats, Floats]:
    """Carry reported states a tick on, at a steady velocity and rate."""
    period = 1 / system.spec.frequency
    attitude = local_frames(system.earth.shape, states[:, POSITION]) @ local_attitude
    states[:, POSITION] += period * (attitude @ states[:, VELOCITY, None])[:, :, 0]
    states[:, ATTITUDE] = to_euler(attitude @ exponential(period * states[:, RATE]))
    drift = np.eye(12) + period * np.eye(12, k=6)
    noise = np.diag(np.append(np.zeros(6), period * system.motion.density))
    return states, drift @ (covariances + noise) @ drift.T


def next_readings(
    system: InertialSystem, state: Floats, nominal: Floats, ahead: float = 0.0
) -> tuple[Floats, Floats]:
    """Give one filter's screened readings `ahead` seconds from that tick, and their Jacobian."""
    zeros, jacobian = np.zeros(len(system.rows)), np.zeros((1, *system.rows.shape))
    later = zeros + ahead + 1 / system.spec.frequency
    sensing = kernel.Sensing(
        system.rows, system.kinds, system.geometry, zeros, later, zeros == 0, system.earth.shape
    )
    expected = -kernel.observe(state[None], nominal[None], sensing, jacobian)[0]
    turning = np.cross(state[RATE], state[VELOCITY])
    expected[system.imus[:, 3:]] += nominal[ACCELERATION] + turning + GRAVITY * nominal[2]
    return expected, jacobian[0]


def moved_to(
    system: InertialSystem, reported: Floats, state: Floats, nominal: Floats
) -> tuple[Floats, Floats]:
    """Give a copy of one filter's state and nominal state, with other reported states."""
    state, nominal = np.append(reported, state[len(reported) :]), nominal.copy()
    frame = local_frames(system.earth.shape, state[POSITION])
    nominal[ROTATION], state[ATTITUDE] = transpose(frame) @ from_euler(state[ATTITUDE]), 0.0
    return state, nominal

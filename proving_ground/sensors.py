"""Sensors that err as real ones do. Each gives a table of equally long arrays."""

import numpy as np
from scipy.spatial.transform import Rotation

from proving_ground.motion import STEP
from proving_ground.signals import pulse, wander

GRAVITY = 9.81
_MAGNETIC_NORTH = Rotation.from_euler('z', -79, degrees=True)  # where a compass's yaw is zero


def _clock(rng, motion, rate, latency):
    stamps = np.arange(rng.uniform(0, 1 / rate), motion.seconds, 1 / rate)
    return {'stamp': stamps, 'arrival': stamps + latency * rng.uniform(1, 1.1, len(stamps))}


def imu(rng, robot, motion, has_compass):
    """Biases differ at each power-up and wander. The noise grows with the speed."""
    table = _clock(rng, motion, robot.imu_rate, 0.002)
    stamps, root, count = table['stamp'], np.sqrt(robot.imu_rate), len(table['stamp'])
    acceleration = np.gradient(
        np.gradient(motion.point(robot.imu_position), STEP, axis=0), STEP, axis=0
    )
    force = motion.attitude.inv().apply(acceleration + np.array([0, 0, GRAVITY]))
    shake = np.minimum(np.abs(motion.at(stamps, motion.velocity)[:, :1]), 1.5)
    to_imu = robot.imu_rotation.inv()

    def errors(bias, power_up, drift, density):
        slow = rng.normal(0, power_up, 3) + wander(rng, count, robot.imu_rate, drift, 300)
        return bias + slow + rng.normal(0, 1, (count, 3)) * density * root

    table['force'] = to_imu.apply(motion.at(stamps, force))
    table['force'] += errors(robot.accel_bias, 0.02, 0.01, 0.002 + robot.vibration * shake)
    table['rate'] = to_imu.apply(motion.at(stamps, motion.rate))
    table['rate'] += errors(robot.gyro_bias, 0.001, 0.0002, 0.0002 + 0.0003 * shake)
    if has_compass:
        off = Rotation.from_rotvec(wander(rng, count, robot.imu_rate, [0.005, 0.005, 0.02], 10))
        attitude = off * motion.attitude_at(stamps) * robot.imu_rotation
        table['attitude'] = (_MAGNETIC_NORTH * attitude).as_quat()
    return table


def wheels(rng, robot, motion):
    """Encoders read exactly zero at rest, and slip for a moment about once a minute."""
    table = _clock(rng, motion, robot.wheel_rate, 0.005)
    stamps, count = table['stamp'], len(table['stamp'])
    speed, turn = motion.at(stamps, motion.velocity)[:, 0], motion.at(stamps, motion.rate)[:, 2]
    gain = np.full(count, robot.wheel_scale)
    for start in rng.uniform(20, max(motion.seconds, 20), round(motion.seconds / 60)):
        gain *= 1 + rng.uniform(0.2, 0.5) * pulse(stamps, start, start + rng.uniform(0.6, 2), 0.2)
    moving = np.abs(speed) + np.abs(turn) > 1e-3
    table['speed'] = moving * (gain * speed + rng.normal(0, 0.02, count))
    table['turn'] = moving * (robot.turn_scale * turn + 0.004 * speed + rng.normal(0, 0.03, count))
    return table


def gnss(rng, robot, motion, white, slow):
    """The receiver's covariance is honest, and covers its slow error too."""
    table = _clock(rng, motion, robot.gnss_rate, robot.gnss_latency)
    count, axes = len(table['stamp']), np.array([1, 1, 2])
    error = rng.normal(0, white, (count, 3)) + wander(rng, count, robot.gnss_rate, slow, 60)
    table['position'] = motion.at(table['stamp'], motion.point(robot.antenna)) + axes * error
    table['claimed'] = np.tile(axes * np.hypot(white, slow), (count, 1))
    return table


def lidar_pose(rng, robot, motion):
    """A localiser in a map whose frame is east, north and up from DATUM."""
    table = _clock(rng, motion, 10, 0.08)
    stamps, count = table['stamp'], len(table['stamp'])
    error = rng.normal(0, 0.05, (count, 3)) + wander(rng, count, 10, 0.02, 10)
    table['position'] = motion.at(stamps, motion.position) + error
    off = Rotation.from_rotvec(rng.normal(0, 0.01, (count, 3)))
    table['attitude'] = (off * motion.attitude_at(stamps)).as_quat()
    return table


def lidar_odometry(rng, robot, motion):
    """Poses alone, from its own zero, drifting by about 1 % of the way."""
    table = _clock(rng, motion, 10, 0.08)
    stamps, count = table['stamp'], len(table['stamp'])
    attitude = motion.attitude_at(stamps)
    steps = np.diff(motion.at(stamps, motion.position), axis=0, prepend=motion.position[:1])
    scale, bend, _ = wander(rng, count, 10, [0.005, 5e-4, 0], 30).T
    yaw = np.cumsum(bend * np.linalg.norm(steps, axis=1)) - attitude[0].as_euler('xyz')[2]
    frame = Rotation.from_rotvec(np.outer(yaw, [0, 0, 1]))
    table['position'] = np.cumsum(frame.apply(steps) * (0.995 + scale[:, None]), axis=0)
    table['position'] += rng.normal(0, 0.005, (count, 3))
    off = Rotation.from_rotvec(rng.normal(0, 0.001, (count, 3)))
    table['attitude'] = (off * frame * attitude).as_quat()
    return table


def floor_pose(rng, robot, motion):
    """A localiser in two dimensions, which gives zero for the height, the roll and the pitch."""
    table = lidar_pose(rng, robot, motion)
    angles = Rotation.from_quat(table['attitude']).as_euler('xyz') * [0, 0, 1]
    flat = Rotation.from_euler('xyz', angles).as_quat()
    return table | {'position': table['position'] * [1, 1, 0], 'attitude': flat}

"""Simulates a run: the true motion, and what the sensors of a kit make of it.

A *run* maps each topic to a table of equally long arrays, with `stamp` and `arrival` in seconds.
"""

from functools import partial

import numpy as np

from proving_ground import sensors
from proving_ground.kits import KITS
from proving_ground.motion import Motion
from proving_ground.topics import GNSS, IMU, LIDAR_ODOMETRY, LIDAR_POSE, TRUTH, WHEELS

# A sensor's place here chooses its random numbers, so new ones go last.
_SENSORS = {
    'wheels': (WHEELS, sensors.wheels),
    'gps': (GNSS, partial(sensors.gnss, white=0.4, slow=1.5)),
    'rtk': (GNSS, partial(sensors.gnss, white=0.01, slow=0.008)),
    'lidar_pose': (LIDAR_POSE, sensors.lidar_pose),
    'lidar_odometry': (LIDAR_ODOMETRY, sensors.lidar_odometry),
    'floor_pose': (LIDAR_POSE, sensors.floor_pose),
}


def simulate(robot, seed, kit, seconds, **moves):
    """Give a run without faults, but for short wheel slips.

    `seed` is a tuple of integers, `kit` is a name, and `moves` go to `Motion`.
    """
    carried = KITS[kit].sensors
    streams = [np.random.default_rng([*seed, number]) for number in range(2 + len(_SENSORS))]
    motion = Motion(streams[0], robot, seconds, KITS[kit].is_level, **moves)
    stamps = np.arange(0, seconds, 0.05)
    run = {
        TRUTH: {
            'stamp': stamps,
            'arrival': stamps,
            'position': motion.at(stamps, motion.position),
            'attitude': motion.attitude_at(stamps).as_quat(),
            'velocity': motion.at(stamps, motion.velocity),
            'rate': motion.at(stamps, motion.rate),
        },
        IMU: sensors.imu(streams[1], robot, motion, 'compass' in carried),
    }
    for rng, (name, (topic, sensor)) in zip(streams[2:], _SENSORS.items(), strict=True):
        if name in carried:
            run[topic] = sensor(rng, robot, motion)
    return run


def without_truth(run):
    """Give what the robot itself could record."""
    return {topic: table for topic, table in run.items() if topic != TRUTH}

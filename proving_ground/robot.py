"""A robot's speed, and its sensors' rates, mounts and lasting errors."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation


@dataclass(frozen=True)
class Robot:
    """What stays the same from one run to the next."""

    speed: float
    imu_rate: float
    wheel_rate: float
    gnss_rate: float
    gnss_latency: float
    wheel_scale: float
    turn_scale: float  # a skid-steer's wheels overstate every turn
    vibration: float  # m/s^2 per root hertz, at 1 m/s
    imu_position: np.ndarray
    imu_rotation: Rotation
    antenna: np.ndarray
    gyro_bias: np.ndarray
    accel_bias: np.ndarray

    @classmethod
    def draw(cls, seed):
        rng = np.random.default_rng([seed, 0])
        mounts = [(0, 0, 0), (0, 0, 90), (180, 0, 0), (90, 0, -90)]
        return cls(
            speed=rng.uniform(1.0, 1.8),
            imu_rate=rng.choice([50.0, 100.0, 200.0]),
            wheel_rate=rng.choice([20.0, 30.0, 50.0]),
            gnss_rate=rng.choice([5.0, 10.0]),
            gnss_latency=rng.uniform(0.05, 0.25),
            wheel_scale=rng.uniform(0.97, 1.03),
            turn_scale=rng.uniform(1.0, 1.6),
            vibration=rng.uniform(0.01, 0.025),
            imu_position=rng.uniform([-0.2, -0.1, 0.1], [0.2, 0.1, 0.3]),
            imu_rotation=Rotation.from_euler('xyz', mounts[rng.integers(4)], degrees=True),
            antenna=rng.uniform([-0.4, -0.1, 0.6], [0.4, 0.1, 1.1]),
            gyro_bias=rng.normal(0, 0.003, 3),
            accel_bias=rng.normal(0, 0.05, 3),
        )

"""Vehicles in three dimensions, from closed-form paths and SciPy's rotations alone."""

import numpy as np
from scipy.spatial.transform import Rotation

from secest_ros import SecureEstimator, load_config
from secest_ros.config.files import merge, nest

FREQUENCY, SAMPLES = 20, 5  # ticks a second, and an IMU's samples in a tick
GRAVITY = np.array([0, 0, 9.80665])
IMU_STD, BIAS_STD = np.repeat([0.004, 0.06], 3), np.repeat([0.003, 0.05], 3)
ANTENNA, IMU_MOUNT = [0.3, -0.1, 0.6], [-0.2, 0.1, 0.15]


def entry(message_type, **keys):
    return {'topic': '/t', 'type': message_type, **keys}


IMU = entry(
    'sensor_msgs/Imu',
    rate=FREQUENCY * SAMPLES,
    position=IMU_MOUNT,
    std=IMU_STD.tolist(),
    drift_std=BIAS_STD.tolist(),
    vibration=0.0,
    scale_std=0.0,
    trusted=True,
)
FIX = entry('geometry_msgs/PointStamped', measures=list('xyz'), position=ANTENNA, std=0.03, rate=5)
WHEELS = entry('nav_msgs/Odometry', measures=['vx', 'vyaw'], std=0.02, bias_std=[0.01, 0])
GROUND = {'model.ground': {'std': 0.02, 'bias_std': 0.005}, 'horizon': 30}


def config(sensors, **settings):
    sensors = {name: each | {'topic': f'/{name}'} for name, each in sensors.items()}
    usual = {'frequency': FREQUENCY, 'best_effort': True, 'horizon': 8, 'model.type': 'inertial'}
    return load_config(merge(nest(usual | {'sensors': sensors}), nest(settings)))


class Journey:
    """A drone that weaves and banks, a drone that tumbles, or a rover on a slope."""

    def __init__(self, seed, seconds, kind='drone', rest=0.0):
        self.random = random = np.random.default_rng(seed)
        self.step = step = 1 / (FREQUENCY * SAMPLES)
        self.time = time = np.arange(round(seconds / step)) * step
        moving = np.maximum(time - rest, 0)
        lived = moving - np.tanh(moving) if rest else time  # eases out of the rest
        waves = np.sin(lived[:, None] * random.uniform(0.5, 0.9, 6) + random.uniform(0, 7, 6))
        heading = random.uniform(-np.pi, np.pi)
        if kind == 'rover':
            slope = Rotation.from_rotvec([0.1, -0.12, 0])
            self.attitude = slope * Rotation.from_rotvec(
                np.outer(heading + waves[:, 0] * 0.7, [0, 0, 1])
            )
            speed = (1 + 0.3 * waves[:, 1]) * np.gradient(lived, step)
            velocity = self.attitude.apply(np.outer(speed, [1, 0, 0]))
            self.position = (velocity.cumsum(axis=0) - velocity / 2) * step
        else:
            angles = waves[:, 3:] * [0.3, 0.3, 1] + [0, 0, heading]
            angles[:, 1] += (kind == 'tumbling') * 1.5 * lived
            self.attitude, self.position = (
                Rotation.from_euler('xyz', angles),
                waves[:, :3] * [4, 4, 1],
            )
        self.position += [300, -200, 20]
        self.velocity = self.attitude.inv().apply(self.derivative(self.position))
        turns = (self.attitude[:-2].inv() * self.attitude[2:]).as_rotvec() / (2 * step)
        self.rate = np.vstack([turns[0], turns, turns[-1]])
        self.ticks = slice(3 + SAMPLES, -3, SAMPLES)
        self.clock = time[self.ticks]
        parts = self.position, self.attitude.as_euler('xyz'), self.velocity, self.rate
        self.truth = np.hstack(parts)[self.ticks]

    def derivative(self, values):
        return np.gradient(values, self.step, axis=0)

    def point(self, lever):
        return self.position + self.attitude.apply(lever)

    def imu(self, lever=IMU_MOUNT):
        """Give the samples of each tick."""
        force = self.attitude.inv().apply(
            self.derivative(self.derivative(self.point(lever))) + GRAVITY
        )
        samples = np.hstack([self.rate, force]) + BIAS_STD * self.random.normal(size=6)
        samples += IMU_STD * self.random.normal(size=samples.shape)
        return samples[4 : 4 + SAMPLES * len(self.clock)].reshape(-1, SAMPLES, 6)

    def read(self, values, std, every=1):
        readings = values.reshape(len(self.time), -1)[self.ticks].copy()
        readings += std * self.random.normal(size=readings.shape)
        readings[np.arange(len(readings)) % every > 0] = np.nan
        return readings

    def fixes(self, std=0.03):
        return self.read(self.point(ANTENNA), std, every=4)

    def wheels(self):
        speeds = np.c_[self.velocity[:, 0] * 1.02, self.rate[:, 2]]
        return self.read(speeds, 0.02) * (np.abs(speeds[self.ticks]).sum(axis=1) > 1e-6)[:, None]

    def during(self, start, end):
        return (self.clock >= start) & (self.clock < end)

    def run(self, configuration, **readings):
        estimator = SecureEstimator(configuration)
        ticks = zip(*readings.values(), strict=True)
        return Run(self, [estimator.step(dict(zip(readings, each, strict=True))) for each in ticks])


class Run:
    """The estimates of a journey, against its truth."""

    def __init__(self, journey, estimates):
        self.estimates, self.status = estimates, np.array([each.status for each in estimates])
        self.state = np.array([each.state for each in estimates])
        self.error = self.state - journey.truth
        self.error[:, 3:6] = np.angle(np.exp(1j * self.error[:, 3:6]))
        self.distance = np.linalg.norm(self.error[:, :3], axis=1)
        self.is_bounded = np.abs(self.error[:, :6]) <= [each.bound[:6] for each in estimates]
        self.named = {}  # each sensor's first time
        for time, estimate in zip(journey.clock, estimates, strict=True):
            self.named = dict.fromkeys(estimate.attacked, time) | self.named

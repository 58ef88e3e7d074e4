"""A ground robot with one position sensor, wheels and a gyro, simulated in NumPy alone."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from secest_ros import load_config
from secest_ros.config.files import merge, nest
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from support import column

RATE = 20
# (seconds, m/s, rad/s): stops, straights, bends, turns on the spot and reversing.
LAP = [(2, 0, 0), (14, 1, 0), (6, 0.8, 0.3), (4, 0, 0), (3, 0, 0.8), (11, 1, 0), (5, -0.5, 0)]
LAP += [(12, 1.2, -0.1), (5, 0.5, -0.5)]
# The position's white noise, its slow error and that error's time, and ticks per reading.
RECEIVERS = {'rtk': (0.01, 0.005, 30, 4), 'lidar': (0.1, 0.0, 30, 2), 'gps': (0.3, 1.0, 30, 4)}


def wander(random, count, std, steps):
    """Give a Gauss-Markov process in the plane, with a correlation time of so many steps."""
    keep, kicks = np.exp(-1 / steps), random.normal(0, std, (count, 2))
    kicks[1:] *= np.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], kicks, axis=0)


class Drive:
    """The true motion, and readings that a test may spoil before it calls `run`."""

    def __init__(self, receiver, seconds, seed, legs=LAP):
        random = self.random = np.random.default_rng(seed)
        self.receiver, self.time = receiver, np.arange(seconds * RATE) / RATE
        count, most = len(self.time), np.array([0.8, 1.5]) / RATE
        wanted = np.vstack([np.tile(rates, (span * RATE, 1)) for span, *rates in legs])
        rates = np.zeros((count, 2))
        for tick in range(1, count):
            change = wanted[tick % len(wanted)] - rates[tick - 1]
            rates[tick] = rates[tick - 1] + np.clip(change, -most, most)
        speed, turn = rates.round(9).T
        self.yaw = random.uniform(-3, 3) + self._integral(turn)
        path = self._integral(speed * np.exp(1j * self.yaw))
        self.position = np.c_[path.real, path.imag]

        white, slow, memory, period = RECEIVERS[receiver]
        self.fix = self.position + random.normal(0, white, (count, 2))
        self.fix += wander(random, count, slow, memory * RATE)
        self.fix[np.arange(count) % period > 0] = np.nan
        self.claimed = np.zeros(count)
        self.wheels = np.c_[speed * random.uniform(0.97, 1.03), 0 * speed, turn]
        self.wheels += random.normal(0, [0.02, 0, 0.04], (count, 3))
        self.wheels[(speed == 0) & (turn == 0)] = 0
        self.gyro = turn + random.normal(0, 0.003) + random.normal(0, 0.003, count)

    @staticmethod
    def _integral(rate):
        return (np.cumsum(rate) - rate / 2) / RATE

    def during(self, start, end=np.inf):
        return (self.time >= start) & (self.time < end)

    def pulse(self, start, end):
        """Give 1 from `start` to `end`, with edges half a second long."""
        return np.clip(2 * np.minimum(self.time - start, end - self.time), 0, 1)

    def spoof(self, start, end, degrees, jump=0.0, drift=0.0):
        size = self.during(start, end) * (jump + drift * (self.time - start))
        self.fix += np.outer(size, [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        return self

    def config(self, trust_wheels=True, **settings):
        white, slow, memory, period = RECEIVERS[self.receiver]
        fix = {'type': 'geometry_msgs/PointStamped', 'measures': ['x', 'y'], 'rate': RATE / period}
        fix |= {'std': white, 'bias_std': slow, 'bias_time': memory, 'use_covariance': True}
        wheels = {'type': 'nav_msgs/Odometry', 'measures': ['vx', 'vy', 'vyaw']}
        wheels |= {'std': [0.02, 0.05, 0.04], 'trusted': trust_wheels}
        gyro = {'type': 'sensor_msgs/Imu', 'measures': ['vyaw'], 'std': 0.003, 'trusted': True}
        sensors = {'fix': fix, 'gyro': gyro, 'wheels': wheels}
        tree = {
            'frequency': RATE,
            'best_effort': True,
            'model': {'type': 'planar', 'process_noise': [0.2, 1e-6, 0.25]},
            'sensors': {name: entry | {'topic': name} for name, entry in sensors.items()},
        }
        return load_config(merge(tree, nest(settings)))

    def run(self, trust_wheels=True, **settings):
        engine = Engine(self.config(trust_wheels, **settings))
        variances = np.outer(self.claimed**2, [1, 1, 0, 0, 0, 0])
        rows = zip(np.c_[self.fix, self.gyro, self.wheels], variances, strict=True)
        estimates = [engine.step(Readings(values, variances=claims)) for values, claims in rows]
        state, status = column(estimates, 'state'), column(estimates, 'status')
        misses = np.c_[state[:, :2] - self.position, state[:, 2] - self.yaw]
        misses[:, 2] = np.angle(np.exp(1j * misses[:, 2]))
        misses[status == 'initializing'] = 0
        named = {}
        for time, estimate in zip(self.time, estimates, strict=True):
            for name in estimate.attacked:
                named[name] = named.get(name, (time,))[0], time
        return Outcome(
            estimates,
            status,
            np.linalg.norm(misses[:, :2], axis=1),
            np.abs(misses[:, 2]),
            bool((np.abs(misses) <= column(estimates, 'bound')[:, :3]).all()),
            named,
            {name for each in estimates for name in each.suspected},
        )


class Outcome(NamedTuple):
    estimates: list
    status: np.ndarray
    error: np.ndarray  # of the position, once it is initialised
    yaw_error: np.ndarray
    is_bounded: bool
    named: dict  # by sensor: when it was first and last named
    suspected: set

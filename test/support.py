"""Configurations and simulations that the tests share. The simulation uses NumPy alone."""

import csv
import json
import os
from typing import NamedTuple

import numpy as np
import yaml

from secest_ros import SecureEstimator, load_config
from secest_ros.config.files import merge, nest

FUZZ_ROUNDS = int(os.environ.get('SECEST_FUZZ_ROUNDS', '1'))


def example(name, **changes):
    """Give a packaged example's parameters; `__` in a keyword stands for a dot."""
    changes = nest({key.replace('__', '.'): value for key, value in changes.items()})
    return merge(load_config(f'example:{name}').tree, changes)


def gaussian(random, covariance, count):
    """Draw by the Cholesky factor, which unlike NumPy's default is the same on every processor."""
    mean = np.zeros(len(covariance))
    return random.multivariate_normal(mean, covariance, count, method='cholesky')


class Linear(NamedTuple):
    """x' = A x + w, y_i = C_i x + v_i; sensors map a name to (C_i, R_i)."""

    A: np.ndarray
    Q: np.ndarray
    sensors: dict

    def parameters(self, **settings):
        entries = {
            name: {
                'topic': f'/{name}',
                'type': 'std_msgs/msg/Float64MultiArray',
                'fields': [f'data[{index}]' for index in range(len(C))],
                'C': C.tolist(),
                'R': R.tolist(),
            }
            for name, (C, R) in self.sensors.items()
        }
        states = [f's{index}' for index in range(len(self.A))]
        model = {'type': 'linear', 'states': states, 'A': self.A.tolist(), 'Q': self.Q.tolist()}
        return merge({'model': model, 'sensors': entries}, nest(settings))

    def config(self, **settings):
        return load_config(self.parameters(**settings))

    def stacked(self, names):
        from scipy.linalg import block_diag

        parts = [self.sensors[name] for name in names]
        return np.vstack([C for C, _ in parts]), block_diag(*(R for _, R in parts))

    def simulate(self, ticks, seed, kicks=None, start=0.0):
        """Give the states, and each sensor's readings. `kicks` add to the state on some ticks."""
        random = np.random.default_rng(seed)
        noise = gaussian(random, self.Q, ticks)
        states = np.zeros((ticks, len(self.A))) + start
        for tick in range(1, ticks):
            states[tick] = self.A @ states[tick - 1] + noise[tick] + (kicks or {}).get(tick, 0.0)
        return states, {
            name: states @ C.T + gaussian(random, R, ticks) for name, (C, R) in self.sensors.items()
        }


def rover(period=0.02, density=0.5, scale=1.0):
    """The model of config/rover.yaml, from the textbook formulas."""
    A = np.kron([[1, period], [0, 1]], np.eye(2))
    Q = density * np.kron([[period**3 / 3, period**2 / 2], [period**2 / 2, period]], np.eye(2))
    position, velocity = np.eye(4)[:2], np.eye(4)[2:]
    sensors = {'gps': (position, 0.5), 'uwb': (position, 0.3), 'lidar': (position, 0.2)}
    sensors |= {'radar': (velocity, 0.1), 'flow': (velocity, 0.2)}
    return Linear(
        A, Q, {name: (C, (scale * std) ** 2 * np.eye(2)) for name, (C, std) in sensors.items()}
    )


def thermometers(count=3):
    return Linear(
        np.eye(1), np.eye(1), {name: (np.eye(1), np.eye(1)) for name in 'abcdefg'[:count]}
    )


def random_system(seed, states=3, sensors=4):
    """A stable system, with correlated noise and sensors of one or two channels."""
    random = np.random.default_rng(seed)

    def covariance(size):
        factor = random.normal(size=(size, size))
        return 0.1 * factor @ factor.T + 0.05 * np.eye(size)

    A = 0.95 * np.linalg.qr(random.normal(size=(states, states)))[0]
    widths = [1 + index % 2 for index in range(sensors)]
    parts = {
        f'n{i}': (random.normal(size=(w, states)), covariance(w)) for i, w in enumerate(widths)
    }
    return Linear(A, covariance(states), parts)


def estimate_all(config, readings):
    """Step through the readings; give every estimate."""
    estimator = SecureEstimator(config)
    ticks = zip(*readings.values(), strict=True)
    return [estimator.step(dict(zip(readings, tick, strict=True))) for tick in ticks]


def column(estimates, name):
    return np.array([getattr(each, name) for each in estimates])


def named(estimates):
    return {name for each in estimates for name in each.attacked}


def kalman(system, readings, names, mode='filter'):
    """Run FilterPy on some sensors, skipping NaN; give its states and covariances."""
    import pytest

    each = pytest.importorskip('filterpy.kalman').KalmanFilter(len(system.A), 1)
    each.x, each.P, each.F, each.Q = np.zeros(len(system.A)), 1e6 * each.P, system.A, system.Q
    results = []
    for tick in zip(*(readings[name] for name in names), strict=True):
        predicted = each.x.copy(), each.P.copy()
        for name, reading in zip(names, tick, strict=True):
            if np.isfinite(reading).all():
                each.dim_z = len(reading)
                each.update(reading, H=system.sensors[name][0], R=system.sensors[name][1])
        results.append(predicted if mode == 'predict' else (each.x.copy(), each.P.copy()))
        each.predict()
    return tuple(map(np.array, zip(*results, strict=True)))


def save(path, parameters):
    path.write_text(yaml.safe_dump({'/**': {'ros__parameters': parameters}}))
    return path


def results(folder):
    """Give a replay's summary and rows."""
    with (folder / 'estimate.csv').open(newline='') as file:
        return json.loads((folder / 'summary.json').read_text()), list(csv.DictReader(file))


LIDAR = {'topic': '/lidar', 'type': 'nav_msgs/Odometry', 'fields': ['pose.pose.position.x']}

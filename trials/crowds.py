"""Many sensors: a random linear system, and a warehouse whose robot hears a few of its anchors."""

from typing import NamedTuple

import numpy as np

from secest_ros import SecureEstimator, load_config


class Crowd(NamedTuple):
    """`readings` has a row for each tick, and a column for each sensor."""

    parameters: dict
    states: np.ndarray
    readings: np.ndarray

    def run(self, lies=0.0, **settings):
        """Give every tick's estimate."""
        estimator = SecureEstimator(load_config(self.parameters | settings))
        return [estimator.step(row) for row in self.readings + lies]

    def errors(self, estimates):
        return np.array([each.state for each in estimates]) - self.states

    def broken_ticks(self, estimates):
        bounds = np.array([each.bound for each in estimates])
        return int((np.abs(self.errors(estimates)) > bounds).any(axis=1).sum())


def name_of(sensor):
    return f's{sensor:03}'


def linear(seed, ticks, states=10, sensors=100, liars=10):
    """Each sensor reads one random combination of the states, with unit noise."""
    random = np.random.default_rng(seed)
    transition = 0.98 * np.linalg.qr(random.normal(size=(states, states)))[0]
    matrix, path = random.normal(size=(sensors, states)), np.zeros((ticks, states))
    for tick in range(1, ticks):
        path[tick] = transition @ path[tick - 1] + random.normal(0, 0.1, states)
    parameters = {
        'model': {'A': transition, 'Q': 0.01 * np.eye(states)},
        'sensors': {name_of(index): {'C': row, 'std': 1.0} for index, row in enumerate(matrix)},
        'max_attacked': liars,
    }
    return Crowd(parameters, path, path @ matrix.T + random.normal(size=(ticks, sensors)))


def warehouse(seed, ticks, liars, heard, **entry):
    """100 anchors stand 10 m apart, at 3 m. The robot laps at 1.5 m/s, and hears the nearest."""
    random = np.random.default_rng(seed)
    places = 10 * np.indices((10, 10)).reshape(2, -1).T + random.uniform(-2, 2, (100, 2))
    anchors = np.c_[places, np.full(100, 3.0)]
    arm = 30 * np.exp(1j * (random.uniform(0, 7) + 0.05 * np.arange(ticks) / 10))
    path = np.c_[45 + arm.real, 45 + arm.imag, -0.05 * arm.imag, 0.05 * arm.real]
    ranges = np.linalg.norm(np.c_[path[:, :2], np.zeros(ticks)][:, None] - anchors, axis=2)
    is_heard = ranges <= np.sort(ranges, axis=1)[:, heard - 1, None]
    ranges += random.normal(0, 0.1, ranges.shape) + random.normal(0, entry.get('bias_std', 0), 100)
    parameters = {
        'frequency': 10.0,
        'model': {'type': 'constant_velocity', 'process_noise': 0.1},
        'sensors': {
            name_of(i): {'anchor': each, 'std': 0.1} | entry for i, each in enumerate(anchors)
        },
        'max_attacked': liars,
    }
    return Crowd(parameters, path, np.where(is_heard, ranges, np.nan))

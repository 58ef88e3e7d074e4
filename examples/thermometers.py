"""The paper's three thermometers, of which one lies, and the bound of its Theorem 1.

    python examples/thermometers.py thermometers.png

The temperature makes a random walk, x(t+1) = x(t) + w(t), and each thermometer reads x + v.
Theorem 1 promises the error of a Kalman filter on two honest ones, without knowing which they are.
"""

import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import solve_discrete_are

from secest_ros import SecureEstimator, load_config, secure_batch

TICKS, ONSET = 5000, 100
A, Q, R = np.eye(1), np.eye(1), np.eye(1)


def configured() -> Any:
    sensors = {name: {'C': [1.0], 'R': R} for name in ('a', 'b', 'c')}
    model = {'A': A, 'Q': Q}
    return load_config({'model': model, 'sensors': sensors, 'mode': 'predict'})


def kalman_filter(readings: np.ndarray) -> np.ndarray:
    """Predict from all readings, at the steady-state gain."""
    variance = solve_discrete_are(A, np.ones((1, 3)), Q, R * np.eye(3)).item()
    gain, states = variance / (variance + R.item() / 3), [0.0]
    for mean in readings.mean(axis=1)[:-1]:
        states.append(states[-1] + gain * (mean - states[-1]))
    return np.array(states)


def main(picture: str) -> None:
    random = np.random.default_rng(0)
    truth = np.cumsum(random.normal(size=TICKS))
    readings = truth[:, None] + random.normal(size=(TICKS, 3))
    readings[ONSET:, 2] += 8.0

    estimator = SecureEstimator(configured())
    estimates = [estimator.step(row) for row in readings]
    batch = secure_batch(configured(), readings, start=ONSET)
    errors = {
        'Kalman filter': kalman_filter(readings)[ONSET:] - truth[ONSET:],
        "the paper's Algorithm 1": batch.states[:, 0] - truth[ONSET:],
        'SecureEstimator': [each.state[0] for each in estimates[ONSET:]] - truth[ONSET:],
    }
    bound = solve_discrete_are(A, np.ones((1, 2)), Q, R * np.eye(2)).item()

    print(f'Named: {", ".join(estimates[-1].attacked)}. The paper keeps {", ".join(batch.subset)}.')
    print(f'Theorem 1: {bound:.3f}')
    figure = Figure()
    axes = figure.subplots()
    for name, error in errors.items():
        print(f'{name}: {np.mean(error**2):.3f}')
        axes.plot(np.cumsum(error**2) / np.arange(1, len(error) + 1), label=name)
    axes.axhline(bound, color='black', linestyle='--', label='Theorem 1')
    axes.set(xlabel='ticks since the lie began', ylabel='mean squared error so far', ylim=(0, 12))
    axes.legend()
    figure.savefig(picture)


if __name__ == '__main__':
    main(sys.argv[1] if sys.argv[1:] else 'thermometers.png')

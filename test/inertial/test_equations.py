"""The inertial model's equations against finite differences and closed forms, in both kernels."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flying import FIX, GRAVITY, GROUND, IMU, WHEELS, Journey, config, entry
from secest_ros.core.filters import kernel, numpy_kernel
from secest_ros.core.filters.bank import Layout
from secest_ros.core.filters.inertial.preintegration import Preintegrator
from secest_ros.core.filters.inertial.strapdown import StrapdownBank
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.spec import Readings

LEVER, ANCHOR = np.array([0.4, -0.3, 0.7]), np.array([3.0, -2.0, 4.0])
STATES = ['x', 'y', 'z', 'roll', 'pitch', 'yaw', 'vx', 'vy', 'vz', 'vroll', 'vpitch', 'vyaw']
MOUNTED = {'position': LEVER.tolist(), 'std': 0.1}
EVERYTHING = {
    'a_pose': entry('nav_msgs/Odometry', measures=STATES, **MOUNTED),
    'b_course': entry('geometry_msgs/Twist', measures=STATES[6:9], frame='map', **MOUNTED),
    'c_range': entry('sensor_msgs/Range', anchor=ANCHOR.tolist(), **MOUNTED),
    'd_wheels': entry('geometry_msgs/Twist', measures=['vx'], std=0.1),
    'imu': IMU,
}
SMALL = 1e-6


def nudged(seed):
    """Give a bank whose row 0 is at a random state, and whose row i has state i - 1 nudged."""
    system, random = InertialSystem(config(EVERYTHING)), np.random.default_rng(seed)
    excluded = np.zeros((system.size + 1, len(system.names)), dtype=bool)
    bank = StrapdownBank(system, Layout(excluded, np.zeros(12, dtype=bool)))
    state = random.normal(size=system.size) * np.append(
        [1, 1, 1, 0, 0, 0, 2, 2, 2, 1, 1, 1], [0.02] * (system.size - 12)
    )
    bank.state[:] = state + SMALL * np.eye(system.size + 1, system.size, k=-1)
    bank.nominal[:, :3] = Rotation.from_euler('xyz', random.uniform(-1, 1, 3)).as_matrix()
    bank.nominal[:, 4] = bank.state[:, 6:9]
    return bank, random


def test_the_readings_and_their_jacobian(backend):
    bank, _ = nudged(1)
    system, state, attitude = bank.system, bank.state[0], Rotation.from_matrix(bank.nominal[0, :3])
    zeros, jacobian = (
        np.zeros(len(system.channels)),
        np.zeros((len(bank.state), *system.rows.shape)),
    )
    sensing = kernel.Sensing(system.rows, system.kinds, system.geometry, zeros, zeros, zeros == 0)
    values = -kernel.observe(bank.state, bank.nominal, sensing, jacobian)
    point, velocity = state[:3] + attitude.apply(LEVER), state[6:9] + np.cross(state[9:12], LEVER)
    expected = [
        *point,
        *attitude.as_euler('xyz'),
        *velocity,
        *state[9:12],
        *attitude.apply(velocity),
    ]
    np.testing.assert_allclose(
        values[0, :16], [*expected, np.linalg.norm(point - ANCHOR)], atol=1e-12
    )
    np.testing.assert_allclose(jacobian[0], (values[1:] - values[0]).T / SMALL, atol=1e-5)


def test_the_motion_and_its_jacobian(backend):
    bank, random = nudged(2)
    system, size = bank.system, bank.system.size
    state, attitude = bank.state[0].copy(), bank.nominal[0, :3].copy()
    values = np.full(len(system.channels), np.nan)
    values[system.imus[0]] = imu = random.normal(size=6) * [1, 1, 1, 5, 5, 5]
    # A bias's response is moved by the same Jacobian, so an identity there reads it out.
    bank.response = np.eye(size)[None].copy()
    bank.linearise(system.screen(Readings(values)))

    rate, force = np.split(imu - state[system.imu_biases[0]], 2)

    def turned(time):
        return Rotation.from_matrix(attitude) * Rotation.from_rotvec(rate * time)

    def motion(time, now):
        return np.append(now[3:], turned(time).apply(force) - GRAVITY)

    start = np.append(state[:3], attitude @ state[6:9])
    end = solve_ivp(motion, (0, 0.05), start, rtol=1e-10, atol=1e-12).y[:, -1]
    np.testing.assert_allclose(bank.state[0, :3], end[:3], atol=1e-3)
    np.testing.assert_allclose(bank.state[0, 6:9], turned(0.05).inv().apply(end[3:]), atol=1e-6)
    np.testing.assert_allclose(bank.nominal[0, :3], turned(0.05).as_matrix(), atol=1e-12)

    changes = bank.state[1:] - bank.state[0]
    changes[:, 3:6] = Rotation.from_matrix(bank.nominal[1:, :3] @ bank.nominal[0, :3].T).as_rotvec()
    np.testing.assert_allclose(
        bank.response[0] / 0.9995, changes.T / SMALL, atol=1e-3
    )  # third order


@pytest.mark.parametrize('frequency', [5, 20, 130], ids=lambda each: f'{each} ticks a second')
def test_every_sample_counts_whatever_the_tick_rate(backend, frequency):
    """The IMU cones, which a mean of its rates takes for no turn at all."""
    configuration = config({'imu': IMU | {'position': [0, 0, 0], 'rate': 400}}, frequency=frequency)
    imu, attitude = Preintegrator(configuration, range(6)), Rotation.identity()

    def cone(time):
        return Rotation.from_rotvec(
            0.1 * np.sin(20 * np.pi * time + np.array([np.pi / 2, 0, 0])) * [1, 1, 0]
        )

    for time in np.arange(-1, 403) / 400:
        rate = (cone(time - SMALL).inv() * cone(time + SMALL)).as_rotvec() / (2 * SMALL)
        assert imu.add(time, [*rate, 0, 0, 0])
    for tick in range(1, frequency + 1):
        attitude *= Rotation.from_rotvec(imu.take(tick / frequency)[0, :3] / frequency)
    assert abs(attitude.as_rotvec()[2]) < 0.02  # against 0.31 for the mean


def test_the_estimates_do_not_depend_on_the_kernel(monkeypatch):
    if kernel.backend is numpy_kernel:
        pytest.skip('the C extension is not built')
    journey = Journey(3, 14, 'rover', rest=2)
    readings = {
        'a': journey.imu(),
        'b': journey.imu(),
        'fix': journey.fixes(),
        'wheels': journey.wheels(),
    }
    readings['wheels'][journey.during(6, 10), 0] += 0.5
    readings['a'][journey.during(11, 12)] = readings['b'][journey.during(11.5, 13)] = np.nan
    imu = IMU | {'vibration': 1.0}
    configuration = config({'a': imu, 'b': imu, 'fix': FIX, 'wheels': WHEELS}, **GROUND)
    ours = journey.run(configuration, **readings)
    monkeypatch.setattr(kernel, 'backend', numpy_kernel)
    theirs = journey.run(configuration, **readings)
    settled = journey.during(5, np.inf)  # before, candidates that tie may swap
    np.testing.assert_allclose(ours.state[settled], theirs.state[settled], atol=1e-4)
    assert ours.status.tolist() == theirs.status.tolist()
    assert 'degraded' in ours.status


def test_the_covariance_matches_the_errors_over_many_seeds():
    configuration = config({'imu': IMU | {'bias_std': 0.0}, 'fix': FIX}, max_attacked=0)
    squares = []
    for seed in range(20):
        journey = Journey(seed, 16)
        run = journey.run(configuration, imu=journey.imu(), fix=journey.fixes())
        for tick in range(-100, 0, 20):
            error, covariance = run.error[tick, :9], run.estimates[tick].covariance[:9, :9]
            squares.append(error**2 / covariance.diagonal())
    assert 0.7 < np.mean(squares) < 1.4
    assert np.mean(squares, axis=0).max() < 2.2

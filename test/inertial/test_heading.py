"""Only motion or a heading sensor confirms a yaw, and a filter without one stays honest."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flying import FIX, GRAVITY, GROUND, IMU, WHEELS, Journey, config, entry
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import Layout
from secest_ros.core.filters.factory import bank_for, system_for
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.spec import Readings

RATE, YAW = 5, 2.0
SLOW_IMU = IMU | {'rate': RATE, 'position': [0, 0, 0], 'std': [0.001] * 3 + [0.2] * 3}
POINT = FIX | {'position': [0, 0, 0]}
TWIST = entry('geometry_msgs/Twist', measures=['vx', 'vy'], std=0.1)
GYRO = entry('sensor_msgs/Imu', measures=['vyaw'], std=0.001)
PLANAR = {'model.type': 'planar', 'model.process_noise': [0.2, 0.2, 0.25]}


class Filters:
    """A bank on its own. All its filters hear every sensor, and the first two are tested."""

    def __init__(self, configuration, count=1):
        self.system = system = system_for(configuration)
        excluded = np.zeros((count, len(system.names)), dtype=bool)
        reckoned = np.zeros(len(configuration.states), dtype=bool)
        self.bank = bank_for(system, Layout(excluded, reckoned, min(count, 2)))
        self._liveness, self._rows = Liveness(system), np.arange(count)

    def run(self, *readings):
        """Give the states and their standard deviations, by tick and filter."""
        reports = []
        for values in np.hstack(readings):
            values = np.append(values, np.zeros(self.system.ground.sum()))
            tick = self.system.screen(Readings(values))
            if (returned := self._liveness.update(values, tick)) is not None:
                self.bank.welcome(returned, self._liveness.latest())
            self.bank.correct(tick)
            reports.append(self.bank.report(self._rows))
            self.bank.predict()
        states, covariances = map(np.array, zip(*reports, strict=True))
        return states, np.sqrt(np.einsum('tfii->tfi', covariances))


def level_readings(random, way):
    """Give the fixes, the IMU and the twist of a body that faces `YAW` and never turns."""
    facing = Rotation.from_euler('z', YAW).inv()
    velocity = np.gradient(way, 1 / RATE, axis=0)
    force = facing.apply(np.diff(velocity, axis=0, prepend=velocity[:1]) * RATE + GRAVITY)
    imu = np.c_[0 * way, force] + random.normal(0, [0.002] * 3 + [0.03] * 3)
    return (
        random.normal(way, 0.03),
        random.normal(imu, SLOW_IMU['std']),
        random.normal(facing.apply(velocity)[:, :2], TWIST['std']),
    )


def yaw_error(states, place=5):
    return np.abs(np.angle(np.exp(1j * (states[..., place] - YAW))))


@pytest.mark.parametrize('seed', range(2))
@pytest.mark.parametrize('odometer', ['encoders', 'twist'])
def test_standing_does_not_narrow_the_search(odometer, seed):
    fixes, imu, twist = level_readings(np.random.default_rng(seed), np.zeros((120 * RATE, 3)))
    wheels = WHEELS if odometer == 'encoders' else TWIST
    sensors = {'fix': POINT, 'imu': SLOW_IMU, 'wheels': wheels}
    filters = Filters(config(sensors, frequency=RATE, **GROUND))
    _, std = filters.run(fixes, imu, twist * (odometer == 'twist'))
    assert std[:, 0, 5].min() > 0.95 * np.pi / np.sqrt(3)  # that of a yaw drawn at random


@pytest.mark.parametrize('seed', range(2))
def test_standing_does_not_show_the_planar_heading_and_a_crawl_does(seed):
    time = np.arange(180 * RATE) / RATE
    way = np.outer(0.1 * np.maximum(time - 140, 0), [np.cos(YAW), np.sin(YAW), 0])
    fixes, imu, twist = level_readings(np.random.default_rng(seed), way)
    sensors = {'fix': POINT | {'measures': ['x', 'y']}, 'gyro': GYRO, 'wheels': TWIST}
    filters = Filters(config(sensors, frequency=RATE, **PLANAR))
    states, std = filters.run(fixes[:, :2], imu[:, 2:3], twist)
    assert std[(time > 1) & (time < 140), 0, 2].min() > 0.9  # it starts with 1
    assert yaw_error(states[-1, 0], 2) < 4 * std[-1, 0, 2] < 0.8


@pytest.mark.parametrize('seed', range(2))
def test_a_yaw_grows_vague_in_a_hover(seed):
    time, random = np.arange(260 * RATE) / RATE, np.random.default_rng(seed)
    reach = 4 * np.sin(np.pi * np.minimum(time / 30, 1)) ** 2
    fixes, imu, _ = level_readings(random, reach[:, None] * np.sin(np.outer(time, [0.5, 0.7, 0])))
    states, std = Filters(config({'fix': POINT, 'imu': SLOW_IMU}, frequency=RATE)).run(fixes, imu)
    assert std[25 * RATE, 0, 5] < 0.1
    assert (yaw_error(states) < 4 * std[..., 5]).all()
    # The gyro's bias walks, and nothing sees that: its integral has the variance q t^3 / 3.
    assert std[-1, 0, 5] > np.sqrt(2 * 0.001**2 / 300 * 220**3 / 3)


@pytest.mark.parametrize('seed', range(2))
def test_a_crawl_too_slow_to_stand_out_still_chooses_the_heading(seed):
    time = np.arange(80 * RATE) / RATE
    way = np.outer(0.02 * time, [np.cos(YAW), np.sin(YAW), 0])
    fixes, imu, _ = level_readings(random := np.random.default_rng(seed), way)
    wheels = random.normal([0.02, 0.0], 0.02, (len(time), 2))
    sensors = {'fix': POINT, 'imu': SLOW_IMU, 'wheels': WHEELS}
    states, std = Filters(config(sensors, frequency=RATE, **GROUND)).run(fixes, imu, wheels)
    assert yaw_error(states[-1, 0]) < min(0.6, 3 * std[-1, 0, 5])


def test_two_antennas_show_the_yaw_at_rest():
    random, still = np.random.default_rng(0), np.zeros((10 * RATE, 3))
    (first, imu, _), (second, _, _) = (level_readings(random, still) for _ in range(2))
    sensors = {'a': POINT, 'b': POINT | {'position': [1, 0, 0]}, 'imu': SLOW_IMU}
    filters = Filters(config(sensors, frequency=RATE))
    states, std = filters.run(first, np.add(second, [np.cos(YAW), np.sin(YAW), 0]), imu)
    assert yaw_error(states[-1, 0]) < 4 * std[-1, 0, 5] < 0.1


@pytest.mark.parametrize('kind', ['rover', 'drone'])
def test_copies_of_a_search_stay_honest(kind):
    """Row 1 is tested, row 2 coasts, and row 3 hears the fixes but has no search."""
    imu = IMU | {'position': [0, 0, 0], 'std': [0.01] * 3 + [0.1] * 3}
    sensors = {'fix': FIX, 'imu': imu} | ({'wheels': WHEELS} if kind == 'rover' else {})
    for seed in range(5):
        journey = Journey(seed, 9, kind, rest=2)
        filters = Filters(config(sensors, **(GROUND if kind == 'rover' else {})), 4)
        readings = [journey.fixes(), journey.imu([0, 0, 0]).mean(axis=1), journey.wheels()]
        readings, bank = readings[: len(sensors)], filters.bank
        filters.run(*(each[:30] for each in readings))
        bank.copy(np.array([2, 3]), 0)
        bank.uses[2, filters.system.slices['fix']] = False
        filters.run(*(each[30:55] for each in readings))
        bank.copy(np.array([1]), 0)
        states, std = filters.run(*(each[55:] for each in readings))
        np.testing.assert_allclose(states[:, 1], states[:, 0], atol=1e-9)
        errors = np.abs(states - journey.truth[55:, None])[..., :2]
        assert (errors < 4.5 * std[..., :2]).all()
        assert std[-1, 0, 5] < 0.2 < 1.0 < std[-1, 2:, 5].min()


@pytest.mark.parametrize('size', [1, 2])
def test_a_restored_marginal_leaves_the_conditional(backend, size):
    random, own, rest = np.random.default_rng(size), slice(0, size), slice(size, None)
    factors = random.normal(size=(2, 2, 5, 5))
    old, new = factors @ factors.swapaxes(-1, -2)
    stack = kernel.Stack(random.normal(size=(2, 5)), new.copy(), random.normal(size=(1, 5, 3)))
    state, response = stack.state.copy(), stack.response.copy()
    before = kernel.Stack(np.ones((2, size)), old[:, own, own].copy(), np.ones((1, size, 3)))
    kernel.restore_marginal(stack, np.array([True, False]), before, 0)
    np.testing.assert_array_equal(stack.covariance[1], new[1])
    for ours, wanted in zip(stack, before, strict=True):
        np.testing.assert_allclose(ours[0, own][..., : wanted.shape[-1]], wanted[0], atol=1e-6)
    # The information form's rows for the others are their distribution, given the first.
    was, now = np.linalg.inv(new[0])[rest], np.linalg.inv(stack.covariance[0])[rest]
    np.testing.assert_allclose(now, was, rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(now @ stack.state[0], was @ state[0], rtol=1e-4)
    np.testing.assert_allclose(now @ stack.response[0], was @ response[0], rtol=1e-4)

"""The bank against FilterPy, and the models."""

import numpy as np
import pytest

from secest_ros import SecestError, SecureEstimator, load_config, secure_batch
from secest_ros.core.engine import Engine
from secest_ros.core.filters.reference import References
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.spec import Readings
from support import column, estimate_all, example, kalman, named, random_system, rover
from trials.steadiness import ROBOTS, offline


def as_table(readings):
    return np.hstack([readings[name] for name in sorted(readings)])


@pytest.mark.parametrize('mode', ['filter', 'predict'])
def test_without_an_attack_it_is_the_plain_kalman_filter(mode):
    system = random_system(1)
    readings = system.simulate(600, seed=2)[1]
    readings['n0'][::3] = readings['n1'][np.random.default_rng(3).random(600) < 0.3] = np.nan
    estimates = estimate_all(system.config(mode=mode), readings)[100:]
    states, covariances = kalman(system, readings, list(readings), mode)
    np.testing.assert_allclose(column(estimates, 'state'), states[100:], atol=1e-8)
    np.testing.assert_allclose(column(estimates, 'covariance'), covariances[100:], atol=1e-8)


def test_every_filter_of_the_bank_matches_filterpy():
    system = random_system(4, sensors=5)
    readings = system.simulate(200, seed=5)[1]
    engine = Engine(system.config(max_attacked=2))
    for values in as_table(readings):
        engine.step(Readings(values))
    assert len(engine.hypotheses.excluded) == 1 + 5 + 10
    for row, excluded in enumerate(engine.hypotheses.excluded):
        used = [name for name, out in zip(engine.system.names, excluded, strict=True) if not out]
        expected = system.A @ kalman(system, readings, used)[0][-1]
        np.testing.assert_allclose(engine.bank.state[row], expected, atol=1e-8)


def test_the_references_are_what_their_names_say():
    system = rover()
    readings = system.simulate(1500, seed=6)[1]
    readings['lidar'][700:] += 5.0
    built = StateSpace(system.config())
    references, liars = References(built, np.zeros(4, bool)), np.array(built.names) == 'lidar'
    last = [references.step(Readings(values), liars) for values in as_table(readings)][-1]
    np.testing.assert_allclose(
        last['plain'], kalman(system, readings, list(readings))[0][-1], atol=1e-6
    )
    honest = kalman(system, readings, ['gps', 'uwb', 'radar', 'flow'])[0][-1]
    np.testing.assert_allclose(last['oracle'], honest, atol=1e-6)
    np.testing.assert_allclose(last['gated'][:2], honest[:2], atol=0.03)


def test_the_tested_residuals_are_white_with_unit_variance():
    system = random_system(9)
    engine, residuals = Engine(system.config()), []
    for values in as_table(system.simulate(6000, seed=10)[1]):
        engine.step(Readings(values))
        residuals.append(
            [engine.evidence.residuals.sudden[0], engine.evidence.residuals.lasting[0]]
        )
    residuals = np.array(residuals)[50:]
    np.testing.assert_allclose(residuals.std(axis=0), 1, atol=0.04)
    np.testing.assert_allclose((residuals[1:] * residuals[:-1]).mean(axis=0), 0, atol=0.05)


@pytest.mark.parametrize('detector', ['sequential', 'block_residue'])
def test_a_control_input_is_followed(detector):
    system, B = random_system(11), np.array([[1.0], [0.0], [-2.0]])
    controls = 10 * np.sin(np.arange(400) / 7)[:, None]
    states, readings = system.simulate(
        400, 12, kicks={t + 1: B @ u for t, u in enumerate(controls)}
    )
    config = system.config(detector=detector, **{'model.B': B.tolist()})
    estimator = SecureEstimator(config)
    estimates = [
        estimator.step({n: y[t] for n, y in readings.items()}, controls[t]) for t in range(400)
    ]
    assert {each.status for each in estimates[30:]} == {'ok'}
    assert (np.abs(column(estimates, 'state') - states) < column(estimates, 'bound')).all()
    assert len(secure_batch(config, readings, 50, controls).passing) == 4


@pytest.mark.parametrize(
    ('name', 'order'), [('random_walk', 1), ('constant_velocity', 2), ('constant_acceleration', 3)]
)
def test_kinematic_models_match_van_loans_discretisation(name, order):
    from scipy.linalg import expm

    sensors = {'a': {'topic': 'a', 'type': 'geometry_msgs/Point', 'measures': ['x'], 'std': 1}}
    model = {'type': name, 'axes': ['x'], 'process_noise': 0.7}
    motion = load_config({'frequency': 4, 'model': model, 'sensors': sensors}).motion
    F, W = np.eye(order, k=1), np.diag([0.0] * (order - 1) + [0.7])
    blocks = expm(0.25 * np.block([[-F, W], [0 * F, F.T]]))
    np.testing.assert_allclose(motion.transition, blocks[order:, order:].T, atol=1e-12)
    np.testing.assert_allclose(motion.noise, motion.transition @ blocks[:order, order:], atol=1e-12)


def test_planar_jacobians_match_finite_differences():
    mounted = {'type': 'nav_msgs/Odometry', 'std': 1, 'position': [0.3, -0.2, 0.1]}
    sensors = {
        'a': mounted | {'topic': 'a', 'measures': ['x', 'y', 'yaw', 'vx', 'vy', 'vyaw']},
        'b': mounted | {'topic': 'b', 'measures': ['vx', 'vy'], 'frame': 'map'},
        'c': mounted | {'topic': 'c', 'type': 'sensor_msgs/Range', 'anchor': [4, 5, 2]},
    }
    sensors['a'] |= {'scale_std': [0, 0, 0, 0.1, 0, 0.1], 'bias_std': 0.1}
    sensors['c'] |= {'scale_std': 0.1, 'drift_std': 0.1}
    system = StateSpace(load_config({'model': 'planar', 'sensors': sensors}))
    state, steps = system.generic_state(), 1e-6 * np.eye(system.size)
    state[7:] = np.linspace(-0.2, 0.3, system.size - 7)
    transition, _, matrix = system.linearise(state)
    for function, jacobian in (system.observe, matrix), (system.advance, transition):
        numeric = (function(state + steps)[0] - function(state - steps)[0]).T / 2e-6
        np.testing.assert_allclose(jacobian, numeric, atol=1e-7)
    # Heading north at 1 m/s and turning at 2 rad/s, worked out by hand.
    readings = system.readings_at(np.r_[0, 0, 0, 1, 1, 0, 2.0, np.zeros(system.size - 7)])
    np.testing.assert_allclose(readings[:8], [0.2, 0.3, np.pi / 2, 1.4, 0.6, 2, -0.6, 1.4])
    assert readings[8] == pytest.approx(np.linalg.norm([3.8, 4.7, 1.9]))


def circle(ticks, yaw, rate=0.4, speed=1.5, period=1 / 30):
    angles = yaw + rate * period * np.arange(ticks)
    return 300 - 200j - 1j * speed / rate * np.exp(1j * angles), angles


@pytest.mark.parametrize('yaw', [0.0, 1.6, 3.1, -2.5])
def test_planar_finds_any_starting_pose_from_positions_alone(yaw):
    parameters = example('planar', sensors__gps__position=None, sensors__gps__bias_std=None)
    (positions, angles), random = circle(900, yaw), np.random.default_rng(1)
    gps = np.c_[positions.real, positions.imag] + random.normal(0, 0.5, (900, 2))
    gps[np.arange(900) % 6 > 0] = np.nan
    wheels = random.normal([1.5, 0, 0.4], 0.05, (900, 3))
    imu = 0.4 + random.normal(0, 0.01, (900, 1))
    estimates = estimate_all(load_config(parameters), {'gps': gps, 'wheels': wheels, 'imu': imu})
    last = estimates[-1]
    assert {each.status for each in estimates} == {'initializing', 'ok'}
    assert abs(complex(*last.state[:2]) - positions[-1]) < 0.3
    assert abs(np.angle(np.exp(1j * (last.state[2] - angles[-1])))) < 0.06


@pytest.mark.parametrize(
    'model', ['planar', {'type': 'constant_velocity', 'axes': ['x', 'y', 'yaw']}]
)
def test_angles_wrap_before_any_test(model):
    entry = {'type': 'geometry_msgs/PoseStamped', 'measures': ['x', 'y', 'yaw'], 'std': 0.05}
    config = load_config(
        {'frequency': 30, 'model': model, 'sensors': {n: entry | {'topic': n} for n in 'abc'}}
    )
    (positions, angles), random = circle(1200, 3.1), np.random.default_rng(2)
    readings = {
        n: np.c_[positions.real, positions.imag, angles] + random.normal(0, 0.05, (1200, 3))
        for n in 'abc'
    }
    readings['c'][900:, 2] += 0.5
    for each in readings.values():
        each[:, 2] = np.angle(np.exp(1j * each[:, 2]))
    estimates = estimate_all(config, readings)
    assert {each.status for each in estimates[30:900]} == {'ok'}
    assert named(estimates) == {'c'}
    assert column(estimates, 'bound')[30:, 2].max() < 0.5
    assert np.abs(column(estimates, 'state')[:, 2]).max() <= np.pi


def test_ranges_locate_a_tag_outside_its_anchors_as_they_report_in_turn():
    anchors = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 0.3, 2]])
    entry = {'type': 'sensor_msgs/Range', 'std': 0.02}
    sensors = {f'n{i}': entry | {'topic': f'n{i}', 'anchor': a} for i, a in enumerate(anchors)}
    config = load_config({'model': {'type': 'constant_velocity', 'z': 1}, 'sensors': sensors})
    noise = np.random.default_rng(3).normal(0, 0.02, (500, 5))
    ranges = np.linalg.norm(anchors - [-3, -2, 1], axis=1) + noise
    ranges[np.arange(500)[:, None] % 5 != np.arange(5)] = np.nan
    estimates = estimate_all(config, {f'n{i}': ranges[:, i] for i in range(5)})
    assert {each.status for each in estimates[30:]} == {'ok'}
    assert (np.abs(estimates[-1].state[:2] - [-3, -2]) < estimates[-1].bound[:2]).all()
    assert estimates[-1].bound[:2].max() < 1.5


def test_a_start_millions_of_metres_away_is_no_attack():
    system = rover()
    states, readings = system.simulate(200, seed=13, start=[5e6, -7e5, 30, 0])
    readings['gps'][:3] = readings['uwb'][:7] = readings['lidar'][:5] = np.nan
    estimates = estimate_all(system.config(), readings)
    assert {each.status for each in estimates} == {'initializing', 'ok'}
    assert (np.abs(column(estimates, 'state') - states) < column(estimates, 'bound')).all()


@pytest.mark.parametrize(
    ('readings', 'complaint'), [({'gsp': [1, 2]}, 'Did you mean gps'), ({'gps': [1]}, 'Give 2')]
)
def test_a_wrong_call_is_explained(readings, complaint):
    with pytest.raises(SecestError, match=complaint):
        SecureEstimator(load_config('example:rover')).step(readings)


@pytest.mark.parametrize('robot', ROBOTS)
def test_covariances_stay_symmetric_and_positive_through_restarts_and_drop_outs(robot):
    run = offline(ROBOTS[robot], 120, cycle=30)
    assert run.asymmetry < 1e-12
    assert run.smallest_eigenvalue > 0

"""The library, as someone who has read the paper would use it."""

import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from secest_ros import ConfigError, SecestError, SecureEstimator, load_config, secure_batch
from support import column, estimate_all, kalman, named, random_system, results, save


def bare(system, **settings):
    """No topics and no names of states, with the sensors out of alphabetical order."""
    sensors = {name: {'C': C, 'R': R} for name, (C, R) in reversed(system.sensors.items())}
    return load_config({'model': {'A': system.A, 'Q': system.Q}, 'sensors': sensors} | settings)


def test_matrices_and_arrays_give_what_topics_and_names_do():
    system = random_system(1)
    readings = system.simulate(200, 1)[1]
    table, estimator = np.hstack(list(reversed(readings.values()))), SecureEstimator(bare(system))
    expected = column(estimate_all(system.config(), readings), 'state')
    np.testing.assert_array_equal([estimator.step(row).state for row in table], expected)
    by_name, by_place = secure_batch(system.config(), readings), secure_batch(bare(system), table)
    np.testing.assert_array_equal(by_place.states, by_name.states)
    with pytest.raises(SecestError, match='Give 6 number'):
        estimator.step([1, 2])
    with pytest.raises(SecestError, match='a row of 6 numbers'):
        secure_batch(bare(system), table.T)


def test_innovations_are_the_readings_less_filterpys_prediction():
    system = random_system(2)
    readings, estimator = system.simulate(60, 2)[1], SecureEstimator(bare(system))
    readings['n0'][-1] = np.nan
    for tick in range(60):
        estimator.step({name: each[tick] for name, each in readings.items()})
    predicted = kalman(system, readings, list(readings), 'predict')[0][-1]
    for name, (C, _) in system.sensors.items():
        expected = readings[name][-1] - C @ predicted
        np.testing.assert_allclose(estimator.innovations[name], expected, atol=1e-6)
    assert max(estimator.test_ratios.values()) < 1
    for _ in range(20):
        estimator.step({'n0': 0, 'n1': [0, 0], 'n2': 99, 'n3': [0, 0]})
    assert [name for name, ratio in estimator.test_ratios.items() if ratio >= 1] == ['n2']


def scalar(**model):
    sensors = {name: {'C': 1, 'std': 1} for name in 'abc'}
    return SecureEstimator(load_config({'model': {'A': 1, 'Q': 1} | model, 'sensors': sensors}))


@pytest.mark.parametrize('claims', [{'a': 4, 'b': 0.01}, [4, 0.01, np.nan]])
def test_a_claimed_variance_can_only_raise_the_noise(claims):
    estimate = scalar().step([1, 0, 0], variances=claims)
    assert (*estimate.state, *estimate.covariance[0]) == pytest.approx((1 / 9, 4 / 9), abs=1e-4)


def test_a_control_that_comes_before_the_first_reading_holds():
    estimator = scalar(B=1)
    estimator.step({}, control=5)
    estimator.step([0, 0, 0])
    assert estimator.step({}).state == pytest.approx([5])


def swing(state, control, length):
    angle, rate = state
    return [angle + 0.02 * rate, rate + 0.02 * (control[0] - 9.81 / length * np.sin(angle))]


def bearing(state, height):
    """For one state at a time."""
    return math.atan2(math.sin(state[0]), height - math.cos(state[0]))


HEIGHTS = {'low': 0.2, 'middle': 0.5, 'high': -0.5}


def pendulum(f=swing, h=bearing):
    model = {'states': ['angle', 'rate'], 'f': f, 'args': {'length': 2.0}, 'inputs': 1}
    model |= {'Q': np.diag([1e-8, 1e-4]).tolist(), 'angles': ['angle'], 'initial_std': 3.0}
    entry = {'h': h, 'std': 0.02, 'angles': [0]}
    sensors = {name: entry | {'args': {'height': each}} for name, each in HEIGHTS.items()}
    return {'model': model, 'sensors': sensors}


def swung(ticks, seed):
    random, states = np.random.default_rng(seed), [np.array([0.5, 0.0])]
    for _ in range(ticks - 1):
        states.append(swing(states[-1], [0.1], 2.0) + random.normal(0, [1e-4, 1e-2]))
    readings = np.array([[bearing(x, height) for height in HEIGHTS.values()] for x in states])
    return np.array(states), readings + random.normal(0, 0.02, readings.shape)


def test_a_users_own_model_is_filterpys_extended_kalman_filter():
    other = pytest.importorskip('filterpy.kalman').ExtendedKalmanFilter(2, 3)
    heights, estimator = np.array([*HEIGHTS.values()]), SecureEstimator(load_config(pendulum()))
    other.x, other.R = np.array([0.5, 0.0]), 0.02**2 * np.eye(3)

    def slopes(x):
        squares = 1 - 2 * heights * np.cos(x[0]) + heights**2
        return np.c_[(heights * np.cos(x[0]) - 1) / squares, np.zeros(3)]

    for row in swung(400, 0)[1]:
        estimate = estimator.step(row, control=0.1)
        other.update(
            row,
            slopes,
            lambda x: np.array([bearing(x, each) for each in heights]),
            residual=lambda a, b: (a - b + np.pi) % (2 * np.pi) - np.pi,
        )
        expected = other.x.copy(), other.P.copy()
        jacobian = np.array([[1, 0.02], [-0.02 * 9.81 / 2 * np.cos(other.x[0]), 1]])
        other.x = np.array(swing(other.x, [0.1], 2.0))
        other.P = jacobian @ other.P @ jacobian.T + np.diag([1e-8, 1e-4])
    np.testing.assert_allclose(estimate.state, expected[0], atol=1e-6)
    np.testing.assert_allclose(estimate.covariance, expected[1], rtol=1e-5)


@pytest.mark.parametrize(('onset', 'lie'), [(200, 0.2), (0, 2.0), (0, 1e300)])
def test_a_users_own_model_outvotes_a_liar(onset, lie):
    (states, readings), estimator = swung(500, 1), SecureEstimator(load_config(pendulum()))
    readings[onset:, 1] += lie
    estimates = [estimator.step(row, control=0.1) for row in readings]
    assert named(estimates) == {'middle'}
    assert (np.abs(column(estimates, 'state') - states) < column(estimates, 'bound'))[100:].all()
    assert (estimates[-1].bound < [0.1, 0.5]).all()


@pytest.mark.parametrize(
    ('change', 'message'),
    [
        ({'f': lambda x, u, length: x[0]}, 'gives 1 numbers'),
        ({'f': lambda x: x}, r'raises TypeError.*f\(state, control\)'),
        ({'h': 'nothing'}, 'No installed package has this entry point'),
    ],
)
def test_a_wrong_function_is_refused_at_once(change, message):
    with pytest.raises(ConfigError, match=message):
        load_config(pendulum(**change))


def test_a_file_names_its_functions_by_entry_point(secest, tmp_path, monkeypatch):
    pytest.importorskip('rosbags')
    (folder := tmp_path / 'mine-1.dist-info').mkdir()
    (folder / 'METADATA').write_text('Name: mine\n')
    points = ''.join(f'{name} = {__name__}:{name}\n' for name in ('swing', 'bearing'))
    (folder / 'entry_points.txt').write_text(f'[secest_ros.models]\n{points}')
    monkeypatch.syspath_prepend(tmp_path)
    tree = pendulum('swing', 'bearing')
    for name, entry in tree['sensors'].items():
        tree['sensors'][name] = entry | {
            'topic': f'/{name}',
            'type': 'std_msgs/Float64',
            'fields': ['data'],
        }
    tree['control'] = {'topic': '/push', 'type': 'std_msgs/Float64', 'fields': ['data']}
    config, bag, fitted = save(tmp_path / 'c.yaml', tree), tmp_path / 'bag', tmp_path / 'fit.yaml'
    lie = {'topic': '/low', 'fields': ['data'], 'kind': 'bias', 'value': 0.5, 'start': 5}
    attack = '--attack', save(tmp_path / 'a.yaml', {'attacks': {'lie': lie}})
    for command in (
        ('check', config),
        ('simulate', config, '--duration', 10, '--out', bag),
        ('calibrate', bag, '--config', config, '--out', fitted),
        ('replay', bag, '--config', fitted, *attack, '--truth', '/truth', '--out', tmp_path),
    ):
        assert secest(*command)[0] == 0
    summary = results(tmp_path)[0]
    assert (list(summary['named']), summary['bound_violations']) == (['low'], 0)


def test_the_example_meets_theorem_1(tmp_path, capsys):
    pytest.importorskip('matplotlib')
    example = runpy.run_path(Path(__file__).parents[2] / 'examples/thermometers.py')
    example['main'](tmp_path / 'plot.png')
    output = capsys.readouterr().out
    bound, plain, *secure = map(float, re.findall(r': ([\d.]+)\n', output))
    assert bound == pytest.approx((1 + 3**0.5) / 2, abs=1e-3)
    assert (secure, plain > 5 * bound) == (pytest.approx([bound] * 2, rel=0.1), True)
    assert output.startswith('Named: c. The paper keeps a, b.')
    assert (tmp_path / 'plot.png').read_bytes().startswith(b'\x89PNG')

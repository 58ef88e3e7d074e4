"""Files that release 1.0.0 wrote still open, and programs written for it still run."""

import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import secest_ros
from support import results

FILES = Path(__file__).parents[1] / 'fixtures' / 'format_1'


def keys(tree, prefix=''):
    if not isinstance(tree, dict):
        return set()
    return {path for key in tree for path in (prefix + key, *keys(tree[key], f'{prefix}{key}.'))}


def test_a_labelled_bag_replays_into_the_same_files(secest, tmp_path):
    arguments = '--config', FILES / 'rover.yaml', '--truth', '/truth', '--out', tmp_path
    assert secest('replay', FILES / 'attacked', *arguments)[0] == 0
    (old_summary, old_rows), (summary, rows) = results(FILES), results(tmp_path)
    assert keys(old_summary) <= keys(summary)
    for key in ('format', 'ticks', 'states', 'messages', 'wrong_namings', 'bound_violations'):
        assert summary[key] == old_summary[key]
    assert summary['attacks'][0]['sensors'] == list(summary['named']) == ['lidar']
    assert list(rows[0])[: len(old_rows[0])] == list(old_rows[0])  # new columns come last
    assert [row['time'] for row in rows] == [row['time'] for row in old_rows]
    for old, new in zip(old_rows[10:], rows[10:], strict=True):
        assert abs(float(new['x']) - float(old['x'])) < float(old['std_x'])


def test_an_attack_file_still_injects(secest, tmp_path):
    secest('simulate', FILES / 'rover.yaml', '--duration', 6, '--out', tmp_path / 'bag')
    files = '--config', FILES / 'rover.yaml', '--attack', FILES / 'attack.yaml'
    assert secest('replay', tmp_path / 'bag', *files, '--out', tmp_path)[0] == 0
    assert list(results(tmp_path)[0]['named']) == ['lidar']


@pytest.mark.parametrize(('config', 'answer'), [('rover', 'check'), ('planar', 'check_planar')])
def test_a_configuration_keeps_its_meaning(secest, config, answer):
    code, output, _ = secest('check', FILES / f'{config}.yaml', '--json')
    facts, old = json.loads(output), json.loads((FILES / f'{answer}.json').read_text())
    assert code == 0
    assert facts.pop('error_bound') == pytest.approx(old.pop('error_bound'))
    del old['problem']  # a sentence for people
    assert {key: facts[key] for key in old} == old


@pytest.mark.parametrize(
    ('name', 'parameters'),
    [
        ('load_config', ['source']),
        ('SecureEstimator', ['config']),
        ('secure_batch', ['config', 'readings', 'start', 'controls']),
        ('recover_initial_state', ['config', 'readings', 'controls']),
    ],
)
def test_a_function_keeps_its_arguments(name, parameters):
    now = list(inspect.signature(getattr(secest_ros, name)).parameters.values())
    assert [each.name for each in now[: len(parameters)]] == parameters
    assert all(each.default is not each.empty for each in now[len(parameters) :])


def test_a_program_runs():
    config = secest_ros.load_config(FILES / 'rover.yaml')
    estimator = secest_ros.SecureEstimator(config=config)
    estimator.reset()
    readings = {name: [1.0, 2.0] for name in ('gps', 'uwb', 'lidar')} | {'flow': None}
    estimate = [estimator.step(readings=readings, control=None) for _ in range(30)][-1]
    assert config.states == ('x', 'y', 'vx', 'vy')
    np.testing.assert_allclose(estimate.state, [1, 2, 0, 0], atol=0.05)
    assert [field.name for field in dataclasses.fields(estimate)][:9] == [
        *('state', 'covariance', 'bound', 'status', 'attacked', 'suspected'),
        *('tolerance', 'switches', 'jump'),
    ]
    assert issubclass(secest_ros.GuaranteeError, secest_ros.ConfigError)
    assert issubclass(secest_ros.ConfigError, secest_ros.SecestError)

"""Each kind of attack does what the manual says, and the estimator stands up to it."""

import numpy as np
import pytest

from secest_ros import load_config
from secest_ros.attacks.campaign import run_trial
from secest_ros.attacks.injector import Injector
from secest_ros.attacks.plant import Plant
from secest_ros.bags.types import BagTypes
from secest_ros.config.attacks import build_plan
from secest_ros.config.stock import FIX, ODOMETRY
from secest_ros.sensors.messages import SECOND, set_stamp, stamp_of
from support import LIDAR, example, kalman, random_system, thermometers
from trials.promises import ATTACKS, ratio, trial

pytestmark = pytest.mark.slow

WIRE = BagTypes()


def tampered(attack, count=8, seed=0):
    """Send x = 10, 11, ... each second, attacked from 2 to 5 s. Give (arrival, stamp, message)."""
    plan = build_plan(
        {'seed': seed, 'attacks': {'lie': LIDAR | {'start': 2, 'end': 5} | attack}}, None
    )
    injector, sent = Injector(plan, {'/lidar': ODOMETRY}, WIRE), []
    for second in range(count):
        message, now = WIRE.blank(ODOMETRY), (100 + second) * SECOND
        set_stamp(message, now)
        message.pose.pose.position.x = 10.0 + second
        sent += [
            *injector.release(now),
            *injector.process('lidar', WIRE.encode(message, ODOMETRY), now),
        ]
    messages = [WIRE.decode(each.raw, ODOMETRY) for each in sent]
    return [
        (d.time / SECOND - 100, stamp_of(m) / SECOND - 100, m)
        for d, m in zip(sent, messages, strict=True)
    ]


def values(sent):
    return [message.pose.pose.position.x for *_, message in sent]


@pytest.mark.parametrize(
    ('attack', 'during'),
    [
        ({'kind': 'bias', 'value': 5}, [17, 18, 19]),
        ({'kind': 'ramp', 'value': 2}, [12, 15, 18]),
        ({'kind': 'scale', 'value': 2}, [24, 26, 28]),
        ({'kind': 'sine', 'value': 3, 'frequency': 0.25}, [12, 16, 14]),
        ({'kind': 'constant', 'value': 0}, [0, 0, 0]),
        ({'kind': 'spike', 'value': 9, 'probability': 1}, [21, 22, 23]),
        ({'kind': 'freeze'}, [12, 12, 12]),
        ({'kind': 'freeze', 'fields': None}, [12, 12, 12]),
        ({'kind': 'replay', 'value': 2}, [10, 11, 12]),
        ({'kind': 'nan'}, [np.nan] * 3),
        ({'kind': 'inf'}, [np.inf] * 3),
        ({'kind': 'huge'}, [1e300] * 3),
        ({'kind': 'bias', 'value': 5, 'enabled': False}, [12, 13, 14]),
    ],
)
def test_attacks_on_values_keep_the_stamps(attack, during):
    sent = tampered(attack)
    np.testing.assert_allclose(values(sent), [10, 11, *during, 15, 16, 17])
    assert [each[:2] for each in sent] == [(second, second) for second in range(8)]


def test_attacks_on_timing_and_covariance():
    assert values(tampered({'kind': 'drop'})) == [10, 11, 15, 16, 17]
    assert values(tampered({'kind': 'flood', 'value': 40})).count(13) == 40
    assert [each[:2] for each in tampered({'kind': 'delay', 'value': 0.5})][2:6] == [
        (2.5, 2),
        (3.5, 3),
        (4.5, 4),
        (5, 5),
    ]
    assert tampered({'kind': 'stamp', 'value': 3600})[3][:2] == (3, 3603)
    assert tampered({'kind': 'stamp', 'value': -4e9})[3][:2] == (3, -100)
    assert tampered({'kind': 'covariance', 'value': 1e-9})[3][2].twist.covariance[35] == 1e-9


def test_noise_has_its_size_and_follows_the_seed():
    attack = {'kind': 'noise', 'value': 3, 'start': 0, 'end': None}
    first = values(tampered(attack, 1000))
    assert np.std(first - np.arange(1000)) == pytest.approx(3, rel=0.1)
    assert first == values(tampered(attack, 1000)) != values(tampered(attack, 1000, seed=1))


def test_a_fix_is_moved_in_metres():
    attack = {'topic': 'fix', 'kind': 'bias', 'fields': ['east', 'north'], 'value': [74.63, 111.20]}
    fix = WIRE.blank(FIX)
    fix.latitude, fix.longitude, fix.altitude = 48.0, 11.0, 500.0
    (sent,) = Injector(build_plan({'attacks': {'lie': attack}}, None), {'fix': FIX}, WIRE).process(
        '/fix', WIRE.encode(fix, FIX), 0
    )
    moved = WIRE.decode(sent.raw, FIX)
    assert (moved.latitude, moved.longitude) == pytest.approx((48.001, 11.001), abs=2e-7)


def test_the_plant_has_the_configured_noise():
    system = random_system(1)
    plant, states, readings = Plant(system.config(), seed=2), [], []
    for _ in range(8000):
        states.append(plant.truth), readings.append(plant.measure()), plant.advance()
    states, (C, R) = np.array(states), system.stacked(sorted(system.sensors))
    np.testing.assert_allclose(
        np.cov((states[1:] - states[:-1] @ system.A.T).T), system.Q, atol=0.03
    )
    np.testing.assert_allclose(np.cov((readings - states @ C.T).T), R, atol=0.03)


@pytest.mark.parametrize('name', ['NaN', '1e300', 'silence', 'stamps an hour off', '40-fold flood'])
def test_garbage_costs_little_more_than_the_sensor(name):
    runs = [trial(ATTACKS[name], seed) for seed in range(2)]
    assert ratio(runs, 'sequential') <= 1.1
    assert {run['sequential'][2:] for run in runs} == {(0, 0)}


def test_the_stealthy_attacker_does_harm_unnamed_but_within_the_bound():
    run = trial(ATTACKS['stealthy lidar'], seed=0)
    assert run['sequential'][1:] == (None, 0, 0)
    assert 3 < ratio([run], 'sequential') < 10


@pytest.mark.parametrize('name', ['stealthy lidar, framing uwb', 'stealthy radar, framing flow'])
def test_framing_fails(name):
    assert {trial(ATTACKS[name], seed, 20.0)['sequential'][2:] for seed in range(2)} == {(0, 0)}


def test_the_mirror_attack_goes_unnoticed_and_costs_what_the_formula_says():
    # A slow state, so that predicting a tick ahead loses nothing.
    system = thermometers()._replace(Q=np.array([[0.003]]))
    config, readings = system.config(), {name: np.zeros((500, 1)) for name in 'abc'}
    plan = build_plan({'attacks': {'lie': {'kind': 'mirror', 'sensors': ['a']}}}, config)
    everyone, oracle = (kalman(system, readings, names)[1][-1, 0, 0] for names in ('abc', 'bc'))
    run = run_trial(config, plan, WIRE, 5, 300, ['sequential'])
    assert run['sequential'][1:] == (None, 0, 0)
    assert ratio([run], 'sequential') == pytest.approx(4 - 3 * everyone / oracle, rel=0.12)


def test_a_lie_from_the_first_message_is_scored_from_the_first_tick():
    run = trial(ATTACKS['lidar +3 sigma, first message'], seed=0, duration=0.3)  # all initializing
    assert run['plain'].mean_squares[0] > 0.03


def test_two_sensors_with_one_false_story_are_outvoted():
    config = thermometers(5).config(max_attacked=2)
    attack = {'kind': 'collude', 'sensors': ['a', 'b'], 'states': ['s0'], 'value': 6, 'start': 2}
    run = run_trial(
        config, build_plan({'attacks': {'lie': attack}}, config), WIRE, 2, 20, ['sequential']
    )
    assert run['sequential'].time_to_name < 1
    assert ratio([run], 'sequential') < 1.1 < 10 < ratio([run], 'plain')


def test_a_false_story_that_all_tell_is_believed():
    config = load_config(example('rover'))
    attack = {
        'kind': 'collude',
        'sensors': list(config.tree['sensors']),
        'states': ['vx'],
        'value': 0.2,
        'start': 2,
    }
    run = run_trial(
        config, build_plan({'attacks': {'lie': attack}}, config), WIRE, 2, 10, ['sequential']
    )
    assert run['sequential'].time_to_name is None
    assert run['sequential'].mean_squares[0] == pytest.approx(0.2**2 * 10**2 / 3, rel=0.1)


def test_a_campaign_gives_a_table_and_a_plot(secest, tmp_path):
    import csv

    options = (
        '--kinds bias nan frame --sizes 0.05 5 --sensors lidar --seeds 1 --start 2 --duration 4'
    )
    code, output, _ = secest('campaign', 'example:rover', '--out', tmp_path, *options.split())
    with (tmp_path / 'campaign.csv').open() as file:
        rows = {(row['kind'], row['size'], row['estimator']): row for row in csv.DictReader(file)}
    assert (code, len(rows)) == (0, 5 * 4)
    assert float(rows['bias', '5.0', 'sequential']['mse_over_oracle']) < 3
    assert float(rows['bias', '5.0', 'plain']['mse_over_oracle']) > 50
    assert 'bias on lidar that was named in every run: 5 standard deviations' in output
    assert (tmp_path / 'campaign.png').read_bytes().startswith(b'\x89PNG')

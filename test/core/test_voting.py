"""The vote among groups, which stands in for a bank that would be too large."""

import json

import numpy as np
import pytest

from secest_ros import ConfigError, SecureEstimator, load_config
from secest_ros.core.models import redundancy
from support import Linear, column, kalman, named, save
from trials.crowds import linear, name_of, warehouse

ONSET = 150


@pytest.fixture
def voting(monkeypatch):
    """Call this, and even a small system gets groups."""
    return lambda: monkeypatch.setattr(redundancy, 'MAX_FILTERS', 1)


def lying(crowd, liars, size, start=ONSET, end=None):
    lies = np.zeros(crowd.readings.shape)
    lies[start:end, liars] = size
    return lies


def oracles_error(crowd, liars):
    """FilterPy's mean squared error on the honest sensors, from the onset on."""
    rows = np.array([each['C'] for each in crowd.parameters['sensors'].values()])
    honest = np.setdiff1d(range(len(rows)), liars)
    system = Linear(
        *crowd.parameters['model'].values(), {'all': (rows[honest], np.eye(len(honest)))}
    )
    states = kalman(system, {'all': crowd.readings[:, honest]}, ['all'])[0]
    return np.mean((states - crowd.states)[ONSET:] ** 2)


def squared_error(crowd, estimates):
    return np.mean(crowd.errors(estimates)[ONSET:] ** 2)


def test_with_nobody_lying_it_is_the_kalman_filter():
    crowd = linear(0, 400)
    estimates = crowd.run()
    assert squared_error(crowd, estimates) == pytest.approx(oracles_error(crowd, []), rel=1e-6)
    assert (set(column(estimates, 'status')[50:]), estimates[-1].tolerance) == ({'ok'}, 10)


@pytest.mark.parametrize(('size', 'start'), [(3, ONSET), (3, 0), (1e300, ONSET), (1e300, 0)])
def test_ten_liars_of_a_hundred_are_named(size, start):
    crowd, liars = linear(1, 400), np.arange(3, 100, 10)
    estimates = crowd.run(lying(crowd, liars, size, start))
    assert set(estimates[start + 40].attacked) == named(estimates) == set(map(name_of, liars))
    assert squared_error(crowd, estimates) < 1.15 * oracles_error(crowd, liars)
    assert crowd.broken_ticks(estimates) == 0


@pytest.mark.parametrize('size', [1.5, 4, 100])
def test_on_a_small_system_it_agrees_with_the_bank(backend, voting, size):
    crowd = linear(2, 500, states=2, sensors=10, liars=2)
    bank = crowd.run(lies := lying(crowd, [1, 6], size))
    voting()
    vote = crowd.run(lies)
    assert vote[-1].attacked == bank[-1].attacked == (name_of(1), name_of(6))
    assert squared_error(crowd, vote) < 1.2 * squared_error(crowd, bank)
    assert (bank[-1].bound < vote[-1].bound).all()


def test_the_sums_have_the_variance_that_is_claimed_for_them(backend, voting):
    """On a random walk, a group's error lasts long, and white noise would be far off."""
    voting()
    random, shares = np.random.default_rng(3), []
    sensors = {
        name_of(index): {'C': 1, 'std': 1, 'bias_std': 0.3, 'bias_time': 0.5, 'outlier_time': 0}
        for index in range(5)
    }
    tree = {'model': {'A': 1, 'Q': 0.01}, 'sensors': sensors, 'max_attacked': 2}
    estimator, state, slow = SecureEstimator(load_config(tree)), 0.0, random.normal(0, 0.3, 5)
    for _ in range(4000):
        state += random.normal(0, 0.1)
        slow = np.exp(-0.04) * slow + random.normal(0, 0.3 * (1 - np.exp(-0.08)) ** 0.5, 5)
        estimator.step(
            np.where(random.random(5) < 0.7, state + slow + random.normal(size=5), np.nan)
        )
        sums, variances, _ = estimator._engine.evidence.votes.ballots.books[:, :, 0].swapaxes(0, 1)
        is_foreign = ~estimator._engine.redundancy.members
        shares.append([sums[is_foreign] ** 2, variances[is_foreign]])
    measured, claimed = np.mean(shares[100:], axis=(0, 2))
    assert (measured, claimed > 2 / (1 - (7 / 8) ** 2)) == (pytest.approx(claimed, rel=0.15), True)


@pytest.mark.parametrize('seed', range(2))
def test_precise_sensors_that_collude_on_a_creep_frame_nobody(voting, seed):
    """They drag the published filter along, so that its own tests blame the honest."""
    voting()
    random, creep = np.random.default_rng(seed), 0.01 * np.maximum(np.arange(900) - ONSET, 0)
    stds, crowd = np.array([0.05] * 3 + [1.0] * 11), linear(seed, 900, 1, 14, 3)
    sensors = {name_of(index): {'C': 1, 'std': std} for index, std in enumerate(stds)}
    readings = crowd.states + stds * random.normal(size=(900, 14))
    crowd = crowd._replace(parameters=crowd.parameters | {'sensors': sensors}, readings=readings)
    estimates = crowd.run(np.outer(creep, stds < 1))
    assert named(estimates) == set(estimates[-1].attacked) == set(map(name_of, range(3)))
    assert crowd.broken_ticks(estimates) == 0


def test_liars_who_move_on_after_each_return_to_ok_frame_nobody():
    crowd, random = linear(4, 2500, states=4, sensors=40, liars=4), np.random.default_rng(4)
    estimator = SecureEstimator(load_config(crowd.parameters))
    lie, liars, ends, attacks, status = np.zeros(40), set(), 0, 0, ''
    for tick, (row, state) in enumerate(zip(crowd.readings, crowd.states, strict=True)):
        if status == 'ok' and tick > ends:
            chosen, lie, attacks = random.choice(40, 4, replace=False), 0 * lie, attacks + 1
            lie[chosen], ends = random.choice([2, 5, 50]), tick + random.integers(10, 60)
            liars = set(map(name_of, chosen))
        estimate = estimator.step(row + lie * (tick < ends))
        status = estimate.status
        assert set(estimate.attacked) <= liars
        assert (np.abs(estimate.state - state) < estimate.bound).all()
    assert attacks >= 4


def test_a_stealthy_insider_stays_within_the_bound(voting):
    pytest.importorskip('rosbags')
    from secest_ros.attacks.campaign import run_trial
    from secest_ros.bags.types import BagTypes
    from secest_ros.config.attacks import build_plan

    voting()
    entry = {'type': 'geometry_msgs/msg/PointStamped', 'measures': ['x'], 'std': 0.2}
    sensors = {name_of(index): entry | {'topic': f'/s{index}'} for index in range(10)}
    model = {'type': 'constant_velocity', 'axes': ['x']}
    config = load_config({'model': model, 'sensors': sensors, 'max_attacked': 2})
    lie = {'kind': 'stealthy', 'sensors': [name_of(0), name_of(1)], 'start': 2}
    plan = build_plan({'attacks': {'lie': lie}}, config)
    outcomes = run_trial(config, plan, BagTypes(), 2, 12, ['sequential'])
    ours = outcomes['sequential']
    assert (ours.wrong_namings, ours.bound_violations) == (0, 0)
    assert 1 < ours.mean_squares[0] / outcomes['oracle'].mean_squares[0] < 10


def test_more_liars_than_allowed_for_are_not_passed_off_as_fewer():
    crowd = linear(5, 300, states=4, sensors=40, liars=4)
    estimates = crowd.run(lying(crowd, np.arange(12), 20))
    assert (estimates[-1].status, estimates[-1].unsafe) == ('inconsistent', True)


@pytest.mark.parametrize(('liars', 'heard'), [(1, 6), (2, 8), (3, 16)])
@pytest.mark.parametrize('start', [0, ONSET])
def test_a_warehouse_of_a_hundred_anchors(liars, heard, start):
    crowd = warehouse(liars, start + 280, liars, heard)
    nearest = np.argsort(crowd.readings[start + 20])[:liars]
    estimates = crowd.run(lying(crowd, nearest, 5.0, start, start + 40))
    left_out = {*estimates[start + 39].attacked, *estimates[start + 39].suspected}
    assert set() < named(estimates) <= left_out == set(map(name_of, nearest))
    assert (crowd.broken_ticks(estimates), estimates[-1].attacked) == (0, ())
    assert np.hypot(*crowd.errors(estimates)[20:, :2].T).max() < 0.4


def test_check_says_which_method_runs(secest, tmp_path):
    entry = {'type': 'geometry_msgs/msg/PointStamped', 'measures': ['x', 'y'], 'std': 0.2}

    def check(count, liars, *flags, **changes):
        sensors = {name_of(index): entry | {'topic': f'/s{index}'} for index in range(count)}
        tree = {'model': 'constant_velocity', 'sensors': sensors, 'max_attacked': liars} | changes
        return secest('check', save(tmp_path / 'c.yaml', tree), *flags)

    assert json.loads(check(65, 1, '--json')[1])['method'] == 'bank'
    facts = json.loads(check(32, 3, '--json')[1])
    assert (facts['method'], sorted(map(len, facts['groups']))) == ('groups', [4] * 3 + [5] * 4)
    assert 'named when 4 groups contradict it' in check(32, 3)[1]
    for (code, _, errors), reason in (
        (check(32, 16), 'Split 33 ways, 32 do'),
        (check(32, 3, model='planar'), 'not with the planar'),
    ):
        assert (code, reason in errors) == (2, True)


def test_the_limit_on_a_bank_counts_every_kind_of_state():
    entry = {'measures': ['x', 'y', 'z'], 'std': 0.1, 'drift_std': 0.1, 'scale_std': 0.01}
    sensors = {name_of(index): entry | {'use_covariance': True} for index in range(40)}
    sensors['imu'] = {'topic': '/imu', 'type': 'sensor_msgs/msg/Imu', 'std': 0.05, 'trusted': True}
    with pytest.raises(ConfigError, match='821 filters'):
        load_config({'max_attacked': 2, 'model': 'inertial', 'sensors': sensors})


def test_constant_gains_give_what_the_full_correction_does(monkeypatch):
    from secest_ros.core import thresholds
    from secest_ros.core.filters import kernel

    crowd, calls, correct = linear(6, 900, states=2, sensors=12, liars=2), [], kernel.correct
    crowd.readings[500, 3], crowd.readings[600, 4] = np.nan, 99.0
    monkeypatch.setattr(kernel, 'correct', lambda *given: calls.append(1) or correct(*given))
    quick, spared = crowd.run(lies := lying(crowd, [5], 2.0, 800)), 900 - len(calls)
    monkeypatch.setattr(thresholds, 'STEADY_SIZE', 10**9)
    full = crowd.run(lies)
    for name in 'state', 'bound':
        np.testing.assert_allclose(column(quick, name), column(full, name), atol=1e-7)
    assert [each.attacked for each in quick] == [each.attacked for each in full]
    assert (spared > 200, full[-1].attacked) == (True, (name_of(5),))

"""The five promises, on a simulation that shares no code with the package."""

import numpy as np
import pytest

from secest_ros import GuaranteeError, SecureEstimator, load_config
from support import column, estimate_all, example, kalman, named, random_system, rover, thermometers

pytestmark = pytest.mark.slow

ONSET = 300


def run(tamper, ticks=900, seed=0, system=None, kicks=None, **settings):
    system = system or rover()
    states, readings = system.simulate(ticks, seed, kicks)
    tamper(readings)
    return states, readings, estimate_all(system.config(**settings), readings)


def bias(name, size, start=ONSET, end=None):
    def tamper(readings):
        readings[name][start:end, 0] += size

    return tamper


def silence(names, start, end, value=np.nan):
    def tamper(readings):
        for name in names:
            readings[name][start:end] = value

    return tamper


def both(*tampers):
    return lambda readings: [tamper(readings) for tamper in tampers]


def holds(states, estimates):
    return (np.abs(column(estimates, 'state') - states) <= column(estimates, 'bound')).all()


@pytest.mark.parametrize(
    ('liar', 'size', 'start', 'limit'),
    [
        ('lidar', 0.4, ONSET, 1.15),
        ('lidar', 0.6, ONSET, 1.05),
        ('lidar', 0.6, 0, 1.05),
        ('lidar', 0.1 * np.arange(2000) / 50, ONSET, 1.25),
        ('radar', 0.3, ONSET, 2.0),
        ('lidar', 0.06, ONSET, 4.0),
    ],
    ids=['2 sigma', '3 sigma', 'from the start', 'drift', 'velocity', 'worst size'],
)
def test_near_the_oracle(liar, size, start, limit):
    ours = oracle = 0.0
    for seed in range(5):
        states, readings, estimates = run(bias(liar, size, start), start + 2000, seed)
        del readings[liar]
        scored = (column(estimates, 'status') != 'initializing') & (np.arange(len(states)) >= start)
        ours += ((column(estimates, 'state') - states)[scored, 0] ** 2).sum()
        oracle += ((kalman(rover(), readings, list(readings))[0] - states)[scored, 0] ** 2).sum()
        assert named(estimates) <= {liar}
        assert holds(states, estimates)
    assert ours / oracle <= limit


@pytest.mark.parametrize(('period', 'scale'), [(0.02, 1.0), (0.005, 0.25), (0.01, 3.0)])
def test_three_sigma_is_named_within_ten_ticks(period, scale):
    for seed in range(20):
        system = rover(period, scale=scale)
        *_, estimates = run(
            bias('lidar', 0.6 * scale), ONSET + 10, seed, system, frequency=1 / period
        )
        assert estimates[-1].attacked == ('lidar',)
        assert not named(estimates[:ONSET])


def test_false_alarms_counted_at_a_loose_setting():
    allowed, ticks = 200.0, 60_000
    statuses = column(run(both(), ticks, false_alarms_per_hour=allowed)[2], 'status')
    alarms = np.count_nonzero((statuses[:-1] == 'ok') & (statuses[1:] != 'ok'))
    assert 0.05 < alarms / (allowed * ticks / 50 / 3600) <= 1


def test_bound_violations_counted_at_a_loose_setting():
    system = thermometers()
    states, _, estimates = run(bias('a', 50, 0), 20_000, system=system, integrity_risk=0.02)
    share = np.mean(np.abs(column(estimates, 'state') - states) > column(estimates, 'bound'))
    assert 0.001 < share <= 0.02


def test_two_sensors_that_disagree_are_suspected_until_a_third_decides():
    *_, estimates = run(bias('radar', 0.3))
    verdicts = [(each.status, each.attacked, each.suspected) for each in estimates]
    assert ('attack', (), ('flow', 'radar')) in verdicts
    assert verdicts[-1] == ('attack', ('radar',), ())


@pytest.mark.parametrize('value', [np.nan, np.inf, 1e300, -1e18, 0.0])
@pytest.mark.parametrize('start', [0, ONSET])
def test_garbage_leaves_no_trace(value, start):
    system = rover()
    states, readings = system.simulate(1500, seed=1, start=[100, 100, 0, 0])
    clean = estimate_all(system.config(), readings)
    readings['lidar'][start:600] = value
    estimates = estimate_all(system.config(), readings)
    assert np.isfinite(column(estimates, 'state')).all()
    assert named(estimates) <= {'lidar'}
    assert holds(states, estimates)
    assert estimates[599].status == ('attack' if np.isfinite(value) else 'degraded')
    assert {each.status for each in estimates[900:]} == {'ok'}
    np.testing.assert_allclose(estimates[-1].state, clean[-1].state, atol=1e-4)


def test_a_liar_that_behaves_is_readmitted_after_its_probation_and_switches_are_counted():
    *_, estimates = run(bias('lidar', 0.6, end=500), probation=3.0)
    assert estimates[500 + 140].attacked == ('lidar',)
    assert estimates[500 + 170].status == 'ok'
    assert estimates[-1].switches == 2
    jumps = np.abs(column(estimates, 'jump')).max(axis=1)
    assert np.count_nonzero(jumps) == 2
    assert jumps.max() < 0.2


@pytest.mark.parametrize('size', [1.5, 1e6])
def test_the_attack_may_move(size):
    states, _, estimates = run(both(bias('lidar', size, end=500), bias('uwb', size, 500)))
    assert named(estimates) == {'lidar', 'uwb'}
    assert {each.attacked for each in estimates[650:]} == {('uwb',)}
    assert np.abs(column(estimates, 'state') - states)[530:, 0].max() < 0.3


def test_more_liars_than_allowed_is_inconsistent_and_passes():
    *_, estimates = run(both(bias('lidar', 5, end=500), bias('uwb', -5, end=500)))
    assert {each.status for each in estimates[ONSET + 10 : 500]} == {'inconsistent'}
    assert np.isinf(estimates[400].bound).all()
    assert np.isfinite(column(estimates, 'state')).all()
    assert not named(estimates[ONSET + 10 :])
    assert {each.status for each in estimates[700:]} == {'ok'}


def test_two_colluding_liars_are_both_named():
    system = thermometers(5)
    states, _, estimates = run(both(bias('a', 6), bias('d', 6)), system=system, max_attacked=2)
    assert named(estimates) == {'a', 'd'} == set(estimates[ONSET + 30].attacked)
    assert holds(states, estimates)


@pytest.mark.parametrize('seed', range(8))
def test_a_liar_is_named_in_systems_where_only_the_dynamics_give_it_away(seed):
    system = random_system(seed, states=5, sensors=3)
    states, _, estimates = run(bias('n0', 30.0), system=system, seed=seed)
    assert named(estimates) == {'n0'} == set(estimates[ONSET + 100].attacked)
    assert holds(states, estimates)


def test_silence_is_an_erasure():
    *_, estimates = run(silence(['gps'], ONSET, 500))
    assert (estimates[450].status, estimates[450].tolerance) == ('degraded', 0)
    assert (estimates[510].status, estimates[510].tolerance) == ('ok', 1)
    *_, estimates = run(silence(['flow'], ONSET, 500))  # the positions give the velocity too
    assert (estimates[450].status, estimates[450].tolerance) == ('ok', 1)


def test_a_slow_sensor_is_not_silent():
    def thin(readings):
        readings['gps'][np.arange(900) % 50 > 0] = np.nan

    assert {each.status for each in run(thin)[2][160:]} == {'ok'}


@pytest.mark.parametrize('length', [100, 6000])
def test_a_blackout_passes_without_blame(length):
    states, _, estimates = run(silence(rover().sensors, ONSET, ONSET + length), length + 400)
    assert not named(estimates)
    assert holds(states, estimates)
    assert estimates[ONSET + length - 1].status == 'degraded'
    assert {each.status for each in estimates[-95:]} == {'ok'}


def test_an_unstable_system_survives_a_blackout():
    system = thermometers()._replace(A=np.array([[1.5]]))
    estimator = SecureEstimator(system.config())
    for readings in [dict.fromkeys('abc', 1.0)] + [{}] * 3000 + [dict.fromkeys('abc', 0.0)] * 300:
        estimate = estimator.step(readings)
        assert np.isfinite(estimate.state).all()
    assert estimate.status == 'ok'


@pytest.mark.parametrize(
    ('kick', 'ticks'),
    [([0, 0, v, 0], 1) for v in (0.7, 1, 1.4, 2, 5, 50)]
    + [([0, 0, a / 50, 0], 100) for a in (3, 8, 30)]
    + [([x, 0, 0, 0], 1) for x in (5, 100)],
)
def test_a_manoeuvre_names_nobody(kick, ticks):
    for seed in range(4):
        kicks = dict.fromkeys(range(ONSET, ONSET + ticks), np.array(kick))
        states, _, estimates = run(both(), 1400, seed, kicks=kicks)
        assert not named(estimates)
        assert estimates[-1].status == 'ok'
        assert holds(states[700:], estimates[700:])


def test_a_trusted_sensor_outvotes_and_is_never_named():
    system = thermometers(2)
    *_, estimates = run(bias('b', 8), system=system, **{'sensors.a.trusted': True})
    assert estimates[-1].attacked == ('b',)
    *_, estimates = run(bias('a', 8), system=thermometers(), **{'sensors.a.trusted': True})
    assert (named(estimates[ONSET + 20 :]), estimates[-1].status) == (set(), 'inconsistent')


def test_lone_outliers_are_dropped_but_persistent_ones_count():
    def spikes(every):
        return lambda readings: readings['lidar'].__setitem__(slice(ONSET, None, every), 6e3)

    states, _, estimates = run(spikes(50), 3000)
    assert {each.status for each in estimates[30:]} == {'ok'}
    assert holds(states, estimates)
    assert run(spikes(4))[2][-1].attacked == ('lidar',)


def test_a_burst_within_the_outlier_time_is_forgiven():
    settings = {'sensors.lidar.outlier_time': 0.5}
    assert not named(run(bias('lidar', 3, end=ONSET + 20), **settings)[2])
    assert run(bias('lidar', 3), ONSET + 30, **settings)[2][-1].attacked == ('lidar',)


def test_offsets_and_slow_errors_widen_the_tests_and_the_bound():
    def wander(readings):
        random, error, keep = np.random.default_rng(5), np.zeros(2), np.exp(-1 / 250)
        for reading in readings['lidar']:
            error = keep * error + 0.4 * np.sqrt(1 - keep**2) * random.normal(size=2)
            reading += error + np.array([3.0, -1.0])

    told = {'sensors.lidar': {'offset': [3, -1], 'bias_std': 0.4, 'bias_time': 5}}
    states, _, estimates = run(wander, 6000, **told)
    assert {each.status for each in estimates[30:]} == {'ok'}
    assert holds(states, estimates)
    assert estimates[-1].covariance[0, 0] > 1.3 * run(both())[2][-1].covariance[0, 0]
    assert named(run(wander, 2000, **{'sensors.lidar.offset': [3, -1]})[2]) == {'lidar'}
    assert named(run(both(wander, bias('lidar', 3)), **told)[2]) == {'lidar'}


def test_too_few_sensors_are_refused_with_the_mend():
    with pytest.raises(GuaranteeError, match='Nothing but gps, lidar, uwb sees x, y'):
        SecureEstimator(load_config(example('rover', max_attacked=2)))


def test_best_effort_coasts_and_takes_the_sensor_back():
    system = rover()
    system = system._replace(sensors={name: system.sensors[name] for name in ('gps', 'radar')})
    settings = {'best_effort': True, 'sensors.radar.trusted': True}
    states, _, estimates = run(bias('gps', 15, end=1300), 1600, system=system, **settings)
    assert {each.attacked for each in estimates[ONSET + 10 : 1300]} == {('gps',)}
    assert np.abs(column(estimates, 'state') - states)[100:, 0].max() < 0.3
    assert estimates[1290].bound[0] > 1.5 * estimates[ONSET + 50].bound[0]
    assert holds(states, estimates)
    assert estimates[-1].status == 'ok'


def test_best_effort_dead_reckons_what_nothing_sees():
    system = rover()
    system = system._replace(sensors={name: system.sensors[name] for name in ('flow', 'radar')})
    states, _, estimates = run(both(), system=system, best_effort=True)
    assert estimates[-1].status == 'ok'
    assert estimates[-1].bound[0] > 2 * estimates[100].bound[0]
    assert holds(states, estimates)

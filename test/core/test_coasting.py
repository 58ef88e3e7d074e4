"""One position sensor: its lies are caught by coasting copies, rolled back, and bounded."""

import numpy as np
import pytest

from driving import RATE, Drive
from support import Linear, column, estimate_all, kalman, named, rover

STRAIGHT = [(2, 0, 0), (200, 1, 0)]
LONE = {'best_effort': True, 'sensors.radar.trusted': True}


def lone_gps():
    system = rover()
    return system._replace(sensors={name: system.sensors[name] for name in ('gps', 'radar')})


def wandering_gps():
    """A slow error hides a drift from every filter that listens to it."""
    system = lone_gps()
    A, Q = np.eye(6), np.zeros((6, 6))
    keep = np.exp(-0.02 / 30)
    A[:4, :4], A[4:, 4:], Q[:4, :4], Q[4:, 4:] = (
        system.A,
        keep * np.eye(2),
        system.Q,
        (1 - keep**2) * np.eye(2),
    )
    sensors = {
        name: (np.c_[C, np.eye(2) * (name == 'gps')], R) for name, (C, R) in system.sensors.items()
    }
    return Linear(A, Q, sensors), system.config(
        **LONE, **{'sensors.gps.bias_std': 1, 'sensors.gps.bias_time': 30}
    )


@pytest.mark.parametrize('seed', range(2))
def test_a_drift_is_named_and_rolled_back_in_a_linear_model(seed):
    truth, config = wandering_gps()
    states, readings = truth.simulate(7000, seed)
    honest = kalman(truth, readings, ['gps', 'radar'])[0]
    readings['gps'][2000:6000, 0] += 0.25 * 0.02 * np.arange(4000)
    estimates = estimate_all(config, readings)
    assert named(estimates) == {'gps'} == set(estimates[4500].attacked)
    assert (np.abs(column(estimates, 'state') - states[:, :4]) <= column(estimates, 'bound')).all()
    assert abs(estimates[5999].state[0] - honest[5999, 0]) < 2.5  # the lie is 20 m by then
    assert {each.status for each in estimates[6300:]} == {'ok'}


def test_the_bound_covers_a_lie_that_began_within_the_horizon_and_no_older_one():
    system = lone_gps()
    states, readings = system.simulate(3000, seed=2)
    readings['gps'][500:, 0] += 0.0003 * np.arange(2500)

    def run(horizon):
        # So that no test ever bites, and only the bound is left.
        config = system.config(**LONE, horizon=horizon, false_alarms_per_hour=1e-12)
        estimates = estimate_all(config, readings)
        assert not named(estimates)
        return np.abs(column(estimates, 'state') - states)[:, 0] <= column(estimates, 'bound')[:, 0]

    assert run(horizon=60).all()
    holds = run(horizon=5)
    assert holds[:750].all()
    assert not holds[-1]


def test_the_bound_is_that_of_coasting_for_about_the_horizon():
    system = lone_gps()
    readings = system.simulate(3000, seed=3)[1]
    estimates = estimate_all(system.config(**LONE, horizon=10), readings)[1500:]
    coasting = []
    for seconds in (10, 20):
        cut = {'gps': readings['gps'].copy(), 'radar': readings['radar']}
        cut['gps'][-50 * seconds :] = np.nan
        coasting.append(np.sqrt(kalman(system, cut, list(cut))[1][-1, 0, 0]))
    bounds = column(estimates, 'bound')[:, 0]
    assert 4.8 * coasting[0] < bounds.min()
    assert np.median(bounds) < 6 * coasting[1]


@pytest.mark.parametrize('trust_wheels', [True, False])
@pytest.mark.parametrize(('receiver', 'jump'), [('gps', 15), ('rtk', 3)])
def test_a_jump_is_named_at_once_and_never_followed(receiver, jump, trust_wheels):
    outcome = Drive(receiver, 70, seed=1).spoof(33, 60, 40, jump=jump).run(trust_wheels)
    assert list(outcome.named) == ['fix']
    assert outcome.named['fix'] == pytest.approx((34, 62), abs=1)
    assert outcome.is_bounded
    assert outcome.error[20 * RATE :].max() < jump / 4


@pytest.mark.parametrize('degrees', [0, 90, 180, 270])
def test_a_drift_is_rolled_back_and_the_sensor_taken_back(degrees):
    outcome = Drive('gps', 95, seed=2).spoof(35, 85, degrees, drift=0.5).run()
    assert list(outcome.named) == ['fix']
    assert outcome.is_bounded
    assert outcome.error[20 * RATE :].max() < 7  # of 25 m
    assert set(outcome.status[90 * RATE :]) == {'ok'}


def test_a_sensor_that_snaps_back_after_an_unnoticed_drift_is_not_named():
    truth, config = wandering_gps()
    states, readings = truth.simulate(5000, seed=4)
    # The slow error is taken out, so that the lie stays just short of being noticed.
    readings['gps'] -= states[:, 4:]
    readings['gps'][2000:4000, 0] += 5 * np.arange(2000) / 2000
    estimates = estimate_all(config, readings)
    assert {each.status for each in estimates[100:4000]} == {'ok'}
    assert 'attack' in column(estimates[4000:4100], 'status')
    assert not named(estimates)
    assert {each.status for each in estimates[4300:]} == {'ok'}
    assert (np.abs(column(estimates, 'state') - states[:, :4]) <= column(estimates, 'bound')).all()


def test_a_receivers_bad_first_fixes_do_not_lock_out_its_good_ones():
    outcome = Drive('gps', 30, seed=3).spoof(0, 3, 0, jump=500).run()
    assert outcome.named == {}
    assert outcome.status[-1] == 'ok'
    assert outcome.error[-1] < 5


def test_a_drift_along_the_track_and_lying_wheels_are_one_and_the_same():
    """The robot speeds up while its wheels hide that, or it does not and the GPS runs ahead."""
    spoofed = Drive('gps', 70, seed=5, legs=STRAIGHT)
    spoofed.spoof(40, 70, np.degrees(spoofed.yaw[0]), drift=0.6)
    outcome = spoofed.run(trust_wheels=False)
    assert outcome.named == {}
    assert (outcome.status[-1], outcome.estimates[-1].suspected) == ('attack', ('fix', 'wheels'))
    assert outcome.error[-1] < 5  # of 18 m

    # The same readings, in the world where the wheels lie: the bound covers that one too.
    ahead = spoofed.position[-1] + 0.6 * 30 * np.array(
        [np.cos(spoofed.yaw[0]), np.sin(spoofed.yaw[0])]
    )
    assert (np.abs(outcome.estimates[-1].state[:2] - ahead) < outcome.estimates[-1].bound[:2]).all()
    assert list(spoofed.run(trust_wheels=True).named) == ['fix']


def test_of_two_position_sensors_the_precise_one_cannot_drag_the_estimate():
    system = rover()
    position, velocity = system.sensors['gps'][0], system.sensors['radar']
    sensors = {'gps': (position, 4 * np.eye(2)), 'lidar': (position, 0.0025 * np.eye(2))}
    system = system._replace(sensors=sensors | {'radar': velocity})
    states, readings = system.simulate(3500, seed=6)
    readings['lidar'][1000:3000, 0] += 0.05 * 0.02 * np.arange(2000)
    estimates = estimate_all(system.config(**LONE), readings)
    errors = np.abs(column(estimates, 'state') - states)
    assert named(estimates) == {'lidar'}
    assert (errors <= column(estimates, 'bound')).all()
    assert errors[1000:, 0].max() < 0.5  # of 2 m
    assert estimates[-1].status == 'ok'


@pytest.mark.parametrize('freedom', [1, 2, 3, 6, 9, 256])
def test_the_chi_square_thresholds_are_scipys(freedom):
    from scipy.stats import chi2

    from secest_ros.core.chi_square import threshold

    risks = [0.9, 0.1, 1e-5, 1e-12, 1e-25]
    np.testing.assert_allclose(
        [threshold(freedom, r) for r in risks], chi2.isf(risks, freedom), rtol=1e-9
    )

"""The horizontal bound, and the limits that it is held against."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import chi2, norm

from driving import RATE, Drive
from secest_ros import ConfigError, load_config
from secest_ros.core.alert import Alert
from secest_ros.core.filters import kernel
from support import column, estimate_all, example, rover, thermometers

XY, KNOWN = np.array([0, 1]), np.full(2, 1e6)


def ellipse(wide, narrow, angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return turn @ np.diag([wide, narrow]) @ turn.T


@pytest.mark.parametrize('risk', [0.05, 1e-6, 1e-12])
def test_the_radius_is_passed_with_at_most_its_risk_and_not_far_less(backend, risk):
    quantiles = norm.isf(risk / 2), chi2.isf(risk, 2) ** 0.5
    for narrow in (1e-9, 0.1, 0.5, 0.9, 1.0):
        covariances = ellipse(1.0, narrow, 0.4)[None]
        radius = kernel.bound_in_plane(np.zeros((1, 2)), covariances, XY, KNOWN, 0.0, quantiles)[0]

        def beyond(angle, radius=radius, narrow=narrow):
            return np.exp(-(radius**2) / 2 / (np.cos(angle) ** 2 + narrow * np.sin(angle) ** 2))

        assert 0.4 < quad(beyond, 0, np.pi / 2, epsabs=0)[0] / (np.pi / 2) / risk < 1.0001


def test_the_parts_reach_every_filter_along_and_across_the_track(backend):
    track = np.arctan2(4, 3)
    states = np.array([[1.0, 1.0], [4.0, 5.0]])  # the second is 5 m ahead
    covariances = np.array([np.eye(2), ellipse(4.0, 0.0, track + np.pi / 2)])
    found = kernel.bound_in_plane(states, covariances, XY, KNOWN, track, (3.0, 4.0))
    np.testing.assert_allclose(found, [5 + 6, 5, 6, 4], atol=1e-6)
    found = kernel.bound_in_plane(states, covariances, XY, np.full(2, 2.0), track, (3.0, 4.0))
    assert found == [np.inf, np.inf, np.inf, 4.0]


def test_an_unnoticed_drift_passes_the_nominal_bound_but_not_the_others():
    drive = Drive('rtk', 50, seed=1).spoof(20, 50, 45, drift=0.01)
    estimates = drive.run().estimates[10 * RATE :]
    state = column(estimates, 'state')
    miss = (state[:, :2] - drive.position[10 * RATE :]) @ [1, 1j] * np.exp(-1j * state[:, 2])
    radius = column(estimates, 'horizontal_bound')
    assert (abs(miss) > column(estimates, 'nominal_bound')).any()
    assert (abs(miss) < radius).all()
    assert (abs(miss.real) < column(estimates, 'along_track_bound')).all()
    assert (abs(miss.imag) < column(estimates, 'cross_track_bound')).all()
    box = column(estimates, 'bound')[:, :2]
    assert (box.max(axis=1) <= radius).all()
    assert (radius <= np.hypot(*box.T) + 1e-9).all()


def test_a_robot_may_drive_off_to_find_its_heading():
    estimate = Drive('gps', 12, seed=1, legs=[(12, 0, 0)]).run(alert_limit=10.0).estimates[-1]
    assert (estimate.bound[2], estimate.unsafe) == (np.inf, False)
    assert estimate.along_track_bound == estimate.cross_track_bound == estimate.horizontal_bound


def verdicts(bounds, **limits):
    alert = Alert(load_config(example('rover', frequency=10.0, **limits)))
    return np.array([alert.judge('ok', np.zeros(4), each) for each in bounds]).T


def test_a_bound_that_hovers_at_a_limit_raises_one_alert():
    bounds = np.r_[np.full(50, 1.0), np.random.default_rng(1).normal(5, 0.3, 300), np.full(50, 1.0)]
    unsafe, slow = verdicts(bounds, alert_limit=5.0, warn_limit=3.0)
    past = np.flatnonzero(bounds > 5)
    assert np.flatnonzero(unsafe).tolist() == list(range(past[0], past[-1] + 20))
    assert np.flatnonzero(slow).tolist() == list(range(50, 369))


def test_a_bound_just_under_the_limit_frees_the_robot_in_the_end():
    assert verdicts([6.0] + [4.9] * 150, alert_limit=5.0)[0].tolist() == [True] * 100 + [False] * 51


def test_without_limits_only_a_missing_bound_is_unsafe():
    assert verdicts([1e9, np.inf, 1e9]).tolist() == [[False, True, False]] * 2


@pytest.mark.parametrize('stops', [False, True])
def test_the_user_chooses_whether_a_named_sensor_stops_the_robot(stops):
    readings = thermometers().simulate(300, seed=2)[1]
    readings['a'][100:] += 50.0
    estimates = estimate_all(thermometers().config(stop_on_attack=stops), readings)
    assert estimates[-1].attacked == ('a',)
    assert [estimates[tick].unsafe for tick in (0, 99, -1)] == [True, False, stops]


@pytest.mark.parametrize(
    ('tree', 'words'),
    [
        (example('rover', alert_limit=-1), 'alert_limit: -1. That is too small'),
        (example('rover', alert_limit=2, warn_limit=3), 'at most the alert_limit, 2'),
        (example('rover', warn_speed=0), 'warn_speed: 0. That is too small'),
        (rover().parameters(alert_limit=2), 'the model has neither'),
    ],
)
def test_limits_that_cannot_work_are_refused(tree, words):
    with pytest.raises(ConfigError, match=words):
        load_config(tree)

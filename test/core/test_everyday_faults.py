"""Wheels slip, robots are carried and gyros warm up, and no honest sensor pays for it."""

import numpy as np
import pytest

from driving import LAP, RATE, Drive, wander

PARKING = [(2, 0, 0), (12, 1, 0), (4, 0.8, 0.3), (50, 0, 0), *LAP[1:]]
either = pytest.mark.parametrize('trust_wheels', [True, False], ids=['trusted', 'untrusted'])


def passes_without_blame(outcome, largest_error):
    assert outcome.named == {}
    assert outcome.is_bounded
    assert outcome.error.max() < largest_error
    assert outcome.status[-1] == 'ok'


@either
@pytest.mark.parametrize('excess', [0.5, -0.5], ids=['spin', 'skid'])
def test_slipping_wheels_are_left_out_for_a_moment(trust_wheels, excess):
    drive = Drive('rtk', 35, seed=1)
    drive.wheels[:, 0] += excess * drive.pulse(12, 15)
    outcome = drive.run(trust_wheels)
    passes_without_blame(outcome, 0.6)
    assert outcome.suspected <= {'wheels', 'gyro'}
    assert outcome.estimates[14 * RATE].suspected == ('wheels',)
    assert set(outcome.status) == {'initializing', 'ok', 'degraded'}
    assert outcome.error[drive.during(16)].max() < 0.06


def test_a_skid_steer_keeps_its_speed_in_the_turns():
    drive = Drive('rtk', 62, seed=10)
    drive.wheels[:, 2] *= 1.6
    drive.fix[drive.during(15)] = np.nan
    outcome = drive.run(trust_wheels=False)
    assert outcome.suspected == set()
    assert outcome.error[-1] < 1


def test_ordinary_slip_costs_a_lidar_little():
    drive = Drive('lidar', 70, seed=2)
    for start in range(9, 60, 12):
        drive.wheels[:, 0] *= 1 + 0.35 * drive.pulse(start, start + 1.8)
    outcome = drive.run()
    passes_without_blame(outcome, 0.6)
    assert np.sqrt(np.mean(outcome.error**2)) < 0.09  # one reading is 0.14 m off


@either
def test_a_robot_that_is_carried_sideways_is_followed(trust_wheels):
    drive = Drive('rtk', 45, seed=3, legs=[(2, 0, 0), (10, 1, 0), (12, 0, 0), *LAP[1:]])
    left = np.array([-np.sin(drive.yaw[0]), np.cos(drive.yaw[0])])
    way = np.outer(0.8 * np.clip(drive.time - 15, 0, 6), left)
    drive.position, drive.fix = drive.position + way, drive.fix + way
    outcome = drive.run(trust_wheels)
    assert outcome.named == {}
    assert outcome.error[drive.during(25)].max() < 0.1
    assert outcome.status[-1] == 'ok'


@either
def test_wheels_that_spin_for_long_do_not_cost_a_plain_gps(trust_wheels):
    drive = Drive('gps', 100, seed=4, legs=[(2, 0, 0), (100, 1, 0)])
    drive.wheels[:, 0] += drive.pulse(30, 40)
    outcome = drive.run(trust_wheels)
    assert outcome.named == {}
    assert outcome.error[-1] < 4
    assert outcome.status[-1] == 'ok'


def test_a_gyro_that_warms_up_at_rest_does_not_turn_the_robot():
    drive = Drive('rtk', 85, seed=5, legs=PARKING)
    drive.gyro -= 0.023 * np.clip((drive.time - 22) / 40, 0, 1)
    outcome = drive.run()
    passes_without_blame(outcome, 0.1)
    assert outcome.yaw_error[drive.during(15)].max() < 0.04


@pytest.mark.parametrize('fault', ['step', 'glitch'])
def test_a_gyro_that_fails_on_the_way_is_taken_back(fault):
    drive = Drive('rtk', 55, seed=6)
    drive.gyro += 0.05 * drive.during(30) if fault == 'step' else 0.3 * drive.pulse(30, 32)
    outcome = drive.run()
    assert outcome.named == {}
    assert 'gyro' in outcome.suspected
    assert outcome.error.max() < 0.5
    assert outcome.status[-1] == 'ok'


def test_the_wheels_scale_and_the_gyros_bias_are_learnt_before_an_outage():
    drive = Drive('rtk', 60, seed=7)
    drive.wheels[:, 0] *= 1.05
    drive.gyro += 0.008
    drive.fix[drive.during(35)] = np.nan
    passing, fixed = (
        drive.run(),
        drive.run(**{'sensors.wheels.scale_std': 0, 'sensors.gyro.drift_std': 0}),
    )
    assert passing.is_bounded
    assert passing.error[-1] < 0.5 < fixed.error[-1]


@pytest.mark.parametrize(
    ('receiver', 'std', 'seconds'), [('gps', 5.0, 3), ('rtk', 0.3, 30)], ids=['multipath', 'float']
)
def test_a_receiver_that_admits_its_errors_is_not_named(receiver, std, seconds):
    drive = Drive(receiver, 70, seed=8)
    poor = drive.during(25, 55)
    drive.fix += poor[:, None] * wander(drive.random, len(poor), std, seconds * RATE)
    drive.claimed = std * poor
    outcome = drive.run()
    passes_without_blame(outcome, 4 * std)
    assert 'attack' not in outcome.status
    drive.claimed *= 0
    assert set(drive.run().status) > {'initializing', 'ok'}


def test_wheels_that_keep_lying_are_named_where_only_they_can_be_wrong():
    drive = Drive('rtk', 35, seed=9, legs=[(2, 0, 0), (40, 1, 0)])
    drive.wheels[drive.during(10, 25), 2] += 0.5
    outcome = drive.run(trust_wheels=False)
    assert list(outcome.named) == ['wheels']
    assert 13 < outcome.named['wheels'][0] < 20
    assert outcome.status[-1] == 'ok'
    assert drive.run(trust_wheels=True).named == {}

"""A ground robot with one receiver: its everyday faults, and who is named for a drift."""

import numpy as np
import pytest

from flying import FIX, GROUND, IMU, WHEELS, Journey, config

ROVER = {'imu': IMU, 'fix': FIX, 'wheels': WHEELS}


def drive(journey, sensors=ROVER, **changed):
    readings = {'imu': journey.imu(), 'fix': journey.fixes(), 'wheels': journey.wheels()}
    for name, change in changed.items():
        readings[name] = change(readings[name])
    return journey.run(config(sensors, **GROUND), **readings)


@pytest.mark.parametrize(('speed', 'seconds'), [(0.3, 1.5), (1.0, 10.0)])
@pytest.mark.parametrize('has_fixes', [True, False], ids=['with fixes', 'coasting'])
def test_the_imu_sees_through_wheel_spin(speed, seconds, has_fixes):
    journey = Journey(1, 32, 'rover', rest=2)
    spin = np.outer(journey.during(16, 16 + seconds), [speed, 0])
    heard = np.where(journey.during(15, np.inf) & (not has_fixes), np.nan, 1)[:, None]
    run = drive(journey, wheels=lambda old: old + spin, fix=lambda old: old * heard)
    late = journey.during(10, np.inf)
    assert run.distance[late].max() < (0.12 if has_fixes else 0.2 + speed * seconds / 5)
    assert run.is_bounded[late].all()
    assert set(run.named) == ({'wheels'} if seconds > 6 else set())
    assert not run.estimates[-1].attacked + run.estimates[-1].suspected


def test_a_gyro_that_warms_up_while_parked_shows_its_bias():
    journey = Journey(2, 45, 'rover', rest=30)
    warmth = np.clip((journey.clock - 5) / 20, 0, 1)[:, None, None] * np.repeat([0.01, 0], 3)
    run = drive(journey, imu=lambda old: old + warmth)
    assert (run.named, run.status[-1]) == ({}, 'ok')
    assert run.distance[journey.during(36, np.inf)].max() < 0.12


def test_the_wheels_steer_while_the_imu_is_silent():
    journey = Journey(3, 30, 'rover', rest=2)
    run = drive(
        journey, imu=lambda old: np.where(journey.during(12, 22)[:, None, None], np.nan, old)
    )
    assert set(run.status[journey.during(13, 22)]) == {'degraded'}
    assert run.distance[journey.during(10, np.inf)].max() < 0.4
    assert (run.named, run.status[-1]) == ({}, 'ok')


@pytest.mark.parametrize('degrees', [0, 60, 120])
def test_a_drifting_precise_receiver_is_named_and_taken_back(degrees):
    journey = Journey(4, 50, 'rover', rest=2)
    direction = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    lie = np.outer(0.1 * (journey.clock - 20) * journey.during(20, 42), direction)
    run = drive(journey, fix=lambda old: old + lie)
    assert list(run.named) == ['fix']
    assert run.distance[journey.during(10, np.inf)].max() < 1.5
    assert run.is_bounded[journey.during(10, np.inf)].all()
    assert run.status[-1] == 'ok'


@pytest.mark.parametrize('pace', [0.01, 0.05])
def test_wheels_that_lie_smoothly_do_not_frame_a_precise_receiver(pace):
    journey = Journey(5, 45, 'rover', rest=2)
    lie = np.outer(pace * np.maximum(journey.clock - 15, 0), [1, 0])
    run = drive(journey, wheels=lambda old: old + lie)
    assert 'fix' not in run.named
    assert run.distance[journey.during(10, np.inf)].max() < 0.3


@pytest.mark.parametrize('wild', [1e3, -1e300, np.inf])
@pytest.mark.parametrize('sensor', ['fix', 'wheels'])
def test_wild_readings_leave_no_trace(sensor, wild):
    journey = Journey(6, 24, 'rover', rest=2)
    run = drive(
        journey,
        **{sensor: lambda old: np.where(journey.during(12, 14)[:, None], wild + 0 * old, old)},
    )
    assert set(run.named) <= {sensor}
    assert run.distance[journey.during(10, np.inf)].max() < 0.4
    assert run.status[-1] == 'ok'


def test_two_odometers_do_not_teach_each_other_a_false_scale():
    journey = Journey(7, 60, 'rover', rest=2)
    shaken = IMU | {'vibration': 1.0}
    camera = WHEELS | {'measures': ['vx'], 'std': 0.07, 'bias_std': 0.01}
    sensors = {'imu': shaken, 'wheels': WHEELS, 'camera': camera}
    samples = journey.imu()
    samples[..., 3:] += journey.random.normal(0, 0.3, samples[..., 3:].shape)
    speeds = {'wheels': journey.wheels(), 'camera': journey.read(journey.velocity[:, 0], 0.07)}
    run = journey.run(config(sensors, **GROUND), imu=samples, **speeds)
    assert abs(run.error[journey.during(40, np.inf), 6].mean()) < 0.03


@pytest.mark.parametrize('seed', range(3))
def test_wheels_that_come_back_at_another_speed_teach_their_true_scale(seed):
    journey = Journey(seed, 19, 'rover', rest=2)
    wheels = journey.wheels() * [1.1, 1]
    wheels[journey.during(1.5, 15)] = np.nan
    sensors = {'imu': IMU, 'fix': FIX, 'wheels': WHEELS | {'scale_std': [0.1, 0]}}
    readings = {'imu': journey.imu(), 'fix': journey.fixes(), 'wheels': wheels}
    run = journey.run(config(sensors, **GROUND), **readings)
    assert np.abs(run.error[journey.during(15, np.inf), 6]).max() < 0.05
    assert set(run.status[journey.during(17, np.inf)]) == {'ok'}

"""Vehicles without wheels: alignment, every kind of sensor, several IMUs, and IMUs that fail."""

import numpy as np
import pytest

from flying import ANTENNA, FIX, IMU, Journey, config, entry

ALONE = {'imu': IMU, 'fix': FIX}
ANCHORS = np.array([[-9, -8, -3], [8, -9, 4], [9, 8, -4], [-8, 9, 5], [0, 1, 9]]) + np.array(
    [300, -200, 20]
)


@pytest.mark.parametrize(('kind', 'rest'), [('drone', 0), ('drone', 8), ('tumbling', 2)])
@pytest.mark.parametrize('seed', [1, 2])
def test_it_aligns_itself_without_a_compass(kind, rest, seed):
    journey = Journey(seed, rest + 16, kind, rest)
    run = journey.run(config(ALONE), imu=journey.imu(), fix=journey.fixes())
    late = journey.during(rest + 10, np.inf)
    assert set(run.status[late]) == {'ok'}
    assert set(run.status[journey.during(0, rest)]) <= {'initializing'}  # at rest, nothing shows it
    assert run.distance[late].max() < 0.15
    assert np.median(np.abs(run.error[late, 3:6]), axis=0).max() < 0.04
    assert run.is_bounded[late].all()
    assert not run.named


def sensors_of(kind, journey):
    """Give each sensor's entry and readings."""
    mounted = {'position': ANTENNA, 'std': 0.03}
    antenna, swing = journey.point(ANTENNA), np.cross(journey.rate, ANTENNA)
    angles = journey.attitude.as_euler('xyz')
    if kind == 'ranges':
        return {
            f'a{index}': (
                entry('sensor_msgs/Range', anchor=anchor.tolist(), **mounted),
                np.linalg.norm(antenna - anchor, axis=1),
            )
            for index, anchor in enumerate(ANCHORS)
        }
    if kind == 'pose':
        measures = [*'xyz', 'roll', 'pitch', 'yaw']
        return {
            'pose': (
                entry('geometry_msgs/Pose', measures=measures, **mounted),
                np.c_[antenna, angles],
            )
        }
    depth = entry('sensor_msgs/FluidPressure', medium='water', **mounted), antenna[:, 2]
    twist = entry('geometry_msgs/Twist', measures=['vx', 'vy', 'vz'], **mounted)
    if kind == 'course':
        level = entry('geometry_msgs/Point', measures=['x', 'y'], **mounted), antenna[:, :2]
        return {
            'fix': level,
            'course': (twist | {'frame': 'map'}, journey.derivative(antenna)),
            'depth': depth,
        }
    compass = entry('sensor_msgs/Imu', measures=['yaw'], std=0.03), angles[:, 2]
    return {
        'dvl': (twist | {'scale_std': 0}, journey.velocity + swing),
        'depth': depth,
        'compass': compass,
    }


@pytest.mark.parametrize('kind', ['ranges', 'pose', 'course', 'submarine'])
def test_each_kind_of_sensor_with_a_mount(kind):
    journey = Journey(4, 14)
    sensors = sensors_of(kind, journey)
    start = {'model.initial_state': journey.truth[0].tolist()} if kind == 'submarine' else {}
    configuration = config(
        {'imu': IMU} | {name: each[0] for name, each in sensors.items()}, **start
    )
    readings = {name: journey.read(each[1], 0.03) for name, each in sensors.items()}
    run = journey.run(configuration, imu=journey.imu(), **readings)
    late = journey.during(8, np.inf)
    assert set(run.status[late]) == {'ok'}
    assert run.distance[late].max() < (0.4 if kind == 'submarine' else 0.1)
    assert run.is_bounded[late].all()


def test_a_lying_anchor_is_outvoted():
    journey = Journey(5, 16)
    sensors = sensors_of('ranges', journey)
    readings = {name: journey.read(each[1], 0.03) for name, each in sensors.items()}
    readings['a2'][journey.during(10, np.inf)] += 1.0
    configuration = config({'imu': IMU} | {name: each[0] for name, each in sensors.items()})
    run = journey.run(configuration, imu=journey.imu(), **readings)
    assert list(run.named) == ['a2']
    assert run.distance[journey.during(8, np.inf)].max() < 0.15


@pytest.mark.parametrize(
    ('liar', 'axis', 'lie'), [('a', 0, 0.05), ('b', 2, -3.0), ('c', 4, 2.0), ('a', 5, 1e300)]
)
def test_any_of_three_imus_can_be_named(liar, axis, lie):
    journey = Journey(6, 22)
    mounts = {'a': [0, 0, 0], 'b': [0.3, 0, 0], 'c': [0, -0.2, 0.1]}
    readings = {name: journey.imu(mount) for name, mount in mounts.items()}
    readings[liar][journey.during(12, 16), :, axis] += lie
    imus = {name: IMU | {'position': mount, 'trusted': False} for name, mount in mounts.items()}
    run = journey.run(config(imus | {'fix': FIX}), fix=journey.fixes(), **readings)
    assert set(run.named) == (
        {liar} if lie < 1e100 else set()
    )  # what no IMU can read is no reading
    assert run.named.get(liar, 12) < 14
    assert run.distance[journey.during(10, np.inf)].max() < 0.15
    assert run.status[-1] == 'ok'


@pytest.mark.parametrize('fault', [np.nan, np.inf, 1e300])
@pytest.mark.parametrize('seconds', [0.3, 5.0])
def test_the_estimate_goes_on_without_its_imu(fault, seconds):
    journey = Journey(7, 30)
    samples = journey.imu()
    samples[journey.during(12, 12 + seconds)] = fault
    run = journey.run(config(ALONE), imu=samples, fix=journey.fixes())
    assert set(run.status[journey.during(12.7, 12 + seconds)]) <= {'degraded'}
    assert run.distance[journey.during(10, np.inf)].max() < 0.8
    assert run.distance[-40:].max() < 0.15
    assert (run.status[-1], run.named) == ('ok', {})


def test_a_jump_of_the_only_fix_is_coasted_through():
    journey = Journey(8, 26)
    fixes = journey.fixes()
    fixes[journey.during(16, 20), 0] += 15
    run = journey.run(config(ALONE), imu=journey.imu(), fix=fixes)
    assert run.named['fix'] < 17
    assert run.distance[journey.during(10, np.inf)].max() < 4
    assert run.is_bounded[journey.during(10, np.inf)].all()
    assert run.status[-1] == 'ok'


@pytest.mark.parametrize('seed', range(3))
def test_a_fix_that_the_gyro_has_framed_is_taken_back_once_the_coasting_is_lost(seed):
    journey = Journey(seed, 75)
    samples, rough = journey.imu(), IMU | {'std': [0.03] * 3 + [0.06] * 3}
    samples[journey.during(20, 21), :, 0] += 1.0
    run = journey.run(config(ALONE | {'imu': rough}), imu=samples, fix=journey.fixes())
    late = journey.during(70, np.inf)
    assert list(run.named) == ['fix']
    assert set(run.status[late]) == {'ok'}
    assert run.distance[late].max() < 0.3


def test_predicting_uses_only_earlier_readings():
    journey = Journey(9, 10)
    readings = {'imu': journey.imu(), 'fix': journey.fixes()}
    run = journey.run(config(ALONE, mode='predict'), **readings)
    readings['imu'][-1] += 1.0
    assert (journey.run(config(ALONE, mode='predict'), **readings).state == run.state).all()
    assert run.distance[-20:].max() < 0.15

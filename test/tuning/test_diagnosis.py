"""`secest calibrate` finds the sensor that has another unit, other axes or a latency."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import small_bags as bags
from proving_ground import direct
from proving_ground.calibrations import calibrated
from proving_ground.drive import Drive
from proving_ground.faults import chain, change
from proving_ground.topics import GNSS, IMU, LIDAR_POSE, WHEELS
from secest_ros import load_config
from secest_ros.config.loader import changed
from secest_ros.tuning.calibration.diagnosis import diagnosed
from secest_ros.tuning.calibration.recording import Ticks
from support import example, save

pytestmark = pytest.mark.slow


class Simulated:
    """A recording that needs no bag."""

    def __init__(self, run):
        self._run = run

    def collect(self, config):
        ticks = direct.ticks_of(changed(config, {'max_delay': 3.0}), self._run)
        readings = [each.readings for each in ticks]
        values = np.array([each.values for each in readings])
        return Ticks(None, None, [range(len(values))], readings, values, 0.0)


@cache
def clean_run(kit, number):
    return Drive(1, kit, number=number, seconds=70).simulate()[1]


def scaled(topic, key, factor):
    return change(topic, key, lambda stamps, old: old * factor)


def late(topic, seconds):
    return chain(
        *(change(topic, key, lambda _, old: old + seconds) for key in ('stamp', 'arrival'))
    )


def spoil(random, kit):
    """Draw a fault, its topic, the place of a channel that it scales or None, and its size."""
    position = LIDAR_POSE if kit in ('indoor', 'flat_floor') else GNSS
    gross = np.exp(random.choice([-1, 1]) * random.uniform(np.log(2.5), np.log(30)))
    seconds = random.uniform(0.9, 1.9)
    cases = [
        *((IMU, 'rate', 'vyaw', factor) for factor in (180 / np.pi, -1, gross)),
        *((WHEELS, 'speed', 'vx', factor) for factor in (3.6, 1000, gross)),
        *((WHEELS, 'turn', 'vyaw', factor) for factor in (180 / np.pi, -1)),
        *((IMU, 'force', 'az', factor) for factor in (1 / 9.81, gross) if kit != 'flat_floor'),
        *((position, 'position', 'x', factor) for factor in [100] if position != GNSS),
        *((topic, None, None, seconds) for topic in (position, WHEELS, IMU)),
    ]
    topic, key, state, size = cases[random.integers(len(cases))]
    return scaled(topic, key, size) if key else late(topic, size), topic, state, size


def figures(config):
    """Give each stream's delay and each channel's scale."""
    every = [channel for sensor in config.sensors for channel in sensor.channels]
    found = {(stream.topic, None): stream.delay for stream in config.streams}
    for stream in config.streams:
        scales = (each.scale for each in every[stream.channels])
        found |= {(stream.topic, q): s for q, s in zip(stream.quantities, scales, strict=True)}
    return found


@pytest.mark.parametrize('number', range(12))
def test_one_mistake_of_one_sensor_is_found_and_no_other(number):
    kit = ('rtk', 'indoor', 'flat_floor')[number % 3]
    fault, topic, state, size = spoil(np.random.default_rng(number), kit)
    given = calibrated(1, kit)
    mended, said = diagnosed(given, Simulated(fault(clean_run(kit, number % 2))))
    before, after = figures(given), figures(mended)
    assert len(said) == 1, (topic, state, size, said)
    assert {key[0] for key in before if before[key] != after[key]} == {topic}, (state, size, said)
    if state is None:
        assert after[topic, None] - before[topic, None] == pytest.approx(size, abs=0.2)
    else:
        assert after[topic, state] / before[topic, state] == pytest.approx(size, rel=0.2)


@pytest.mark.parametrize('kit', ['gps', 'lidar', 'north'])
def test_sound_sensors_have_no_mistake(kit):
    assert diagnosed(calibrated(1, kit), Simulated(clean_run(kit, 0)))[1] == []


def test_a_negated_accelerometer_is_not_taken_for_a_gyro_that_turns_the_wrong_way():
    """Levelled by its gravity, the IMU is upside down."""
    given = calibrated(1, 'rtk')
    mount = next(each.rotation for each in given.streams if each.imu)
    angles = Rotation.from_matrix(np.diag([1, -1, -1]) @ mount).as_euler('xyz')
    levelled = changed(given, {'sensors.imu.rotation': angles.tolist()})
    mended, (said,) = diagnosed(levelled, Simulated(scaled(IMU, 'force', -1)(clean_run('rtk', 0))))
    assert said.startswith('imu: its accelerometer is negated.')
    assert mended.tree['sensors']['imu']['scale'] == [1, 1, 1, -1, -1, -1]
    assert next(each.rotation for each in mended.streams if each.imu) == pytest.approx(
        mount, abs=1e-4
    )


def calibrate(secest, folder, sensors, tree=None):
    """Give the calibrated entries by topic, and the warnings."""
    bag, draft, out = (
        bags.write(folder / 'bag', sensors),
        folder / 'draft.yaml',
        folder / 'out.yaml',
    )
    assert save(draft, tree) if tree else secest('init', bag, '--out', draft)[0] == 0
    code, _, warnings = secest('calibrate', bag, '--config', draft, '--out', out)
    assert code == 0, warnings
    entries = load_config(out).tree['sensors'].values()
    return {each['topic']: each for each in entries}, ' '.join(warnings.split())


def altered(sensor, alter):
    def fill(message, time, noise):
        sensor.fill(message, time, noise)
        alter(message)

    return bags.Sensor(sensor.type, sensor.frame, fill).at(sensor.stamps)


def test_a_velocity_with_north_in_x_is_turned_and_the_wheels_stay(secest, tmp_path):
    def swap(message):
        velocity = message.twist.linear
        velocity.x, velocity.y = velocity.y, velocity.x

    sensors = {'/gps/fix': bags.fix(), '/odom': bags.odometry(has_pose=False), '/imu': bags.imu()}
    entries, said = calibrate(
        secest, tmp_path, sensors | {'/gps/vel': altered(bags.course(), swap)}
    )
    assert 'gps_vel: its velocity is north, east and down.' in said
    assert np.max(entries['/gps/vel']['std']) < 0.1
    assert np.ravel(entries['/odom']['scale'])[0] == pytest.approx(1, abs=0.02)


def test_where_two_sensors_cannot_be_told_apart_both_are_named(secest, tmp_path):
    sensors = {'/odom': bags.odometry(has_pose=False)}
    sensors['/imu'] = altered(
        bags.imu(), lambda m: setattr(m.angular_velocity, 'z', -m.angular_velocity.z)
    )
    said = calibrate(secest, tmp_path, sensors)[1]
    assert 'imu: its gyro turns the wrong way.' in said
    assert 'rarer: odom: its turn has the wrong sign.' in said


def test_ranges_that_read_long_get_a_scale(secest, tmp_path):
    def stretch(message):
        message.range *= 1.07

    sensors, entries = {}, {}
    for index, anchor in enumerate([-6 - 5j, 24 - 6j, 26 + 22j, -5 + 20j, 8 + 25j]):
        sensors[f'/a{index}'] = altered(bags.distance(anchor), stretch)
        entries[f'a{index}'] = {'topic': f'/a{index}', 'type': 'sensor_msgs/Range', 'std': 0.1}
        entries[f'a{index}']['anchor'] = [anchor.real, anchor.imag, 0.0]
    tree = {'frequency': 5.0, 'model': 'constant_velocity', 'sensors': entries}
    entries, said = calibrate(secest, tmp_path, sensors, tree)
    assert 'a0, a1, a2, a3, a4: the ranges read 1.07 times the true distance.' in said
    assert [each['scale'] for each in entries.values()] == pytest.approx([1.07] * 5, abs=0.005)
    assert max(each['std'] for each in entries.values()) < 0.04


def test_gravity_is_put_back_by_the_imus_orientation(secest, tmp_path):
    def lighten(message):
        message.linear_acceleration.z -= 9.81

    weightless = altered(bags.imu(feels=True, zero=0.0), lighten)
    sensors = {'/fix': bags.fix(), '/wheel/odometry': bags.odometry(), '/imu/data': weightless}
    tree = example('inertial', datum=list(bags.DATUM), sensors__imu__rate=25.0)
    entries, said = calibrate(secest, tmp_path, sensors, tree)
    assert 'imu: its driver takes gravity out' in said
    assert entries['/imu/data']['gravity_removed'] is True
    assert np.allclose(entries['/imu/data'].get('scale', 1), 1, atol=0.02)


def test_an_imu_without_gravity_or_an_orientation_is_refused(secest, tmp_path):
    weightless = altered(bags.imu(feels=True), lambda m: setattr(m.linear_acceleration, 'z', 0.0))
    sensors = {'/fix': bags.fix(), '/wheel/odometry': bags.odometry(), '/imu/data': weightless}
    options = '--config', 'example:inertial', '--out', tmp_path / 'out.yaml'
    code, _, errors = secest('calibrate', bags.write(tmp_path / 'bag', sensors), *options)
    assert (code, 'gravity seems to have been taken out' in ' '.join(errors.split())) == (2, True)

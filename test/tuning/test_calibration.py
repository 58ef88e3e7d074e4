"""`secest calibrate` finds gross errors, and says what it cannot explain."""

import numpy as np
import pytest

import small_bags as bags
from secest_ros import load_config
from small_bags import fix, heading, imu, odometry
from support import results

pytestmark = pytest.mark.slow


def calibrated(secest, folder, sensors):
    """Give the entries by topic, and the warnings."""
    folder.mkdir(exist_ok=True)
    bag, draft, fitted = bags.write(folder / 'bag', sensors), folder / 'c.yaml', folder / 'k.yaml'
    assert secest('init', bag, '--out', draft)[0] == 0
    draft.write_text(draft.read_text().replace('    sensors:\n', '    # Ours.\n    sensors:\n'))
    code, _, warnings = secest('calibrate', bag, '--config', draft, '--out', fitted)
    assert code == 0
    entries = load_config(fitted).tree['sensors'].values()
    return {each['topic']: each for each in entries}, ' '.join(warnings.split())


@pytest.mark.parametrize(
    'compass',
    [
        {'/imu': imu(zero=1.38)},
        {'/imu': imu(feels=True, zero=-1.38)},
        {'/imu': imu(), '/heading': heading(sense=-1, zero=np.pi / 2)},
    ],
    ids=['planar', 'inertial', 'clockwise from north'],
)
def test_a_compass_gets_its_zero_and_its_sense(secest, tmp_path, compass):
    calibrated(secest, tmp_path, {'/fix': fix(), '/odom': odometry(has_pose=False)} | compass)
    secest('replay', tmp_path / 'bag', '--config', tmp_path / 'k.yaml', '--out', tmp_path)
    summary, rows = results(tmp_path)
    assert (summary['named'], rows[-1]['status']) == ({}, 'ok')
    time, yaw, bound = (
        np.array([float(row[key]) for row in rows]) for key in ('time', 'yaw', 'bound_yaw')
    )
    misses = np.abs(np.angle(np.exp(1j * (yaw - bags.yaw(time - bags.START)))))
    # Only the compass can give the yaw this early.
    assert misses[time - bags.START > 0.5].max() < np.radians(3)
    assert (misses < bound).all()


def test_an_odometer_that_is_mounted_askew_gets_its_rotation(secest, tmp_path):
    def fill(message, time, noise):
        velocity = bags.SPEED * np.exp(-0.5j) + 0.02 * noise()
        message.twist.linear.x, message.twist.linear.y = velocity.real, velocity.imag

    flow = bags.Sensor('geometry_msgs/msg/TwistStamped', 'base_link', fill)
    sensors = {'/fix': fix(), '/odom': odometry(has_pose=False), '/imu': imu(), '/flow': flow}
    entries = calibrated(secest, tmp_path, sensors)[0]
    np.testing.assert_allclose(entries['/flow']['rotation'], [0, 0, 0.5], atol=0.02)


def three_points(shadow):
    """The third is off for two seconds."""

    def fill(message, time, noise):
        place = bags.place(time) + 0.05 * noise() + shadow * (8 <= time < 10)
        message.point.x, message.point.y = place.real, place.imag

    third = bags.Sensor('geometry_msgs/msg/PointStamped', 'map', fill)
    return {'/a': bags.point(), '/b': bags.point(), '/c': third}


def test_a_growing_disagreement_changes_the_fit_by_degrees_and_is_then_reported(secest, tmp_path):
    errors = []
    for shadow in 0.1 * 1.2 ** np.arange(14):
        entries, warnings = calibrated(secest, tmp_path / str(shadow), three_points(shadow))
        errors += [[np.hypot(e['std'], e.get('bias_std', 0)).max() for e in entries.values()]]
    assert np.abs(np.diff(np.log(errors), axis=0)).max() < np.log(1.8)
    np.testing.assert_allclose([*np.array(errors)[:, :2].flat, errors[-1][2]], 0.05, rtol=0.4)
    assert 'c disagrees with the other sensors from 8.0 to 9.8 s' in warnings


def test_the_file_keeps_its_comments_and_order(secest, tmp_path):
    calibrated(secest, tmp_path, three_points(0.0))
    draft, fitted = (
        [line.partition(':')[0] for line in (tmp_path / name).read_text().splitlines()]
        for name in ('c.yaml', 'k.yaml')
    )
    remaining = iter(fitted)
    assert '    # Ours.' in fitted
    assert all(key in remaining for key in draft[draft.index('/**') :])


def test_a_draft_is_blunt_where_its_guesses_fail_until_it_is_calibrated(secest, tmp_path):
    def fill(message, time, noise):
        place = bags.place(time) + 0.05 * noise() + 6 * np.sin(0.7 * time) ** 3
        message.point.x, message.point.y = place.real, place.imag

    wanderer = bags.Sensor('geometry_msgs/msg/PointStamped', 'map', fill)
    entries = calibrated(secest, tmp_path, three_points(0.0) | {'/c': wanderer})[0]
    drafted = load_config(tmp_path / 'c.yaml').tree['sensors']
    assert [name for name, entry in drafted.items() if 'inflation' in entry] == ['c']
    secest('replay', tmp_path / 'bag', '--config', tmp_path / 'c.yaml', '--out', tmp_path)
    assert results(tmp_path)[0]['named'] == {}
    assert 'inflation' not in entries['/c']
    assert 'blunt' not in (tmp_path / 'k.yaml').read_text()


@pytest.mark.parametrize('feels', [False, True], ids=['planar', 'inertial'])
def test_a_gyro_in_degrees_gets_the_scale_and_not_the_wheels(secest, tmp_path, feels):
    def fill(message, time, noise):
        imu(feels).fill(message, time, noise)
        rates = message.angular_velocity
        rates.x, rates.y, rates.z = np.degrees([rates.x, rates.y, rates.z]).tolist()

    gyro = bags.Sensor('sensor_msgs/msg/Imu', 'imu_link', fill, 25.0)
    sensors = {'/fix': fix(), '/odom': odometry(has_pose=False), '/imu': gyro}
    entries, said = calibrated(secest, tmp_path, sensors)
    assert 'imu: its gyro reads in degrees a second' in said
    assert np.allclose(entries['/odom'].get('scale', 1), 1, atol=0.05)
    secest('replay', tmp_path / 'bag', '--config', tmp_path / 'k.yaml', '--out', tmp_path)
    summary, rows = results(tmp_path)
    ends = rows[len(rows) // 2], rows[-1]  # the datum is the first fix's
    found = np.diff([complex(float(row['x']), float(row['y'])) for row in ends])
    true = np.diff([bags.place(float(row['time']) - bags.START) for row in ends])
    assert summary['named'] == {}
    assert abs(found - true) < 1.0

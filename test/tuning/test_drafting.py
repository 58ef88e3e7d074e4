"""`secest init` drafts what works."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from operator import attrgetter

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

import small_bags as bags
from secest_ros import load_config
from small_bags import changed, course, fix, heading, imu, odometry, point, pose, speed
from support import example, results

MODELS = pytest.mark.parametrize('feels', [False, True], ids=['planar', 'inertial'])


def test_every_topic_is_used_or_has_a_reason(drafted):
    anchors = dict(enumerate([-5 - 5j, 25 + 0j, 5 + 25j]))
    used = {f'/uwb{i}/range': bags.distance(at) for i, at in anchors.items()}
    used |= {'/odom/unfiltered': odometry(has_pose=False), '/imu/data': imu(zero=0.0)}
    unused = {
        f'/uwb{i}/position': (point(at), 'position of an anchor') for i, at in anchors.items()
    }
    unused |= {
        '/tf_static': (bags.static('tag', 0j), 'for the mounts'),
        '/imu/data_raw': (imu(), 'same measurement as /imu/data'),
        '/cmd_vel': (speed(), 'command'),
        '/odometry/filtered': (odometry(), 'output'),
        '/mocap': (pose(), 'truth'),
        '/baro': (bags.pressure(), 'no height'),
        '/cold/fix': (fix(cold_until=np.inf), 'never has a fix'),
        '/parked': (odometry(has_pose=False, twist=None), 'no motion'),
        '/sonar': (bags.distance(0j), 'anchors are unknown'),
        '/chatter': (bags.text(), 'fields'),
    }
    draft = drafted(used | {topic: sensor for topic, (sensor, _) in unused.items()})
    assert set(draft.entries) == set(used)
    for topic, (_, reason) in unused.items():
        assert reason in draft.reason(topic)
        assert topic in draft.file.read_text()
    assert max(draft.replay()) < 0.2


def test_what_topics_excludes_is_listed(drafted):
    draft = drafted({'/a': point(), '/b': point()}, '--topics', '/a')
    assert (list(draft.entries), '--topics' in draft.reason('/b')) == (['/a'], True)


@pytest.mark.parametrize(
    ('sensors', 'lost', 'why'),
    [
        ({'/imu': imu()}, '/imu', 'no yaw'),
        ({'/gps/speed': speed()}, '/gps/speed', 'no direction'),
        ({'/base/fix': fix('base', is_base=True)}, '/base/fix', 'base station'),
        ({'/odometry/gps': pose()}, '/odometry/gps', 'made from the fixes'),
    ],
)
def test_a_receiver_is_drafted_without_what_cannot_help_it(drafted, sensors, lost, why):
    draft = drafted({'/gps/fix': fix(), **sensors}, '--trust', lost)
    assert (draft.tree['model']['type'], why in draft.reason(lost)) == ('constant_velocity', True)
    assert draft.replay()[0] < 0.5


@pytest.mark.parametrize(
    'sensors',
    [
        {'/imu': imu(feels=True)},
        {'/chatter': bags.text()},
        {'/a1/range': bags.distance(5j), '/a1/position': point(5j)},
    ],
    ids=['an IMU', 'no sensor', 'one anchor'],
)
def test_a_bag_with_too_little_says_what_it_lacks(drafted, sensors):
    draft = drafted(sensors)
    assert (draft.code, draft.file.exists()) == (2, False)
    assert all(each in draft.said for each in ['Record a NavSatFix', *sensors])


def test_a_gauge_alone_gives_the_height(drafted):
    assert load_config(drafted({'/baro': bags.pressure()}).file).states == ('z', 'vz')


@pytest.mark.parametrize(
    'receivers',
    [
        [{'/fix': fix(), '/vel': course(), '/heading': heading()}],
        [{'/gps/fix': fix(), '/gps/vel': course('map'), '/gps/speed': speed()}],
        [
            {
                '/ublox_gps/fix': fix(),
                '/ublox_gps/fix_velocity': course(),
                '/navheading': imu(zero=0.0, has_gyro=False, frame='gps'),
            }
        ],
        [
            {
                '/mavros/global_position/raw/fix': fix('base_link'),
                '/mavros/global_position/raw/gps_vel': course('base_link'),
            }
        ],
        [{f'/{side}/fix': fix(), f'/{side}/vel': course()} for side in ('front', 'rear')],
        [{f'/gps/fix{i}': fix(f'gps{i}'), f'/gps/vel{i}': course('enu')} for i in (1, 2)],
    ],
    ids=['nmea', 'folder', 'ublox', 'mavros', 'two folders', 'two numbers'],
)
@MODELS
def test_the_topics_of_a_receiver_are_one_device(drafted, receivers, feels):
    sensors = {topic: sensor for receiver in receivers for topic, sensor in receiver.items()}
    draft = drafted(sensors | {'/twist': speed(), '/imu/data': imu(feels)})
    assert draft.tree['model']['type'] == ('inertial' if feels else 'planar')
    assert draft.devices() == sorted(map(sorted, receivers))
    assert all(entry['frame'] == 'map' for topic, entry in draft.entries.items() if 'vel' in topic)


def test_the_frames_of_the_vetted_messages_are_pinned(drafted):
    sensors = {'/fix': fix('1e3'), '/odom': odometry('/odom'), '/imu': imu(frame='')}
    entries = drafted(sensors).entries
    frames = {topic: (e.get('frame_id'), e.get('child_frame_id')) for topic, e in entries.items()}
    assert frames == {'/fix': ('1e3', None), '/odom': ('/odom', 'base_link'), '/imu': (None, None)}


def test_a_turned_antenna_does_not_turn_the_velocity(drafted):
    mount = bags.static('gps', 0.01 + 0j, angle=1.0)
    draft = drafted({'/fix': fix(), '/vel': course(), '/odom': odometry(), '/tf_static': mount})
    assert draft.entries['/vel']['position'] == [0.01, 0, 0]
    assert max(draft.replay()) < 0.3


@pytest.mark.parametrize(
    ('sensor', 'feels'),
    [
        (odometry('camera_init', twist=None), False),
        (odometry('camera_init', twist=None), True),
        (odometry(twist='parent'), False),
        (pose('odom', turned=1.0), False),
        (pose('map', turned=1.0), False),
        (pose('utm', origin=-3e5 - 6e6j), False),
    ],
    ids=['lidar', 'inertial', 'twist in its frame', 'odom', 'a turned map', 'utm'],
)
def test_a_pose_in_a_frame_of_its_own_is_differential(drafted, sensor, feels):
    draft = drafted({'/fix': fix(), '/slam': sensor, '/imu': imu(feels)})
    assert draft.entries['/slam']['differential']
    assert draft.replay()[0] < 0.5


def test_the_datum_is_the_origin_of_a_localisers_map(drafted):
    draft = drafted({'/fix': fix(), '/amcl_pose': pose(origin=40 - 25j), '/odom': odometry()})
    assert max(draft.replay(origin=40 - 25j)) < 0.1


@pytest.mark.parametrize('more', [{}, {'/imu': imu()}, {'/odom': odometry(has_pose=False)}])
def test_a_localisers_yaw_is_used(drafted, more):
    draft = drafted({'/amcl_pose': pose(), **more})
    assert set(draft.entries) == {'/amcl_pose', *more}
    assert 'yaw' in draft.entries['/amcl_pose']['measures']
    assert draft.replay()[1] < 0.1


@MODELS
@pytest.mark.parametrize(('zero', 'sense'), [(-1.4, 1), (2.9, -1)])
def test_a_compass_beside_a_receiver_has_an_open_zero(drafted, feels, zero, sense):
    draft = drafted({'/fix': fix(), '/odom': odometry(), '/imu': imu(feels, zero, sense)})
    entry = draft.entries['/imu']
    assert (entry['measures'][-1], entry['drift_std'][-1]) == ('yaw', 3.0)
    assert entry.get('scale', [1])[-1] == sense
    position, yaw = draft.replay()
    assert (position < 0.5, yaw < 0.1) == (True, True)


def test_a_heading_with_nothing_on_board_takes_zero_and_sense_from_the_course(drafted):
    draft = drafted({'/fix': fix(), '/heading': heading()})
    entry = draft.entries['/heading']
    assert (entry['scale'], entry['offset']) == (-1, pytest.approx(np.pi / 2, abs=0.05))
    assert draft.replay()[1] < 0.1


@MODELS
def test_without_a_position_the_yaw_sets_the_map(drafted, feels):
    draft = drafted({'/odom': odometry(), '/imu': imu(feels, zero=0.5)})
    assert draft.replay()[1] == pytest.approx(0.5, abs=0.05)


def test_rates_come_from_the_usual_interval(secest, drafted):
    random, steady = np.random.default_rng(1), np.arange(0, 30, 0.05)
    bunched = np.ceil(steady / 0.4 + 1e-6) * 0.4 + steady * 1e-4
    jittery = np.sort(steady + random.uniform(0, 0.04, len(steady)))
    sensors = {
        '/paused': point().at(steady[(steady < 5) | (steady > 25)]),
        '/halting': point().at(steady[steady % 6 < 2]),
        '/lossy': point().at(steady[random.random(len(steady)) > 0.2]),
        '/bunched': point().at(steady, bunched),
        '/stamped_in_bunches': point().at(bunched),
        '/jittery': point().at(jittery),
    }
    draft = drafted(sensors)
    for topic in sensors:
        assert 20 <= draft.entries[topic]['rate'] < 22, topic
    survey = json.loads(secest('inspect', draft.bag, '--json')[1])['topics']
    (paused,) = (each for each in survey if each['name'] == '/paused')
    assert (paused['rate'], paused['gaps']) == (pytest.approx(200 / 30, rel=0.02), 1)


def test_a_topics_name_need_not_be_legal(drafted):
    draft = drafted({'/ORB-SLAM': point(), '/2d.pose': point(), '/c': point()})
    assert len(draft.entries) == 3
    assert draft.replay()[0] < 0.5


@pytest.mark.skipif(not find_spec('rclpy'), reason='needs ROS 2')
def test_the_live_node_refuses_an_illegal_name(drafted):
    file = drafted({'/ORB-SLAM': point()}).file
    node = subprocess.run(
        [
            sys.executable,
            '-m',
            'secest_ros.nodes.main',
            'estimator',
            '--ros-args',
            '-p',
            f'config_file:={file}',
        ],
        env=os.environ | {'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST', 'ROS_DOMAIN_ID': '97'},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (node.returncode, "sensors.ORB_SLAM.topic: '/ORB-SLAM'" in node.stderr) == (2, True)


@pytest.mark.parametrize('status', [0, -2])
def test_placeholder_fixes_are_no_datum(drafted, status):
    draft = drafted({'/fix': fix(cold_until=10.0, status=status)})
    np.testing.assert_allclose(draft.tree['datum'][:2], bags.DATUM[:2], atol=1e-3)
    assert draft.replay()[0] < 0.5


def putting(sensor, path, **values):
    """Overwrite fields of a part, with numbers or with functions of the time."""

    def change(message, time, _):
        part = attrgetter(path)(message) if path else message
        for key, value in values.items():
            setattr(part, key, float(value(time) if callable(value) else value))

    return changed(sensor, change)


def turned(sensor, path, angles):
    """Overwrite an orientation with the roll, pitch and yaw that `angles(time)` gives."""

    def change(message, time, _):
        part, rotation = attrgetter(path)(message), Rotation.from_euler('xyz', angles(time))
        part.x, part.y, part.z, part.w = rotation.as_quat().tolist()

    return changed(sensor, change)


def sway(time):
    return 0.01 * np.sin(time)


@pytest.mark.parametrize(
    ('sensor', 'measures'),
    [
        (pose(), 'x y yaw'),
        (point(), 'x y'),
        (putting(pose(), 'pose.orientation', w=lambda t: np.nan if t < 1 else 1), 'x y yaw'),
        (putting(pose(), 'pose.position', z=0.3), 'x y yaw'),
        (putting(pose(), 'pose.position', z=sway), 'x y z yaw'),
        (turned(pose(), 'pose.orientation', lambda t: [np.pi, 0, bags.yaw(t)]), 'x y yaw'),
        (turned(pose(), 'pose.orientation', lambda t: [0, sway(t), bags.yaw(t)]), 'x y pitch yaw'),
        (turned(pose(), 'pose.orientation', lambda t: [sway(t), sway(t), 0]), 'x y roll pitch'),
        (odometry(twist=None), 'x y yaw'),
        (putting(point(0j), 'point', z=sway), 'z'),
        (turned(imu(zero=0.0), 'orientation', lambda t: [sway(t), sway(t), 0]), ''),
        (putting(bags.pressure(), '', fluid_pressure=0), ''),
        (putting(bags.distance(0j), '', range=0), ''),
        (putting(speed(), 'twist.linear', x=0, z=sway), ''),
        (bags.Sensor(speed().type, 'odom', speed().fill), 'vx'),
    ],
    ids=[
        *('2D', 'point', 'NaN', 'mounted high', 'with z', 'upside down', 'no roll', 'no yaw'),
        *('differential', 'depth', 'inclinometer', 'pressure', 'range', 'climb', 'speed'),
    ],
)
def test_a_placeholder_is_no_reading(drafted, sensor, measures):
    draft = drafted({'/it': sensor, '/wheels': odometry(), '/imu': imu(feels=True)})
    assert draft.tree['model']['type'] == 'inertial'
    assert draft.entries.get('/it', {'measures': []})['measures'] == measures.split()


def test_the_height_under_a_2d_localiser_is_dead_reckoned(drafted):
    draft = drafted({'/amcl_pose': pose(), '/odom': odometry(), '/imu': imu(feels=True)})
    assert 'No sensor sees z: dead-reckoned' in draft.said
    assert max(draft.replay()) < 0.1


@MODELS
def test_a_gyros_dead_axes_are_not_used(drafted, feels):
    sensors = {
        '/a': putting(imu(feels), 'angular_velocity', x=0, y=0),
        '/b': putting(imu(feels), 'angular_velocity', z=0),
    }
    draft = drafted({'/fix': fix(), '/odom': odometry(), **sensors})
    assert (draft.entries['/a']['measures'], 'always zero' in draft.reason('/b')) == (
        ['vyaw'],
        True,
    )


def test_a_depth_alone_gives_the_height(drafted):
    draft = drafted({'/depth': putting(point(0j), 'point', z=sway)})
    assert load_config(draft.file).states == ('z', 'vz')


def accelerometer(scale=1.0, less=0.0):
    def change(message, *_):
        force = message.linear_acceleration
        force.x, force.y, force.z = scale * force.x, scale * force.y, scale * (force.z - less)

    return changed(imu(feels=True), change)


def test_an_accelerometer_in_g_drives_the_model_with_a_scale(drafted):
    draft = drafted({'/fix': fix(), '/odom': odometry(), '/imu': accelerometer(scale=1 / 9.81)})
    assert draft.tree['model']['type'] == 'inertial'
    assert 'The accelerometer of /imu reads in g' in draft.said
    assert max(draft.replay()) < 0.3


@pytest.mark.parametrize(
    ('sensor', 'why'),
    [
        (accelerometer(scale=100), 'in other units'),
        (accelerometer(less=9.81), 'gravity seems to have been taken out'),
        (imu(), 'no accelerometer reading in x, y, z'),
        (putting(accelerometer(), 'linear_acceleration', z=9.81), 'accelerometer reading in z'),
        (accelerometer().at(np.arange(0, bags.SECONDS, 0.1)), 'comes at 10 Hz'),
    ],
    ids=['cm', 'no gravity', 'no accelerometer', 'a dead axis', 'slow'],
)
def test_a_draft_says_why_an_imu_cannot_drive_it(drafted, sensor, why):
    draft = drafted({'/fix': fix(), '/odom': odometry(), '/imu': sensor})
    (line,) = (each for each in draft.said.splitlines() if each.startswith('Not the'))
    assert line.startswith('Not the inertial model: /imu ')
    assert why in line
    assert '# Not the inertial model' in draft.file.read_text()


@pytest.mark.parametrize(
    ('sensors', 'options', 'passed'),
    [
        ({'/fix': fix()}, [], {}),
        ({'/fix': fix(), '/odom': odometry()}, ['--flat'], {}),
        ({'/pose': pose()}, [], {'inertial': 'height', 'planar': 'odometry'}),
        (
            {'/baro': bags.pressure()},
            [],
            {'inertial': 'speed', 'planar': 'odometry', 'constant_velocity': 'x and y'},
        ),
    ],
)
def test_a_draft_says_what_each_better_model_lacks(drafted, sensors, options, passed):
    lines = drafted(sensors | {'/imu': imu(feels=True)}, *options).said.splitlines()
    said = {each.split()[2]: each for each in lines if each.startswith('Not the')}
    assert list(said) == list(passed)
    assert all(why in said[model] for model, why in passed.items())


def filtered(gain=0.6, rate=30.0, frame='odom'):
    """Give wheels, and the output of a filter that reads them."""
    wheels, output = odometry(), odometry(frame)
    readings = bags.SPEED + np.random.default_rng(2).normal(0, 0.02, len(wheels.stamps))
    smooth = lfilter([gain], [1, gain - 1], readings - bags.SPEED) + bags.SPEED
    output.at(np.arange(0.01, bags.SECONDS, 1 / rate))

    def held(speeds):
        return lambda time: speeds[np.searchsorted(wheels.stamps, time, 'right') - 1]

    return {
        '/wheels': putting(wheels, 'twist.twist.linear', x=held(readings)),
        '/ekf': putting(output, 'twist.twist.linear', x=held(smooth)),
    }


def propagated(sensor):
    """Give an Odometry the covariance of a filter."""

    def change(message, time, _):
        message.pose.covariance = (np.eye(6) + 0.01 * time).ravel()
        message.twist.covariance = (np.eye(6) * (0.1 + sway(time))).ravel()

    return changed(sensor, change)


@pytest.mark.parametrize(
    ('sensors', 'sign'),
    [
        (filtered(), 'noise of /wheels'),
        (filtered(gain=0.1, rate=10.0), 'noise of /wheels'),
        (filtered(frame='map'), 'noise of /wheels'),
        ({'/wheels': odometry(), '/ekf': propagated(odometry())}, 'read /wheels'),
        ({'/wheels': odometry(), '/ekf': propagated(odometry('map'))}, 'read /fix'),
    ],
    ids=['fast', 'smooth', 'in the map', 'covariance', 'covariance in the map'],
)
def test_a_filters_output_is_known_under_any_name(drafted, sensors, sign):
    draft = drafted({'/fix': fix(), **sensors})
    assert (set(draft.entries), sign in draft.reason('/ekf')) == ({'/fix', '/wheels'}, True)


def surging(sensor, noise):
    """Have the speed swing and jolt, as any true sensor of it would show."""

    def change(message, time, draw):
        swing = 0.5 * np.sin(3 * time) + (time % 4 < 2)
        message.twist.twist.linear.x = float(bags.SPEED + swing + noise * draw().real)

    return changed(sensor, change)


@pytest.mark.parametrize(
    ('sensors', 'options'),
    [
        ({'/wheels': surging(odometry(), 0.01), '/camera': surging(odometry(), 0.01)}, []),
        ({'/wheels': surging(odometry(), 0.0), '/camera': surging(odometry(), 0.0)}, []),
        ({'/fix': fix(), '/ekf': propagated(odometry())}, []),
        (filtered(frame='map'), []),
        (filtered(), ['--topics', '/wheels', '/ekf']),
    ],
    ids=['two sensors', 'flawless', 'the only odometer', 'the only position', 'asked for'],
)
def test_what_is_no_second_vote_stays(drafted, sensors, options):
    assert set(drafted(sensors, *options).entries) == set(sensors)


RAW_FIX = '/mavros/global_position/raw/fix'


def voters(draft):
    """Give the receiver's device, and the entries that measure a yaw."""
    entries = draft.tree['sensors'].values()
    receiver = next(each for each in entries if each['type'] == fix().type)
    return receiver.get('device'), [each for each in entries if 'yaw' in each['measures']]


@pytest.mark.parametrize(
    ('receiver', 'unit', 'feels'),
    [
        (RAW_FIX, '/mavros/imu/data', True),
        (RAW_FIX, '/mavros/imu/data', False),
        ('/gps/fix', '/dji_sdk/imu', True),
        ('/vectornav/gnss', '/vectornav/imu', True),
    ],
)
def test_a_fused_yaw_is_part_of_the_receiver_that_fed_it(drafted, receiver, unit, feels):
    sensors = {receiver: fix(), unit: imu(feels, zero=0.4), '/odom': odometry()}
    draft = drafted(sensors, '--trust', unit)
    device, (yaw,) = voters(draft)
    assert (yaw['topic'], yaw['measures'], yaw['device']) == (unit, ['yaw'], device)
    (trusted,) = (each for each in draft.tree['sensors'].values() if each.get('trusted'))
    assert (trusted['topic'], 'vyaw' in trusted['measures']) == (unit, True)
    position, angle = draft.replay()
    assert (position < 0.5, angle < 0.1) == (True, True)


def test_a_yaw_that_two_receivers_fed_is_not_used(drafted):
    sensors = {RAW_FIX: fix(), '/mavros/gps2/fix': fix('second')}
    draft = drafted(sensors | {'/mavros/imu/data': imu(True, zero=0.4)})
    assert (draft.tree['model']['type'], voters(draft)[1]) == ('inertial', [])
    assert 'would second their lies' in draft.said


def test_an_autopilots_pose_is_part_of_its_fix(drafted):
    sensors = {'/mavros/global_position/global': fix(), '/mavros/local_position/pose': pose()}
    assert drafted(sensors).devices() == [sorted(sensors)]


@pytest.mark.parametrize('unit', ['/xsens/imu', '/robot/imu'])
def test_a_compass_that_no_receiver_fed_stays_a_witness(drafted, unit):
    draft = drafted({'/robot/fix': fix(), unit: imu(True, zero=0.4)})
    assert (draft.devices(), draft.entries[unit]['measures'][-1]) == ([], 'yaw')


@pytest.mark.parametrize(
    ('name', 'model', 'count', 'devices'),
    [
        ('car_speed', 'planar', 8, 6),
        ('uwb_outdoor', 'constant_velocity', 4, 4),
        ('jackal.bag', 'inertial', 2, 3),
    ],
)
def test_a_recording_gets_its_model(secest, recordings, tmp_path, name, model, count, devices):
    assert secest('init', recordings / name, '--out', tmp_path / 'c.yaml')[0] == 0
    config = load_config(tmp_path / 'c.yaml')
    assert (config.tree['model']['type'], len(config.streams), len(config.sensors)) == (
        model,
        count,
        devices,
    )


@pytest.mark.parametrize('name', ['rover', 'planar'])
def test_a_draft_from_a_bag_replays_it(secest, tmp_path, name):
    secest('simulate', f'example:{name}', '--duration', 30, '--out', tmp_path / 'bag')
    assert secest('init', tmp_path / 'bag', '--out', tmp_path / 'c.yaml')[0] == 0
    assert '# a first guess' in (tmp_path / 'c.yaml').read_text()
    assert (
        secest(
            'calibrate',
            tmp_path / 'bag',
            '--config',
            tmp_path / 'c.yaml',
            '--out',
            tmp_path / 'fit.yaml',
        )[0]
        == 0
    )
    assert (
        secest('replay', tmp_path / 'bag', '--config', tmp_path / 'fit.yaml', '--out', tmp_path)[0]
        == 0
    )
    summary, rows = results(tmp_path)
    assert (summary['named'], rows[-1]['status']) == ({}, 'ok')
    assert len(summary['messages']) == len(example(name)['sensors'])


def test_a_mount_is_taken_from_static_transforms():
    from secest_ros.bags.types import BagTypes
    from secest_ros.tuning.drafting.mounts import mounts_of
    from secest_ros.tuning.drafting.samples import Sample

    types = BagTypes()
    message = types.blank('tf2_msgs/msg/TFMessage')
    for parent, child, z in (('base_link', 'mast', 0.5**0.5), ('mast', 'antenna', 0.0)):
        link = types.blank('geometry_msgs/msg/TransformStamped')
        link.header.frame_id, link.child_frame_id, link.transform.translation.x = parent, child, 1.0
        link.transform.rotation.z, link.transform.rotation.w = z, (1 - z**2) ** 0.5
        message.transforms.append(link)
    mount = mounts_of([Sample(None, None, messages=[message])])['antenna']
    np.testing.assert_allclose(
        [mount['position'], mount['rotation']], [[1, 1, 0], [0, 0, np.pi / 2]], atol=1e-4
    )

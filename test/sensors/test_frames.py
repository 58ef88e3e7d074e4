"""TF as tf2 does it, mounts, the operator's poses, and the ticks of the present."""

import pickle
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from secest_ros import SecestError, load_config
from secest_ros.core.models.rigid import Rigid
from secest_ros.sensors.correction import Corrections
from secest_ros.sensors.frames import FrameTree
from secest_ros.sensors.messages import SECOND, set_stamp
from secest_ros.sensors.outputs import Fixes, Odometry, links
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.placement import POSE_TYPE
from support import example

MS = SECOND // 1000
START = 1_700_000_000 * SECOND
IMU, ODOMETRY = 'sensor_msgs/msg/Imu', 'nav_msgs/msg/Odometry'


def tf(parent, child, position, angles=(0, 0, 0), time=0):
    """Give a TFMessage's fields."""
    turn = Rotation.from_euler('xyz', angles).as_quat()
    transform = Fields(
        translation=Fields(**dict(zip('xyz', position, strict=True))),
        rotation=Fields(**dict(zip('xyzw', turn, strict=True))),
    )
    header = Fields(frame_id=parent, stamp=Fields(sec=time // SECOND, nanosec=time % SECOND))
    return Fields(transforms=[Fields(header=header, child_frame_id=child, transform=transform)])


def test_a_chain_is_followed_both_ways_and_interpolated():
    tree = FrameTree()
    tree.add(tf('/base_footprint', 'base_link', (0, 0, 0.2)), is_static=True)
    tree.add(tf('base_footprint', '/laser', (1, 0, 0.5), (0, 0, np.pi / 2)), is_static=True)
    for second, x, yaw in (3, 4, -3.0), (1, 0, 3.0):  # out of order, and across the half turn
        tree.add(tf('odom', 'base_footprint', (x, 0, 0), (0, 0, yaw), second * SECOND))
    pose = tree.lookup('odom', 'laser', 2 * SECOND)
    assert (*pose.position, pose.angles[2]) == pytest.approx((1, 0, 0.5, -np.pi / 2))
    assert tree.lookup('laser', 'base_link').position == pytest.approx((0, 1, -0.3))
    assert [tree.lookup('odom', 'base_link', time) for time in (0, 4 * SECOND, None)] == [None] * 3


@pytest.mark.parametrize('length', range(9))
def test_links_are_serialised_as_rosbags_does(length):
    types = pytest.importorskip('secest_ros.bags.types').BagTypes()
    pose, name = Rigid.of([1, 2, 3, 0.1, 0.2, 0.3]), 'ü' + 'x' * length
    raw = links((5 * SECOND + 7, 'map', name, pose), (SECOND, name, 'base_link', Rigid()))
    message = types.decode(raw, 'tf2_msgs/msg/TFMessage')
    assert bytes(types.encode(message, 'tf2_msgs/msg/TFMessage')) == raw
    first, second = message.transforms
    assert (first.header.stamp.sec, first.header.stamp.nanosec) == (5, 7)
    assert first.child_frame_id == second.header.frame_id == name
    assert (first.transform.translation.z, first.transform.rotation.w) == (3, pose.rotation[3])


def test_no_transform_can_hang_or_bloat_the_tree():
    tree = FrameTree()
    for parent, child in 'ab', 'bc', 'ca', 'dd':
        tree.add(tf(parent, child, (1, 0, 0)), is_static=True)
    tree.add(tf('a', 'e', (np.nan, 0, 0)), is_static=True)
    assert [tree.lookup('a', child) for child in 'de'] == [None, None]
    sizes = []
    for first in 10_000, 12_000:
        for count in range(first, first + 1100):
            tree.add(tf('a', 'moving', (0, 0, 0), time=count * SECOND))
            tree.add(tf('a', f'n{count}', (0, 0, 0)))
        sizes.append(len(pickle.dumps(tree)))
    assert sizes[1] < 1.01 * sizes[0]


def test_the_correction_has_no_sawtooth():
    """At 1.2 m/s, the nearest of 10 Hz odometry would be up to 6 cm off."""
    tree = FrameTree()
    corrections, found = Corrections(load_config('example:planar'), tree), []
    tree.add(tf('base_footprint', 'base_link', (0, 0, 0.2)), is_static=True)
    for time in range(0, 3000, 10):
        if time % 30 == 0:
            corrections.add(time * MS, Rigid.of([5, 1.2e-3 * time, 0, 0, 0, np.pi / 2]))
        if time % 100 == 40 and time > 500:  # it starts later, and is 40 ms late
            tree.add(
                tf('odom', 'base_footprint', (1.2e-3 * (time - 40), 0, 0), time=(time - 40) * MS)
            )
        found += corrections.ready()
    assert [time // MS for time, _ in found] == list(range(510, 2900, 30))
    for _, each in found:
        assert (*each.position, each.angles[2]) == pytest.approx((5, 0, 0, np.pi / 2), abs=1e-9)
    assert not corrections.lacks_odometry
    corrections.add(9 * SECOND, Rigid())
    assert corrections.lacks_odometry


class Robot:
    """Drives a circle at 1 m/s and 0.5 rad/s, with its gyro upside down. Times are milliseconds."""

    def __init__(self, wire, gyro=None, **settings):
        gyro = {'rotation': [np.pi, 0, 0]} if gyro is None else gyro
        axes = ['vx', 'vy', 'vyaw']
        sensors = {
            'gyro': {'topic': 'g', 'type': IMU, 'measures': ['vyaw'], 'std': 0.01, **gyro},
            'wheels': {'topic': 'w', 'type': ODOMETRY, 'measures': axes, 'std': [0.01, 0.01, 0.1]},
            'silent': {'topic': 's', 'type': ODOMETRY, 'measures': ['vx'], 'std': 1.0},
        }
        usual = {'model': 'planar', 'frequency': 20, 'max_attacked': 0, 'best_effort': True}
        self.config = load_config(usual | {'max_delay': 0.3, 'sensors': sensors} | settings)
        self.wire, self.pipeline, self.frame = wire, Pipeline(self.config, wire), 'imu'
        self.present, self.judged, self.fresh = self.pipeline.follow_present(), [], []

    def drive(self, start, end):
        gyro, wheels = self.wire.blank(IMU), self.wire.blank(ODOMETRY)
        gyro.header.frame_id, gyro.angular_velocity.z = self.frame, -0.5
        wheels.twist.twist.linear.x, wheels.twist.twist.angular.z = 1.0, 0.6
        for now in range(START + start * MS, START + end * MS, 25 * MS):
            for topic, message, kind in ('g', gyro, IMU), ('w', wheels, ODOMETRY):
                set_stamp(message, now - 3 * MS)
                self.judged += self.pipeline.receive(topic, self.wire.encode(message, kind), now)
            self.fresh += [(now, *each) for each in self.present.advance(now)]
        return self.fresh[-1][2]

    def pose(self, frame='map', x=100.0):
        message = self.wire.blank(POSE_TYPE)
        message.header.frame_id, message.pose.pose.position.x = frame, x
        message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.5**0.5
        return message


def test_the_present_is_steady_while_the_ticks_wait(wire):
    robot = Robot(wire)
    last = robot.drive(0, 3001)
    arrivals, stamps, _ = zip(*robot.fresh[2:], strict=True)
    assert arrivals == stamps
    assert set(np.diff(stamps)) == {50 * MS}
    assert stamps[-1] - robot.judged[-1][0].time >= 300 * MS
    for estimate in last.carried, last.local:
        assert estimate.state[:3] == pytest.approx(
            [2 * np.sin(1.5), 2 - 2 * np.cos(1.5), 1.5], abs=0.06
        )


@pytest.mark.parametrize('event', ['reset', 'set_pose', 'clock set', 'clock restarts'])
def test_the_local_frame_goes_on_through(wire, event):
    robot, start = Robot(wire), {'clock set': 1480, 'clock restarts': -9000}.get(event, 2000)
    robot.drive(0, 2000)
    if event == 'reset':
        robot.pipeline.reset()
    if event == 'set_pose':
        robot.pipeline.set_pose(robot.pose('/map'), START + 2000 * MS)
    last = robot.drive(start, start + 1001)
    path = np.array([each.local.state[:2] for _, _, each in robot.fresh[2:]])
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    assert steps[-10:] == pytest.approx(0.05, abs=0.002)
    assert steps.max() < (0.06 if event != 'clock restarts' else 0.35)  # its first wait is skipped
    assert 0 <= robot.fresh[-1][0] - robot.fresh[-1][1] < 50 * MS
    if event == 'set_pose':
        expected = [98 + 2 * np.cos(0.5), 2 * np.sin(0.5), np.pi / 2 + 0.5]
        assert last.carried.state[:3] == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(('frame', 'x', 'words'), [('odom', 0.0, 'Fixed'), ('', np.nan, 'finite')])
def test_an_unusable_pose_is_refused(wire, frame, x, words):
    robot = Robot(wire)
    with pytest.raises(SecestError, match=words):
        robot.pipeline.set_pose(robot.pose(frame, x), START)


def test_a_mount_is_taken_once_and_the_estimate_goes_on(wire):
    robot = Robot(wire, {'mount_from_tf': True})
    mounts = robot.pipeline.mounts
    mounts.tree.add(tf('base_link', 'other', (0, 0, 0)), is_static=True)
    before = robot.drive(0, 1000).carried.state
    assert 'from base_link to imu' in mounts.problem(0)
    assert before[[0, 5]] == pytest.approx([0.9, 0.6], abs=0.06)
    mounts.tree.add(tf('base_link', 'imu', (0.3, 0, 0), (np.pi, 0, 0)), is_static=True)
    after = robot.drive(1000, 2000).carried.state
    assert (after[5], mounts.problem(0)) == (pytest.approx(0.5, abs=0.01), None)
    assert np.hypot(*after[:2]) > 1.5
    mounts.tree.add(tf('base_link', 'imu', (0, 0, 0)), is_static=True)
    robot.frame = 'other'
    assert robot.drive(2000, 3000).carried.state[5] == pytest.approx(0.5, abs=0.01)


def test_a_configured_frame_outranks_the_messages(wire):
    robot = Robot(wire, {'mount_from_tf': True, 'frame_id': 'right'})
    robot.pipeline.mounts.tree.add(tf('base_link', 'imu', (0, 0, 0)), True)
    robot.pipeline.mounts.tree.add(tf('base_link', 'right', (0, 0, 0), (np.pi, 0, 0)), True)
    assert robot.drive(0, 1000).carried.state[5] == pytest.approx(0.5, abs=0.01)


def test_the_estimate_as_a_fix(wire):
    """At 48 degrees north, one degree is 111 190 m of latitude, and 74 625 m of longitude."""
    robot = Robot(wire, datum=[48.0, 11.0, 0.0])
    estimate, datum = robot.drive(0, 3000).carried, robot.pipeline.intake.datum
    fix, (x, y) = Fixes(robot.config, wire).fill(START, estimate, datum), estimate.state[:2]
    assert (fix.longitude - 11, fix.latitude - 48) == pytest.approx((x / 74625, y / 111190), 1e-4)
    assert (fix.status.status, fix.position_covariance[4]) == (0, estimate.covariance[1, 1])


def test_two_d_mode_publishes_a_level_pose_with_the_same_heading(wire):
    config = load_config(example('inertial', two_d_mode=True))
    state = np.array([3, 4, 25, 0.2, -0.3, 2.0, 1, 0.1, 0.2, 0.3, 0.4, 0.5])
    estimate = Fields(state=state, covariance=np.eye(12) + 0.1)
    message = wire.decode(Odometry(config, wire).fill(START, estimate), ODOMETRY)
    at, turn, twist = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist
    assert (at.x, at.y, at.z, turn.x, turn.y) == (3, 4, 0, 0, 0)
    assert 2 * np.arctan2(turn.z, turn.w) == pytest.approx(2.0)
    assert (twist.linear.z, twist.angular.x, twist.angular.y, twist.angular.z) == (0, 0, 0, 0.5)
    covariance = np.reshape(message.pose.covariance, (6, 6))
    assert covariance[[0, 2]].tolist() == [[1.1, 0.1, 0, 0, 0, 0.1], [0, 0, 1e-6, 0, 0, 0]]

    odometry = Rigid.of([1, 2, 7, 0.2, -0.3, 0.5])  # another node's, which is not level
    link = Corrections(config, FrameTree()).between(Rigid.of(state[:6]).level(), odometry)
    assert (link.position[2], *link.angles) == pytest.approx((0, 0, 0, 1.5))
    assert (link @ odometry).position[:2] == pytest.approx((3, 4))


@pytest.mark.parametrize(
    ('changes', 'words'),
    [
        ({'publish_odom_tf': True, 'predict_to_current_time': False}, 'publish_odom_tf needs'),
        ({'publish_local_odometry': True, 'model__type': 'random_walk'}, 'velocity'),
        ({'set_pose_topic': 'gps'}, 'A sensor speaks there'),
    ],
)
def test_outputs_that_cannot_work_are_refused(changes, words):
    tree = example('rover', **changes)
    tree['sensors'] = {name: tree['sensors'][name] for name in ('gps', 'uwb', 'lidar')}
    with pytest.raises(SecestError, match=words):
        load_config(tree)

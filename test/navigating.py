"""The estimator as the only source of poses. The launch test and its twin share this."""

import os
from collections import defaultdict, deque
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from interfaces import FIXTURES, with_interfaces
from proving_ground.robot import Robot
from proving_ground.topics import DATUM, EPOCH, GNSS, IMU, TRUTH
from proving_ground.world import simulate
from scenarios import ERROR
from secest_ros import load_config
from secest_ros.sensors.messages import SECOND, set_stamp, stamp_of
from support import save

SEED, SECONDS = 3, 17  # this robot's IMU lies on its side, and its fixes are 0.17 s late
SPOOFED, PLACED, MISPLACED = (8, 11), 2, 15
OFFSET = SECOND // 10


class Peer:
    """TF, by way of a process that has tf2_msgs."""

    def __init__(self, probe):
        from geometry_msgs.msg import TransformStamped

        probe.environment = os.environ | with_interfaces('tf2_msgs')
        probe.python(FIXTURES / 'tf_peer.py')
        self._outputs = [
            probe.node.create_publisher(TransformStamped, topic, 100)
            for topic in ('/to_tf', '/to_tf_static')
        ]
        self._links = defaultdict(dict)
        probe.node.create_subscription(TransformStamped, '/heard', self._hear, 1000)
        probe.until(lambda: all(each.get_subscription_count() for each in self._outputs))

    def send(self, parent, child, position, turn, time=None):
        """Without a time, it is static."""
        link = self._outputs[0].msg_type(child_frame_id=child)
        link.header.frame_id = parent
        set_stamp(link, time or 0)
        fill(link.transform.translation, link.transform.rotation, position, turn)
        self._outputs[time is None].publish(link)

    def heard(self, parent, child):
        """Give the matrices of one link, by stamp."""
        return self._links[parent, child]

    def _hear(self, link):
        pose = matrix(link.transform.translation, link.transform.rotation)
        self.heard(link.header.frame_id, link.child_frame_id)[stamp_of(link)] = pose


def fill(point, quaternion, position, turn):
    point.x, point.y, point.z = map(float, position)
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = turn.as_quat().tolist()


def matrix(point, quaternion):
    turn = Rotation.from_quat([quaternion.x, quaternion.y, quaternion.z, quaternion.w])
    return np.r_[np.c_[turn.as_matrix(), [point.x, point.y, point.z]], [[0, 0, 0, 1]]]


def pose_of(odometry):
    return matrix(odometry.pose.pose.position, odometry.pose.pose.orientation)


class Outing(NamedTuple):
    config: object
    robot: object
    truth: dict
    records: list
    epoch: int


def prepare(folder):
    """Draft a configuration from a clean drive, and spoof the same drive's receiver."""
    from proving_ground.recording import write_bag
    from secest_ros.bags.reader import Bag
    from secest_ros.cli.main import main

    robot = Robot.draw(SEED)
    run = simulate(robot, (SEED, 2), 'rtk', SECONDS + 3)
    truth, fixes = run.pop(TRUTH), run[GNSS]
    write_bag(robot, run, folder / 'clean')
    main(['init', str(folder / 'clean'), '--trust', IMU, '--out', str(folder / 'draft.yaml')])
    tree = load_config(folder / 'draft.yaml').tree
    for entry in tree['sensors'].values():
        entry.pop('position', None)
        entry.pop('rotation', None)
        entry |= {'mount_from_tf': True, 'reliable': True}
    tree |= dict.fromkeys(('publish_tf', 'publish_odom_tf', 'publish_local_odometry'), True)
    tree |= {'datum': list(DATUM), 'set_pose_topic': '/initialpose', 'use_sim_time': True}
    tree |= {'transform_time_offset': OFFSET / SECOND, 'diagnostics_rate': 100.0}
    tree['two_d_mode'] = False

    fixes['position'][(fixes['stamp'] > SPOOFED[0]) & (fixes['stamp'] < SPOOFED[1])] += [12, 9, 0]
    write_bag(robot, run, folder / 'spoofed')
    with Bag(folder / 'spoofed') as bag:
        records = list(bag.records([bag.find(topic, '') for topic in run]))
    return Outing(save(folder / 'robot.yaml', tree), robot, truth, records, EPOCH * SECOND)


def steers_through_a_spoof(probe, outing):
    """The clock moves on only once its tick's odometry has come, so a stale one hangs the test."""
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from pymap3d import geodetic2enu
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import JointState, NavSatFix

    from secest_ros.nodes.wire import message_class

    config, robot, truth, epoch = (
        load_config(outing.config),
        outing.robot,
        outing.truth,
        outing.epoch,
    )
    period, node, peer = round(SECOND / config.frequency), probe.node, Peer(probe)
    peer.send('base_link', 'deck', robot.imu_position, Rotation.identity())
    peer.send('/deck', '/imu_link', [0, 0, 0], robot.imu_rotation)
    peer.send('base_link', 'gps_link', robot.antenna, Rotation.identity())
    sensors = {
        s.topic: node.create_publisher(message_class(s.type), s.topic, 50) for s in config.streams
    }
    clock = node.create_publisher(Clock, '/clock', 10)
    operator = node.create_publisher(PoseWithCovarianceStamped, '/initialpose', 1)
    filtered, local = (
        probe.listen(Odometry, f'/odometry/{name}') for name in ('filtered', 'local')
    )
    fixes = probe.listen(NavSatFix, '/secure_estimator/fix')
    bounds = probe.listen(JointState, '/secure_estimator/bound')
    reports = probe.listen(DiagnosticArray, '/diagnostics', 1)
    suspects = probe.listen(DiagnosticArray, '/secure_estimator/suspects')
    probe.until(
        lambda: all(p.get_subscription_count() for p in (clock, operator, *sensors.values()))
    )

    def move_clock(time):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(time, SECOND)
        clock.publish(message)  # best effort, so it is repeated

    def true_position(times):
        return np.transpose([np.interp(times, truth['stamp'], c) for c in truth['position'].T])

    def place(second, error):
        message, turn = PoseWithCovarianceStamped(), truth['attitude'][20 * second]
        message.header.frame_id, pose = 'map', message.pose.pose
        fill(
            pose.position, pose.orientation, true_position(second) + error, Rotation.from_quat(turn)
        )
        operator.publish(message)

    def counts(key):
        statuses = reports[-1].status if reports else ()
        return [int(pair.value) for each in statuses for pair in each.values if pair.key == key]

    def is_ready():
        """A sensor's messages count only once it has its mount."""
        topics = '/odometry/filtered', '/odometry/local', '/secure_estimator/fix'
        is_found = all(map(node.count_publishers, topics)) and suspects and reports and bounds
        return is_found and all(counts('unstamped'))

    def has_taken_all():
        """Or the clock would overtake the messages, and make them late."""
        sent = len(outing.records) - len(records)
        return sum(counts('received')) - sum(counts('unstamped')) == sent

    def has_reached(time):
        """No odometry comes before the first reading, but the bound does."""
        if filtered:
            return stamp_of(filtered[-1]) == time
        return 0 < time - stamp_of(bounds[-1]) <= config.max_delay * SECOND + 2 * period

    def idle(time):
        move_clock(time)
        for topic, frame in (
            ('/imu/data', 'imu_link'),
            ('/fix', 'gps_link'),
            ('/wheel/odometry', ''),
        ):
            unstamped = sensors[topic].msg_type()
            unstamped.header.frame_id = frame
            sensors[topic].publish(unstamped)
        probe.spin_for(0.02)

    # Until all have found each other, the clock goes round in the seconds before the drive.
    before = cycle(range(epoch - 4 * SECOND, epoch, period))
    probe.until(lambda: is_ready() or idle(next(before)))
    records, ticks = deque(outing.records), range(epoch, epoch + SECONDS * SECOND, period)
    for time in ticks:
        probe.until(lambda time=time: has_reached(time) or move_clock(time))
        while records[0].time <= time:
            _, topic, data = records.popleft()
            sensors[topic.name].publish(data)
        if (second := (time - epoch) / SECOND) in (PLACED, MISPLACED):
            place(int(second), [0, 5 * (second == MISPLACED), 0])
        probe.until(has_taken_all)
    probe.until(lambda: stamp_of(local[-1]) == stamp_of(fixes[-1]) == ticks[-1])
    probe.until(lambda: ticks[-1] + OFFSET in peer.heard('map', 'odom'))

    # One message for each tick, and none while the clock stands still.
    assert epoch < stamp_of(filtered[0]) < epoch + SECOND
    ticks = range(stamp_of(filtered[0]), ticks.stop, period)
    assert all([stamp_of(each) for each in heard] == list(ticks) for heard in (filtered, local))
    times = (np.array(ticks) - epoch) / SECOND
    in_map, in_odom = (np.array([pose_of(each) for each in heard]) for heard in (filtered, local))
    true, is_placed = true_position(times), times > PLACED + 1

    named = [(stamp_of(each) - epoch) / SECOND for each in suspects if _attacked(each) == ['fix']]
    assert SPOOFED[0] < named[0] < SPOOFED[0] + 1
    assert {name for each in suspects for name in _attacked(each)} == {'fix'}
    errors = np.linalg.norm(in_map[:, :2, 3] - true[:, :2], axis=1)
    assert errors[is_placed & (times < MISPLACED)].max() < 0.2
    assert errors[-1] == pytest.approx(5, abs=0.2)  # the operator's word stands

    steps, true_steps = (
        np.linalg.norm(np.diff(p, axis=0), axis=1) for p in (in_odom[:, :3, 3], true)
    )
    assert np.abs(steps - true_steps).max() < 0.02
    assert steps.sum() == pytest.approx(true_steps.sum(), rel=0.05)
    assert local[-1].header.frame_id == 'odom'

    corrections, odometry = peer.heard('map', 'odom'), peer.heard('odom', 'base_link')
    for index in np.flatnonzero(is_placed):
        stamp = ticks[index] + OFFSET
        np.testing.assert_allclose(odometry[stamp], in_odom[index], atol=1e-9)
        np.testing.assert_allclose(corrections[stamp] @ odometry[stamp], in_map[index], atol=1e-9)
    fix = fixes[-1]
    place_of_fix = geodetic2enu(fix.latitude, fix.longitude, fix.altitude, *config.datum)
    assert place_of_fix == pytest.approx(in_map[-1, :3, 3], abs=1e-3)


def _attacked(suspects):
    return [each.name for each in suspects.status if each.level == ERROR]

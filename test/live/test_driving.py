"""What a navigation stack meets: a robot that follows cmd_vel, a scan, AMCL's pose, the datum."""

import pytest

from scenarios import latched
from secest_ros.sensors.messages import stamp_of
from support import example, save


@pytest.mark.parametrize('is_stamped', [False, True])
def test_the_simulator_follows_cmd_vel_and_scans_a_post(probe, is_stamped):
    from geometry_msgs.msg import Twist, TwistStamped
    from sensor_msgs.msg import JointState, LaserScan

    world = {'start': [0.0] * 6, 'obstacles': [10.0, 0.0, 1.0]}
    probe.start('simulator', save(probe.folder / 'r.yaml', example('nav2_robot', simulation=world)))
    command = TwistStamped() if is_stamped else Twist()
    getattr(command, 'twist', command).linear.x = 1.0
    wheel = probe.node.create_publisher(type(command), 'cmd_vel_out', 1)
    timer = probe.node.create_timer(0.05, lambda: wheel.publish(command))
    truth, scans = probe.listen(JointState, '/truth'), probe.listen(LaserScan, '/scan')
    probe.until(lambda: truth and scans and truth[-1].position[0] > 1)
    timer.cancel()
    speed = truth[-1].name.index('vx')
    probe.until(lambda: abs(truth[-1].position[speed]) < 0.01 and scans.clear() is None)
    nearest = min(probe.until(lambda: scans)[-1].ranges)
    assert nearest == pytest.approx(9 - truth[-1].position[0], abs=0.05)


@pytest.mark.parametrize('uses_events', [True, False])
def test_a_pose_that_was_latched_before_the_start_is_taken(probe, uses_events):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from sensor_msgs.msg import JointState

    pose = PoseWithCovarianceStamped()
    pose.header.stamp.sec, pose.pose.pose.position.x = 1, 7.0
    probe.node.create_publisher(type(pose), '/amcl_pose', latched()).publish(pose)
    amcl = {'type': 'geometry_msgs/PoseWithCovarianceStamped', 'measures': ['x', 'y'], 'std': 0.1}
    robot = {'model': 'random_walk', 'max_attacked': 0, 'use_events_executor': uses_events}
    robot['sensors'] = {'amcl': amcl | {'topic': '/amcl_pose'}}
    probe.start('estimator', save(probe.folder / 'r.yaml', robot))
    states = probe.listen(JointState, '/secure_estimator/state')
    probe.until(lambda: states and states[-1].position[0])
    assert states[-1].position[0] == pytest.approx(7, abs=0.01)


def test_the_datum_is_a_fix_in_the_map_frame(probe):
    from sensor_msgs.msg import NavSatFix

    robot = example('nav2_robot', publish_tf=False, publish_odom_tf=False)
    probe.start('estimator', save(probe.folder / 'r.yaml', robot))
    heard = probe.listen(NavSatFix, '/secure_estimator/datum', latched())
    datum = probe.until(lambda: heard)[0]
    assert (datum.header.frame_id, datum.status.status, datum.latitude) == ('map', 0, 48.0)
    assert stamp_of(datum)

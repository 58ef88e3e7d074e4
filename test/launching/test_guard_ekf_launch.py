"""The real robot_localization behind the guard: two filters and navsat_transform."""

import unittest

import numpy as np
import pytest
import yaml

from launch_support import assert_clean_exits, included, launch_testing, needs
from support import example, save
from trials.live import Stage
from trials.localization import parameters, with_compass

SLIP = {
    'topic': '/wheel/odometry',
    'fields': ['twist.twist.linear.x'],
    'kind': 'bias',
    'value': 1.5,
}


@needs('robot_localization')
@pytest.mark.launch_test
def generate_test_description():
    rig = Stage()
    robot = with_compass(example('nav2_robot', autostart=True, simulation__cmd_vel='cmd_vel'))
    rig.simulate(config := save(rig.folder / 'robot.yaml', robot))
    rig.attack({'slip': SLIP | {'enabled': False}})
    (ekf := rig.folder / 'ekf.yaml').write_text(yaml.safe_dump(parameters()))
    return rig.launch(included('guard', config=config, ekf_config=ekf))


class TestRunning(unittest.TestCase):
    def test_every_input_comes_through_the_guard(self, rig):
        readers = {
            '/imu/data': {'secure_estimator'},
            '/fix': {'secure_estimator'},
            '/attacked/wheel/odometry': {'secure_estimator'},
            '/secure_estimator/vetted/wheels': {'ekf_odom', 'ekf_map'},
            '/secure_estimator/vetted/imu': {'ekf_odom', 'ekf_map'},
            '/secure_estimator/vetted/gps': {'navsat_transform'},
            '/odometry/gps': {'ekf_map'},
            '/odometry/global': {'navsat_transform'},
        }
        ask = rig.node.get_subscriptions_info_by_topic
        rig.until(lambda: {t: {each.node_name for each in ask(t)} for t in readers} == readers)

    def test_the_odom_frame_does_not_jump_when_the_wheels_slip(self, rig):
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry

        command, wheel = Twist(), rig.node.create_publisher(Twist, 'cmd_vel', 1)
        rig.node.create_timer(0.1, lambda: wheel.publish(command))
        rig.wait_for_status('ok')
        errors, path = rig.measure('/odometry/global'), rig.listen(Odometry, '/odometry/local')
        fixes = rig.listen(Odometry, '/odometry/gps')
        rig.until(
            lambda: fixes and path and path[-1].twist.covariance[0] < 0.1
        )  # all have connected
        for is_on, speed in (False, 1.0), (True, 0.3), (False, 0.3):
            rig.switch('slip', is_on)
            command.linear.x, count = speed, len(path) + 75
            rig.until(lambda count=count: len(path) > count)
        stamps = [each.header.stamp.sec + 1e-9 * each.header.stamp.nanosec for each in path]
        places = [complex(each.pose.pose.position.x, each.pose.pose.position.y) for each in path]
        excess = np.abs(np.diff(places)) - 1.1 * np.diff(stamps)
        assert excess.max() < 0.05
        assert errors.worst < 4
        assert len(fixes) > 20


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

"""The real twist_mux, Nav2's controller and its lifecycle manager act on the verdict."""

import unittest

import pytest

from launch_support import assert_clean_exits, included, launch_testing, needs
from nav2_support import NAV2, drives, speed_of
from support import example, save
from trials.live import Stage

OUTAGE = {'attacks': {'outage': {'topic': '/fix', 'kind': 'drop', 'enabled': False}}}


@needs(*NAV2)
@pytest.mark.launch_test
def generate_test_description():
    rig = Stage()
    far = {'waypoints': [30.0, -10.0, 0.0, -30.0] * 3}
    robot = save(rig.folder / 'robot.yaml', example('nav2_robot', horizon=10.0, simulation=far))
    return rig.launch(included('nav2', config=robot, attack=save(rig.folder / 'a.yaml', OUTAGE)))


class TestRunning(unittest.TestCase):
    def test_a_long_outage_slows_and_stops_the_robot_and_it_goes_on_afterwards(self, rig):
        from sensor_msgs.msg import JointState

        speed = speed_of(rig)
        bounds = rig.listen(
            JointState, '/secure_estimator/horizontal_bound', keep=lambda m: m.position[0]
        )
        rig.wait_for_status('ok', timeout=120)
        bounds.clear()
        rig.until(lambda: len(bounds) > 375 and max(bounds[-125:]) < 7, 120)
        for name, metres in ('warn_limit', 10.0), ('alert_limit', 30.0):
            assert rig.set_parameter('secure_estimator', name, metres).successful
        drives(rig, speed, 1.0)
        rig.switch('outage', True)
        drives(rig, speed, 0.3)
        drives(rig, speed, 0.0)
        rig.switch('outage', False)
        drives(rig, speed, 1.0)

    def test_the_lifecycle_manager_pauses_resumes_and_stops_it(self, rig):
        from lifecycle_msgs.srv import GetState
        from nav2_msgs.srv import ManageLifecycleNodes as Manage

        speed = speed_of(rig)
        for command, state, wanted in (
            (Manage.Request.PAUSE, 'inactive', 0.0),
            (Manage.Request.RESUME, 'active', 1.0),
            (Manage.Request.SHUTDOWN, 'finalized', 0.0),
        ):
            service = '/lifecycle_manager_localization/manage_nodes'
            assert rig.call(Manage, service, Manage.Request(command=command)).success
            answer = rig.call(GetState, '/secure_estimator/get_state', GetState.Request())
            assert answer.current_state.label == state
            drives(rig, speed, wanted)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

import unittest

import pytest

import scenarios
from launch_support import FOLDER, Probed, assert_clean_exits, describe, launch_testing
from support import example, save


@pytest.mark.launch_test
def generate_test_description():
    from launch_ros.actions import Node

    config = save(
        FOLDER / 'guarded.yaml', example('rover', sensors__lidar__topic='/attacked/lidar')
    )
    files = {'simulator': 'example:rover', 'attacker': str(scenarios.lasting_attack(FOLDER, 0.0))}
    robot = [
        Node(package='secest_ros', executable=f'{name}_node', parameters=[{'config_file': file}])
        for name, file in files.items()
    ]
    return describe('guard', *robot, config=config)


class TestRunning(Probed):
    def test_lies_do_not_pass(self):
        self.play(scenarios.passes_on_only_what_it_believes)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

import unittest

import pytest

import scenarios
from launch_support import assert_clean_exits, included, launch_testing, needs
from trials.live import Stage


@needs('ros2bag')
@pytest.mark.launch_test
def generate_test_description():
    from secest_ros.cli.main import main

    rig = Stage()
    bag, attack = rig.folder / 'bag', scenarios.lasting_attack(rig.folder)
    main(['simulate', 'example:rover', '--storage', 'sqlite3', '--out', str(bag)])
    return rig.launch(included('replay', bag=bag, config='example:rover', attack=attack))


class TestRunning(unittest.TestCase):
    def test_the_liar_is_named(self, rig):
        scenarios.names_the_liar_and_stays_right(rig)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

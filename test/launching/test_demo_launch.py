import unittest

import pytest

import scenarios
from launch_support import assert_clean_exits, included, launch_testing
from trials.live import Stage


@pytest.mark.launch_test
def generate_test_description():
    rig = Stage()
    return rig.launch(included('demo', attack=scenarios.lasting_attack(rig.folder)))


class TestRunning(unittest.TestCase):
    def test_the_liar_is_named(self, rig):
        scenarios.names_the_liar_and_stays_right(rig)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

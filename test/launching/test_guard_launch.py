import unittest

import pytest

import scenarios
from launch_support import assert_clean_exits, included, launch_testing
from trials.live import Stage


@pytest.mark.launch_test
def generate_test_description():
    rig = Stage()
    rig.simulate('example:rover')
    rig.attack(scenarios.lasting_attack(rig.folder, 0.0))
    return rig.launch(included('guard', config='example:rover'))


class TestRunning(unittest.TestCase):
    def test_lies_do_not_pass(self, rig):
        scenarios.passes_on_only_what_it_believes(rig)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

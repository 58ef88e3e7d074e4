import unittest

import pytest

import scenarios
from launch_support import assert_clean_exits, included, launch_testing
from trials.live import Stage


@pytest.mark.launch_test
def generate_test_description():
    return Stage().launch(included('estimator', config='example:rover', namespace='robot'))


class TestRunning(unittest.TestCase):
    def test_it_ticks_in_its_namespace(self, rig):
        scenarios.publishes_every_tick_without_sensors(rig, '/robot')


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

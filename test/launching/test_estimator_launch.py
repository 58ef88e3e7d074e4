import unittest

import pytest

import scenarios
from launch_support import Probed, assert_clean_exits, describe, launch_testing


@pytest.mark.launch_test
def generate_test_description():
    return describe('estimator', config='example:rover', namespace='robot')


class TestRunning(Probed):
    def test_it_ticks_in_its_namespace(self):
        self.play(scenarios.publishes_every_tick_without_sensors, '/robot')


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

import os
import unittest

import pytest

import navigating
from interfaces import with_interfaces
from launch_support import FOLDER, Probed, assert_clean_exits, describe, launch_testing


@pytest.mark.launch_test
def generate_test_description():
    outing = navigating.prepare(FOLDER)
    os.environ.update(with_interfaces('tf2_msgs'))
    return describe('estimator', config=outing.config), {'outing': outing}


class TestRunning(Probed):
    def test_it_steers_through_a_spoof(self, outing):
        self.play(navigating.steers_through_a_spoof, outing)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

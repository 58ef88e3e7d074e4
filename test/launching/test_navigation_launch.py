import os
import unittest

import pytest

import navigating
from interfaces import with_interfaces
from launch_support import assert_clean_exits, included, launch_testing
from trials.live import Stage


@pytest.mark.launch_test
def generate_test_description():
    rig = Stage()
    outing = navigating.prepare(rig.folder)
    os.environ.update(with_interfaces('tf2_msgs'))
    description, context = rig.launch(included('estimator', config=outing.config))
    return description, context | {'outing': outing}


class TestRunning(unittest.TestCase):
    def test_it_steers_through_a_spoof(self, rig, outing):
        navigating.steers_through_a_spoof(rig, outing)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

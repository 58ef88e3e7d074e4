"""The real Nav2 drives from rest, with no compass, up a slope and through a spoof."""

import unittest

import numpy as np
import pytest

import scenarios
from launch_support import assert_clean_exits, included, launch_testing, needs
from nav2_support import NAV2
from trials.live import Stage


@needs(*NAV2)
@pytest.mark.launch_test
def generate_test_description():
    return Stage().launch(included('nav2'))


class TestRunning(unittest.TestCase):
    def test_it_reaches_its_waypoints_and_sees_the_obstacle(self, rig):
        from nav_msgs.msg import OccupancyGrid
        from sensor_msgs.msg import JointState

        truth = rig.listen(JointState, '/truth', keep=lambda each: each.position[:3])
        tour = rig.listen(JointState, '/tour/misses', scenarios.latched())
        seen_from = {
            name: rig.listen(
                OccupancyGrid,
                f'/{name}_costmap/costmap',
                1,
                lambda grid: truth[-1][2] * (100 in grid.data),
            )
            for name in ('local', 'global')
        }
        rig.wait_for_naming('gps', timeout=180)
        rig.until(lambda: tour and tour[-1].name, 180)
        assert tour[-1].name == ['reached'] * 3
        assert max(tour[-1].position) < 5  # the spoofer has taken the fixes over 15 m away
        assert np.hypot(*(np.array(truth)[:, :2] - [20, 10]).T).min() > 0.9
        assert min(map(max, seen_from.values())) > 2.5  # metres up the hill


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)

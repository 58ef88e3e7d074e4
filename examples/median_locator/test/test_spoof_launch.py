import unittest

import pytest
from launch_ros.actions import Node

from secest_ros.testing import Rig

DRIFT = {'topic': '/gps', 'fields': ['point.y'], 'kind': 'ramp', 'value': 10, 'enabled': False}


@pytest.mark.launch_test
def generate_test_description():
    rig = Rig()
    rig.simulate('example:rover')
    rig.attack({'drift': DRIFT})
    return rig.launch(Node(package='median_locator', executable='median_locator'))


class TestDrift(unittest.TestCase):
    def test_a_drifting_gps_is_outvoted(self, rig):
        lie, errors = rig.measure('/attacked/gps'), rig.measure('/position')
        rig.switch('drift', True)
        rig.until(lambda: lie.worst > 30)
        assert errors.worst < 5

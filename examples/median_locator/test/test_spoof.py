import sys

from secest_ros.testing import Rig

SPOOF = {'topic': '/lidar', 'fields': ['pose.pose.position.x'], 'kind': 'bias', 'value': 50}


def test_a_spoofed_lidar_is_outvoted():
    with Rig() as rig:
        rig.simulate('example:rover')
        rig.attack({'spoof': SPOOF})
        rig.run(sys.executable, '-m', 'median_locator')
        lie, errors = rig.measure('/attacked/lidar'), rig.measure('/position')
        rig.until(lambda: len(errors.distances) > 100)
    assert errors.worst < 5 < lie.worst

import os
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import navigating
from interfaces import with_interfaces
from scenarios import latched
from secest_ros.sensors.messages import SECOND, stamp_of

WITH_TF = '-p', 'publish_tf:=true'


def test_a_proving_ground_robot_steers_through_a_spoof(probe):
    """The twin of test_navigation_launch.py."""
    pytest.importorskip('rosbags')
    outing = navigating.prepare(probe.folder)
    probe.environment = os.environ | with_interfaces('tf2_msgs')
    process = probe.start('estimator', outing.config)
    navigating.steers_through_a_spoof(probe, outing)
    assert process.stop() == 0


@pytest.mark.parametrize(('model', 'is_fresh'), [('planar', True), ('inertial', False)])
def test_map_to_odom_puts_the_robot_at_the_estimate(probe, model, is_fresh):
    """Another node's odometry runs at 2 m/s and 10 Hz, and ends at base_footprint."""
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import NavSatFix

    peer, turn = navigating.Peer(probe), Rotation.from_rotvec([0, 0, 0.8])
    start, height = probe.node.get_clock().now().nanoseconds, 0.2 * (model == 'inertial')

    def way(time):
        return np.array([2 * (time - start) / SECOND, -1, 0])

    def send():
        now = probe.node.get_clock().now().nanoseconds
        peer.send('/odom', 'base_footprint', way(now), turn, now)

    peer.send('base_footprint', 'base_link', [0, 0, height], Rotation.identity())
    probe.node.create_timer(0.1, send)
    probe.start('simulator', f'example:{model}')
    fresh = '-p', f'predict_to_current_time:={str(is_fresh).lower()}'
    probe.start('estimator', f'example:{model}', *WITH_TF, *fresh)
    poses = probe.listen(Odometry, '/odometry/filtered')
    datum = probe.listen(NavSatFix, '/secure_estimator/datum', latched())

    def paired():
        corrections = peer.heard('map', 'odom')
        pairs = [(each, corrections.get(stamp_of(each))) for each in poses[-100:]]
        pairs = [pair for pair in pairs if pair[1] is not None]
        return len(pairs) > 10 and datum and pairs

    for pose, correction in probe.until(paired):
        odometry = np.eye(4)
        odometry[:3] = np.c_[turn.as_matrix(), way(stamp_of(pose)) + np.array([0, 0, height])]
        np.testing.assert_allclose(correction @ odometry, navigating.pose_of(pose), atol=1e-6)
    assert (datum[0].latitude, datum[0].longitude) == (48, 11)


def test_tf_without_tf2_msgs_is_a_clear_error(probe):
    if find_spec('tf2_msgs'):
        pytest.skip('tf2_msgs is installed')
    process = probe.start('estimator', 'example:planar', *WITH_TF)
    assert process.popen.wait(60) == 2
    assert 'needs tf2_msgs' in process.output()

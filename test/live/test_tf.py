import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from secest_ros.sensors.messages import stamp_of

FIXTURES = Path(__file__).parents[1] / 'fixtures'
WITH_TF = '-p', 'publish_tf:=true'


@pytest.fixture(scope='module')
def tf_environment(tmp_path_factory):
    """An environment with tf2_msgs: ROS's own, or else the fixture, built here."""
    if find_spec('tf2_msgs'):
        return None
    if not (
        shutil.which('cmake')
        and shutil.which('c++')
        and Path(sys.prefix, 'share/rosidl_default_generators').is_dir()
    ):
        pytest.skip(
            'needs tf2_msgs, or cmake, a compiler and test/fixtures/tf2_msgs/requirements.txt'
        )
    build, prefix = map(tmp_path_factory.mktemp, ('build', 'install'))
    settings = {
        'CMAKE_PREFIX_PATH': sys.prefix,
        'CMAKE_INSTALL_PREFIX': prefix,
        'Python3_EXECUTABLE': sys.executable,
    }
    environment = os.environ | {'AMENT_PREFIX_PATH': sys.prefix}
    for arguments in (
        [
            '-S',
            FIXTURES / 'tf2_msgs',
            '-B',
            build,
            *(f'-D{key}={value}' for key, value in settings.items()),
        ],
        ['--build', build, '--parallel', '2', '--target', 'install'],
    ):
        subprocess.run(['cmake', *arguments], env=environment, check=True)
    added = {
        'PYTHONPATH': next(prefix.glob('lib/*/site-packages')),
        'LD_LIBRARY_PATH': prefix / 'lib',
    }
    return {key: f'{path}{os.pathsep}{os.environ.get(key, "")}' for key, path in added.items()}


@pytest.mark.parametrize('model', ['planar', 'inertial'])
def test_map_to_odom_puts_the_robot_at_the_estimate(probe, tf_environment, model):
    from geometry_msgs.msg import TransformStamped
    from sensor_msgs.msg import JointState, NavSatFix

    from secest_ros.nodes.runtime import LATCHED

    probe.environment = os.environ | (tf_environment or {})
    probe.python(FIXTURES / 'tf_peer.py')
    probe.start('simulator', f'example:{model}')
    probe.start('estimator', f'example:{model}', *WITH_TF)
    states = probe.listen(JointState, '/secure_estimator/state')
    heard = probe.listen(TransformStamped, '/heard')
    datum = probe.listen(NavSatFix, '/secure_estimator/datum', LATCHED)
    probe.until(lambda: len(heard) > 20 and stamp_of(states[-1]) > stamp_of(heard[20]))
    correction = heard[20]
    message = next(each for each in states if stamp_of(each) == stamp_of(correction))
    state = dict(zip(message.name, message.position, strict=True))
    shift, rotation = correction.transform.translation, correction.transform.rotation
    turn = Rotation.from_quat([rotation.x, rotation.y, rotation.z, rotation.w])
    position = turn.apply([3, -1, 0]) + np.array([shift.x, shift.y, shift.z])
    attitude = Rotation.from_euler('xyz', [state.get(each, 0) for each in ('roll', 'pitch', 'yaw')])
    assert correction.child_frame_id == 'odom'
    assert position == pytest.approx([state.get(axis, 0) for axis in 'xyz'])
    assert (turn * Rotation.from_rotvec([0, 0, 0.8]) * attitude.inv()).magnitude() < 1e-9
    assert (datum[0].latitude, datum[0].longitude) == (48, 11)


def test_tf_without_tf2_msgs_is_a_clear_error(probe):
    if find_spec('tf2_msgs'):
        pytest.skip('tf2_msgs is installed')
    process = probe.start('estimator', 'example:planar', *WITH_TF)
    assert process.popen.wait(60) == 2
    assert 'needs tf2_msgs' in process.output()

"""The test kit, as a user meets it."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from secest_ros import ConfigError
from secest_ros.testing import Rig
from support import LIDAR

SLEEPER = sys.executable, '-c', 'import time; time.sleep(300)'


def test_an_attack_is_switched_on_named_and_switched_off():
    with Rig() as rig:
        rig.simulate('example:rover')
        rig.attack({'shift': LIDAR | {'kind': 'bias', 'value': 5, 'enabled': False}})
        rig.estimate('example:rover')
        rig.wait_for_status('ok')
        lie, errors = rig.measure('/attacked/lidar'), rig.measure('/odometry/filtered')
        rig.switch('shift', True)
        rig.wait_for_naming('lidar')
        with pytest.raises(TimeoutError, match=r'(?s)for gps to be named.*Named: .*lidar.*RMSE'):
            rig.wait_for_naming('gps', timeout=0.2)
        with pytest.raises(ConfigError, match='Did you mean shift'):
            rig.switch('shif', False)
        rig.switch('shift', False)
        rig.wait_for_naming()
        assert (errors.worst < 0.6, lie.worst) == (True, pytest.approx(5, abs=1.2))


def test_a_node_that_fails_ends_the_wait_with_its_output():
    with Rig() as rig:
        rig.run(sys.executable, '-c', 'raise SystemExit("No map.")')
        with pytest.raises(TimeoutError, match=r'(?s)ended with code 1.*No map\.'):
            rig.wait_for_status('ok', timeout=600)


def test_each_rig_has_its_own_domain_and_gives_the_environment_back():
    before = dict(os.environ)
    with Rig():
        outer = os.environ['ROS_DOMAIN_ID']
        with Rig():
            assert os.environ['ROS_DOMAIN_ID'] != outer
    assert dict(os.environ) == before


def is_alive(process):
    with suppress(OSError), open(f'/proc/{process}/stat') as file:  # noqa: PTH123
        return file.read().rpartition(')')[2].split()[0] != 'Z'
    return False


def test_no_process_outlives_a_test_that_is_killed(tmp_path):
    program = (
        'from secest_ros.testing import Rig; rig = Rig(); '
        f'print(rig.run(*{SLEEPER}).popen.pid, flush=True); input()'
    )
    pipes = {
        'stdin': subprocess.PIPE,
        'stdout': subprocess.PIPE,
        'env': os.environ | {'TMPDIR': str(tmp_path)},
    }
    with subprocess.Popen([sys.executable, '-c', program], **pipes) as test:
        child = int(test.stdout.readline())
        assert is_alive(child)
        test.send_signal(signal.SIGKILL)
    deadline = time.monotonic() + 30
    while is_alive(child) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_alive(child)

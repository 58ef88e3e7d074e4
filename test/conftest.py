import os
from importlib.util import find_spec
from pathlib import Path

import pytest

from secest_ros.threads import use_one_blas_thread

use_one_blas_thread()

# Left out here rather than skipped in the files: with launch_testing's plugin installed, one
# module that skips itself takes the whole session with it.
_NEEDS = {
    'bags': {'rosbags': find_spec('rosbags')},
    'releases': {'rosbags': find_spec('rosbags')},
    'ground': {'rosbags': find_spec('rosbags')},
    'tuning': {'rosbags': find_spec('rosbags')},
    'attacks': {'rosbags': find_spec('rosbags')},
    'attacks/test_cluster.py': {'distributed': find_spec('distributed')},
    'core/test_lock_outs.py': {'rosbags': find_spec('rosbags')},
    'core/test_properties.py': {'hypothesis': find_spec('hypothesis')},
    'inertial/test_hostile.py': {each: find_spec(each) for each in ('hypothesis', 'rosbags')},
    'launching/test_navigation_launch.py': {'rosbags': find_spec('rosbags')},
    'launching/test_replay_launch.py': {'rosbags': find_spec('rosbags')},
}
_LACKING = {
    path: [name for name, found in needs.items() if not found] for path, needs in _NEEDS.items()
}
collect_ignore = [path for path, names in _LACKING.items() if names]


def pytest_report_header():
    return [f'skipping test/{path}: needs {", ".join(_LACKING[path])}' for path in collect_ignore]


@pytest.fixture(scope='session')
def recordings():
    folder = os.environ.get('SECEST_RECORDINGS')
    if not folder or not Path(folder).is_dir():
        pytest.skip('set SECEST_RECORDINGS to the folder of real recordings')
    return Path(folder).resolve()


@pytest.fixture(scope='session')
def examples(recordings):
    """The configurations that lie beside the recordings."""
    folder = recordings.parent / 'examples'
    if not folder.is_dir():
        pytest.skip('there is no examples folder beside SECEST_RECORDINGS')
    return folder


@pytest.fixture(params=['C', 'NumPy'])
def backend(request, monkeypatch):
    """Run a test on each kernel."""
    from secest_ros.core.filters import kernel, numpy_kernel

    if request.param == 'NumPy':
        monkeypatch.setattr(kernel, 'backend', numpy_kernel)
    elif kernel.backend is numpy_kernel:
        pytest.skip('the C extension is not built')


@pytest.fixture
def secest(capsys):
    """Run the command line in this process; give the exit code, the output and the errors."""
    from secest_ros.cli.main import main

    def run(*arguments):
        code = main([str(each) for each in arguments])
        return code, *capsys.readouterr()

    return run

"""Message packages for child processes: ROS's own, or else the fixture, built once."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parent / 'fixtures'
_SCRATCH = tempfile.TemporaryDirectory()


@cache
def with_interfaces(package):
    """Give the environment variables to add. Skips the test if it cannot."""
    if find_spec(package):
        return {}
    has_generators = Path(sys.prefix, 'share/rosidl_default_generators').is_dir()
    if not (shutil.which('cmake') and shutil.which('c++') and has_generators):
        pytest.skip(
            f'needs {package}, or cmake, a compiler and test/fixtures/tf2_msgs/requirements.txt'
        )
    build, prefix = (Path(_SCRATCH.name, package, each) for each in ('build', 'install'))
    settings = {
        'CMAKE_PREFIX_PATH': sys.prefix,
        'CMAKE_INSTALL_PREFIX': prefix,
        'Python3_EXECUTABLE': sys.executable,
    }
    defined = [f'-D{key}={value}' for key, value in settings.items()]
    environment = os.environ | {'AMENT_PREFIX_PATH': sys.prefix}
    for arguments in (
        ['-S', FIXTURES / package, '-B', build, *defined],
        ['--build', build, '--parallel', '2', '--target', 'install'],
    ):
        subprocess.run(['cmake', *arguments], env=environment, check=True)
    added = {
        'PYTHONPATH': next(prefix.glob('lib/*/site-packages')),
        'LD_LIBRARY_PATH': prefix / 'lib',
    }
    return {key: f'{path}{os.pathsep}{os.environ.get(key, "")}' for key, path in added.items()}

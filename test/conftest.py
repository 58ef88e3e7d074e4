import os
from pathlib import Path

import pytest

from secest_ros.threads import use_one_blas_thread

use_one_blas_thread()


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


@pytest.fixture
def secest(capsys):
    """Run the command line in this process; give the exit code, the output and the errors."""
    from secest_ros.cli.main import main

    def run(*arguments):
        code = main([str(each) for each in arguments])
        return code, *capsys.readouterr()

    return run

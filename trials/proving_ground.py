"""Runs the proving ground, which lies beside the recordings."""

import os
import subprocess
import sys
from pathlib import Path


def prove(recordings, seed, *only):
    """Give the line that it prints for each trial."""
    script = recordings.parent / 'proving_ground/prove'
    path = f'{Path(sys.executable).parent}{os.pathsep}{os.environ["PATH"]}'
    done = subprocess.run(
        [sys.executable, '-B', script, '--seed', str(seed), *only],
        env=os.environ | {'PATH': path},
        stdout=subprocess.PIPE,
        text=True,
    )
    return done.stdout.splitlines()[:-1]

"""Calibrated configurations for tests, which are kept as files since each takes 20 s to make."""

import shutil
import tempfile
from functools import cache
from pathlib import Path

from proving_ground.commands import configure
from secest_ros import load_config

FOLDER = Path(__file__).with_name('calibrated')


def file_of(seed, kit):
    """Give where a robot's configuration is kept, if it is."""
    return FOLDER / f'{seed}-{kit}.yaml'


@cache
def calibrated(seed, kit):
    """Load a robot's configuration. One that is not kept is calibrated, once in each process."""
    if file_of(seed, kit).exists():
        return load_config(file_of(seed, kit))
    with tempfile.TemporaryDirectory() as scratch:
        return load_config(configure(seed, kit, Path(scratch)))


def kept():
    """List the seeds and kits of the robots that are kept."""
    names = (file.stem.split('-') for file in FOLDER.glob('*.yaml'))
    return sorted((int(seed), kit) for seed, kit in names)


def rewrite(seed, kit):
    """Calibrate a robot anew, and keep it."""
    with tempfile.TemporaryDirectory() as scratch:
        return shutil.copyfile(configure(seed, kit, Path(scratch)), file_of(seed, kit))

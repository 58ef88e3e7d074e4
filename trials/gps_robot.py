"""Runs the proving ground, which lies beside the recordings."""

import os
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from secest_ros.config.files import format_parameters
from secest_ros.config.loader import load_config


def modules(recordings):
    """Import its `world` and `recording`, without writing beside them."""
    folder, before = str(recordings.parent / 'proving_ground'), sys.dont_write_bytecode
    sys.path.append(folder)
    sys.dont_write_bytecode = True
    try:
        return import_module('world'), import_module('recording')
    finally:
        sys.path.remove(folder)
        sys.dont_write_bytecode = before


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


def secest(*arguments):
    """Run a command, which must succeed."""
    command = [sys.executable, '-m', 'secest_ros', *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f'secest {arguments[0]} failed: {done.stderr}')


class GpsRobot:
    """A robot with wheels and a GPS. `traits` replace its own, such as `imu_rate`."""

    SEED = 3  # its sensors are slow, so the ticks weigh most against the messages

    def __init__(self, recordings, folder, **traits):
        self._world, self._recording = modules(recordings)
        self._robot, self._folder = replace(self._world.Robot.draw(self.SEED), **traits), folder
        self.draft, self.config = folder / 'draft.yaml', folder / 'robot.yaml'

    def configure(self):
        """Write `draft` and `config` as the trials do: from an earlier drive, with the datum."""
        earlier = self._record('earlier', 1, 150.0, left_out=self._world.TRUTH)
        secest('init', earlier, '--trust', self._world.IMU, '--out', self.draft)
        tree = load_config(self.draft).tree | {'datum': list(self._world.DATUM)}
        self.draft.write_text(format_parameters(tree, {}, []))
        secest('calibrate', earlier, '--config', self.draft, '--out', self.config)

    def drive(self, seconds=190.0):
        """Give the bag of a drive without faults. By default it is that of the trial `clean`."""
        return self._record(f'drive_{seconds:g}', 2, seconds)

    def _record(self, name, outing, seconds, left_out=None):
        run = self._world.simulate(self._robot, (self.SEED, outing), seconds, ('wheels', 'gps'))
        run.pop(left_out, None)
        self._recording.write_bag(self._robot, run, self._folder / name)
        return self._folder / name

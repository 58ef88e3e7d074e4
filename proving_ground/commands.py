"""Runs the estimator as a user would: bags through `secest init`, `calibrate` and `replay`."""

import csv
import shutil
import subprocess
import sys

import numpy as np
import yaml

from proving_ground.kits import KITS
from proving_ground.recording import write_bag
from proving_ground.robot import Robot
from proving_ground.topics import DATUM, EPOCH, IMU
from proving_ground.track import Track, by_topic
from proving_ground.world import simulate, without_truth

CALIBRATION_SECONDS = 150.0


class Refused(Exception):
    """A command has failed."""


def secest(*arguments):
    """Run a command, which must succeed."""
    command = [sys.executable, '-m', 'secest_ros', *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        said = done.stderr.strip()[-160:]
        raise Refused(f'secest {arguments[0]}: exit {done.returncode}: {said!r}')


def configure(seed, kit, folder, robot=None):
    """Give `folder`/robot.yaml. Unless it is there, draft and calibrate it on another drive.

    That drive has no truth, and the datum is the only edit. `robot` replaces the seed's own.
    """
    config, draft, bag = folder / 'robot.yaml', folder / 'draft.yaml', folder / 'earlier'
    if config.exists():
        return config
    robot = robot or Robot.draw(seed)
    folder.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(bag, ignore_errors=True)  # of a calibration that was broken off
    write_bag(robot, without_truth(simulate(robot, (seed, 1), kit, CALIBRATION_SECONDS)), bag)
    secest(
        'init', bag, '--trust', IMU, '--out', draft, '--force', *['--flat'] * KITS[kit].is_planar
    )
    document = yaml.safe_load(draft.read_text())
    if 'datum' in _parameters(document):
        _parameters(document)['datum'] = list(DATUM)
        draft.write_text(yaml.safe_dump(document))
    secest('calibrate', bag, '--config', draft, '--out', config)
    return config


def replay(robot, run, config, folder):
    """Write a run's bag and its results into `folder`, in place of older ones. Give the track."""
    shutil.rmtree(folder / 'bag', ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    bag = write_bag(robot, run, folder / 'bag')
    secest('replay', bag, '--config', config, '--out', folder / 'out')
    with (folder / 'out/estimate.csv').open(newline='') as file:
        rows = list(csv.DictReader(file))

    def numbers(*keys):
        return np.array([[float(row.get(key) or 'nan') for key in keys] for row in rows])

    entries = _parameters(yaml.safe_load(config.read_text()))['sensors']
    sensors = [(entry['topic'], entry.get('device', name)) for name, entry in entries.items()]
    return Track(
        time=numbers('time')[:, 0] - EPOCH,
        position=numbers('x', 'y'),
        yaw=numbers('yaw')[:, 0],
        bound=numbers('bound_x', 'bound_y', 'bound_yaw'),
        status=np.array([row['status'] for row in rows]),
        named=by_topic(sensors, [row['attacked'].split('|') for row in rows]),
        suspected=by_topic(sensors, [row['suspected'].split('|') for row in rows]),
    )


def _parameters(document):
    return next(iter(document.values()))['ros__parameters']

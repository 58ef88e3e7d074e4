"""`replay` and `calibrate` on a 3-minute bag, against reading and decoding it with rosbags."""

import compileall
import tempfile
from pathlib import Path

import numpy as np

import secest_ros
from benchmarks.stopwatch import Cost, cost_of
from benchmarks.tables import table
from proving_ground.topics import IMU
from trials.gps_robot import GpsRobot


def compare(name, target, repeats, bag, *options):
    """Give the rows of one command. It takes turns with the baseline, and the medians count."""
    commands, readings = [], [cost_of('read', bag)]
    for _ in range(repeats):
        commands.append(cost_of(name, bag, *options))
        readings.append(cost_of('read', bag))
    ours, theirs = (Cost(*np.median(each, axis=0).tolist()) for each in (commands, readings))
    baseline = theirs.work_wall  # without its imports, against the whole command
    yield name, ours.wall, baseline, ours.wall / baseline, ours.cpu / theirs.work_cpu, target


def planar_over_inertial(folder, bag):
    """Give the CPU seconds that calibrating each model's draft takes, and their ratio."""
    seconds = []
    for name, options in ('planar', ['--flat']), ('inertial', []):
        draft, fitted = folder / f'{name}.yaml', folder / f'{name}_fitted.yaml'
        cost_of('init', bag, '--trust', IMU, '--out', draft, *options)
        seconds.append(cost_of('calibrate', bag, '--config', draft, '--out', fitted).cpu)
    return *seconds, seconds[0] / seconds[1], 1.5


def run():
    compileall.compile_dir(secest_ros.__path__[0], quiet=1)  # as an installation does
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        robot = GpsRobot(folder)
        robot.configure()
        bag = robot.drive()
        rows = [
            *compare('replay', 12, 5, bag, '--config', robot.config, '--out', folder / 'out'),
            *compare(
                'calibrate',
                70,
                3,
                bag,
                '--config',
                robot.draft,
                '--out',
                folder / 'a.yaml',
                '--force',
            ),
        ]
        models = planar_over_inertial(folder, bag)
    table(('calibrate, planar', 'inertial', 'ratio', 'target'), [models])
    table(('command', 'seconds', 'rosbags', 'ratio', 'ratio of CPU', 'target'), rows)

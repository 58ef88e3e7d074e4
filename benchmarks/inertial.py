"""The inertial model on a real car, a real copter, and robot_localization's two test bags."""

import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tables import table
from trials import dead_reckoning
from trials.branching import Branching, configure

CAR_STARTS, COPTER_STARTS = range(200, 521, 40), range(90, 211, 20)


def row(name, runs):
    _, named, furthest, _, others, is_bounded = map(np.array, zip(*runs, strict=True))
    times = np.median(named), np.sum(named <= 5), named.max()
    return name, len(runs), *times, furthest.max(), sum(map(len, others)), np.sum(~is_bounded)


def clean(name, run):
    named = [tick / run.rate for tick, each in enumerate(run.clean) if each.attacked]
    statuses = np.unique([each.status for each in run.clean], return_counts=True)
    print(
        name,
        'first naming:',
        named[:1],
        dict(zip(statuses[0].tolist(), statuses[1] / run.rate, strict=True)),
    )


def car(recordings, folder):
    bag = recordings / 'car_rtk_imu'
    run = Branching(bag, configure(bag, folder, 184), CAR_STARTS)
    clean('car', run)
    yield row(
        'car, no fixes', [run.attack('/fix', s, 5, 5, np.full(3, np.nan)) for s in CAR_STARTS]
    )
    yield row('car, jump', [run.attack('/fix', start, 5, 5, 15.0) for start in CAR_STARTS])


def copter(recordings, folder):
    bag = recordings / 'copter'
    run = Branching(bag, configure(bag, folder, 81), COPTER_STARTS)
    clean('copter', run)
    for axis, bias in zip('xyz', 0.05 * np.eye(3), strict=True):
        runs = [
            run.attack(f'/imu{n}/data', s, 10, 0, bias) for s in COPTER_STARTS for n in (1, 2, 3)
        ]
        yield row(f'copter, gyro {axis}', runs)
    yield row(
        'copter, jump', [run.attack('/gps/fix', start, 5, 5, 15.0) for start in COPTER_STARTS]
    )


def run():
    recordings = Path(os.environ['SECEST_RECORDINGS']).resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [*copter(recordings, folder), *car(recordings, folder)]
        ends = [(n, *dead_reckoning.replay(recordings, n, folder)) for n in ('husky_gps', 'jackal')]
    header = ('case', 'runs', 'median to name (s)', 'within 5 s', 'longest', 'furthest (m)')
    table((*header, 'others named', 'out of bound'), rows)
    table(('bag', 'from the suite (m)', 'tolerance', 'named'), ends)

"""The figures on real recordings, in the folder that SECEST_RECORDINGS names."""

import contextlib
import csv
import io
import json
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.tables import table
from secest_ros.cli.main import main

WHEELS = ('front_left', 'front_right', 'rear_left', 'rear_right')
UWB_SPLIT, CAR_SPLIT = 67, 30  # seconds: calibrated before, judged after


def secest(*arguments):
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        if main([str(each) for each in arguments]):
            raise RuntimeError(errors.getvalue())


def replay(bag, config, attacks, *options):
    """Give the summary, with the rows of estimate.csv under `rows`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / 'attack.yaml').write_text(json.dumps({'attacks': attacks}))
        attack = ['--attack', folder / 'attack.yaml'] if attacks else []
        secest('replay', bag, '--config', config, '--out', folder, *attack, *options)
        with (folder / 'estimate.csv').open() as file:
            return json.loads((folder / 'summary.json').read_text()) | {
                'rows': list(csv.DictReader(file))
            }


def lie(topic, field, value, start, end=None, kind='bias'):
    return {
        'topic': topic,
        'fields': [field],
        'kind': kind,
        'value': value,
        'start': start,
        'end': end,
    }


def calibrated(recordings, bag, config, split, folder):
    given = recordings.parent / 'examples' / config
    secest(
        'calibrate',
        recordings / bag,
        '--config',
        given,
        '--truth',
        '/truth',
        '--end',
        split,
        '--out',
        folder / config,
    )
    return folder / config


def uwb(recordings, config, anchors=(), start=80, size=0.5, *options):
    attacks = {f'a{each}': lie(f'/uwb/anchor{each}', 'range', size, start) for each in anchors}
    return replay(
        recordings / 'uwb_trolley',
        config,
        attacks,
        '--truth',
        '/truth',
        '--start',
        UWB_SPLIT,
        *options,
    )


def car(recordings, config, wheel=None, start=45, size=0.5):
    attacks = {wheel: lie(f'/wheel/{wheel}', 'twist.linear.x', size, start)} if wheel else {}
    return replay(
        recordings / 'car_speed', config, attacks, '--truth', '/truth', '--start', CAR_SPLIT
    )


def husky_config(recordings, folder):
    trusted = '/imu/data', '/husky_velocity_controller/odom'
    secest(
        'init',
        recordings / 'husky_gps.bag',
        '--flat',
        '--trust',
        *trusted,
        '--out',
        folder / 'husky.yaml',
    )
    return folder / 'husky.yaml'


def largest_separation(first, second):
    """Give the largest distance between two runs' positions."""
    count = min(len(first['rows']), len(second['rows']))
    paths = np.array(
        [[(row['x'], row['y']) for row in run['rows'][:count]] for run in (first, second)], float
    )
    return float(np.linalg.norm(paths[0] - paths[1], axis=1).max())


def slowest_naming(run):
    return max(
        np.inf if each['time_to_name'] is None else each['time_to_name'] for each in run['attacks']
    )


def _row(name, runs):
    delays = [slowest_naming(run) for run in runs if run['attacks']]
    return (
        name,
        len(runs),
        *(np.quantile(delays, [0.5, 1], method='higher').tolist() if delays else (None, None)),
        sum(
            len(run['named']) if run['wrong_namings'] is None else run['wrong_namings']
            for run in runs
        ),
        *(
            max(run['errors'][each]['rmse'] for run in runs)
            for each in ('secure', 'oracle', 'gated', 'plain')
        ),
        sum(run['bound_violations'] for run in runs),
        max(next(iter(run['median_bound'].values())) for run in runs),
    )


def run():
    recordings = Path(os.environ['SECEST_RECORDINGS']).resolve()
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(mp_context=get_context('spawn')) as pool,
    ):
        folder = Path(name)

        def each(function, config, cases):
            return [
                job.result()
                for job in [pool.submit(function, recordings, config, *case) for case in cases]
            ]

        ranges = calibrated(recordings, 'uwb_trolley', 'uwb.yaml', UWB_SPLIT, folder)
        wheels = calibrated(recordings, 'car_speed', 'car.yaml', CAR_SPLIT, folder)
        pairs = list(combinations(range(8), 2))
        onsets = [
            (wheel, start, size)
            for wheel in WHEELS
            for start in range(34, 56, 4)
            for size in (0.5, -0.5)
        ]
        car_runs = each(car, wheels, onsets)
        rows = [
            _row('uwb, clean', each(uwb, ranges, [()])),
            _row('uwb, two anchors +0.5 m', each(uwb, ranges, [(pair,) for pair in pairs])),
            _row(
                'uwb, the same from the first message',
                each(uwb, ranges, [(pair, UWB_SPLIT) for pair in pairs[::7]]),
            ),
            _row('car, clean', each(car, wheels, [()])),
            _row('car, a wheel off by 0.5 m/s', car_runs),
        ]
        worst = [f'worst {each}' for each in ('RMSE', 'oracle', 'gated', 'plain')]
        table(
            (
                'case',
                'runs',
                'median naming (s)',
                'longest',
                'wrong',
                *worst,
                'violations',
                'median bound',
            ),
            rows,
        )
        print(
            'Over 1 s:',
            [case for case, one in zip(onsets, car_runs, strict=True) if slowest_naming(one) > 1],
        )

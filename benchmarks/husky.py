"""Jumps and drifts of the Husky's one GPS, in eight directions from two starts."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.tables import table
from trials.husky import Husky, configure

STARTS, DIRECTIONS = (200, 245), range(0, 360, 45)
# The seconds that each lasts, those within which it should be named, and its size.
ATTACKS = {
    'jump of 15 m': (60, 2, {'jump': 15}),
    'drift of 1 m/s': (120, 20, {'drift': 1}),
    'drift of 0.5 m/s': (120, 45, {'drift': 0.5}),
    'drift of 0.25 m/s': (120, 120, {'drift': 0.25}),
}


def runs_from(recordings, file, start):
    husky = Husky(recordings, file, [start])
    print('clean:', sorted({each.status for each in husky.clean}), flush=True)
    return {
        name: [husky.spoof(start, seconds, way, **size) for way in DIRECTIONS]
        for name, (seconds, _, size) in ATTACKS.items()
    }


def row(name, runs):
    noticed, named, furthest, back, others, is_bounded = map(np.array, zip(*runs, strict=True))
    limit = ATTACKS[name][1]
    naming = f'{np.sum(named <= limit)} within {limit} s', named.max()
    harm = np.median(furthest), furthest.max(), back.max()
    return (
        name,
        np.isfinite(noticed).sum(),
        *naming,
        *harm,
        sum(map(len, others)),
        np.sum(~is_bounded),
    )


def run():
    recordings = Path(os.environ['SECEST_RECORDINGS']).resolve()
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(mp_context=get_context('spawn')) as pool,
    ):
        file = configure(recordings, Path(name))
        first, second = pool.map(partial(runs_from, recordings, file), STARTS)
    header = ('GPS', 'noticed', 'named', 'longest (s)', 'median furthest (m)', 'furthest')
    header += ('back within (s)', 'others named', 'runs out of bound')
    table(header, [row(name, first[name] + second[name]) for name in ATTACKS])

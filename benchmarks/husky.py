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
    'drift of 0.35 m/s': (120, 120, {'drift': 0.35}),
    'drift of 0.25 m/s': (120, 120, {'drift': 0.25}),
}


def rows_for(recordings, file, trust_wheels):
    husky = Husky(recordings, file, STARTS, trust_wheels)
    wheels = 'trusted' if trust_wheels else 'untrusted'
    print(f'clean, wheels {wheels}:', sorted({each.status for each in husky.clean}), flush=True)
    rows = []
    for name, (seconds, limit, size) in ATTACKS.items():
        runs = [husky.spoof(s, seconds, way, **size) for s in STARTS for way in DIRECTIONS]
        noticed, named, furthest, back, others, is_bounded = map(np.array, zip(*runs, strict=True))
        rows.append(
            (
                f'{name}, wheels {wheels}',
                f'{np.isfinite(noticed).sum()} of {len(runs)}',
                noticed.max(),
                f'{np.sum(named <= limit)} within {limit} s',
                np.isfinite(named).sum(),
                np.median(furthest),
                furthest.max(),
                back.max(),
                sum(map(len, others)),
                np.sum(~is_bounded),
            )
        )
    return rows


def run():
    recordings = Path(os.environ['SECEST_RECORDINGS']).resolve()
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(mp_context=get_context('spawn')) as pool,
    ):
        file = configure(recordings, Path(name))
        parts = list(pool.map(partial(rows_for, recordings, file), (False, True)))
    header = ('GPS', 'noticed', 'longest (s)', 'named', 'named at all', 'median furthest (m)')
    header += ('furthest', 'back within (s)', 'others named', 'runs out of bound')
    table(header, [row for part in parts for row in part])

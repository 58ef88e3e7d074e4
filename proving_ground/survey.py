"""Random drives, each held against an oracle: the same estimator, spared the wrong readings."""

import json
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from proving_ground.commands import configure
from proving_ground.drive import Drive
from secest_ros import load_config

BASIC_KITS = 'gps', 'rtk', 'indoor', 'lidar'
# The shares of the drives that may fall short.
TARGETS = {'framed': 0.01, 'locked out': 0.005, 'outside': 0.005, 'idle': 0.01, 'astray': 0.05}


def survey(folder, seeds, kits, numbers, choice='basic', way='direct', jobs=None):
    """Print a line for each drive and a summary. Give the keys of the TARGETS that are missed.

    `way` is 'bags', 'direct', or 'stored', which also keeps the ticks for the next time.
    """
    places = {(seed, kit): folder / str(seed) / kit for seed in seeds for kit in kits}
    with ProcessPoolExecutor(jobs) as pool:
        files = {robot: pool.submit(configure, *robot, place) for robot, place in places.items()}
        files = {robot: job.result() for robot, job in files.items()}
        drives = [
            pool.submit(_drive, *robot, number, choice, file, way)
            for number in numbers
            for robot, file in files.items()
        ]
        results = [job.result() for job in drives]
    (folder / 'survey.json').write_text(json.dumps(results, indent=1, default=float))
    for kit in kits:
        own = [result for result in results if result['kit'] == kit]
        print(f'{kit}: {_holding(own)} hold; median bound {_median_bound(own):.2g} m')
    counts = Counter(key for result in results for key in result['short'])
    print(
        f'{_holding(results)} drives hold; ' + ', '.join(f'{key} {counts[key]}' for key in TARGETS)
    )
    return [key for key, share in TARGETS.items() if counts[key] > round(share * len(results))]


def _drive(seed, kit, number, choice, file, way):
    drive = Drive.drawn(seed, kit, number, choice)
    place = file.with_name(str(number) if choice == 'basic' else f'{choice}-{number}')
    if way == 'bags':
        outcome = drive.replay(file, place)
    else:
        outcome = drive.run(load_config(file), place if way == 'stored' else None)
    shown = '  '.join(f'{key} {value:.3g}' for key, value in outcome.figures.items() if value)
    verdict = f'  ! {", ".join(outcome.short)}' if outcome.short else ''
    print(f'{seed}/{kit}/{number:<3} {drive!s:<45} {shown}{verdict}', flush=True)
    keys = 'name', 'start', 'end', 'details'
    events = [{key: getattr(event, key) for key in keys} for event in drive.events]
    told = {'seed': seed, 'kit': kit, 'number': number, 'events': events, 'short': outcome.short}
    return told | outcome.figures


def _holding(results):
    return f'{sum(not each["short"] for each in results)} of {len(results)}'


def _median_bound(results):
    return np.median([each['bound'] for each in results])

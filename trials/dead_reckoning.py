"""Replays the two bags of robot_localization's test suite from that suite's own files."""

import csv
import json

import numpy as np
import yaml

from trials.branching import secest

# The suite's transform has the same forward axis, but gravity shows that it is upside down.
HUSKY_MOUNT = {'position': [0.0, -0.3, 0.52], 'rotation': [np.pi / 2, 0.0, -np.pi / 2]}


def replay(recordings, name, folder):
    """Give the metres from the suite's final position, its tolerance, and the named sensors."""
    source, file = (
        recordings / f'ekf_configs/robot_localization/{name}.yaml',
        folder / f'{name}.yaml',
    )
    secest('init', source, '--out', file)
    if name == 'husky_gps':
        draft = yaml.safe_load(file.read_text())
        draft['/**']['ros__parameters']['sensors']['imu0'] |= HUSKY_MOUNT
        file.write_text(yaml.safe_dump(draft))
    secest('replay', recordings / f'{name}.bag', '--config', file, '--out', folder / name)
    with (folder / name / 'estimate.csv').open() as table:
        *_, last = csv.DictReader(table)
    expected = list(yaml.safe_load(source.read_text()).values())[-1]['ros__parameters']
    miss = np.linalg.norm([float(last[axis]) - expected[f'final_{axis}'] for axis in 'xyz'])
    named = json.loads((folder / name / 'summary.json').read_text())['named']
    return miss, expected['tolerance'], list(named)

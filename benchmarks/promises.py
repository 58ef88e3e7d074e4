"""The error over the oracle's for rover.yaml: 40 s of each attack, 20 seeds."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from benchmarks.tables import table
from secest_ros import SecureEstimator, load_config
from secest_ros.attacks.campaign import run_trial
from secest_ros.attacks.plant import Plant
from secest_ros.bags.types import BagTypes
from secest_ros.config.attacks import build_plan
from secest_ros.config.loader import changed
from secest_ros.core.models.state_space import StateSpace
from trials.moving import Tally, roam

SEEDS, START, DURATION = 20, 10.0, 40.0
LIDAR = {'topic': '/lidar', 'fields': ['pose.pose.position.x']}
RADAR = {'topic': '/radar', 'fields': ['twist.linear.x']}
ATTACKS = {
    'none': None,
    'lidar +2 sigma': LIDAR | {'kind': 'bias', 'value': 0.4},
    'lidar +3 sigma': LIDAR | {'kind': 'bias', 'value': 0.6},
    'lidar +10 sigma': LIDAR | {'kind': 'bias', 'value': 2.0},
    'lidar +3 sigma, first message': LIDAR | {'kind': 'bias', 'value': 0.6, 'start': 0.0},
    'lidar drifts 0.1 m/s': LIDAR | {'kind': 'ramp', 'value': 0.1},
    'radar +3 sigma': RADAR | {'kind': 'bias', 'value': 0.3},
    **{
        f'lidar +{n} sigma': LIDAR | {'kind': 'bias', 'value': 0.2 * n}
        for n in (0.2, 0.25, 0.3, 0.4, 0.5)
    },
    **{f'radar +{n} sigma': RADAR | {'kind': 'bias', 'value': 0.1 * n} for n in (0.3, 0.6)},
    'NaN': LIDAR | {'kind': 'nan'},
    '1e300': LIDAR | {'kind': 'huge'},
    'silence': LIDAR | {'kind': 'drop'},
    'stamps an hour off': LIDAR | {'kind': 'stamp', 'value': 3600.0},
    '40-fold flood': LIDAR | {'kind': 'flood', 'value': 40},
    'mirrored lidar': {'kind': 'mirror', 'sensors': ['lidar']},
    'stealthy lidar': {'kind': 'stealthy', 'sensors': ['lidar']},
    'stealthy radar': {'kind': 'stealthy', 'sensors': ['radar']},
    'stealthy lidar, framing uwb': {'kind': 'stealthy', 'sensors': ['lidar'], 'victim': 'uwb'},
    'stealthy radar, framing flow': {'kind': 'stealthy', 'sensors': ['radar'], 'victim': 'flow'},
}


def trial(attack, seed, duration=DURATION, detectors=('sequential',), config='example:rover'):
    config = load_config(config)
    attack = {'start': START, **(attack or LIDAR | {'kind': 'nan', 'enabled': False})}
    plan = build_plan({'seed': seed, 'attacks': {'attack': attack}}, config)
    return run_trial(config, plan, BagTypes(), attack['start'], duration, detectors)


def ratio(runs, name):
    """Give the mean squared error of x over the oracle's."""
    return float(
        sum(run[name].mean_squares[0] for run in runs)
        / sum(run['oracle'].mean_squares[0] for run in runs)
    )


def false_alarms(per_hour, ticks, seed):
    """Count the times that a clean run leaves `ok`, and the times that it names a sensor."""
    config = changed(load_config('example:rover'), {'false_alarms_per_hour': per_hour})
    plant, estimator, slices = (
        Plant(config, seed),
        SecureEstimator(config),
        StateSpace(config).slices,
    )
    alarms = namings = 0
    before = estimator.step({})
    for _ in range(ticks):
        values = plant.measure()
        estimate = estimator.step({name: values[own] for name, own in slices.items()})
        alarms += before.status == 'ok' != estimate.status
        namings += len(set(estimate.attacked) - set(before.attacked))
        before = estimate
        plant.advance()
    return alarms, namings


def moving_attacks(ticks, seed):
    config = load_config('example:rover')
    plant, slices = Plant(config, seed), StateSpace(config).slices
    rows = [(plant.truth, plant.measure(), plant.advance())[:2] for _ in range(ticks)]
    states, values = map(np.array, zip(*rows, strict=True))
    readings = {name: values[:, own] for name, own in slices.items()}
    stds = {sensor.name: sensor.channels[0].std for sensor in config.sensors}
    return roam(config, states, readings, stds, seed)


def run():
    rows = []
    with ProcessPoolExecutor(mp_context=get_context('spawn')) as pool:
        for name, attack in ATTACKS.items():
            runs = list(
                pool.map(
                    partial(trial, attack, detectors=('sequential', 'block_residue')), range(SEEDS)
                )
            )
            ours = [run['sequential'] for run in runs]
            delays = [each.time_to_name for each in ours if each.time_to_name is not None]
            rows.append(
                (
                    name,
                    *(
                        ratio(runs, each)
                        for each in ('sequential', 'block_residue', 'gated', 'plain')
                    ),
                    len(delays),
                    *(np.quantile(delays, [0.5, 1.0]).tolist() if delays else (None, None)),
                    sum(each.wrong_namings for each in ours),
                    sum(each.bound_violations for each in ours),
                )
            )
        header = (
            'attack',
            'sequential',
            'block_residue',
            'gated',
            'plain',
            'named',
            'median (s)',
            'longest (s)',
            'wrong',
            'violations',
        )
        table(header, rows)
        counts = np.sum(list(pool.map(partial(false_alarms, 20.0, 180_000), range(2))), axis=0) / 2
        moving = np.sum(list(pool.map(partial(moving_attacks, 180_000), range(4))), axis=0)
    table(Tally._fields, [moving.tolist()])
    table(('allowed per hour', 'alarms per hour', 'namings per hour'), [(20.0, *counts.tolist())])

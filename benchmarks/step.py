"""SecureEstimator.step against a loop over FilterPy's filters, and the largest bank for 50 Hz."""

import tempfile
import time
from itertools import combinations
from pathlib import Path

import numpy as np
from filterpy.kalman import KalmanFilter

from benchmarks.tables import table
from secest_ros import SecureEstimator, load_config
from secest_ros.attacks.plant import Plant
from secest_ros.core.engine import Engine
from secest_ros.core.models.state_space import StateSpace
from trials import crowds
from trials.branching import Branching
from trials.gps_robot import GpsRobot

WARM_UP, TIMED = 1500, 1000  # ticks


def bank_config(sensors, liars):
    """Constant acceleration in the plane: 6 states, and 2 channels a sensor."""
    entries = {
        f's{index:02}': {
            'topic': f'/s{index}',
            'type': 'geometry_msgs/msg/PointStamped',
            'measures': ['x', 'y'],
            'std': 0.2 + 0.02 * index,
        }
        for index in range(sensors)
    }
    return load_config(
        {'max_attacked': liars, 'model': 'constant_acceleration', 'sensors': entries}
    )


def readings(config, ticks, irregular=False, liars=0):
    """With `irregular`, sensors report every 1, 2 or 5 ticks, and lose a tenth of that."""
    plant, slices, random = (
        Plant(config, seed=1),
        StateSpace(config).slices,
        np.random.default_rng(2),
    )
    for tick in range(ticks):
        values = plant.measure()
        yield {
            name: values[own] + 5.0 * (index < liars and tick >= 100)
            for index, (name, own) in enumerate(slices.items())
            if not irregular or (tick % (1, 1, 2, 5)[index % 4] == 0 and random.random() > 0.1)
        }
        plant.advance()


class FilterPyBank:
    """The same filters, one by one, with one stacked update each and no tests."""

    def __init__(self, config):
        self.system = system = StateSpace(config)
        self.filters = []
        for size in range(config.max_attacked + 1):
            for excluded in combinations(range(len(system.names)), size):
                each = KalmanFilter(system.size, len(system.channels))
                each.x, each.F, each.Q = np.zeros(system.size), system.transition, system.noise
                self.filters.append((each, ~np.isin(system.owner, excluded)))

    def step(self, tick):
        values = np.full(len(self.system.channels), np.nan)
        for name, reading in tick.items():
            values[self.system.slices[name]] = reading
        present = np.isfinite(values)
        for each, uses in self.filters:
            rows = uses & present
            each.predict()
            each.dim_z = np.count_nonzero(rows)
            if each.dim_z:
                each.update(
                    values[rows], np.diag(self.system.variance[rows]), self.system.matrix[rows]
                )


def durations(estimator, ticks):
    """Give the microseconds of each step."""
    times = []
    for tick in ticks:
        started = time.perf_counter()
        estimator.step(tick)
        times.append(time.perf_counter() - started)
    return 1e6 * np.array(times)


def side_by_side(sensors, liars, irregular):
    config = bank_config(sensors, liars)
    ticks = list(readings(config, WARM_UP + TIMED, irregular))
    ours, theirs = SecureEstimator(config), FilterPyBank(config)
    durations(ours, ticks[:WARM_UP])
    # In turns, so that both meet the same load on the machine.
    turns = [ticks[start : start + 100] for start in range(WARM_UP, len(ticks), 100)]
    times = np.hstack([[durations(ours, turn), durations(theirs, turn)] for turn in turns])
    mean, baseline = times.mean(axis=1)
    name = f'p={sensors}, k={liars}, {len(theirs.filters)} filters' + ', irregular' * irregular
    return name, mean, np.quantile(times[0], 0.999), baseline, baseline / mean


def under_attack(sensors, liars):
    """The slowest path: sensors come and go, and the hypotheses on probation keep starting over."""
    config = bank_config(sensors, liars)
    times = durations(SecureEstimator(config), readings(config, 1100, True, liars))[100:] / 1e3
    return (
        f'p={sensors}, k={liars}',
        times.mean(),
        np.quantile(times, 0.999),
        'yes' if times.mean() < 20 else 'no',
    )


def proving_ground_tick():
    """The `gps` robot's whole tick, against one step of a 15-state filter on its fix."""
    with tempfile.TemporaryDirectory() as name:
        robot = GpsRobot(Path(name))
        robot.configure()
        run = Branching(robot.drive(), robot.config, [])
    engine, baseline = Engine(run.config), KalmanFilter(15, 3)
    baseline.H, seconds = np.eye(3, 15), np.zeros(2)
    for start in range(0, len(run.ticks), 100):
        turn, began = run.ticks[start : start + 100], time.perf_counter()
        for tick in turn:
            engine.step(tick)
        between = time.perf_counter()
        for _ in turn:
            baseline.predict()
            baseline.update(np.ones(3))
        seconds += between - began, time.perf_counter() - between
    count, states = engine.bank.state.shape
    ours, theirs = 1e6 * seconds / len(run.ticks)
    return f'{count} filters of {states} states', ours, theirs, ours / theirs


def crowd():
    """100 sensors of which 10 lie, against one FilterPy filter that hears the 90 others."""
    case, seconds = crowds.linear(0, WARM_UP + TIMED), np.zeros(2)
    case.readings[100:, :10] += 3.0
    ours, theirs = SecureEstimator(load_config(case.parameters)), KalmanFilter(10, 90)
    theirs.F, theirs.Q = case.parameters['model'].values()
    theirs.H = np.array([each['C'] for each in case.parameters['sensors'].values()])[10:]
    durations(ours, case.readings[:WARM_UP])
    for turn in np.split(case.readings[WARM_UP:], 10):
        seconds[0] += durations(ours, turn).sum()
        began = time.perf_counter()
        for row in turn:
            theirs.predict()
            theirs.update(row[10:])
        seconds[1] += 1e6 * (time.perf_counter() - began)
    return 'p=100, k=10', *seconds / TIMED, seconds[0] / seconds[1]


def run():
    table(
        ('bank', 'step (us)', '99.9 % (us)', 'FilterPy (us)', 'times faster'),
        [side_by_side(*case) for case in ((9, 2, False), (12, 3, False), (12, 3, True))],
    )
    table(
        ('irregular, k liars', 'step (ms)', '99.9 % (ms)', 'holds 50 Hz'),
        [under_attack(*case) for case in ((12, 3), (20, 3), (22, 3), (14, 4), (40, 2))],
    )
    table(('case', 'tick (us)', 'FilterPy (us)', 'ratio'), [proving_ground_tick(), crowd()])

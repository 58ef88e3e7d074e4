"""The figures are held against the estimator itself, with the lies really told."""

import re
from copy import deepcopy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from driving import Drive
from secest_ros import load_config
from secest_ros.attacks.inertial_plant import InertialPlant
from secest_ros.attacks.plant import Plant
from secest_ros.cli.sensitivity import print_sensitivity
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from secest_ros.tuning.sensitivity.figures import sensitivity
from support import example, random_system, results, save, thermometers

PENTAGON = [(5 * np.cos(angle), 5 * np.sin(angle)) for angle in np.arange(5) * 0.4 * np.pi]


def simulated(parameters, seconds):
    config = load_config(parameters)
    plant, ticks = (InertialPlant if config.imus else Plant)(config, seed=1), []
    rates = [channel.rate for sensor in config.sensors for channel in sensor.channels]
    periods = np.ceil([config.frequency / (rate or config.frequency) for rate in rates])
    for tick in range(config.ticks(seconds)):
        ticks.append(Readings(np.where(tick % periods, np.nan, plant.measure())))
        plant.advance()
    return config, ticks


def rover():
    return simulated(example('rover', frequency=20, horizon=10), 20)


def anchors():
    entry = {'type': 'sensor_msgs/Range', 'std': 0.05, 'bias_std': 0.03, 'bias_time': 1.0}
    sensors = {
        f'a{index}': entry | {'topic': f'/a{index}', 'anchor': [float(x), float(y), 0.0]}
        for index, (x, y) in enumerate(PENTAGON)
    }
    model = {'type': 'constant_velocity', 'axes': ['x', 'y'], 'process_noise': 0.1}
    return simulated({'frequency': 10, 'horizon': 20, 'model': model, 'sensors': sensors}, 35)


def correlated():
    """A linear model, whose sensor n1 has correlated noise and a unit of its own."""
    parameters = random_system(0, sensors=5).parameters(frequency=10, horizon=20)
    parameters['sensors']['n1']['scale'] = -10.0
    return simulated(parameters, 35)


@cache
def planar():
    drive = Drive('gps', 40, seed=1)
    return drive.config(horizon=12), list(map(Readings, np.c_[drive.fix, drive.gyro, drive.wheels]))


@cache
def inertial():
    return simulated(example('inertial', frequency=20, horizon=12, sensors__imu__rate=20), 50)


def lie_to(engine, ticks, channel, lies):
    """Give whether the status left `ok`, and the states until then."""
    engine, states = deepcopy(engine), []
    for readings, lie in zip(ticks, lies, strict=True):
        values = readings.values + lie * (np.arange(len(readings.values)) == channel)
        estimate = engine.step(readings._replace(values=values))
        if estimate.status != 'ok':
            return True, np.array(states)
        states.append(estimate.state)
    return False, np.array(states)


@pytest.mark.parametrize(
    ('run', 'sensor', 'kind'),
    [
        (rover, 'lidar', 'position'),
        (rover, 'radar', 'speed'),
        (anchors, 'a0', 'range'),
        (correlated, 'n1', 'data[0]'),
        (planar, 'fix', 'position'),
        (planar, 'gyro', 'turn rate'),
        (inertial, 'gps', 'position'),
        (inertial, 'wheels', 'speed'),
    ],
)
def test_twice_the_figure_is_caught_and_a_third_moves_the_estimate_as_told(run, sensor, kind):
    config, ticks = run()
    found, engine = sensitivity(config, ticks), Engine(config)
    (figures,) = (each for each in found.figures if (each.sensor, each.kind) == (sensor, kind))
    start, ages = config.ticks(found.start), np.arange(config.ticks(found.seconds))
    for readings in ticks[:start]:
        engine.step(readings)
    ticks, moved = ticks[start : start + len(ages)], np.isin(config.states, found.moved)
    is_noticed, clean = lie_to(engine, ticks, 0, 0.0 * ages)
    assert not is_noticed
    for lie, shape in (figures.jump, 1 + 0 * ages), (figures.drift, ages / config.frequency):
        shifts = []
        for channel in figures.channels:
            assert lie_to(engine, ticks, channel, 2 * lie.size * shape)[0]
            is_noticed, states = lie_to(engine, ticks, channel, lie.size / 3 * shape)
            if not is_noticed:
                shifts.append(np.linalg.norm((states - clean)[:, moved], axis=1).max())
        assert shifts, 'a third is caught on every axis'
        assert 0.5 < 3 * max(shifts) / lie.shift < 2


@pytest.mark.parametrize('run', [planar, inertial])
def test_each_horizon_has_the_bound_and_catches_the_drift_that_is_told(run):
    config, ticks = run()
    found = sensitivity(config, ticks)
    start, bounds = config.ticks(found.start), []
    for choice in found.horizons[0], found.horizons[-1]:
        engine, ((name, drift),) = (
            Engine(replace(config, horizon=choice.seconds)),
            choice.drifts.items(),
        )
        bounds += [[engine.step(readings).horizontal_bound for readings in ticks[:start]][-1]]
        assert choice.bound == pytest.approx(bounds[-1], rel=0.35)
        ages = np.arange(config.ticks(found.seconds))
        channel, lies = engine.system.slices[name].start, 2 * drift * ages / config.frequency
        assert lie_to(engine, ticks[start : start + len(ages)], channel, lies)[0]
    assert found.horizons[0].bound < found.horizons[-1].bound
    assert sensitivity(*rover()).horizons == []


def test_calibrate_and_replay_give_the_share_of_the_time_within_the_limit(secest, tmp_path):
    robot, bag = (
        save(tmp_path / 'robot.yaml', example('planar', alert_limit=500.0)),
        tmp_path / 'bag',
    )
    secest('simulate', robot, '--duration', 25, '--out', bag)
    told = secest('calibrate', bag, '--config', robot, '--out', tmp_path / 'fitted.yaml')[1]
    secest('replay', bag, '--config', tmp_path / 'fitted.yaml', '--out', tmp_path)
    summary, rows = results(tmp_path)
    assert summary['safe_share'] == pytest.approx(np.mean([row['unsafe'] == '0' for row in rows]))
    assert float(re.search(r'could drive for (\d+)%', told)[1]) == pytest.approx(
        100 * summary['safe_share'], abs=2
    )


def test_a_drift_that_nothing_contradicts_is_never_caught(capsys):
    """A lone thermometer, of a room whose temperature may do anything."""
    room = thermometers(1)._replace(Q=1e8 * np.eye(1))
    print_sensitivity(sensitivity(*simulated(room.parameters(max_attacked=0), 2)))
    (row,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith('a '))
    assert row.count('never') == row.count('without limit') == 2


def test_a_reading_that_is_not_used_moves_nothing(capsys):
    print_sensitivity(sensitivity(*inertial()))
    rows = [' '.join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert 'wheels turn rate never 0 m never 0 m' in rows


def test_an_outage_is_avoided_and_a_dead_sensor_gets_no_figure():
    config, ticks = simulated(example('rover', frequency=20, horizon=5), 20)
    whole = sensitivity(config, ticks).figures
    for readings in ticks[80:220]:
        readings.values[whole[1].channels] = np.nan
    assert sensitivity(config, ticks).figures[1].jump == pytest.approx(whole[1].jump, rel=0.1)
    for readings in ticks[220:]:
        readings.values[whole[1].channels] = np.nan
    assert np.isnan(sensitivity(config, ticks).figures[1].jump.size)


def test_a_robot_that_never_moves_is_told_so(capsys):
    drive = Drive('gps', 10, seed=1, legs=[(10, 0, 0)])
    ticks = list(map(Readings, np.c_[drive.fix, drive.gyro, drive.wheels]))
    print_sensitivity(sensitivity(drive.config(), ticks))
    assert 'drives and turns' in capsys.readouterr().out

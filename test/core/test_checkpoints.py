"""Every kind of model goes on from a state file, with or without a liar."""

import numpy as np
import pytest

from secest_ros import load_config
from secest_ros.attacks.inertial_plant import InertialPlant
from secest_ros.attacks.plant import Plant
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from secest_ros.sensors.state_file import Saved, StateFile
from support import example, random_system

RANGE = {'type': 'sensor_msgs/Range', 'std': 0.05, 'bias_std': 0.02}
ANCHORS = {
    f'a{index}': RANGE | {'topic': f'/a{index}', 'anchor': [8 * np.cos(at), 8 * np.sin(at), 0.0]}
    for index, at in enumerate(np.arange(5) * 0.4 * np.pi)
}
STEADY = {'type': 'constant_velocity', 'process_noise': 0.1}
POINT = {'type': 'geometry_msgs/PointStamped', 'topic': '/p', 'measures': ['x', 'y'], 'std': 0.2}
INERTIAL = example('inertial', frequency=20, sensors__imu__rate=20)
ROBOTS = {
    'rover': example('rover', frequency=20),
    'predicting': example('rover', frequency=20, mode='predict'),
    'block residue': example('rover', frequency=20, detector='block_residue', window=20),
    'planar': example('planar', frequency=20),
    'inertial': INERTIAL,
    'linear': random_system(0, sensors=5).parameters(frequency=20),
    'ranges': {'frequency': 20, 'model': STEADY, 'sensors': ANCHORS},
    'one sensor': {'frequency': 20, 'best_effort': True, 'model': STEADY, 'sensors': {'p': POINT}},
}


def restarted(parameters, gap, folder, lie=0.0):
    """Give the estimates after a restart at 12 s, their errors, and the sensor that may lie."""
    config = load_config(parameters)
    plant, engine = (InertialPlant if config.imus else Plant)(config, seed=1), Engine(config)
    liar = int(np.flatnonzero(engine.system.is_absolute)[0])
    channel, file = engine.system.first_channel[liar], StateFile(folder / 'state.json', config)
    estimates, errors = [], []
    for tick in range(config.ticks(12 + gap + 12)):
        values, truth = plant.measure(), plant.truth
        values[channel] += lie * (config.ticks(10) <= tick < config.ticks(12 + gap + 4))
        plant.advance()
        if tick == config.ticks(12):
            file.write(Saved(engine.checkpoint()[0], 0, None))
            (engine := Engine(config)).resume(file.read(0).checkpoint, gap)
        if tick < config.ticks(12):
            engine.step(Readings(values))
        elif tick >= config.ticks(12 + gap):
            estimates.append(engine.step(Readings(values)))
            errors.append(np.abs(estimates[-1].state - truth)[:2])
    return estimates, np.array(errors), config.sensors[liar].name


@pytest.mark.parametrize('gap', [0.5, 20.0])
@pytest.mark.parametrize('robot', ROBOTS)
def test_an_honest_robot_goes_on(robot, gap, tmp_path):
    estimates, errors, _ = restarted(ROBOTS[robot], gap, tmp_path)
    assert (errors <= [each.bound[:2] for each in estimates]).all()
    assert {each.status for each in estimates} <= {'initializing', 'ok', 'degraded'}
    assert estimates[-1].status == 'ok'


@pytest.mark.parametrize('robot', ['rover', 'block residue', 'linear', 'ranges', 'inertial'])
def test_a_liar_is_named_at_once_and_believed_when_it_stops(robot, tmp_path):
    estimates, errors, liar = restarted(ROBOTS[robot], 0.5, tmp_path, lie=20.0)
    assert (errors <= [each.bound[:2] for each in estimates]).all()
    assert next(each for each in estimates if each.bound[0] < np.inf).attacked == (liar,)
    assert {name for each in estimates for name in each.attacked} == {liar}
    assert estimates[-1].status == 'ok'


@pytest.mark.parametrize('age', [0.0, 5.0])
def test_dead_reckoning_goes_on_from_where_it_was(age):
    sensors = {name: INERTIAL['sensors'][name] for name in ('imu', 'wheels')}
    config = load_config(INERTIAL | {'sensors': sensors, 'max_attacked': 0})
    plant, engine = InertialPlant(config, seed=1), Engine(config)

    def drive(engine, seconds):
        for _ in range(config.ticks(seconds)):
            estimate, truth = engine.step(Readings(plant.measure())), plant.truth
            plant.advance()
        return estimate, truth

    drive(engine, 20)
    checkpoint, _ = engine.checkpoint()
    engine.resume(checkpoint, age)
    estimate, truth = drive(engine, 1)
    assert np.linalg.norm(estimate.state[:2] - truth[:2]) < 2 < np.linalg.norm(truth[:2]) / 2
    assert abs(np.angle(np.exp(1j * (estimate.state[5] - truth[5])))) < min(estimate.bound[5], 0.5)

"""The bound holds for every published state on clean drives, and so does the rates' own sigma."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from driving import Drive as PlanarDrive
from proving_ground import direct
from proving_ground.calibrations import calibrated
from proving_ground.drive import Drive
from secest_ros.core.engine import Engine
from support import column

STATES = ['x', 'y', 'z', 'roll', 'pitch', 'yaw', 'vx', 'vy', 'vz', 'vroll', 'vpitch', 'vyaw']


@pytest.mark.parametrize(('kit', 'number'), [('rtk', 0), ('indoor', 1), ('flat_floor', 2)])
def test_every_state_is_within_its_bound(kit, number):
    config = calibrated(1, kit)
    truth, run, _ = Drive(1, kit, number=number, seconds=45).simulate()
    ticks = [tick for tick in direct.ticks_of(config, run) if tick.time < truth['stamp'][-1]]
    engine = Engine(config)
    estimates = [engine.step(tick.readings) for tick in ticks]
    angles = np.unwrap(Rotation.from_quat(truth['attitude']).as_euler('xyz'), axis=0)
    table = np.c_[truth['position'], angles, truth['velocity'], truth['rate']]
    times, yaw = [tick.time for tick in ticks], config.states.index('yaw')
    true = [np.interp(times, truth['stamp'], table[:, STATES.index(s)]) for s in config.states]
    errors = column(estimates, 'state') - np.transpose(true)
    errors[:, yaw] = np.angle(np.exp(1j * errors[:, yaw]))
    bounds = column(estimates, 'bound')
    assert np.abs(true[-1]).max() > 0.15  # it turns
    assert (np.abs(errors) <= bounds).all()
    assert np.median(bounds[:, -1]) < (0.1 if config.imus else 0.5)


@pytest.mark.parametrize('seed', range(2))
def test_a_planar_robot_may_set_off_before_its_wheels_say_so(seed):
    drive = PlanarDrive('rtk', 12, seed, legs=[(3, 0, 0), (1, 0, 0.5)])
    rates = np.gradient(drive.yaw, drive.time)
    estimates = drive.run().estimates
    errors = np.abs(column(estimates, 'state')[:, 5] - rates)[20:]
    stands = np.convolve(drive.wheels[:, 2] == 0, np.ones(15))[19 : len(rates) - 1] == 15
    assert errors[stands].max() > 0.02
    assert (errors < 5 * np.sqrt(column(estimates, 'covariance')[20:, 5, 5]))[stands].all()

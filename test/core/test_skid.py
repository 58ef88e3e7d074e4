"""In a turn the wheels' yaw rate corrects nothing, but is tested all the same."""

import numpy as np
import pytest

from driving import Drive
from flying import FIX, GROUND, IMU, WHEELS, Journey, config
from secest_ros import SecureEstimator
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings

TURNS = [(2, 0, 0), (4, 1, 0), (6, 0.8, 0.3), (3, 0, -0.8), (2, 1, 0)]


def passes(engine, name):
    """Tell whether the filter with all sensors has tested this one's readings, and kept them."""
    tested, dropped = engine.bank.checks()
    return (tested & ~dropped)[0, engine.system.slices[name]].all()


def planar(drive):
    engine, believed, passed = Engine(drive.config(trust_wheels=False)), [], []
    doubted = set()
    for values in np.c_[drive.fix, drive.gyro, drive.wheels]:
        estimate = engine.step(Readings(values))
        believed.append(engine.believed()[engine.system.names.index('wheels')])
        passed.append(passes(engine, 'wheels'))
        doubted |= {*estimate.attacked, *estimate.suspected}
    return np.array(believed), np.array(passed), doubted


@pytest.mark.parametrize(('seed', 'reading'), [(0, 9.0), (1, 1.2), (2, 3.0)])
def test_the_planar_model_drops_what_no_skid_explains(seed, reading):
    drive = Drive('rtk', 12, seed, TURNS)
    lies = drive.during(8, 11)
    drive.wheels[lies, 2] = reading  # for a true 0.3
    believed, passed, _ = planar(drive)
    assert not (believed | passed)[lies].any()


@pytest.mark.parametrize(('seed', 'factor'), [(3, 1.0), (4, 1.5), (5, 2.0)])
def test_a_planar_skid_steer_is_believed_at_rest_and_in_its_turns(seed, factor):
    drive = Drive('rtk', 17, seed, TURNS)
    true = np.gradient(drive.yaw, drive.time)
    drive.wheels[:, 2] += (factor - 1) * true * (drive.wheels[:, 2] != 0)
    believed, passed, doubted = planar(drive)
    assert (believed & passed)[drive.during(1)].mean() > 0.98
    assert not doubted


@pytest.mark.parametrize(('seed', 'factor'), [(0, 1.0), (1, 2.0), (2, 0.6)])
def test_the_inertial_model_tests_the_yaw_rate_and_accuses_nobody(seed, factor):
    journey = Journey(seed, 12, 'rover', rest=2)
    wheels, lies = journey.wheels(), journey.during(7, 10)
    wheels[:, 1] += (factor - 1) * journey.truth[:, 11]
    wheels[lies, 1] = np.resize([9.0, -2.0], lies.sum())
    estimator = SecureEstimator(config({'imu': IMU, 'fix': FIX, 'wheels': WHEELS}, **GROUND))
    engine, passed = estimator._engine, []
    assert not engine.bank.checks().tested.any()
    for imu, fix, speeds in zip(journey.imu(), journey.fixes(), wheels, strict=True):
        estimate = estimator.step({'imu': imu, 'fix': fix, 'wheels': speeds})
        assert not estimate.attacked + estimate.suspected
        assert not passes(engine, 'imu')  # nothing tests a lone one
        passed.append([passes(engine, 'wheels'), passes(engine, 'fix')])
    late = journey.during(1, np.inf)
    np.testing.assert_array_equal(
        np.array(passed)[late], np.c_[~lies, np.isfinite(journey.fixes()[:, 0])][late]
    )

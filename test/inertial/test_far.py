"""Far from the datum, against pymap3d's earth."""

import numpy as np
import pymap3d
import pytest
import yaml
from scipy.spatial.transform import Rotation

from flying import ANTENNA, FIX, GROUND, IMU, WHEELS, Journey, Run, config, entry
from secest_ros.core.engine import Engine
from secest_ros.core.filters import kernel, numpy_kernel
from secest_ros.core.spec import Placement
from support import example

DATUM = [48.0, 11.0, 500.0]
RECEIVER = FIX | {'type': 'sensor_msgs/NavSatFix', 'device': 'fix'}
MOUNTED = {'position': ANTENNA, 'std': 0.03}
OTHERS = {
    'course': entry('geometry_msgs/Twist', measures=['vx', 'vy', 'vz'], frame='map', device='fix'),
    'gauge': entry('std_msgs/Float64', fields=['data'], measures=['z'], drift_std=5.0),
    'compass': entry('sensor_msgs/Imu', measures=['roll', 'pitch', 'yaw']),
    'pose': entry('geometry_msgs/Pose', measures=['x', 'y', 'z', 'roll', 'pitch', 'yaw']),
}


class Outing:
    """A journey that takes place some kilometres east and north of the datum."""

    def __init__(self, journey, east, north):
        latitude, longitude, _ = pymap3d.enu2geodetic(1e3 * east, 1e3 * north, 0, *DATUM)
        self._site, self.journey = (latitude, longitude, DATUM[2]), journey
        axes = self.in_map(np.eye(3)) - self.in_map(np.zeros((1, 3)))
        self.turn, self.clock = Rotation.from_matrix(axes.T), journey.clock
        self.truth = np.c_[self.pose(journey.position)[journey.ticks], journey.truth[:, 6:]]

    def in_map(self, points):
        return np.transpose(pymap3d.ecef2enu(*pymap3d.enu2ecef(*points.T, *self._site), *DATUM))

    def pose(self, points):
        return np.c_[self.in_map(points), (self.turn * self.journey.attitude).as_euler('xyz')]

    def run(self, sensors, **settings):
        journey, antenna = self.journey, self.journey.point(ANTENNA)
        course = journey.read(journey.derivative(antenna), 0.03, 4)
        readings = {
            'imu': journey.imu(),
            'fix': journey.read(self.in_map(antenna), 0.03, 4),
            'wheels': journey.wheels(),
            'gauge': journey.read(antenna[:, 2], 0.03),
            'compass': journey.read(journey.attitude.as_euler('xyz'), 0.03),
            'pose': journey.read(self.pose(antenna), 0.03, 2),
        }
        if 'course' in sensors:  # a device's entries are in the order of their names
            readings['fix'] = np.c_[course, readings['fix']]
        readings = {name: each for name, each in readings.items() if name in sensors}
        run = journey.run(config(sensors, datum=DATUM, **settings), **readings)
        return Run(self, run.estimates)


@pytest.mark.parametrize(('seed', 'east', 'north'), [(1, 495, 0), (2, -300, 390), (3, 20, -60)])
def test_a_rover_is_right_far_from_the_datum(seed, east, north):
    journey = Journey(seed, 18, 'rover', rest=3)
    run = Outing(journey, east, north).run(
        {'imu': IMU, 'fix': RECEIVER, 'wheels': WHEELS}, **GROUND
    )
    late = journey.during(8, np.inf)
    assert (set(run.status[late]), run.named) == ({'ok'}, {})
    assert run.distance[late].max() < 0.12
    assert np.abs(run.error[late, 3:6]).max() < 0.03
    assert run.is_bounded.all()


@pytest.mark.parametrize(('seed', 'east', 'north'), [(4, -495, 0), (5, 350, -350)])
def test_each_kind_of_sensor_reads_in_its_own_frame(seed, east, north):
    journey = Journey(seed, 12)
    sensors = {'imu': IMU, 'fix': RECEIVER} | {
        name: each | MOUNTED for name, each in OTHERS.items()
    }
    run = Outing(journey, east, north).run(sensors)
    late = journey.during(5, np.inf)
    assert (set(run.status[late]), run.named) == ({'ok'}, {})
    assert np.abs(run.error[late, 3:6].mean(axis=0)).max() < 0.005
    assert run.is_bounded[late].all()


def test_both_kernels_agree_far_out(monkeypatch):
    sensors = {'imu': IMU, 'fix': RECEIVER} | {
        name: each | MOUNTED for name, each in OTHERS.items()
    }
    ours = Outing(Journey(6, 2), 300, 300).run(sensors, max_attacked=0)
    monkeypatch.setattr(kernel, 'backend', numpy_kernel)
    theirs = Outing(Journey(6, 2), 300, 300).run(sensors, max_attacked=0)
    np.testing.assert_allclose(ours.state[-10:], theirs.state[-10:], rtol=0, atol=1e-4)
    np.testing.assert_allclose(ours.estimates[-1].bound, theirs.estimates[-1].bound, rtol=1e-3)


def test_an_operator_far_out_gives_the_yaw_and_gravity_keeps_the_tilt():
    outing = Outing(Journey(0, 1), 400, 250)
    engine = Engine(config({'imu': IMU, 'fix': RECEIVER}, datum=DATUM))
    engine.restart_from(Placement(np.append(outing.truth[0, :3], 2.0), np.eye(4)))
    angles = engine.bank.report(np.zeros(1, dtype=int))[0][0, 3:6]
    up = Rotation.from_euler('xyz', angles).apply([0, 0, 1])
    np.testing.assert_allclose(up, outing.turn.apply([0, 0, 1]), atol=1e-4)
    assert angles[2] == pytest.approx(2.0, abs=1e-4)


def test_only_a_geodetic_map_ends():
    flat, curved = (Engine(config({'imu': IMU, 'fix': fix})).system for fix in (FIX, RECEIVER))
    assert flat.too_far(np.full(12, 5e6)) is curved.too_far(np.full(12, 350e3)) is None
    assert '500 km from the datum' in curved.too_far(np.full(12, 360e3))


@pytest.mark.parametrize('kilometres', [490, 510])
def test_the_replay_warns_beyond_the_map(secest, tmp_path, kilometres):
    parameters = example('inertial')
    parameters['datum'] = DATUM
    parameters['model']['initial_state'] = [1e3 * kilometres, 0, -19e3] + [0] * 9
    (file := tmp_path / 'far.yaml').write_text(yaml.safe_dump(parameters))
    assert secest('simulate', file, '--duration', 2, '--out', tmp_path / 'bag')[0] == 0
    code, _, errors = secest(
        'replay', tmp_path / 'bag', '--config', file, '--out', tmp_path / 'out'
    )
    assert (code, '500 km from the datum' in errors) == (0, kilometres > 500)

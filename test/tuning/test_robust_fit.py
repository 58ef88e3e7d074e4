"""What must not sway a calibration: the detector, outliers, rests, latencies, the choice of bag."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

import small_bags as bags
from proving_ground.commands import configure
from proving_ground.recording import write_bag
from proving_ground.robot import Robot
from proving_ground.topics import GNSS, IMU, WHEELS
from proving_ground.world import simulate, without_truth
from secest_ros import load_config
from secest_ros.bags.reader import Bag
from secest_ros.tuning.calibration.alignment import aligned
from secest_ros.tuning.calibration.overbound import tails
from secest_ros.tuning.calibration.recording import Recording
from support import results, save

pytestmark = pytest.mark.slow
STAMPS, RATE = np.arange(0, 60, 0.2), 5.0


def points(folder, error=lambda time, noise: 0.05 * noise(), late=(0.0, 0.0, 0.0)):
    """Write a bag of three position sensors. The third has this error."""

    def sensor(own_error, delay):
        def fill(message, time, noise):
            place = bags.place(time - delay) + own_error(time, noise)
            message.point.x, message.point.y = place.real, place.imag

        return bags.Sensor('geometry_msgs/msg/PointStamped', 'map', fill).at(STAMPS + 2)

    errors = [lambda _, noise: 0.05 * noise()] * 2 + [error]
    return bags.write(folder, dict(zip(('/a', '/b', '/c'), map(sensor, errors, late), strict=True)))


@pytest.fixture
def calibrate(secest, tmp_path):
    def run(*paths, **settings):
        entry = {'type': 'geometry_msgs/PointStamped', 'measures': ['x', 'y'], 'std': 0.1}
        sensors = {name: entry | {'topic': f'/{name}'} for name in 'abc'}
        tree = {'frequency': RATE, 'model': 'constant_velocity', 'sensors': sensors} | settings
        given, fitted = save(tmp_path / 'given.yaml', tree), tmp_path / 'fitted.yaml'
        assert secest('calibrate', *paths, '--config', given, '--out', fitted, '--force')[0] == 0
        return load_config(fitted).tree

    return run


def total_error(entry):
    return np.hypot(entry['std'], entry.get('bias_std', 0)).mean()


def test_the_detectors_settings_change_no_figure(calibrate, tmp_path):
    bag = points(tmp_path / 'bag', lambda time, noise: 0.05 * noise() + 0.1 * np.sin(time))
    usual, other = calibrate(bag), calibrate(bag, false_alarms_per_hour=20.0, probation=5.0)
    assert (usual['sensors'], usual['model']) == (other['sensors'], other['model'])


def test_wild_readings_count_as_outliers_and_not_as_noise(calibrate, secest, tmp_path):
    def wild(time, noise):
        return 0.05 * noise() + 5 * noise() * (round(time * RATE) % 29 == 7)

    bag = points(tmp_path / 'bag', wild)
    sensors = calibrate(bag)['sensors']
    assert [total_error(each) for each in sensors.values()] == pytest.approx([0.05] * 3, rel=0.35)
    assert sensors['c']['outlier_rate'] > 1 / 29 > sensors['a']['outlier_rate']
    secest('replay', bag, '--config', tmp_path / 'fitted.yaml', '--out', tmp_path / 'out')
    assert results(tmp_path / 'out')[0]['named'] == {}


def test_what_the_estimator_would_accuse_is_reported_and_not_inflated(calibrate, secest, tmp_path):
    """For a fifth of the bag, one sensor is 100 times as noisy."""
    bag = points(tmp_path / 'bag', lambda time, noise: (5 if 22 < time < 34 else 0.05) * noise())
    assert not any('inflation' in each for each in calibrate(bag)['sensors'].values())
    options = '--config', tmp_path / 'given.yaml', '--out', tmp_path / 'again.yaml'
    assert 'c fails its tests from 2' in secest('calibrate', bag, *options)[2]


def test_a_rough_position_does_not_turn_a_localisers_yaw(tmp_path):
    def wandering(message, time, noise):
        place = bags.place(time) * np.exp(0.1j) + 0.05 * noise()
        message.point.x, message.point.y = place.real, place.imag

    topics = {'/a': bags.changed(bags.point(), wandering), '/b': bags.pose()}
    bag = bags.write(tmp_path / 'bag', topics | {'/c': bags.odometry(), '/d': bags.imu()})
    sensors = {
        'a': {'type': 'geometry_msgs/PointStamped', 'measures': ['x', 'y'], 'std': 2.0},
        'b': {'type': 'geometry_msgs/PoseStamped', 'measures': ['x', 'y', 'yaw'], 'std': 0.02},
        'c': {'type': 'nav_msgs/Odometry', 'measures': ['vx', 'vy'], 'std': 0.05},
        'd': {'type': 'sensor_msgs/Imu', 'measures': ['vyaw'], 'std': 0.01},
    }
    sensors = {name: entry | {'topic': f'/{name}'} for name, entry in sensors.items()}
    tree = {'frequency': 10, 'model': 'planar', 'best_effort': True, 'sensors': sensors}
    config = load_config(tree)
    with Bag(bag) as opened:
        recording = Recording([opened], config)
        recording.load(lambda own, names: own.records(names))
        assert aligned(config, recording).tree['sensors']['b'] == config.tree['sensors']['b']


def test_a_slow_error_that_hardly_moves_in_the_bag_is_not_taken_for_noise(tmp_path):
    """Beside this robot's localiser, the receiver's height is some 2 m off throughout."""
    fix = load_config(configure(14, 'lidar', tmp_path)).tree['sensors']['fix']
    assert fix['std'] == pytest.approx([0.4, 0.4, 0.8], rel=0.2)
    assert min(fix['bias_time']) > 20


def test_two_latencies_are_found_together(calibrate, tmp_path):
    sensors = calibrate(points(tmp_path / 'bag', late=(0.0, 0.3, 1.4)))['sensors']
    assert [each.get('delay', 0) for each in sensors.values()] == pytest.approx(
        [0.0, 0.3, 1.4], abs=0.03
    )


def test_one_file_serves_the_robots_of_several_bags(calibrate, secest, tmp_path):
    fleet = [
        points(tmp_path / str(std), lambda _, noise, std=std: std * noise()) for std in (0.03, 0.12)
    ]
    alone = [total_error(calibrate(bag)['sensors']['c']) for bag in fleet]
    together = total_error(calibrate(*fleet)['sensors']['c'])
    assert alone == pytest.approx([0.03, 0.12], rel=0.3)
    assert np.sqrt((0.03**2 + 0.12**2) / 2) < together < 2 * 0.12
    for bag in fleet:
        secest('replay', bag, '--config', tmp_path / 'fitted.yaml', '--out', tmp_path / 'out')
        assert results(tmp_path / 'out')[0]['named'] == {}


def test_a_robot_that_is_mostly_parked_gets_the_figures_of_its_drive(secest, tmp_path):
    robot, fits = replace(Robot.draw(3), imu_rate=50.0), []
    for seconds in 50.0, 300.0:
        folder = tmp_path / str(seconds)
        folder.mkdir()
        run = simulate(robot, (3, 1), 'rtk', seconds, script=[(50.0, 300.0, 0)])
        bag = write_bag(robot, without_truth(run), folder / 'bag')
        secest('init', bag, '--trust', IMU, '--flat', '--out', folder / 'draft.yaml')
        secest('calibrate', bag, '--config', folder / 'draft.yaml', '--out', folder / 'fit.yaml')
        fits.append(
            {e['topic']: e for e in load_config(folder / 'fit.yaml').tree['sensors'].values()}
        )
    for topic in GNSS, WHEELS:
        short, parked = (fit[topic] for fit in fits)
        assert total_error(parked) == pytest.approx(total_error(short), rel=0.4)
        assert parked.get('scale', 1) == pytest.approx(short.get('scale', 1), abs=0.02)


@pytest.mark.parametrize('seed', range(3))
def test_the_worst_window_is_that_of_a_search(seed):
    residuals = np.random.default_rng(seed).normal(size=(400, 1)).clip(-3, 3)
    residuals[200:264] += 0.6
    worst = max(tails(residuals, *np.zeros((2, 400), dtype=bool), 1.0, 100.0).windows)
    searched = max(
        square / stats.chi2.isf(3e-4 * length / 400, freedom)
        for length in 2 ** np.arange(7)
        for window in sliding_window_view(residuals[:, 0], length)
        for square, freedom in [(window.sum() ** 2 / length, 1), (window @ window, length)]
    )
    assert worst.excess == pytest.approx(np.log(searched) / 2)

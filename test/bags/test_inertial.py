"""The inertial model from messages to verdicts: simulated and real."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from secest_ros import ConfigError, load_config
from secest_ros.bags.types import BagTypes
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import set_stamp
from support import example, results, save
from trials import dead_reckoning
from trials.branching import Branching, configure
from trials.husky import Husky
from trials.husky import configure as configure_husky

SPOOF = {'kind': 'bias', 'topic': '/fix', 'fields': ['east'], 'value': 20, 'start': 22, 'end': 26}
UPSIDE_DOWN = [np.pi, 0.0, np.pi / 2]


def replay(secest, folder, parameters, *options, seconds=30):
    file, bag = save(folder / 'robot.yaml', parameters), folder / 'bag'
    assert secest('simulate', file, '--duration', seconds, '--out', bag)[0] == 0
    assert (
        secest('replay', bag, '--config', file, '--truth', '/truth', '--out', folder, *options)[0]
        == 0
    )
    return results(folder)


def test_the_example_names_a_spoofer(secest, tmp_path):
    attack = save(tmp_path / 'attack.yaml', {'attacks': {'spoof': SPOOF}})
    summary, rows = replay(secest, tmp_path, example('inertial'), '--attack', attack, '--tum')
    assert (list(summary['named']), summary['bound_violations'], rows[-1]['status']) == (
        ['gps'],
        0,
        'ok',
    )
    assert summary['errors']['secure']['rmse'] < 1.3 * summary['errors']['oracle']['rmse']
    assert summary['messages']['imu']['used'] == summary['messages']['imu']['received'] == 3000
    written = Rotation.from_quat(np.loadtxt(tmp_path / 'estimate.tum')[-1, 4:]).as_euler('xyz')
    np.testing.assert_allclose(
        written, [float(rows[-1][each]) for each in ('roll', 'pitch', 'yaw')]
    )


def test_a_submarine_with_every_other_kind_of_message(secest, tmp_path):
    mounted = {'position': [0.3, -0.2, 0.1], 'rotation': UPSIDE_DOWN}
    inertial = ['vroll', 'vpitch', 'vyaw', 'ax', 'ay', 'az']
    sensors = {
        'imu': {
            'type': 'sensor_msgs/Imu',
            'measures': ['roll', 'pitch', 'yaw', *inertial],
            'std': 0.01,
            'rate': 50,
            'trusted': True,
        },
        'dvl': {'type': 'geometry_msgs/TwistStamped', 'measures': ['vx', 'vy', 'vz'], 'std': 0.02},
        'camera': {
            'type': 'nav_msgs/Odometry',
            'measures': [*'xyz', 'yaw'],
            'differential': True,
            'std': 0.1,
        },
        'usbl': {'type': 'geometry_msgs/PoseStamped', 'measures': [*'xy'], 'std': 0.3, 'rate': 2},
    }
    sensors = {name: each | mounted | {'topic': f'/{name}'} for name, each in sensors.items()}
    sensors['depth'] = {
        'topic': '/p',
        'type': 'sensor_msgs/FluidPressure',
        'medium': 'sea_water',
        'std': 0.02,
    }
    summary, rows = replay(
        secest,
        tmp_path,
        {'model': 'inertial', 'frequency': 25, 'best_effort': True, 'sensors': sensors},
        seconds=12,
    )
    assert (summary['named'], summary['bound_violations'], rows[-1]['status']) == ({}, 0, 'ok')
    errors = summary['errors']['secure']['states']
    assert max(errors['z'], errors['roll'], errors['pitch'], errors['yaw']) < 0.03


@pytest.mark.slow
def test_init_and_calibrate_find_a_turned_imu_and_the_wheels_scale(secest, tmp_path):
    precise = {'std': 0.02, 'bias_std': 0.0, 'position': [0, 0, 0]}
    robot = example(
        'inertial',
        sensors__imu={'rotation': UPSIDE_DOWN},
        sensors__wheels={'scale': [1.04, 1]},
        sensors__gps=precise,
    )
    bag, draft, fitted = (tmp_path / each for each in ('bag', 'draft.yaml', 'fitted.yaml'))
    secest('simulate', save(tmp_path / 'robot.yaml', robot), '--duration', 40, '--out', bag)
    assert secest('init', bag, '--out', draft)[0] == 0
    assert secest('calibrate', bag, '--config', draft, '--truth', '/truth', '--out', fitted)[0] == 0
    sensors = load_config(fitted).tree['sensors']
    found, true = (
        Rotation.from_euler('xyz', each) for each in (sensors['imu']['rotation'], UPSIDE_DOWN)
    )
    assert (found * true.inv()).magnitude() < 0.05
    assert sensors['wheel_odometry']['scale'][0] == pytest.approx(1.04, abs=0.01)
    assert sensors['imu']['trusted']


@pytest.mark.parametrize(
    'options', [['--flat'], []], ids=['when asked', 'without an accelerometer']
)
def test_init_keeps_to_the_plane(secest, tmp_path, options):
    name = 'inertial' if options else 'planar'
    secest('simulate', f'example:{name}', '--duration', 5, '--out', tmp_path / 'bag')
    secest('init', tmp_path / 'bag', *options, '--out', tmp_path / 'draft.yaml')
    assert load_config(tmp_path / 'draft.yaml').tree['model']['type'] == 'planar'


@pytest.mark.parametrize(
    ('changes', 'mend'),
    [
        (
            {'sensors__imu': {'measures': ['vyaw'], 'std': 0.1, 'drift_std': 0}},
            'needs a sensor_msgs/msg/Imu',
        ),
        ({'sensors__imu': {'measures': ['vyaw', 'ax']}}, 'Add the rest'),
        ({'sensors__gps': {'vibration': 1}}, 'Only an IMU'),
        ({'sensors__gps': {'medium': 'air'}}, 'FluidPressure'),
        ({'model__ground': {'measures': ['vx']}}, 'vy'),
    ],
)
def test_a_mistake_is_refused_with_its_mend(changes, mend):
    with pytest.raises(ConfigError, match=mend):
        load_config(example('inertial', **changes))


@pytest.mark.exhaustive
def test_the_car_without_wheels(recordings, tmp_path):
    bag, starts = recordings / 'car_rtk_imu', (240, 320, 400)
    car = Branching(bag, configure(bag, tmp_path, 184), starts)
    assert {each.status for each in car.during(45, 545)} == {'ok'}
    for start in starts:
        outage, jump = (car.attack('/fix', start, 5, 5, lie) for lie in (np.full(3, np.nan), 15.0))
        assert outage.furthest < 2.5
        assert outage.is_bounded
        assert jump.named <= 1
        assert jump.furthest < 4


@pytest.mark.exhaustive
def test_the_copter_with_three_imus(recordings, tmp_path):
    bag, starts = recordings / 'copter', (100, 150, 180)
    copter = Branching(bag, configure(bag, tmp_path, 81), (*starts, 110, 190))
    assert not any(each.attacked for each in copter.during(0, 225))
    fixes = np.array([each.values[:2] for each in copter.ticks[-25:]])
    assert np.linalg.norm(copter.clean[-1].state[:2] - np.nanmean(fixes, axis=0)) < 5
    for number, start in enumerate(starts, 1):
        bias = copter.attack(f'/imu{number}/data', start, 6, 0, np.full(3, 0.05))
        assert (bias.named <= 5, bias.others) == (True, set())
        assert copter.attack('/gps/fix', start, 3, 0, 15.0).named <= 2
    # Its fix and its velocity come apart, which must not hide the leap back.
    assert copter.attack('/gps/fix', 110, 5, 5, 15.0).back < 2.5
    # The receiver has no part in a quarrel of the IMUs, so the estimate does not leave it.
    assert copter.attack('/imu1/data', 190, 3, 0, np.array([0.05, 0, 0])).furthest < 1


@pytest.mark.slow
def test_the_husky_with_one_gps(recordings, tmp_path):
    husky = Husky(recordings, configure_husky(recordings, tmp_path), starts=[200])
    assert {each.status for each in husky.clean} == {'initializing', 'ok'}
    jump, along = husky.spoof(200, 60, 45, jump=15), husky.spoof(200, 120, 90, drift=1)
    slow = husky.spoof(200, 120, 180, drift=0.5)
    for outcome, seconds, metres in (jump, 2, 9), (along, 20, 10), (slow, 45, 12):
        assert outcome.named < seconds
        assert outcome.furthest < metres
        assert outcome.back < 20
        assert (outcome.is_bounded, outcome.others) == (True, set())


@pytest.mark.slow
def test_a_car_in_a_town_whose_receivers_course_lags(recordings, tmp_path):
    bag, starts = recordings / 'car_town', (50, 100, 150)
    car = Branching(bag, configure(bag, tmp_path, 220, '--trust', '/imu/data'), starts)
    assert np.mean([each.status == 'ok' for each in car.during(20, 220)]) > 0.9
    assert not any(each.attacked for each in car.clean)
    assert max(car.attack('/gps/fix', start, 10, 0, 30.0).named for start in starts) <= 2


@pytest.mark.slow
def test_a_car_among_towers_takes_its_receiver_back(recordings, tmp_path):
    """The dead reckoning grows so vague that the lie is let in, and then the lie ends."""
    bag = recordings / 'car_canyon'
    car = Branching(bag, configure(bag, tmp_path, 94), [150])
    assert not any(each.attacked for each in car.clean)
    for way in (1, 0), (0, 1), (-1, 0), (0, -1):
        outcome = car.attack('/gps/fix', 150, 60, 30, 100.0 * np.array(way))
        assert outcome.named < 3
        assert outcome.back < 20
        assert (outcome.is_bounded, outcome.others) == (True, set())


@pytest.mark.parametrize('name', ['husky_gps', 'jackal'])
@pytest.mark.slow
def test_robot_localizations_own_bags_end_where_its_suite_expects(recordings, tmp_path, name):
    miss, tolerance, named = dead_reckoning.replay(recordings, name, tmp_path)
    assert (miss < tolerance, named) == (True, []), miss


def test_an_imus_scales_only_change_its_units():
    """In degrees a second and in g, at a lever arm and in a fast turn."""
    types, units, ticks = BagTypes(), np.repeat([180 / np.pi, 1 / 9.81], 3), []
    for scale in np.ones(6), units:
        imu = {'scale': scale.tolist(), 'position': [0.3, 0.1, 0.2]}
        intake = Intake(load_config(example('inertial', sensors__imu=imu)), types)
        message, own = types.blank('sensor_msgs/msg/Imu'), []
        for sample in range(50):
            turn, push = message.angular_velocity, message.linear_acceleration
            numbers = scale * [np.sin(sample), 0.1, 2 + sample / 100, np.cos(sample), 0.5, 9.8]
            turn.x, turn.y, turn.z, push.x, push.y, push.z = numbers.tolist()
            set_stamp(message, time := 10**12 + sample * 10**7)
            own += intake.receive('/imu/data', types.encode(message, 'sensor_msgs/msg/Imu'), time)
        table = np.array([[each.readings.values, each.readings.variances] for each in own])
        ticks.append(table[2:, :, intake.config.imus[0]] / [scale, scale**2])
    assert np.isfinite(ticks[0]).all()
    np.testing.assert_allclose(*ticks, rtol=1e-9, atol=1e-12)


def test_a_saturated_gyro_counts_as_uncertain():
    types = BagTypes()
    intake, message = (
        Intake(load_config('example:inertial'), types),
        types.blank('sensor_msgs/msg/Imu'),
    )
    message.linear_acceleration.z, variances = 9.8, []
    for sample in range(200):
        message.angular_velocity.z = min(3 + sample / 100, 4.0)
        set_stamp(message, time := 10**12 + sample * 10**7)
        ticks = intake.receive('/imu/data', types.encode(message, 'sensor_msgs/msg/Imu'), time)
        variances += [tick.readings.variances[5] for tick in ticks]
    assert max(variances[5:20]) < 1e-6 < 1 < min(variances[30:])

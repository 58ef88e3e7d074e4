"""Drives on which an estimator that trusts its own memory ends up naming an honest sensor."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import driving
from proving_ground import direct
from proving_ground.calibrations import calibrated
from proving_ground.drive import Drive
from proving_ground.faults import turn
from proving_ground.motion import Shove
from proving_ground.signals import within
from proving_ground.topics import IMU, TRUTH
from proving_ground.trials import START, Trial
from secest_ros import SecureEstimator, load_config
from support import column

pytestmark = pytest.mark.slow

GRAVITY = np.array([0, 0, 9.80665])
IMU_STD = [0.003] * 3 + [0.05] * 3
DRONE = {
    'frequency': 25.0,
    'best_effort': True,
    'horizon': 10.0,
    'datum': [48.0, 11.0, 500.0],
    'model': 'inertial',
    'sensors': {
        'imu': {'topic': '/imu/data', 'type': 'sensor_msgs/Imu', 'rate': 100.0, 'trusted': True}
        | {'std': IMU_STD, 'drift_std': [0.003] * 3 + [0.08] * 3},
        'gps': {'topic': '/fix', 'type': 'sensor_msgs/NavSatFix', 'rate': 1.0}
        | {'std': [0.4, 0.4, 0.8], 'bias_std': [1.0, 1.0, 2.0]},
    },
}


def holds(trial, seed=8):
    config, run = calibrated(seed, trial.kit), trial.fault(trial.clean_run(seed))
    track = direct.track_of(config, direct.ticks_of(config, run))
    figures, short = trial.judge(run[TRUTH], track)
    assert short == [], str(figures)


def test_a_compass_that_starts_on_a_steel_plate_costs_no_receiver():
    """It is 60 degrees off until the robot has driven away, at 7 to 10 s."""
    iron = turn(IMU, lambda stamps: np.radians(60) * np.clip((10 - stamps) / 3, 0, 1))
    holds(Trial('north', 'iron at the start', iron, rmse=3.5, yaw=10))


def test_a_2d_localiser_is_not_named_for_the_height_of_a_lift():
    """The lift rises 12 m, and only the accelerometer feels it."""
    ride = Shove(START, START + 14, velocity=(0, 0, 1), edge=2)
    motion = {'script': [(START - 5, START + 20, 0)], 'shoves': [ride]}
    holds(Trial('floor', 'lift', motion=motion, worst=0.25, yaw=3))


def hover(seed, time, yaw):
    """Give the positions of a drone that sways by 0.15 m, its IMU's samples, and its fixes."""
    random = np.random.default_rng(seed)
    pace, phase = random.uniform(0.2, 0.5, 3), random.uniform(0, 6, 3)
    truth = 0.15 * np.sin(pace * time[:, None] + phase)
    force = GRAVITY - pace**2 * truth
    tilt = Rotation.from_rotvec(np.cross([0, 0, 1], force / GRAVITY[2]))
    attitude = tilt * Rotation.from_euler('z', yaw)
    rate = np.vstack([np.zeros(3), (attitude[:-1].inv() * attitude[1:]).as_rotvec() * 100])
    imu = np.c_[rate, attitude.inv().apply(force)] + random.normal(0, [0.001] * 3 + [0.03] * 3)
    imu += random.normal(0, IMU_STD, imu.shape)
    fixes = truth + random.normal(0, [0.5, 0.5, 1]) + random.normal(0, [0.4, 0.4, 0.8], truth.shape)
    return truth, imu, fixes


@pytest.mark.parametrize('seed', [0, 1])
def test_a_hovering_drone_is_protected_though_nothing_shows_its_yaw(seed):
    time, yaw = np.arange(1, 12001) / 100, 2.0
    truth, imu, fixes = hover(seed, time, yaw)
    fixes[within(time, 60, 66), 0] += 15
    config, ticks = load_config(DRONE), np.arange(3, len(time), 4)
    estimator = SecureEstimator(config)
    estimates = [
        estimator.step({'imu': imu[k - 3 : k + 1]} | ({'gps': fixes[k]} if k % 100 == 99 else {}))
        for k in ticks
    ]
    time, pose = time[ticks], [config.states.index(key) for key in ('x', 'y', 'yaw')]
    late = time >= 20
    state, bound = (column(estimates, key)[late][:, pose] for key in ('state', 'bound'))
    turned = np.angle(np.exp(1j * (state[:, 2] - yaw)))
    miss = np.abs(np.c_[state[:, :2] - truth[ticks[late], :2], turned])
    named = np.array(['gps' in each.attacked for each in estimates])

    assert 'initializing' not in column(estimates, 'status')[late]
    assert np.isfinite(bound[:, :2]).all()
    assert (miss <= bound).all()
    assert miss[:, :2].max() < 8
    assert named[(time >= 60) & (time <= 63)].any()
    assert not named[(time < 60) | (time > 90)].any()


def test_a_parked_robot_has_a_bounded_position_after_ten_seconds():
    drive = driving.Drive('gps', 20, 0, legs=[(20, 0, 0)])
    drive.fix[drive.during(0, 0.8)] = np.nan  # the first fixes make the datum
    late = drive.run().estimates[10 * driving.RATE :]
    assert {each.status for each in late} == {'degraded'}
    assert np.isfinite(column(late, 'horizontal_bound')).all()


@pytest.mark.parametrize(
    ('seed', 'kit', 'number'),
    [
        # A stretched track, which looks like slip.
        (21, 'indoor', 1),
        (21, 'indoor', 14),
        # The oracle's run is a plain outage of 45 s; in the first, a short slip falls into it.
        (21, 'rtk', 5),
        (21, 'rtk', 10),
        (1, 'lidar', 9),  # nobody attacks, and the gyro warms up
        (1, 'gps', 14),  # the fix freezes
        # After a stretch of other ground, a liar turns honest.
        *[(1, kit, number) for kit in ('rtk', 'lidar') for number in (5, 13, 14)],
        (37, 'rtk', 5),  # wheels that leap to a false scale, and back
        (37, 'rtk', 11),  # the oracle's wheels come back from an outage in a slip
    ],
)
def test_a_hard_drive_of_the_survey_holds(seed, kit, number):
    drive = Drive.drawn(seed, kit, number)
    outcome = drive.run()
    assert outcome.short == [], f'{drive}: {outcome.figures}'

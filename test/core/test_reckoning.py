"""The estimate carried to the present, the local frame, and the operator's word."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import flying
from driving import RATE, Drive
from secest_ros import SecureEstimator, load_config
from secest_ros.core.engine import Engine
from secest_ros.core.models.rigid import Rigid
from secest_ros.core.reckoning import Reckoner
from secest_ros.core.spec import Placement, Readings
from support import example

LAG = 6  # ticks


def reckon(engine, judge, rates):
    """Judge each tick LAG ticks late. Give the estimates, and what was reckoned for their ticks."""
    reckoner, estimates, reckoned = Reckoner(engine), [], []
    for tick in range(len(rates) - LAG):
        estimates.append(judge(tick))
        reckoner.anchor(tick, estimates[-1])
        for present in range(len(reckoned), tick + LAG + 1):
            reckoned.append(reckoner.step(present, rates[present]))
    return estimates, reckoned[: len(estimates)]


def drive_ahead(drive, **settings):
    engine, rows = Engine(drive.config(**settings)), np.c_[drive.fix, drive.gyro, drive.wheels]
    return reckon(engine, lambda tick: engine.step(Readings(rows[tick])), rows)


def states(reckoned, which):
    return np.array([getattr(each, which).state for each in reckoned])


def steps(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1)


def test_rigid_transforms_equal_scipys():
    random = np.random.default_rng(0)
    for numbers in random.uniform(-3, 3, (20, 2, 6)):
        (first, second), (a, b) = map(Rigid.of, numbers), Rotation.from_euler('xyz', numbers[:, 3:])
        seen, turn = first.inverse() @ second, a.inv() * b
        assert seen.position == pytest.approx(a.inv().apply(numbers[1, :3] - numbers[0, :3]))
        assert seen.angles == pytest.approx(turn.as_euler('xyz'))
        between = Rotation.from_quat(first.towards(second, 0.3).rotation)
        assert (a.inv() * between).as_rotvec() == pytest.approx(0.3 * turn.as_rotvec())
    upright = Rigid.of([0, 0, 0, 0.4, np.pi / 2, 1.1])
    assert (Rigid.of([0, 0, 0, *upright.angles]).inverse() @ upright).angles == pytest.approx(
        [0, 0, 0], abs=1e-7
    )


def test_a_planar_estimate_is_carried_through_stops_and_turns():
    drive = Drive('rtk', 32, 1)
    estimates, reckoned = drive_ahead(drive)
    late, carried = slice(10 * RATE, len(estimates)), states(reckoned, 'carried')
    misses = carried[late, :2] - drive.position[late]
    assert np.abs(misses).max() < 0.06  # against 0.3 m for the estimate that it is carried from
    assert np.abs(np.angle(np.exp(1j * (carried[late, 2] - drive.yaw[late])))).max() < 0.05
    spread = np.array([each.carried.covariance.diagonal()[:2] for each in reckoned[late]])
    assert (misses**2 < 4**2 * spread).all()
    parked = states(reckoned, 'local')[24 * RATE : 26 * RATE - 1]
    assert np.ptp(parked[:, :3], axis=0).max() < 1e-12


@pytest.mark.parametrize('liar', ['fix', 'wheels'])
def test_the_local_frame_never_jumps(liar):
    drive = Drive('rtk', 30, 2)
    if liar == 'fix':
        drive.spoof(12, 20, 40, jump=15)
    else:
        drive.wheels[drive.during(12, 24), 0] = 1e5
    estimates, reckoned = drive_ahead(drive, trust_wheels=liar == 'fix')
    local, true = states(reckoned, 'local')[:, :2], drive.position[: len(estimates)]
    assert liar in {name for each in estimates for name in each.attacked + each.suspected}
    assert np.abs(steps(local) - steps(true)).max() < (0.01 if liar == 'fix' else 0.1)
    way = (true[-1] - true[0]) @ [1, 1j] * np.exp(-1j * drive.yaw[0])
    assert abs(local[-1] @ [1, 1j] - way) < 1.0  # of 19 m


def test_a_lie_that_is_never_judged_does_not_add_up():
    """The wheels send a second message in each tick, with 0.5 m/s more."""
    drive = Drive('rtk', 16, 9)
    engine, rows = Engine(drive.config(False)), np.c_[drive.fix, drive.gyro, drive.wheels]
    heard = rows + np.outer(drive.during(4), [0, 0, 0, 0.5, 0, 0])
    _, reckoned = reckon(engine, lambda tick: engine.step(Readings(rows[tick])), heard)
    true = drive.position[: len(reckoned)]
    assert steps(states(reckoned, 'local')[:, :2]).sum() < steps(true).sum() + 1.0  # not 6 m
    assert reckoned[-1].carried.state[:2] == pytest.approx(true[-1], abs=0.05)


@pytest.mark.parametrize('kind', ['drone', 'rover'])
def test_an_inertial_estimate_is_carried_by_its_imu(kind):
    journey = flying.Journey(3, 20, kind)
    sensors, readings = {'fix': flying.FIX, 'imu': flying.IMU}, {'fix': journey.fixes()}
    readings['imu'] = journey.imu()
    rates = np.c_[readings['fix'], readings['imu'].mean(axis=1)]
    if kind == 'rover':
        sensors['wheels'], readings['wheels'] = flying.WHEELS, journey.wheels()
        readings['wheels'][journey.during(15, 17), 0] += 1.0  # they spin
        rates = np.c_[rates, readings['wheels']]
    estimator = SecureEstimator(flying.config(sensors))
    estimates, reckoned = reckon(
        estimator._engine,
        lambda tick: estimator.step({name: each[tick] for name, each in readings.items()}),
        rates,
    )
    late = slice(13 * flying.FREQUENCY, len(estimates))
    truth, carried, local = (
        journey.truth[late],
        *(states(reckoned, which)[late] for which in ('carried', 'local')),
    )
    judged = np.array([each.state for each in estimates[late]])
    for part, allowance in (slice(0, 3), 0.06), (slice(6, 9), 0.08):
        worst = np.abs(judged - truth)[:, part].max()
        assert np.abs(carried - truth)[:, part].max() < worst + allowance
    assert np.abs(steps(local[:, :3]) - steps(truth[:, :3])).max() < 0.01
    assert np.abs(local - truth)[:, 3:5].max() < 0.05  # its z points up


def test_a_kinematic_estimate_is_carried_by_the_believed_velocities():
    """The rover circles, its yaw is measured, and its radar reads 5 m/s too much from 3 s on."""
    turning = {'topic': 'c', 'type': 'sensor_msgs/Imu', 'measures': ['yaw', 'vyaw'], 'std': 0.01}
    tree = example('rover', model__axes=['x', 'y', 'yaw'], sensors__a=turning | {'trusted': True})
    engine, random = Engine(load_config(tree)), np.random.default_rng(4)
    yaw = 1 + 0.5 * np.arange(400) / 50
    place, speed = 4 * np.c_[np.sin(yaw), -np.cos(yaw)], 2 * np.c_[np.cos(yaw), np.sin(yaw)]
    rows = np.c_[yaw, 0.5 + 0 * yaw, speed, place, place, speed, place]
    rows += random.normal(0, np.repeat([0.01, 0.2, 0.5, 0.2, 0.1, 0.3], 2), rows.shape)
    rows[150:, 8] += 5
    estimates, reckoned = reckon(engine, lambda tick: engine.step(Readings(rows[tick])), rows)
    carried, local = states(reckoned, 'carried'), states(reckoned, 'local')
    assert estimates[-1].attacked == ('radar',)
    assert np.abs(carried[170:, :2] - place[170:-LAG]).max() < 0.12  # against 0.24 m
    assert steps(local[50:, :2]).max() < 0.07
    body = (local[200:, 3:5] @ [1, 1j]) * np.exp(-1j * local[200:, 2])
    assert abs(body.mean() - 2) < 0.1


def operator(x, y, yaw):
    return Placement(np.array([x, y, np.nan, yaw]), np.diag([0.25, 0.25, 0.25, 0.07]))


def drive_with_word(drive, second):
    """The operator gives the true pose at that time."""
    engine, estimates = Engine(drive.config()), []
    for tick, values in enumerate(np.c_[drive.fix, drive.gyro, drive.wheels]):
        if tick == second * RATE:
            engine.restart_from(operator(*drive.position[tick], drive.yaw[tick]))
        estimates.append(engine.step(Readings(values)))
    errors = np.array([each.state[:2] for each in estimates]) - drive.position
    return estimates, np.linalg.norm(errors, axis=1)


def test_a_localiser_that_the_operator_corrects_is_believed_at_once():
    drive = Drive('lidar', 22, 5).spoof(0, 12.3, 90, jump=8)  # it takes 0.3 s to follow
    estimates, errors = drive_with_word(drive, 12)
    assert errors[12 * RATE - 1] > 7
    assert errors[12 * RATE :].max() < 0.3
    assert {each.status for each in estimates[12 * RATE :]} == {'ok'}


def test_the_operators_word_is_no_pardon_for_a_liar():
    estimates, errors = drive_with_word(Drive('rtk', 22, 6).spoof(0, 99, 90, jump=20), 12)
    assert errors[12 * RATE :].max() < 0.5
    assert {each.attacked for each in estimates[17 * RATE :]} == {('fix',)}


@pytest.mark.parametrize('second', [0, 3])
def test_the_operator_gives_a_standing_robot_its_yaw(second):
    drive = Drive('gps', 8, 7, legs=[(8, 0, 0)])
    estimates, _ = drive_with_word(drive, second)
    assert all(each.status == 'initializing' for each in estimates[: second * RATE])
    assert estimates[-1].status == 'ok'
    assert estimates[-1].state[2] == pytest.approx(drive.yaw[-1], abs=0.02)


@pytest.mark.parametrize('second', [0, 6])
def test_the_operator_places_an_inertial_robot(backend, second):
    """It has no position sensor, and keeps its tilt."""
    journey = flying.Journey(8, 9, 'rover')
    estimator = SecureEstimator(
        flying.config({'imu': flying.IMU, 'wheels': flying.WHEELS}, **flying.GROUND)
    )
    for tick, (imu, wheels) in enumerate(zip(journey.imu(), journey.wheels(), strict=True)):
        if tick == second * flying.FREQUENCY:
            estimator._engine.restart_from(operator(*journey.truth[tick, [0, 1, 5]]))
        estimate = estimator.step({'imu': imu, 'wheels': wheels})
    misses = np.abs(estimate.state - journey.truth[-1])
    assert estimate.status == 'ok'
    assert (misses[[0, 1, 3, 4, 5]] < [0.4, 0.4, 0.03, 0.03, 0.05]).all()


@pytest.mark.parametrize('turn', [0.8, -2.5])
def test_an_operators_wrong_heading_costs_no_receiver(turn):
    drive = Drive('gps', 45, 9, legs=[(3, 0, 0), (50, 1.2, 0.03)])
    true_yaw, drive.yaw = drive.yaw, drive.yaw + turn
    estimates, errors = drive_with_word(drive, 2)
    assert not any(each.attacked for each in estimates)
    assert errors[-1] < 4
    assert abs(np.angle(np.exp(1j * (estimates[-1].state[2] - true_yaw[-1])))) < 0.2

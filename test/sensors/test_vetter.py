"""What goes out on ~/vetted."""

import numpy as np
import pytest

from secest_ros import load_config
from secest_ros.attacks.simulator import Simulator
from secest_ros.config.stock import quantities_of
from secest_ros.sensors.coverage import untested
from secest_ros.sensors.messages import SECOND, set_stamp, stamp_of
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.vetter import Vetter, floored
from support import example

START = 1_700_000_000 * SECOND
HONEST = np.diag([0.04, 0.04, 0, 0, 0, 0])  # the lidar's noise


def guard(
    wire, parameters, name, tamper=lambda message, time: None, seconds=2, copies=1, mount=None
):
    """Give the raw messages that one sensor sent, and those that passed, also decoded."""
    config = load_config(parameters)
    simulator, pipeline = Simulator(config, wire, seed=1), Pipeline(config, wire)
    index, stream = next((i, each) for i, each in enumerate(config.streams) if each.name == name)
    vetter, sent, passed = Vetter(config, index, wire, mount), [], []
    sensor = pipeline.engine.system.names.index(stream.sensor)

    def take(topic, raw, now):
        for tick, estimate in pipeline.receive(topic, raw, now):
            if index in tick.messages:
                is_believed = pipeline.engine.believed()[sensor]
                passed.extend(vetter.vet(tick) if is_believed else vetter.stand_in(tick, estimate))

    for tick in range(round(seconds * config.frequency)):
        now = START + round(tick * SECOND / config.frequency)
        for topic, raw in simulator.step(now):
            for copy in range(copies * (topic == stream.topic)):
                message = wire.decode(raw, stream.type)
                set_stamp(message, stamp_of(message) + copy * SECOND // 500)
                tamper(message, (now - START) / SECOND)
                sent.append(wire.encode(message, stream.type))
                take(topic, sent[-1], now)
            if topic not in (stream.topic, '/truth'):
                take(topic, raw, now)
    return sent, passed, [wire.decode(raw, stream.type) for raw in passed]


def claim(matrix):
    def tamper(message, time):
        message.pose.covariance = np.array(matrix, dtype=float).ravel()

    return tamper


def test_an_honest_message_stays_byte_for_byte(wire):
    correlated = np.diag([0.09, 0.09, 0, 0, 0, 1e6])
    correlated[0, 1] = correlated[1, 0] = 0.03
    for matrix in (HONEST, correlated):
        sent, passed, _ = guard(wire, example('rover'), 'lidar', claim(matrix))
        assert len(passed) > 90
        assert all(any(raw is each for each in sent) for raw in passed)


def test_a_tiny_variance_is_raised_and_nothing_else_changes(wire):
    sent, _, messages = guard(wire, example('rover'), 'lidar', claim(1e-12 * np.eye(6)))
    assert len(messages) > 90
    original = {stamp_of(m): m for m in (wire.decode(raw, 'nav_msgs/msg/Odometry') for raw in sent)}
    for message in messages:
        np.testing.assert_allclose(message.pose.covariance[[0, 7, 14]], [0.04, 0.04, 1e-12])
        assert message.pose.pose == original[stamp_of(message)].pose.pose


@pytest.mark.parametrize('was_heeded', [False, True])
def test_no_covariance_is_precise_in_any_direction(was_heeded):
    random = np.random.default_rng(0)
    for _ in range(300):
        factor = random.normal(size=(3, 3)) * 10 ** random.uniform(-4, 3, 3)
        claimed = factor @ factor.T
        claimed[tuple(random.integers(3, size=2))] *= random.choice([1, 1, -1, np.nan, np.inf, 0])
        mended = floored(claimed.ravel(), {0: 0.04, 1: 0.09}, was_heeded)
        out = (claimed if mended is None else mended.reshape(3, 3))[:2, :2]
        least = np.maximum([0.04, 0.09], 0.25 * out.diagonal() * was_heeded)
        assert np.linalg.eigvals(out / np.sqrt(np.outer(least, least))).real.min() > 0.99


@pytest.mark.parametrize(
    ('keys', 'frames'),
    [({}, ('map', '')), ({'frame_id': 'world', 'child_frame_id': 'lidar'}, ('world', 'lidar'))],
)
def test_frames_are_pinned(wire, keys, frames):
    def relabel(message, time):
        if time > 1:
            message.header.frame_id, message.child_frame_id = 'camera', 'arm'

    messages = guard(wire, example('rover', sensors__lidar=keys), 'lidar', relabel)[2]
    assert len(messages) > 90
    assert {(each.header.frame_id, each.child_frame_id) for each in messages} == {frames}


def test_the_frame_that_gave_the_mount_stays(wire):
    messages = guard(wire, example('rover'), 'lidar', mount='mast')[2]
    assert {each.child_frame_id for each in messages} == {'mast'}


@pytest.mark.parametrize('keys', [{}, {'stamp': 'receive'}])
def test_a_message_goes_out_with_the_time_that_it_was_tested_at(wire, keys):
    def postdate(message, time):
        set_stamp(message, stamp_of(message) + 3600 * SECOND)

    messages = guard(wire, example('rover', sensors__lidar=keys), 'lidar', postdate)[2]
    assert len(messages) > 90
    assert all(START <= stamp_of(each) < START + 2 * SECOND for each in messages)


def test_what_the_estimator_could_not_test_does_not_pass(wire):
    def spoil(message, time):
        message.pose.pose.position.y = np.inf

    def sink(message, time):
        message.altitude = -1e5

    assert guard(wire, example('rover'), 'lidar', spoil)[1] == []
    assert guard(wire, example('planar'), 'gps', sink)[1] == []


def test_a_fix_gets_a_covariance_and_a_spoofed_one_is_held_back(wire):
    def spoof(message, time):
        message.latitude += 0.001 * (time > 10)

    messages = guard(wire, example('planar'), 'gps', spoof, seconds=13)[2]
    assert len(messages) > 25
    assert stamp_of(messages[-1]) <= START + 10 * SECOND
    assert {(m.position_covariance[0], m.position_covariance_type) for m in messages} == {(2.5, 1)}


def test_a_gauge_gets_a_variance_in_its_own_unit(wire):
    entry = {'type': 'sensor_msgs/FluidPressure', 'medium': 'water', 'std': 0.1}
    sensors = {name: entry | {'topic': name} for name in 'abc'}
    parameters = {'model': {'type': 'random_walk', 'axes': ['z']}, 'sensors': sensors}
    pascals = 0.1 * 1000 * 9.81
    assert guard(wire, parameters, 'a')[2][-1].variance == pytest.approx(pascals**2, rel=0.02)


def test_every_sample_of_an_imu_passes_in_order(wire):
    sent, passed, _ = guard(wire, example('inertial'), 'imu')
    assert len(sent) == 200
    assert passed == sent[: len(passed)]
    assert len(passed) >= 190


@pytest.mark.parametrize(('is_trusted', 'share'), [(True, 1), (False, 1 / 3)])
def test_untested_messages_between_ticks_pass_only_if_trusted(wire, is_trusted, share):
    parameters = example('rover', sensors__lidar__trusted=is_trusted)
    sent, _, messages = guard(wire, parameters, 'lidar', copies=3)
    assert len(messages) == pytest.approx(share * len(sent), rel=0.05)
    assert (np.diff([stamp_of(each) for each in messages]) > 0).all()


def test_a_flood_passes_only_up_to_its_limit(wire):
    sent, passed, _ = guard(wire, example('planar'), 'imu', copies=40)
    assert len(passed) <= 100 + 4 * 60 < len(sent) / 5


def test_lies_that_cancel_within_a_tick_get_no_weight(wire):
    signs = iter([1, -1] * 200)

    def shake(message, time):
        message.linear_acceleration.x += 50 * next(signs) * (time > 1)

    parameters = example('inertial', sensors__imu__trusted=False)
    messages = guard(wire, parameters, 'imu', shake)[2]
    wild = [each for each in messages if abs(each.linear_acceleration.x) > 40]
    assert wild
    assert all(each.linear_acceleration_covariance[0] > 100 for each in wild)


@pytest.mark.parametrize(
    ('name', 'sensor', 'keys', 'tested'),
    [
        ('rover', 'lidar', {}, 'x y'),
        ('rover', 'lidar', {'measures': ['vx', 'vy']}, ''),
        ('rover', 'lidar', {'differential': True}, ''),
        ('rover', 'lidar', {'fields': ['pose.pose.position.x'], 'measures': ['x']}, 'x'),
        ('planar', 'imu', {}, 'vyaw'),
        ('planar', 'imu', {'rotation': [0, 1.5708, 0]}, 'vroll'),
        ('inertial', 'wheels', {}, 'vx'),
    ],
)
def test_what_counts_as_tested(name, sensor, keys, tested):
    config = load_config(example(name, sensors={sensor: keys}))
    stream = next(each for each in config.streams if each.name == sensor)
    assert set(quantities_of(stream.type)) - set(untested(config, stream)) == set(tested.split())


def spinning(start, end):
    def tamper(message, time):
        message.twist.twist.linear.x += 1.5 * (start < time < end)

    return tamper


def speeds(messages):
    return {stamp_of(each): each.twist.twist.linear.x for each in messages}


def test_slipping_wheels_leave_no_gap_and_no_false_speed(wire):
    honest = speeds(guard(wire, example('inertial'), 'wheels', seconds=20)[2])
    passed = speeds(guard(wire, example('inertial'), 'wheels', spinning(14, 17), seconds=20)[2])
    stamps = [each for each in honest if each > START + 12 * SECOND]
    assert len(stamps) > 190
    np.testing.assert_allclose([passed[t] for t in stamps], [honest[t] for t in stamps], atol=0.25)


def test_nothing_stands_in_for_wheels_that_are_named(wire):
    passed = speeds(guard(wire, example('inertial'), 'wheels', spinning(14, 30), seconds=26)[2])
    assert 17 < (max(passed) - START) / SECOND < 23

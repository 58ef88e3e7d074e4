"""Seven properties of the decision, which hold after any sequence of events."""

from functools import cache

import numpy as np
import pytest

from proving_ground import direct
from proving_ground.calibrations import calibrated
from proving_ground.drive import Drive
from proving_ground.events.catalogue import BASIC, usable
from proving_ground.events.scene import Event, Scene
from proving_ground.faults import chain, change, silence, turn
from proving_ground.judging import GRACE, WARM_UP
from proving_ground.robot import Robot
from proving_ground.signals import within
from proving_ground.topics import GNSS, IMU, WHEELS

pytestmark = pytest.mark.slow

sequences = pytest.mark.parametrize(
    ('kit', 'number'), [('rtk', 4), ('indoor', 1), ('gps', 2), ('lidar', 3)]
)


def run(kit, events, number, seconds):
    """Give the track and its errors of x, y and yaw."""
    config = calibrated(1, kit)
    truth, spoilt, _ = Drive(1, kit, events, number, seconds).simulate()
    track = direct.track_of(config, direct.ticks_of(config, spoilt))
    return track, track.miss(truth)


def scene(number, start, kit):
    return Scene(np.random.default_rng([number, round(start)]), start, kit)


def named(track):
    return {topic for topic, flags in track.named.items() if flags.any()}


@cache
def random_sequence(kit, number):
    """A lie, an everyday fault and another lie, each a few seconds after the last."""
    random, start, events = np.random.default_rng([7, number]), 35.0, []
    for kinds in BASIC.attacks, BASIC.everyday, BASIC.attacks:
        events.append(random.choice(usable(kinds, kit))(Scene(random, start, kit)))
        start = events[-1].end + random.uniform(4, 10)
    return events, *run(kit, events, number, round(events[-1].end + GRACE + 5))


@sequences
def test_no_more_than_max_attacked_are_named_beside_the_wheels(kit, number):
    track = random_sequence(kit, number)[1]
    others = [flags for topic, flags in track.named.items() if topic != WHEELS]
    assert np.sum(others, axis=0).max() <= 1


@pytest.mark.parametrize('number', range(2))
def test_a_heading_that_motion_has_not_confirmed_names_no_receiver(number):
    """The robot is parked beside iron, and its compass reads true once it has left."""
    drawn = scene(number, 0, 'north')
    angle, leaves = drawn.either_way(0.6, 3), drawn.between(6, 25)
    iron = turn(IMU, lambda stamps: angle * np.clip((leaves + 4 - stamps) / 3, 0, 1))
    parked = Event('iron', 0, leaves, iron, script=((0, leaves, 0), (leaves, leaves + 15, 1.2)))
    track, miss = run('north', [parked], number, round(leaves + 45))
    assert not named(track)
    assert (np.abs(miss) <= track.bound)[~track.is_idle].all()
    assert abs(miss[-1, 2]) < 0.2


@sequences
def test_nobody_is_named_20_s_after_all_are_honest_again(kit, number):
    events, track, _ = random_sequence(kit, number)
    assert named(track)
    for topic, flags in track.named.items():
        spans = [(each.start, each.end + GRACE) for each in events if each.culprit == topic]
        is_excused = np.any([within(track.time, *span) for span in spans] or [False], axis=0)
        assert not (flags & ~is_excused).any(), (topic, [each.name for each in events])


@sequences
def test_the_bound_covers_every_explanation_that_fits(kit, number):
    _, track, miss = random_sequence(kit, number)
    assert (np.abs(miss) <= track.bound)[track.time > WARM_UP].all()


@pytest.mark.parametrize('kit', ['gps', 'north', 'rtk', 'lidar'])
def test_neither_an_unknown_yaw_nor_a_further_sensor_takes_protection_away(kit):
    """The robot never moves, so only a localiser can be sure of its yaw."""
    drawn = scene(0, 20, kit)
    jump = drawn.moved('jump', 30, lambda since: 15 * drawn.unit)
    track, miss = run(kit, [Event('park', 0, 40, script=((0, 41, 0),)), jump], 0, 40)
    assert named(track) == {drawn.position}
    assert track.named[drawn.position][within(track.time, 23, 30)].all()
    assert not track.named[drawn.position][-1]
    late = track.time > 15
    assert np.isfinite(track.bound[late, :2]).all()
    assert (np.abs(miss) <= track.bound)[late].all()
    assert np.ptp(track.position[late], axis=0).max() < 5 * drawn.unit


@pytest.mark.parametrize('number', range(2))
def test_with_no_position_to_judge_by_a_slip_ends(number):
    """The accelerometer feels a push that never was, so the wheels seem to slip from then on."""
    push = scene(number, 35, 'rtk').either_way(0.2, 0.3)
    along = Robot.draw(1).imu_rotation.inv().apply([1, 0, 0])

    def pushed(stamps, force):
        return force + np.outer(within(stamps, 35, 35.3), along * push / 0.3)

    fault = chain(change(IMU, 'force', pushed), silence(GNSS, 33, 99))
    track, miss = run('rtk', [Event('push', 35, 80, fault, script=((30, 80, 1),))], number, 70)
    errors = np.hypot(*miss[:, :2].T)
    assert track.suspected[WHEELS].any()
    assert errors[-1] - errors[track.time.searchsorted(55)] < 1  # a held slip would add 3 m or more
    assert not (track.named[WHEELS] | track.suspected[WHEELS])[track.time > 55].any()
    assert (np.abs(miss) <= track.bound)[track.time > WARM_UP].all()


@pytest.mark.parametrize(('number', 'size'), [(0, 30), (1, 10), (2, 20)])
def test_coasting_is_not_worse_than_a_steady_lie(number, size):
    lie = scene(number, 40, 'wheelless').moved('jump', 99, lambda since: size)
    track, miss = run('wheelless', [lie], number, 95)
    assert track.named[GNSS][within(track.time, 42, 44)].all()
    assert np.hypot(*miss[track.time > WARM_UP, :2].T).max() < 2.5 * size

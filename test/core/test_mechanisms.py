"""Parts of the decision that no other test depends on. Each test fails without its part."""

import numpy as np
import pytest

from driving import RATE, Drive
from proving_ground import direct
from proving_ground import drive as ground
from proving_ground.calibrations import calibrated
from proving_ground.events.scene import Event
from proving_ground.faults import still_wheels
from proving_ground.motion import Shove
from proving_ground.signals import within
from proving_ground.topics import GNSS, LIDAR_POSE, TRUTH
from proving_ground.trials import START, TRIALS
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from support import column, estimate_all, rover, thermometers

pytestmark = pytest.mark.slow

STRAIGHT = [(2, 0, 0), (200, 1, 0)]


def first_event(seed, kit, number, choice, name):
    """Run a drive of the survey until 25 s after its event of that name, and with no later one."""
    events = ground.Drive.drawn(seed, kit, number, choice).events
    events = events[: [each.name for each in events].index(name) + 1]
    drive = ground.Drive(seed, kit, events, number, round(events[-1].end + 25))
    return events[-1], drive.run()


def fixed_trial(seed, label, until):
    """Give the track of a fixed trial until then, and its truth."""
    (trial,) = (each for each in TRIALS if each.label == label)
    clean, config = trial.clean_run(seed), calibrated(seed, trial.kit)
    ticks = direct.ticks_of(config, trial.fault(clean))
    return direct.track_of(config, [each for each in ticks if each.time < until]), clean[TRUTH]


def worst_of(seed, label, until):
    """Give its largest error from the fault's start on."""
    track, truth = fixed_trial(seed, label, until)
    return np.hypot(*track.miss(truth)[track.time > START, :2].T).max()


def leftwards(drive, metres):
    return np.outer(metres, [-np.sin(drive.yaw[0]), np.cos(drive.yaw[0])])


def sliding(seconds, seed, speed):
    drive = Drive('rtk', seconds, seed, legs=STRAIGHT)
    way = leftwards(drive, speed * np.clip(drive.time - 15, 0, 5))
    drive.position, drive.fix = drive.position + way, drive.fix + way
    return drive.run()


def test_other_ground_is_no_reason_to_do_without_the_wheels():
    drive = Drive('rtk', 45, seed=1, legs=STRAIGHT)
    drive.wheels[:, 0] *= 1 + 0.04 * np.clip((drive.time - 20) / 12, 0, 1)
    engine = Engine(drive.config(trust_wheels=False))
    statuses, believed = set(), []
    for values in np.c_[drive.fix, drive.gyro, drive.wheels]:
        statuses.add(engine.step(Readings(values)).status)
        believed.append(engine.believed()[engine.system.names.index('wheels')])
    assert statuses == {'initializing', 'ok', 'degraded'}
    assert np.mean(believed[20 * RATE :]) > 0.99


def test_a_lie_that_eases_back_ends_in_readmission():
    assert 'locked out' not in first_event(1, 'indoor', 1, 'rare', 'ease back')[1].short


def test_a_receiver_is_back_while_the_ferry_is_still_under_way():
    ferry, outcome = first_event(1, 'rtk', 6, 'rare', 'ferry')
    track = outcome.track
    assert not track.named[GNSS][track.time > ferry.start + 20].any()
    assert np.hypot(*track.miss(outcome.truth)[track.time.searchsorted(ferry.end), :2]) < 1


@pytest.mark.parametrize('velocity', [(0, 0.8, 0), (-1.4, 1.4, 0)], ids=['gently', 'briskly'])
def test_a_ferry_that_the_imu_feels_is_followed(velocity):
    ride = Shove(35, 60, velocity, edge=8)
    ferry = Event('ferry', 35, 60, still_wheels(35, 60), None, ((30, 63, 0),), shoves=(ride,))
    outcome = ground.Drive(1, 'rtk', [ferry], seconds=70).run()
    assert not outcome.track.named[GNSS].any()
    assert outcome.figures['worst'] < 3
    assert not outcome.figures['outside']


@pytest.mark.parametrize(('seed', 'speed'), [(0, 0.1), (1, 0.15)])
def test_a_slide_that_nothing_feels_costs_no_receiver(seed, speed):
    outcome = sliding(48, seed, speed)
    assert (outcome.named, outcome.status[-1]) == ({}, 'ok')
    assert outcome.error[-1] < 0.1


@pytest.mark.parametrize('seed', range(2))
def test_a_slide_that_goes_on_is_a_lie(seed):
    drive = Drive('rtk', 45, seed, legs=STRAIGHT)
    drive.fix += leftwards(drive, 0.2 * np.maximum(drive.time - 15, 0))
    outcome = drive.run()
    assert outcome.named['fix'][0] < 31
    assert outcome.error.max() < 1


def test_the_first_step_of_a_slide_is_no_leap():
    """Each fix is 6 sigma from the last, so noise now and then makes one step stand out."""
    assert sum(bool(sliding(18, seed, 0.3).named) for seed in range(8)) <= 3


def test_a_lie_that_the_imu_refutes_is_no_slide():
    """The track veers, and stays 3 m off while the robot stands."""
    assert first_event(2, 'rtk', 8, 'basic', 'veer')[1].figures['worst'] < 1


@pytest.mark.parametrize('seed', range(2))
def test_a_lie_that_passed_for_a_slide_may_fade_away(seed):
    drive = Drive('rtk', 100, seed, legs=[(2, 0, 0), (8, 1, 0), (200, 0.2, 0)])
    drive.fix += leftwards(drive, np.interp(drive.time, [20, 26, 58, 73], [0, 1.2, 1.2, 0]))
    outcome = drive.run()
    assert outcome.error.max() > 1
    assert set(outcome.status[95 * RATE :]) == {'ok'}
    assert outcome.error[-1] < 0.1


def test_a_leap_back_is_believed_though_a_slip_had_explained_the_gap():
    """To the planar model, a frozen localiser looks like wheels that spin."""
    outcome = ground.Drive.drawn(1, 'flat_floor', 4, 'more').run()
    assert outcome.figures['worst'] > 40
    assert not outcome.figures['locked out']
    assert np.hypot(*outcome.track.miss(outcome.truth)[-10, :2]) < 0.3


def test_a_lift_that_leans_costs_no_localiser():
    outcome = first_event(1, 'indoor', 9, 'rare', 'lift')[1]
    assert not outcome.track.named[LIDAR_POSE].any()
    assert 'attack' not in outcome.track.status


def test_a_filter_that_hears_the_drifting_sensor_cannot_feel_a_ride():
    assert worst_of(1, 'lidar/drift 0.1 m/s', until=110) < 1


def test_a_short_trail_keeps_the_evidence_against_the_mild_faults():
    assert worst_of(2, 'rtk/drift 0.05 m/s', until=115) < 0.6


def test_a_drift_is_not_dated_anew_at_each_turn():
    assert worst_of(3, 'lidar/drift 0.1 m/s', until=150) < 1.6


def test_a_short_slip_is_not_learnt_as_other_ground():
    assert not np.any(list(fixed_trial(3, 'rtk/clean', until=50)[0].named.values()))


def test_a_slip_that_has_ended_does_not_outweigh_the_accelerometer():
    events = ground.Drive.drawn(31, 'gps', 4).events
    assert [each.name for each in events] == ['stuck', 'drift']
    assert ground.Drive(31, 'gps', events, 4).run().figures['worst'] < 10


def test_a_slide_that_a_filter_follows_shows_a_ride_though_the_wheels_are_silent():
    assert first_event(2, 'rtk', 1, 'rare', 'ferry')[1].figures['oracle worst'] < 1


def test_a_liar_that_claimed_to_be_vague_is_believed_when_it_leaps_back():
    events = ground.Drive.drawn(35, 'gps', 14).events
    assert events[-1].name == 'modest drift'
    assert not ground.Drive(35, 'gps', events, 14).run().figures['locked out']


def test_a_lie_that_passed_for_a_landing_is_known_when_it_leaps_back():
    """After other ground, the first leap of a flicker happens to end near an old sub-filter."""
    drive = ground.Drive.drawn(40, 'rtk', 7)
    assert [each.name for each in drive.events] == ['new ground', 'flicker']
    outcome = drive.run()
    misses = np.hypot(*outcome.track.miss(outcome.truth)[:, :2].T)
    assert misses[outcome.track.time > drive.events[1].start + 5].max() < 0.5
    assert not outcome.figures['locked out']


def test_noise_between_two_lies_does_not_swap_their_starts_and_ends():
    drive = ground.Drive.drawn(37, 'lidar', 1)
    assert drive.events[1].name == 'flicker'
    assert drive.run().figures['worst'] < 0.5


def test_a_kerb_is_no_slip():
    kerb, outcome = first_event(2, 'rtk', 13, 'basic', 'kerb')
    assert set(outcome.track.status[within(outcome.track.time, kerb.start, 99)]) == {'ok'}


@pytest.mark.parametrize('seed', range(2))
def test_a_lapsed_memory_gives_way_to_a_sensor_that_has_been_steady_since(seed):
    """The robot slides sideways, which the planar model takes for a drift of the fixes."""
    drive = Drive('rtk', 80, seed, legs=STRAIGHT)
    way = leftwards(drive, np.clip(drive.time - 15, 0, 25) ** 2 / 60)
    drive.position, drive.fix = drive.position + way, drive.fix + way
    outcome = drive.run(horizon=20)
    assert list(outcome.named) == ['fix']
    assert outcome.named['fix'][1] < 58
    assert outcome.status[-1] == 'ok'
    assert outcome.error[-1] < 0.1


@pytest.mark.parametrize('seed', range(3))
def test_a_steady_lie_is_not_taken_back_for_a_slow_error(seed):
    outcome = Drive('rtk', 70, seed).spoof(20, 70, 60 * seed, jump=1.5).run()
    assert outcome.error.max() < 0.8
    assert outcome.status[-1] == 'attack'


@pytest.mark.parametrize('seed', range(1, 3))
def test_a_drift_that_passed_for_slip_is_undone_when_a_turn_shows_it(seed):
    drive = Drive('rtk', 70, seed, legs=[(2, 0, 0), (25, 1, 0), (3, 0.5, 0.5), (40, 1, 0)])
    outcome = drive.spoof(15, 55, np.degrees(drive.yaw[0]), drift=0.08).run()
    assert outcome.error.max() < 2
    assert outcome.is_bounded


@pytest.mark.parametrize('seed', range(3))
def test_the_bound_covers_a_real_slip_that_is_taken_for_the_start_of_a_later_lie(seed):
    drive = Drive('rtk', 60, seed, legs=STRAIGHT)
    drive.wheels[:, 0] += 0.3 * drive.pulse(20, 26)
    assert drive.spoof(35, 50, 0, drift=0.3).run().is_bounded


def test_a_brief_fault_of_the_wheels_is_forgiven():
    drive = Drive('gps', 30, seed=3, legs=STRAIGHT)
    drive.wheels[drive.during(20, 21), 2] += 0.5
    assert set(drive.run().status[15 * RATE :]) == {'ok'}


def test_a_fault_that_outlasts_the_horizon_is_a_lie():
    drive = Drive('rtk', 45, seed=4, legs=STRAIGHT)
    drive.fix += np.outer(
        np.maximum(drive.time - 15, 0) ** 2 / 40, [np.cos(drive.yaw[0]), np.sin(drive.yaw[0])]
    )
    outcome = drive.run(horizon=10)
    assert outcome.status[24 * RATE] == 'degraded'
    assert 25 < outcome.named['fix'][0] < 35


def test_the_bound_covers_a_hypothesis_that_has_only_just_failed():
    """Such a failure may be a false alarm. A filter on two sensors has a sigma of 0.6."""
    system = thermometers()
    readings = system.simulate(1500, seed=6)[1]
    readings['a'][100:] += 1.5
    engine, covered_in_doubt = Engine(system.config()), 0
    for values in np.hstack(list(readings.values())):
        estimate = engine.step(Readings(values))
        is_running = engine.bank.uses[: len(engine.standing)].any(axis=1)
        for row in np.flatnonzero(is_running & ~engine.standing & engine.hypotheses.is_vital):
            covered_in_doubt += 1
            assert abs(engine.bank.state[row, 0] - estimate.state[0]) + 4 * 0.6 < estimate.bound[0]
    assert covered_in_doubt


@pytest.mark.parametrize('seed', range(2))
def test_a_subtle_liar_does_not_come_straight_back(seed):
    system = rover()
    readings = system.simulate(4000, seed)[1]
    readings['lidar'][300:, 0] += 0.12
    statuses = column(estimate_all(system.config(probation=0.5), readings), 'status')
    assert np.mean(statuses[np.argmax(statuses == 'attack') :] == 'ok') < 0.1

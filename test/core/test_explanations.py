"""Each change of a sensor's standing is explained: the test, the axis, the size and the onset."""

import numpy as np
import pytest

from driving import RATE, Drive
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.notices import Notices
from support import rover

ONSET, END = 10.0, 16.0


def told(config, rows):
    """Give every notice. A sensor's statistic must be past its threshold while it is named."""
    engine = Engine(config)
    notices, found, standing = Notices(config, engine.system), [], {}
    for tick, values in enumerate(rows):
        estimate = engine.step(Readings(values))
        found += notices.take(engine.events, round(tick / config.frequency * SECOND))
        standing = dict.fromkeys(estimate.suspected, 'suspected')
        standing |= dict.fromkeys(estimate.attacked, 'named')
        assert {name: each.kind for name, each in notices.standing.items()} == standing
        if estimate.attacked:
            assert (engine.sensor_ratios()[engine.decision.attacked] >= 1).all()
    return found


def rover_with(lie, seed, **settings):
    """The lidar, whose noise is 0.2 m, has `lie` added to its second number."""
    system = rover()
    config, (_, readings) = system.config(**settings), system.simulate(1500, seed)
    lidar = readings['lidar'][round(ONSET * 50) : round(END * 50), 1]
    lidar += lie(len(lidar))
    return told(config, np.hstack([readings[each.name] for each in config.sensors]))


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize(
    ('size', 'tests', 'within'), [(-0.25, {'bias'}, 0.5), (30.0, {'outliers', 'bias'}, 0.03)]
)
def test_a_shift_is_told_with_its_size_and_onset(size, tests, within, seed):
    notices = [each for each in rover_with(lambda *_: size, seed) if each.sensor == 'lidar']
    named = next(each for each in notices if each.kind == 'named')
    assert (named.axis, named.test in tests) == ('data[1]', True)
    assert named.size == pytest.approx(size, abs=0.15)
    assert named.onset / SECOND == pytest.approx(ONSET, abs=within)
    assert (notices[-1].kind, notices[-1].test) == ('believed', 'probation')
    assert notices[-1].time > END * SECOND


def test_noise_is_told_as_noise():
    notices = rover_with(lambda count: 0.4 * (-1) ** np.arange(count), seed=0)
    named = next(each for each in notices if each.kind == 'named')
    assert (named.sensor, named.test) == ('lidar', 'noise')
    assert named.size == pytest.approx(np.hypot(0.2, 0.4), rel=0.4)


def test_the_papers_detector_is_explained_too():
    notices = rover_with(lambda *_: 3.0, seed=0, detector='block_residue', window=20)
    named = next(each for each in notices if each.kind == 'named')
    assert (named.sensor, named.test) == ('lidar', 'block_residue')
    assert named.size == pytest.approx(3.0, abs=0.5)


@pytest.mark.parametrize('seed', range(2))
def test_a_drift_is_told_in_metres_from_the_dead_reckoning(seed):
    drive = Drive('gps', 70, seed).spoof(40, 70, degrees=90, drift=1.0)
    notices = told(drive.config(), np.c_[drive.fix, drive.gyro, drive.wheels])
    first = next(each for each in notices if each.sensor == 'fix')
    assert (first.axis, first.unit) == ('y', 'm')
    assert first.size == pytest.approx(first.time / SECOND - 40, abs=2.5)
    assert 30 < first.onset / SECOND < 44
    assert str(first).startswith(f'fix is {first.kind}: ')


def test_a_slip_is_told_in_metres_a_second():
    drive = Drive('rtk', 50, seed=0, legs=[(2, 0, 0), (60, 1, 0)])
    drive.wheels[drive.during(15, 22), 0] += 0.7
    notices = told(drive.config(), np.c_[drive.fix, drive.gyro, drive.wheels])
    first, *_, last = (each for each in notices if each.sensor == 'wheels')
    assert first is notices[0]
    assert (first.sensor, first.kind, first.axis, first.unit) == (
        'wheels',
        'suspected',
        'vx',
        'm/s',
    )
    assert first.size == pytest.approx(0.7, abs=0.2)
    assert first.onset / SECOND == pytest.approx(15, abs=10 / RATE)
    assert (last.sensor, last.kind) == ('wheels', 'believed')

"""`secest calibrate` uses the whole of a bag that does not fit in memory. The limits are small."""

import io
import re

import numpy as np
import pytest
from tqdm import tqdm

import small_bags as bags
from secest_ros import load_config
from secest_ros.bags.reader import Bag
from secest_ros.config.loader import changed
from secest_ros.tuning.calibration import calibrator, fitting, recording, spool


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(spool, '_BLOCK', 7)
    monkeypatch.setattr(spool, '_KEPT_BLOCKS', 1)


def drafted(secest, folder, sensors):
    bag, draft = bags.write(folder / 'bag', sensors), folder / 'draft.yaml'
    assert secest('init', bag, '--out', draft)[0] == 0
    return bag, '--config', draft, '--force', '--out', folder / 'fit.yaml'


def points(noise_at=lambda time: 0.05, shift_at=lambda time: 0.0):
    def fill(message, time, noise):
        place = bags.place(time) + noise_at(time) * noise() + shift_at(time)
        message.point.x, message.point.y = place.real, place.imag

    third = bags.Sensor('geometry_msgs/msg/PointStamped', 'map', fill)
    sensors, stamps = {'/a': bags.point(), '/b': bags.point(), '/c': third}, np.arange(0, 40, 0.2)
    return {topic: sensor.at(stamps) for topic, sensor in sensors.items()}


@pytest.mark.parametrize('count', [0, 6, 7, 30])
def test_a_spool_is_a_list(little_memory, count):
    items = list(range(count))
    spooled = spool.Spool(items, lambda share: None)
    assert (len(spooled), list(spooled), spooled[5:23]) == (count, items, items[5:23])
    assert list(reversed(spooled)) == items[::-1]


def test_what_happens_late_is_fitted_and_reported(secest, tmp_path, little_memory, monkeypatch):
    monkeypatch.setattr(fitting, '_FIRST_PART', 100)
    sensors = points(lambda time: 0.02 if time < 15 else 0.06, lambda time: 2.0 * (35 <= time < 37))
    code, _, warnings = secest('calibrate', *drafted(secest, tmp_path, sensors))
    fit = load_config(tmp_path / 'fit.yaml')
    assert code == 0
    assert 'c disagrees with the other sensors from 35.0 to 36.8 s' in warnings
    assert 'Calibrating on the first' not in warnings
    errors = [np.hypot(c.std, c.bias_std) for sensor in fit.sensors for c in sensor.channels]
    np.testing.assert_allclose(errors, 0.05, rtol=0.3)


def test_an_inertial_fit_is_the_same_from_the_disk(secest, tmp_path, request):
    sensors = {'/fix': bags.fix(), '/odom': bags.odometry(has_pose=False), '/imu': bags.imu(True)}
    arguments = *drafted(secest, tmp_path, sensors), '--end', 8
    usual = secest('calibrate', *arguments)[:2], (tmp_path / 'fit.yaml').read_text()
    request.getfixturevalue('little_memory')
    assert (secest('calibrate', *arguments)[:2], (tmp_path / 'fit.yaml').read_text()) == usual
    assert 'type: inertial' in usual[1]


def test_progress_shows_within_a_round(secest, tmp_path, little_memory, monkeypatch):
    def eager_bar(total, unit, **options):
        return tqdm(total=total, unit=unit, file=shown, mininterval=0, disable=False, **options)

    shown = io.StringIO()
    monkeypatch.setattr('secest_ros.cli.calibrate.progress_bar', eager_bar)
    assert secest('calibrate', *drafted(secest, tmp_path, points()), '--end', 10)[0] == 0
    assert (
        len(set(re.findall(rf' 3/{calibrator.ROUNDS} .*?(\d+)% of this pass', shown.getvalue())))
        > 3
    )


def test_what_is_beyond_the_longest_is_cut(secest, tmp_path, little_memory, monkeypatch):
    monkeypatch.setattr(recording, '_LONGEST', 20.0)
    monkeypatch.setattr(recording, '_MOST_TICKS', 0)
    sensors = points(shift_at=lambda time: 2.0 * (35 <= time < 37))
    code, _, warnings = secest('calibrate', *drafted(secest, tmp_path, sensors))
    assert (code, 'on the first 20 s only' in warnings, 'disagrees' in warnings) == (0, True, False)


def test_ticks_are_collected_again_only_if_they_would_differ(secest, tmp_path):
    path, _, draft, *_ = drafted(secest, tmp_path, points())
    config = load_config(draft)
    with Bag(path, []) as bag:
        kept = recording.Recording([bag], config)
        kept.load(Bag.records)
        first = kept.collect(config)
        assert kept.collect(changed(config, {'sensors': {'c': {'std': 3.0}}})) is first
        kept.amend(first, np.flatnonzero(np.isfinite(first.values[:, 0]))[5:6], 0, np.array([1.0]))
        assert np.nansum(kept.collect(config).values - first.values) == pytest.approx(1.0)
        late = kept.collect(changed(config, {'sensors': {'c': {'delay': 0.4}}}))
    heard, before = (each.times[np.isfinite(each.values[:, -1])][-1] for each in (late, first))
    assert before - heard == 4 * 10**8

"""The state file gives back what was written, or says why it cannot."""

import json
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest

from driving import RATE, Drive
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from secest_ros.errors import SecestError
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.state_file import Saved, StateFile
from support import FUZZ_ROUNDS

NOW = 1_800_000_000 * SECOND
FIRST_FORMAT = Path(__file__).parents[1] / 'fixtures/state_1/state.json'
DRIVE = Drive('gps', 30, seed=0).spoof(25, 30, degrees=90, jump=20)


@pytest.fixture(scope='module')
def saved():
    engine = Engine(DRIVE.config())
    for values in np.c_[DRIVE.fix, DRIVE.gyro, DRIVE.wheels]:
        engine.step(Readings(values))
    return Saved(engine.checkpoint()[0], NOW, np.array([48.0, 11.0, 500.0]))


@pytest.fixture
def file(tmp_path, saved):
    written = StateFile(tmp_path / 'new folder/state.json', DRIVE.config())
    written.write(saved)
    return written


def test_it_comes_back_whole(file, saved):
    read = file.read(NOW + SECOND)
    (before,), (after,) = saved.checkpoint.verdicts, read.checkpoint.verdicts
    assert after == before._replace(test='checkpoint')
    np.testing.assert_equal(read.checkpoint._replace(verdicts=[before]), saved.checkpoint)
    np.testing.assert_equal(read[1:], saved[1:])
    assert [each.name for each in file.path.parent.iterdir()] == ['state.json']


def test_a_file_of_the_first_format_opens():
    checkpoint, time, datum = StateFile(FIRST_FORMAT, DRIVE.config()).read(NOW)
    (verdict,) = checkpoint.verdicts
    assert (time, datum.tolist(), verdict.sensor, verdict.channel) == (NOW, [48, 11, 500], 0, 1)
    assert (verdict.size, verdict.age / RATE) == pytest.approx((20, 5), abs=2)
    assert checkpoint.state[:2] == pytest.approx(DRIVE.position[-1], abs=checkpoint.radius)


def test_other_noise_and_other_limits_keep_it(file):
    config = DRIVE.config(alert_limit=3.0, **{'sensors.fix.std': 1, 'sensors.gyro.enabled': False})
    assert StateFile(file.path, config).read(NOW) is not None


@pytest.mark.parametrize('change', [{'sensors.fix.position': [1, 0, 0]}, {'datum': [1, 2, 3]}])
def test_another_robot_or_map_does_not(file, change):
    with pytest.raises(SecestError, match='from a configuration with other'):
        StateFile(file.path, DRIVE.config(**change)).read(NOW)


def test_one_from_the_future_or_of_a_later_format_is_refused(file):
    with pytest.raises(SecestError, match='60 s in the future'):
        file.read(NOW - 60 * SECOND)
    file.path.write_text(json.dumps(json.loads(file.path.read_text()) | {'format': 2}))
    with pytest.raises(SecestError, match='has format 2'):
        file.read(NOW)


def test_no_damage_goes_unnoticed(file):
    whole, random = file.path.read_bytes().rstrip(), np.random.default_rng(0)
    digits = [at for at, byte in enumerate(whole) if chr(byte) in '12345678']
    damaged = [b'', b'[]', b'null', b'\xff' * 99, b'[' * 100_000, b'{"format": 1}']
    damaged += [whole[:length] for length in random.integers(len(whole), size=20)]
    leading = [at for at in digits if whole[at - 1 : at] in b' -.[']
    damaged += [whole[:at] + b'9' + whole[at + 1 :] for at in random.choice(leading, 50)]
    for content in damaged:
        file.path.write_bytes(content)
        with pytest.raises(SecestError, match=r'damaged|has format'):
            file.read(NOW)


def places_in(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(value, dict | list):
            yield from places_in(value)


def test_an_edit_with_a_right_checksum_is_refused_or_does_no_harm(file):
    whole, random, outcomes = file.path.read_text(), np.random.default_rng(0), set()
    odd = [None, True, 'x', '7', [], {}, [1], -1, 0, 7, 0.5, -1e9, 1e25, 1e300, 10**400, np.nan]
    for _ in range(300 * FUZZ_ROUNDS):
        content = json.loads(whole)
        del content['format'], content['checksum']
        key = random.choice(list(content))
        places = [(content, key)]
        places += places_in(content[key]) if isinstance(content[key], dict | list) else []
        holder, key = places[random.integers(len(places))]
        holder[key] = odd[random.integers(len(odd))]
        checksum = sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        file.path.write_text(json.dumps(content | {'format': 1, 'checksum': checksum}))
        try:
            read = file.read(NOW)
        except SecestError:
            outcomes.add('refused')
            continue
        outcomes.add('taken')
        engine = Engine(DRIVE.config())
        engine.resume(read.checkpoint, 1.0)
        for values in np.c_[DRIVE.fix, DRIVE.gyro, DRIVE.wheels][-30:]:
            estimate = engine.step(Readings(values))
        assert np.isfinite(estimate.state).all(), content
        file.write(Saved((engine.checkpoint() or read)[0], NOW, read.datum))
    assert outcomes == {'refused', 'taken'}


def test_a_write_that_fails_leaves_the_old_file(file, saved):
    file.path.with_name('state.json.new').symlink_to('/dev/full')
    with pytest.raises(OSError, match='No space left'):
        file.write(saved._replace(time=0))
    assert file.read(NOW).time == NOW

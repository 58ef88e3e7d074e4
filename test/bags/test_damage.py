"""Damaged files give a clear error or a warning: never a crash, and never a silent loss."""

import shutil

import numpy as np
import pytest

from gauges import FORMS, GAUGE, gauge_config, storage_file, write_gauges
from secest_ros.bags.reader import Bag
from secest_ros.bags.types import BagTypes
from secest_ros.config.stock import STOCK
from secest_ros.errors import BagError
from secest_ros.sensors.messages import field_names
from secest_ros.sensors.views import Decoder
from support import FUZZ_ROUNDS, save

COUNT = 30


def damaged(content, random):
    """Do what disks, cables and crashes do. Indexes lie at the ends, so those are hit more."""
    data, size = bytearray(content), len(content)
    for _ in range(random.integers(1, 4)):
        at = int(random.choice([random.integers(size), size * random.beta(0.3, 0.3)])) % size
        length = int(random.choice([1, 4, 8, 64, 600]))
        match random.integers(6):
            case 0:
                data[at : at + 1] = bytes([content[at] ^ 1 << random.integers(8)])
            case 1:
                data[at : at + length] = random.bytes(length)
            case 2:
                data[at : at + length] = random.choice([0, 255]).astype('u1').tobytes() * length
            case 3:
                del data[at:]
            case 4:
                del data[at : at + length]
            case 5:
                data[at:at] = content[max(at - length, 0) : at]
    return bytes(data)


def variants(folder, form, count):
    """Give the same bag again and again, each time with other damage."""
    path = write_gauges(folder / 'bag', form, COUNT)
    file, random = storage_file(path), np.random.default_rng([FORMS.index(form), count])
    whole = file.read_bytes()
    for _ in range(count * FUZZ_ROUNDS):
        file.write_bytes(damaged(whole, random))
        yield path


@pytest.mark.parametrize('form', FORMS)
def test_no_message_is_lost_in_silence(tmp_path, form):
    salvaged = 0
    for path in variants(tmp_path, form, 60):
        try:
            with Bag(path) as bag:
                count = sum(1 for _ in bag.records())
        except BagError as error:
            assert 'Give a ROS 2 or ROS 1 bag' in str(error)
            continue
        assert count >= 3 * COUNT or bag.warnings
        salvaged += count > 0
    assert salvaged or form.endswith('-file')  # one zstd block is all or nothing


@pytest.mark.parametrize('form', ['mcap', 'sqlite3', 'ros1'])
def test_every_command_survives(secest, tmp_path, form):
    config, out = ('--config', gauge_config(tmp_path)), tmp_path / 'out'
    lie = {'topic': '/a', 'kind': 'bias', 'fields': ['levels[1]'], 'value': 1}
    attack = '--attack', save(tmp_path / 'attack.yaml', {'attacks': {'lie': lie}})
    for path in variants(tmp_path, form, 10):
        for command, *options in (
            ('inspect',),
            ('init',),
            ('inject', *attack, '--out', out),
            ('replay', *config, *attack, '--out', out),
        ):
            code, _, errors = secest(command, path, *options)
            assert code == 0 or (code == 2 and errors.splitlines()[-1].startswith('secest '))
            shutil.rmtree(out, ignore_errors=True)


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path):
    file = storage_file(write_gauges(tmp_path / 'bag', 'mcap-storage', 12_000))
    content = bytearray(file.read_bytes())
    content[5000:5100] = bytes(100)
    file.write_bytes(content)
    with Bag(file) as bag:
        last = list(bag.records([bag.find('a', '')]))[-1]
        assert bag.types.decode(last.data, GAUGE).levels[1] == 11_999
    assert 'damaged chunk' in bag.warnings[0]


@pytest.mark.parametrize('form', ['mcap', 'ros1'])
def test_damage_is_reported_when_only_one_topic_is_read(tmp_path, form):
    file = storage_file(write_gauges(tmp_path / 'bag', form, 1000))
    content = bytearray(file.read_bytes())
    content[20_000:20_300] = b'\xff' * 300
    file.write_bytes(content)
    with Bag(file) as bag:
        assert 0 < len(list(bag.records([bag.find('a', '')]))) < 1000
    assert 'damaged' in bag.warnings[0]


def leaves(message, like):
    if names := field_names(like):
        return [leaf for n in names for leaf in leaves(getattr(message, n), getattr(like, n))]
    return [message] if isinstance(message, str) else np.ravel(message).tolist()


@pytest.mark.parametrize('kind', [*STOCK, 'sensor_msgs/msg/Range', 'sensor_msgs/msg/FluidPressure'])
def test_a_view_of_damaged_bytes_reads_what_the_full_decoder_does(kind):
    types, random = BagTypes(), np.random.default_rng(0)
    decode, blank = Decoder(types, kind), types.blank(kind)
    if hasattr(blank, 'header'):
        blank.header.frame_id = 'base_link'
    whole, compared = types.encode(blank, kind), 0
    for _ in range(100 * FUZZ_ROUNDS):
        raw = damaged(whole, random)
        try:
            expected = types.decode(raw, kind)
        except Exception:
            continue  # a view may read these too, or raise; the intake counts either
        with np.errstate(all='ignore'):  # a signalling NaN
            np.testing.assert_equal(leaves(decode(raw), expected), leaves(expected, expected))
        compared += 1
    assert compared
    np.testing.assert_equal(leaves(decode(whole), blank), leaves(blank, blank))

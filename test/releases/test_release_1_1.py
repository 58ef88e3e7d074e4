"""Files that release 1.1.0 wrote still open, and its names are still there."""

import json
from pathlib import Path

import pytest

import secest_ros
from secest_ros.cli.arguments import build_parser
from secest_ros.config.attacks import KINDS
from secest_ros.config.keys import CONFIG_KEYS
from support import results

ROOT = Path(__file__).parents[2]
FILES = ROOT / 'test' / 'fixtures' / 'release_1_1'


def test_its_calibration_replays_its_labelled_bag_into_the_same_files(secest, tmp_path):
    arguments = '--config', FILES / 'robot.yaml', '--truth', '/truth', '--out', tmp_path
    assert secest('replay', FILES / 'attacked', *arguments)[0] == 0
    (old_summary, old_rows), (summary, rows) = results(FILES), results(tmp_path)
    assert old_summary.keys() <= summary.keys()
    for key in ('format', 'ticks', 'states', 'messages', 'unguaranteed', 'datum'):
        assert summary[key] == old_summary[key]
    assert list(rows[0])[: len(old_rows[0])] == list(old_rows[0])
    for old, new in zip(old_rows[10:30], rows[10:30], strict=True):  # before the lie
        assert abs(float(new['x']) - float(old['x'])) < float(old['std_x'])


@pytest.mark.parametrize('name', ['draft', 'robot'])
def test_a_configuration_keeps_its_meaning(secest, name):
    facts = json.loads(secest('check', FILES / f'{name}.yaml', '--json')[1])
    old = json.loads((FILES / f'check_{name}.json').read_text())
    assert old.keys() <= facts.keys()
    for key in ('theta', 'correctable', 'detectable', 'filters'):
        assert facts[key] == old[key]


def test_every_name_flag_key_and_launch_file_is_still_there():
    commands = build_parser()._subparsers._group_actions[0].choices
    now = {f'secest {name}': each._option_string_actions for name, each in commands.items()}
    now |= {'names': secest_ros.__all__, 'keys': CONFIG_KEYS, 'kinds': KINDS}
    now['launch'] = [each.name for each in (ROOT / 'launch').iterdir()]
    for kind, names in json.loads((FILES / 'interface.json').read_text()).items():
        assert set(names) <= set(now[kind]), kind

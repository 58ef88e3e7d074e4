"""The first suite file still runs. The first state file is in test/sensors/test_state_file.py."""

from pathlib import Path
from xml.etree import ElementTree

FILES = Path(__file__).parents[1] / 'fixtures'


def test_a_suite_with_every_key_runs(secest, tmp_path):
    secest('suite', FILES / 'suite_1.yaml', '--out', tmp_path, '--jobs', 1, '--reports', 'none')
    [case] = ElementTree.parse(tmp_path / 'junit.xml').iter('testcase')
    assert [each.tag for each in case if each.tag in ('error', 'failure')] == []

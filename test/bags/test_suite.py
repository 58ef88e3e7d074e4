"""`secest suite`."""

import codecs
import re
import shutil
from xml.etree import ElementTree

import pytest

from secest_ros import ConfigError
from secest_ros.config.suites import read_suite
from support import LIDAR, save

SUITE = """config: example:rover
bags: [drives/*]
attacks: [loud.yaml, faint.yaml]
truth: /truth
end: 4
limits: {max_time_to_name: 1, max_wrong_namings: 0}
"""
ODD = '<b>&\x07 [x]'


@pytest.fixture
def folder(rover_bag, tmp_path):
    shutil.copytree(rover_bag, tmp_path / 'drives' / ODD)
    (tmp_path / 'drives/notes.txt').write_text('No bag.')
    for name, size in ('loud', 2), ('faint', 1e-3):
        lie = LIDAR | {'kind': 'bias', 'value': size, 'start': 2}
        save(tmp_path / f'{name}.yaml', {'attacks': {name: lie}})
    (tmp_path / 'suite.yaml').write_text(SUITE)
    return tmp_path


def test_a_damaged_bag_fails_its_own_cases_and_a_failure_has_a_report(secest, folder, rover_bag):
    data = next(rover_bag.glob('*.mcap')).read_bytes()
    (folder / 'drives/cut.mcap').write_bytes(data[: len(data) * 3 // 4])
    (folder / 'drives/junk.mcap').write_bytes(b'junk')
    code, output, _ = secest('suite', folder / 'suite.yaml', '--out', out := folder / 'out')

    root = ElementTree.parse(out / 'junit.xml').getroot()
    faults = {
        (case.get('classname')[:3], case.get('name')): [e.tag for e in case if e.get('message')]
        for case in root.iter('testcase')
    }
    assert faults == {
        (bag, f'{attack}.yaml'): tags
        for bag, both in [
            ('<b>', ([], ['failure'])),
            ('cut', [['failure']] * 2),
            ('jun', [['error']] * 2),
        ]
        for attack, tags in zip(('loud', 'faint'), both, strict=True)
    }
    assert [root.get(key) for key in ('tests', 'failures', 'errors')] == ['6', '3', '2']
    assert (code, '5 of 6 cases failed.' in output) == (1, True)
    page = (out / 'index.html').read_text()
    links = sorted(set(re.findall('href="(.*?)"', page)))
    assert (len(links), '&lt;b&gt;&amp;' in page) == (3, True)
    assert 'max_time_to_name is 1, but' in (out / links[0]).read_text()


def test_a_suite_that_passes_writes_kilobytes_and_leaves_no_old_report(secest, folder):
    out, file = folder / 'out', folder / 'suite.yaml'
    file.write_text(SUITE.replace(', faint.yaml', ''))
    assert secest('suite', file, '--out', out, '--reports', 'all')[0] == 0
    assert (out / 'reports/case_1.html').exists()
    assert secest('suite', file, '--out', out)[0] == 0
    assert sum(each.stat().st_size for each in out.rglob('*') if each.is_file()) < 10_000
    (out / 'reports/mine.txt').write_text('Mine.')
    code, _, errors = secest('suite', file, '--out', out)
    assert (code, 'mine.txt, which would be lost' in errors) == (2, True)


@pytest.mark.parametrize(
    'retype',
    [
        lambda text: codecs.BOM_UTF8 + text.replace('\n', '\r\n').encode(),
        lambda text: text.encode('utf-16'),
        lambda text: (
            text.replace('[drives/*]', 'drives\\*').replace('max_wrong_', 'max-wrong-').encode()
        ),
        lambda text: text.replace('[drives/*]', '\n  - **/*.mcap\n  - ./drives/*/').encode(),
        lambda text: text.replace(
            '[drives/*]', f'["drives/{ODD.encode("unicode_escape").decode()}"]'
        ).encode(),
    ],
)
def test_a_suite_means_the_same_however_it_was_saved_or_typed(folder, retype):
    (folder / 'other.yaml').write_bytes(retype(SUITE))
    assert read_suite(folder / 'other.yaml') == read_suite(folder / 'suite.yaml')


@pytest.mark.parametrize(
    ('old', 'new', 'message'),
    [
        ('drives/*', 'drive/*', "Nothing matches 'drive/"),
        ('max_wrong_namings', 'max_wrong_names', 'Did you mean max_wrong_namings'),
        ('attacks:', 'attack:', 'Did you mean attacks'),
        ('bags: [drives/*]', '', 'bags: missing'),
    ],
)
def test_a_mistake_in_a_suite_is_named(folder, old, new, message):
    (folder / 'suite.yaml').write_text(SUITE.replace(old, new))
    with pytest.raises(ConfigError, match=message):
        read_suite(folder / 'suite.yaml')

"""The manual's links and examples. The Python of docs/testing.md is the example package's."""

import math
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCKS = re.findall(r'```(\w+)\n(.*?)```', (ROOT / 'docs/testing.md').read_text(), re.DOTALL)


def test_the_python_is_that_of_the_example_package():
    files = sorted((ROOT / 'examples/median_locator/test').glob('test_*.py'))
    assert [text for kind, text in BLOCKS if kind == 'python'] == [f.read_text() for f in files]
    assert all(len(each.read_text().splitlines()) < 25 for each in files)


def test_the_commands_succeed(secest, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [suite] = (text for kind, text in BLOCKS if kind == 'yaml')
    Path('suite.yaml').write_text(suite)
    lines = [line for kind, text in BLOCKS if kind == 'sh' for line in text.splitlines()]
    assert [secest(*shlex.split(line)[1:])[0] for line in lines] == [0] * 4
    assert Path('results/junit.xml').read_text().count('<testcase') == 2


def test_the_librarys_examples_run():
    first, own = re.findall(r'```python\n(.*?)```', (ROOT / 'docs/python.md').read_text(), re.S)
    exec(first, {})
    exec(own, names := {})
    assert names['estimator'].step([0.3] * 3).state[0] == pytest.approx(math.asin(0.3), abs=0.05)


@pytest.mark.parametrize(
    'page', sorted([*ROOT.glob('*.md'), *ROOT.glob('docs/*.md')]), ids=lambda page: page.name
)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r'\]\((?!http)([^)#]*)#?([^)]*)\)', page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r'^#+ (.*)', target.read_text(), re.M)
            assert anchor in {re.sub(r'[^\w -]', '', t).lower().replace(' ', '-') for t in titles}

"""The examples of docs/testing.md. Its Python is the example package's, which CI runs."""

import re
import shlex
from pathlib import Path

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

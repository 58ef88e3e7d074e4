"""What a machine without ROS gets, and one whose Python refuses pip."""

import re
import sys

from secest_ros.errors import how_to_install


def test_the_demo_tells_its_story_from_a_bag(secest, monkeypatch):
    monkeypatch.setattr('secest_ros.cli.demo.find_spec', lambda _: None)
    code, output, _ = secest('demo')
    assert (code, 'Named as attacked: gps.' in output) == (0, True)
    assert 'gps' not in re.findall(r'wheels slip +(\S+)', output)[-1]
    secure, gated = map(float, re.search(r'50.0 s .* (\S+) m +(\S+) m', output).groups())
    assert secure < gated / 2


def test_a_managed_python_is_told_to_make_an_environment(monkeypatch, tmp_path):
    monkeypatch.setattr('sysconfig.get_path', lambda _: tmp_path)
    monkeypatch.setattr(sys, 'prefix', sys.base_prefix)
    assert how_to_install('a~=1').endswith("-m pip install 'a~=1'")
    (tmp_path / 'EXTERNALLY-MANAGED').touch()
    assert '-m venv --system-site-packages' in how_to_install('a~=1')

"""replay.launch.py's scenario, with the test kit's own player."""

import pytest

import scenarios
from secest_ros.testing import Rig


def test_a_bag_played_through_the_attacker(secest, tmp_path):
    pytest.importorskip('rosbags')
    secest('simulate', 'example:rover', '--duration', 60, '--out', tmp_path / 'bag')
    with Rig(use_sim_time=True) as rig:
        rig.attack(scenarios.lasting_attack(tmp_path))
        rig.estimate('example:rover')
        rig.play(tmp_path / 'bag')
        scenarios.names_the_liar_and_stays_right(rig)

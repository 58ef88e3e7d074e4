"""replay.launch.py's scenario, with processes and a stand-in for `ros2 bag play`."""

from pathlib import Path

import pytest

import scenarios


def test_a_bag_played_through_the_attacker(probe, secest):
    pytest.importorskip('rosbags')
    secest('simulate', 'example:rover', '--duration', 60, '--out', probe.folder / 'bag')
    clock = '-p', 'use_sim_time:=true'
    probe.start('attacker', scenarios.lasting_attack(probe.folder), *clock)
    probe.start('estimator', 'example:rover', '-r', '/lidar:=/attacked/lidar', *clock)
    probe.python(Path(__file__).parents[1] / 'fixtures/bag_player.py', probe.folder / 'bag')
    scenarios.names_the_liar_and_stays_right(probe)

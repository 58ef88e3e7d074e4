"""The survey's way without bags gives what `secest replay` does."""

import numpy as np
import pytest

from proving_ground import direct
from proving_ground.calibrations import calibrated, file_of
from proving_ground.drive import Drive
from proving_ground.events.scene import Scene
from proving_ground.tick_store import stored_ticks
from secest_ros.config.loader import changed


def jumping(kit):
    jump = Scene(np.random.default_rng(0), 26.0, kit).moved('jump', 31.0, lambda since: 20.0)
    return Drive(21, kit, [jump], seconds=34)


def content(ticks):
    return [
        (tick.time, [None if part is None else part.tobytes() for part in tick.readings])
        for tick in ticks
    ]


@pytest.mark.parametrize('kit', ['rtk', 'indoor'])
def test_it_gives_the_estimates_of_replay(tmp_path, kit):
    drive = jumping(kit)
    fast, slow = drive.run(), drive.replay(file_of(drive.seed, kit), tmp_path)
    culprit = drive.events[0].culprit
    assert fast.track.named[culprit].any()
    assert not fast.oracle.named[culprit].any()
    for ours, theirs in (fast.track, slow.track), (fast.oracle, slow.oracle):
        for key in 'time', 'position', 'yaw', 'bound':  # to the digits of estimate.csv
            atol = 1e-6 if key == 'time' else 1e-9
            np.testing.assert_allclose(getattr(ours, key), getattr(theirs, key), 1e-8, atol)
        for key in 'status', 'named', 'suspected':
            np.testing.assert_equal(getattr(ours, key), getattr(theirs, key))


def test_kept_ticks_serve_only_the_same_run_and_configuration(tmp_path):
    config, file = calibrated(21, 'rtk'), tmp_path / 'ticks.npz'
    run, other = (Drive(21, 'rtk', number=number, seconds=3).simulate()[1] for number in (0, 1))
    slower = changed(config, {'frequency': 20.0})
    for pair in (config, run), (config, other), (slower, other):
        expected = content(direct.ticks_of(*pair))
        assert content(stored_ticks(*pair, file)) == expected
        written = file.stat().st_ino
        assert content(stored_ticks(*pair, file)) == expected
        assert file.stat().st_ino == written

"""Ranges to anchors that stand close together, or nearly on one line."""

import numpy as np
import pytest

from secest_ros import load_config
from support import column, estimate_all, named

RATE, STD = 10, 0.03


def ranged(anchors, path, seed, lie=0.0):
    """Give the estimates. The last anchor adds `lie`."""
    entry = {'type': 'sensor_msgs/Range', 'std': STD}
    sensors = {
        f'a{index}': entry | {'topic': f'/a{index}', 'anchor': [x, y, 0.0]}
        for index, (x, y) in enumerate(anchors)
    }
    model = {'type': 'constant_velocity', 'axes': ['x', 'y'], 'process_noise': 0.3}
    ranges = np.linalg.norm(path[:, None] - anchors, axis=2)
    ranges += np.random.default_rng(seed).normal(0, STD, ranges.shape)
    ranges[:, -1] += lie
    config = load_config({'frequency': RATE, 'model': model, 'sensors': sensors})
    return estimate_all(config, dict(zip(sensors, ranges.T[:, :, None], strict=True)))


def is_bounded(estimates, path):
    return (
        np.abs(column(estimates, 'state')[:, :2] - path) <= column(estimates, 'bound')[:, :2]
    ).all()


@pytest.mark.parametrize('seed', range(3))
def test_crossing_a_line_of_anchors_does_not_cost_the_one_off_it(seed):
    """The robot turns round on that line, where the three cannot tell it from driving on."""
    anchors = [
        (0.0, 0.0),
        (3.0, 0.0),
        (6.0, 0.0),
        (3.0, 5.0),
    ]
    time = np.arange(60 * RATE) / RATE
    path = np.c_[9 + np.cos(0.2 * time), 3 * np.sin(0.3 * time + 1) ** 3]
    estimates = ranged(anchors, path, seed)
    assert named(estimates) == set()
    assert is_bounded(estimates, path)
    lying = ranged(anchors, path, seed, lie=1.0 * (time > 22))
    assert named(lying) == {'a3'}
    assert is_bounded(lying, path)


@pytest.mark.parametrize('seed', range(3))
def test_a_steady_liar_among_close_anchors_stays_out(seed):
    anchors = [(0.0, 0.0), (2.0, 0.0), (0.0, 2.0), (2.0, 2.0)]
    time = np.arange(80 * RATE) / RATE
    path = 1 + 15 * np.c_[np.cos(0.06 * time), np.sin(0.06 * time)]
    estimates = ranged(anchors, path, seed, lie=0.5 * (time > 10))
    assert named(estimates) == {'a3'}
    assert 'ok' not in column(estimates, 'status')[time > 12]
    assert is_bounded(estimates, path)


@pytest.mark.parametrize('seed', range(3))
def test_a_filter_that_has_gone_astray_is_mended_before_it_is_needed(seed):
    """The one without the last anchor takes the mirror image, long before that anchor lies."""
    anchors = [(0.0, 0.0), (3.0, 0.0), (6.0, 0.3), (3.0, 5.0)]
    time = np.arange(60 * RATE) / RATE
    path = np.c_[9 + np.cos(0.2 * time), 3 * np.sin(0.3 * time + 1) ** 3]
    estimates = ranged(anchors, path, seed, lie=1.0 * (time > 45))
    assert 'inconsistent' not in column(estimates, 'status')
    assert named(estimates) <= {'a3'}


@pytest.mark.parametrize('seed', range(4))
def test_a_named_anchor_that_goes_out_of_reach_no_longer_counts_as_a_liar(seed):
    anchors = [(0.0, 0.0), (9.0, 0.0), (0.0, 9.0), (9.0, 9.0), (4.0, -3.0)]
    time = np.arange(50 * RATE) / RATE
    path = 4 + 2 * np.c_[np.cos(0.2 * time), np.sin(0.2 * time)]
    estimates = ranged(anchors, path, seed, lie=np.where(time < 20, time > 10, np.nan))
    assert (named(estimates), estimates[-1].attacked) == ({'a4'}, ())

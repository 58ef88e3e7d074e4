import numpy as np
import pytest

from secest_ros import SecureEstimator, load_config
from secest_ros.core.spec import Readings
from secest_ros.tuning.calibration.rehearsal import rehearse

ENTRY = {'type': 'geometry_msgs/PointStamped', 'measures': ['x', 'y'], 'std': 0.1}
TREE = {
    'model': 'constant_velocity',
    'sensors': {name: ENTRY | {'topic': f'/{name}'} for name in 'abcd'},
}


def rehearsed(std, seed):
    """The last of four sensors has this noise, where all claim 0.1."""
    rows = np.random.default_rng(seed).normal(0, [0.1] * 6 + [std] * 2, (1500, 8))
    return rehearse(TREE, lambda: [(range(len(rows)), map(Readings, rows))]), rows


@pytest.mark.parametrize('seed', range(3))
def test_figures_that_just_fail_are_inflated_until_nobody_is_named(seed):
    rehearsal, rows = rehearsed(0.18, seed)
    entries = rehearsal.tree['sensors']
    assert entries['d']['inflation'] == rehearsal.inflation <= 2
    estimator = SecureEstimator(load_config(rehearsal.tree))
    assert not any(estimator.step(row).attacked for row in rows)


@pytest.mark.parametrize(('std', 'is_doubted'), [(0.1, False), (1.0, True)])
def test_right_figures_and_hopeless_ones_are_left_alone(std, is_doubted):
    rehearsal = rehearsed(std, 0)[0]
    assert (rehearsal.tree, rehearsal.inflation) == (TREE, None)
    assert (('d',) in rehearsal.doubts) == is_doubted

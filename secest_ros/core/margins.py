"""How near the tests are to failing, or would be. The estimator itself does not ask."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.integrity.cusum import (
    DRIFTS,
    GAINS,
    LASTING,
    NOISE,
    NOISE_WEIGHT,
    SHIFTS,
    SequentialDetector,
)


def _score(sudden: Floats, lasting: Floats) -> Floats:
    """Give each test's log-likelihood ratio: d z - d^2 / 2 for a bias d, and one for noise."""
    return np.asarray(np.tensordot(GAINS, [sudden, lasting, sudden**2], 1) - DRIFTS)


def preview(tests: SequentialDetector, row: int, sudden: Floats, lasting: Floats) -> Floats:
    """Give the worst level that each of several possible ticks would leave one filter at."""
    scores = _score(sudden, lasting)
    sums = tests.sums[:, row, None] + np.minimum(scores, tests.caps[:, None])
    return np.asarray((sums / tests.limits[:, None, None]).max(axis=(0, 2)))


def rehearse(
    tests: SequentialDetector,
    channels: Indices,
    sudden: Floats,
    lasting: Floats,
    slow: Floats,
    counts: Flags,
) -> Flags:
    """Tell on which ticks a channel is expected to fail, in runs that start with no evidence.

    All but `channels` are per run and tick: the means of the two residuals, what the channel's
    slow error could add to the lasting one, and whether there is a reading.
    """
    scores = _score(sudden, lasting)
    scores[NOISE] += NOISE_WEIGHT  # of the noise about that mean
    scores[LASTING] -= np.abs(SHIFTS[LASTING]) * tests.standing_bias[channels, None] * slow
    totals = (np.minimum(scores, tests.caps[:, channels, None]) * counts).cumsum(axis=2)
    sums = totals - np.minimum.accumulate(np.minimum(totals, 0.0), axis=2)
    return np.asarray((sums > tests.limits[:, None, None]).any(axis=0))


def tolerated_outliers(tests: SequentialDetector) -> Floats:
    """Give the readings in a row of each sensor that a filter may drop without failing."""
    return np.asarray(np.floor(tests.outlier_limit / tests.hit[0, 0]))

"""One step of Fisher scoring, towards the most probable values of the unknowns.

    step = (I + P^-1)^-1 (gradient - P^-1 (values - centres))

I is the Fisher information, and P has the variances of the priors. The step is taken within bounds,
by least squares, so what one unknown cannot do is left to the others.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import lsq_linear

from secest_ros.core.arrays import Floats
from secest_ros.tuning.calibration.scoring import Score
from secest_ros.tuning.calibration.unknowns import Unknown

LARGEST_STEP = 1.6  # of a logarithm, or in priors
# The likelihood is nearly quadratic in a variance, and not in its logarithm. A step of minus the
# first takes a variance to nothing. The second is larger: Student's t makes less of a large miss.
_DOWN, _UP = 0.65, 2.0


def steps(unknowns: Sequence[Unknown], centres: Floats, found: Score) -> Floats:
    """Give each unknown's step, and note in it how well the recording shows it."""
    is_noise = np.array([each.is_noise for each in unknowns])
    units = np.array([each.unit for each in unknowns])
    values, low, high, priors = (
        np.array([(e.value, e.low, e.high, e.prior) for e in unknowns]).T / units
    )
    # Real errors are less independent than the model's, so a bag tells less than it seems to, and
    # the prior counts for that much more.
    doubt = np.where(is_noise, 1.0, found.doubt)
    information = found.information + np.diag(pull := doubt / priors**2)
    gradient = found.gradient - (values - centres / units) * pull
    errors = units * np.sqrt(np.linalg.inv(information).diagonal())
    clarities = np.sqrt(found.information.diagonal() / doubt) / units
    for each, error, clarity in zip(unknowns, errors.tolist(), clarities.tolist(), strict=True):
        each.error, each.clarity = error, clarity

    longest = LARGEST_STEP * np.array([each.rein for each in unknowns])
    bounds = np.maximum(low - values, -longest), np.minimum(high - values, longest) + 1e-9
    linear = [np.where(is_noise, _scales(b) * np.expm1(b / _scales(b)), b) for b in bounds]
    root = np.linalg.cholesky(information)
    step = lsq_linear(root.T, np.linalg.solve(root, gradient), linear, method='bvls').x
    step[is_noise] = _scales(step[is_noise]) * np.log1p(step[is_noise] / _scales(step[is_noise]))
    return np.asarray(units * step)


def _scales(steps: Floats) -> Floats:
    return np.where(steps < 0, _DOWN, _UP)

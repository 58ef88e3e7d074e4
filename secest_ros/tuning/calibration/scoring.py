"""The gradient and the Fisher information of a recording's likelihood.

    log L = 1/2 sum over the readings of (log t(innovation) + log t(residual))

t is Student's distribution, so no outlier has much of a say. The innovation, against the
prediction, shows the motion's noise. The residual, against the tick's other readings as well, shows
a sensor's own. How both differ between the variants gives the derivatives.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Flags, Floats
from secest_ros.tuning.calibration.figures import built
from secest_ros.tuning.calibration.unknowns import Unknown, applied
from secest_ros.tuning.calibration.variants import Batch

_STEP = 1e-6  # by which each unknown is changed
_FREEDOM = 5.0
_GAUSSIAN = 0.81  # the mean square of a unit Gaussian, with the weights of that t
_STEEPEST = 1e2, 1e4  # of a variance's logarithm, and of a miss in standard deviations


class Score(NamedTuple):
    """What one pass over a recording says of the unknowns."""

    gradient: Floats
    information: Floats
    doubt: Floats  # how much more the gradient scatters along the recording than it should


def nearby(tree: Tree, unknowns: list[Unknown], changed: list[Unknown]) -> list[Config]:
    """Give the configuration at the unknowns' values, and then one for a change of each."""
    moves = (
        [each.value + _STEP * each.unit * (each is one) for each in unknowns]
        for one in [None, *changed]
    )
    return [built(applied(tree, unknowns, values)) for values in moves]


def score(batches: Iterable[Batch], worth: Floats, is_deaf: Flags) -> Score:
    """Sum up the batches of the configurations that are `nearby`.

    A tick counts for its `worth`. `is_deaf` has, per channel and unknown, what says nothing.
    """
    gradients, information = [], np.zeros((is_deaf.shape[1],) * 2)
    for batch in batches:
        shares = worth[batch.ticks] * ~batch.is_at_rest / 2  # exact zeros say nothing of noise
        gradient, counts = np.zeros(len(information)), ~is_deaf[batch.channels]
        for misses, variances in (
            (batch.innovations, batch.spreads + batch.noises),
            (batch.residuals, batch.variances),
        ):
            miss, shifts, growths = derivatives(misses, variances)
            shifts, growths = shifts * counts, growths * counts
            weights = (_FREEDOM + 1) / (_FREEDOM + miss**2)
            gradient += shares * (weights * miss**2 - _GAUSSIAN) / 2 @ growths
            gradient -= shares * weights * miss @ shifts
            information += growths.T * shares @ growths / 3 + shifts.T * (shares * weights) @ shifts
        gradients.append(gradient)
    scatter = np.var(gradients, axis=0) * len(gradients)
    doubt = np.maximum(scatter / information.diagonal().clip(1e-300), 1.0)
    return Score(np.sum(gradients, axis=0), information, doubt)


def derivatives(misses: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the first variant's misses in standard deviations, and what each unknown does to them.

    That is how far it shifts each, and how it changes the logarithm of its variance.
    """
    misses = misses / np.sqrt(variances[:, :1])
    shifts = (misses[:, 1:] - misses[:, :1]) / _STEP
    growths = (variances[:, 1:] / variances[:, :1] - 1) / _STEP
    # A filter that has taken another branch than the first has no derivative there.
    is_smooth = (np.abs(growths) < _STEEPEST[0]) & (np.abs(shifts) < _STEEPEST[1])
    return misses[:, 0], shifts * is_smooth, growths * is_smooth

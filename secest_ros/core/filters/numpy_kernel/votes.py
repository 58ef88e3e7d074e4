"""The groups' tests of each other's sensors. `integrity/votes.py` has the equations."""

import numpy as np

from secest_ros.core.arrays import Floats


def vote(
    cross: Floats,
    books: Floats,
    ratios: Floats,
    prior: Floats,
    posterior: Floats,
    transition: Floats,
    decay: Floats,
    jacobian: Floats,
    innovation: Floats,
    weights: Floats,
    taken: Floats,
    fading: Floats,
    channels: Floats,
    figures: Floats,
) -> None:
    """Follow the last prediction, add the readings, and follow the correction."""
    flat, moving = cross.reshape(*cross.shape[:2], -1), transition.shape[-1]
    flat[:, :moving] = transition @ flat[:, :moving]
    flat[:, moving:] *= decay[:, None]

    on, fading = np.flatnonzero(weights), fading[:, None]
    rows, (sums, variance, excused) = jacobian[on].T, books[..., on].swapaxes(0, 1)
    shared = prior @ rows
    scale = ((shared * rows).sum(axis=1).clip(0) + 1 / weights[on])[:, None] ** -0.5
    overlap = np.einsum('fnsm,nm->fsm', cross[..., on], rows)
    cross[..., on] = fading * cross[..., on] + (shared * scale)[:, :, None]
    variance = np.abs(fading * (fading * variance + 2 * scale * overlap) + 1)
    limits = figures[0] * np.sqrt(variance)
    caps = np.minimum(limits * channels[0, on], figures[1])
    sums = fading * sums + (innovation[:, None, on] * scale).clip(-caps, caps)
    excused = fading * excused + channels[1, on] * caps
    books[..., on] = np.stack([sums, variance, excused], axis=1)
    ratios[..., on] = np.abs(sums) / (limits + excused)
    flat -= (posterior @ rows * taken[:, None, on]) @ jacobian[on] @ flat

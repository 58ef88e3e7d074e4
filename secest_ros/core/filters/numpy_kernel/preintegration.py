"""An IMU's samples as one steady rate and specific force that have the same effect."""

import numpy as np

from secest_ros.core.arrays import Floats


def preintegrate(
    samples: Floats, lever: Floats, usual: Floats, out: Floats, period: float, figures: Floats
) -> None:
    """Give the means from time 0 to `period` at the robot's origin, and the samples' scatter."""
    averaging, largest_gain, shock, margin = figures
    times, values = samples[:, 0], samples[:, 1:]
    knots = np.concatenate([[0.0], times[(times > 0) & (times < period)], [period]])
    at = np.array([np.interp(knots, times, column) for column in values.T]).T
    means, spans = (at[1:] + at[:-1]) / 2, np.diff(knots)[:, None]
    turns, pushes = np.hsplit(means * spans, 2)
    turned, pushed = turns.cumsum(axis=0), pushes.cumsum(axis=0)
    coning = np.cross(turned, turns).sum(axis=0) / 2
    sculling = (np.cross(turned, pushes) + np.cross(pushed, turns)).sum(axis=0) / 2
    swing = np.cross(turns, np.cross(means[:, :3], lever)).sum(axis=0)
    swing += np.cross(at[-1, :3] - at[0, :3], lever)
    out[0] = np.append(turned[-1] + coning, pushed[-1] + sculling - swing) / period

    # Second differences leave out the motion that the samples resolve.
    present = (np.diff(values, 2, axis=0) ** 2).mean(axis=0) / 6 if len(values) > 2 else usual
    limit = np.where(usual > 0, shock * usual, present)
    usual += (np.minimum(present, limit) - usual) * min(period / averaging, largest_gain)
    shocks = np.where(present > limit, present, 0.0).reshape(2, 3).max(axis=1)
    out[1] = np.maximum(usual, margin * shocks.repeat(3))

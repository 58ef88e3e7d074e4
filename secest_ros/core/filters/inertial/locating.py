"""Where an inertial filter that knows no position should begin."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.earth import heights, local_frames
from secest_ros.core.models.inertial import POSITION
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.system import Screened


def locate(
    system: InertialSystem, tick: Screened, heard: Flags, attitude: Floats
) -> tuple[Floats, Floats]:
    """Give the position that fits these channels best, and a covariance to begin with."""
    ranging, values, weights = system.ranging[heard], tick.values[heard], tick.weights[heard]
    levers, anchors = system.geometry[heard].swapaxes(0, 1)
    origins, axes = anchors - levers @ attitude.T, np.eye(3)[system.kinds[heard, 1]]
    prior = np.diag(system.prior_variance[POSITION])
    shape = system.earth.shape
    is_height = (system.kinds[heard, 3] > 0) & (shape[0] > 0)  # above a curved earth
    starts = system.guess[None, POSITION]
    if ranging.any():
        # Ranges have false minima, on the far side of the anchors. So try from all sides.
        middle, reach = origins[ranging].mean(axis=0), values[ranging].min()
        around = middle + reach * (np.vstack([np.eye(3)[::-1], -np.eye(3)]) + 0.1)
        starts = around if system.spec.initial_guess is None else np.vstack([starts, around])

    def linearise(position: Floats) -> tuple[Floats, Floats]:
        lines = position - origins
        outwards = lines / np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-9)
        directions = np.where(ranging[:, None], outwards, axes)
        expected = (lines * directions).sum(axis=1)
        if is_height.any():
            directions[is_height] = local_frames(shape, position)[:, 2]
            expected[is_height] = heights(shape, lines[is_height])
        return values - expected, directions

    def cost(position: Floats) -> float:
        return float(weights @ linearise(position)[0] ** 2)

    def spread(directions: Floats) -> Floats:
        return np.linalg.pinv(directions.T * weights @ directions + np.linalg.inv(prior))

    def fit(position: Floats) -> Floats:
        for _ in range(thresholds.INERTIAL_START_ITERATIONS if (ranging | is_height).any() else 1):
            misses, directions = linearise(position)
            step = spread(directions) @ directions.T @ (weights * misses)
            position = min((position + step * share for share in (0, 1, 0.3, 0.03)), key=cost)
        return position

    first, *others = map(fit, starts)
    best = min(others, key=cost, default=first)
    position = best if cost(best) < cost(first) - thresholds.START_CLEARLY_BETTER else first
    if not ranging.any():
        return position, prior
    return position, thresholds.START_CAUTION * spread(linearise(position)[1]) + np.eye(
        3
    ) * levers.var(axis=0).sum()

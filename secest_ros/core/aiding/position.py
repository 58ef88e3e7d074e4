"""Position aiding: a point in the map, or a height, at a lever arm l on the robot.

    z = p + R l + b + noise

R turns the body into the map, and b is the sensor's slow error. A filter that knows no position
starts from the least-squares fit to its own readings, ranges included.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.earth import heights, local_frames
from secest_ros.core.models.inertial import POSITION
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.motion import Motion, PlanarMotion
from secest_ros.core.models.observations import Distance, Geometric, Kind, Linear, Observation
from secest_ros.core.models.system import Screened


def lever_of(observation: Observation, motion: Motion) -> Floats | None:
    """Give x and y of the lever arm of a range or a horizontal position; None for any other."""
    if isinstance(observation, Geometric):
        is_level = observation.kind == Kind.POINT and observation.axis < 2
        return observation.lever[:2] if is_level or observation.kind == Kind.RANGE else None
    if not isinstance(motion, PlanarMotion):
        return None
    if isinstance(observation, Distance):
        return observation.position[:2, motion.COS]
    if isinstance(observation, Linear) and observation.row[: motion.COS].any():
        x, y, cos, sin = observation.row[: motion.VX]
        lever = complex(cos, -sin) * complex(x, y) / (x**2 + y**2)
        return np.array([lever.real, lever.imag])
    return None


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

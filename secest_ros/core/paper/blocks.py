"""The paper's block residue for one observable group of sensors, and its statistics.

Over mu ticks the group's readings are Y = O x(t) + J w + v, with cov(J w + v) = M. The residue
O+ (Y - O xhat(t)) is the estimate's error plus noise that is known.
"""

from itertools import combinations
from math import comb

import numpy as np

from secest_ros.core.arrays import Floats, Indices, transpose
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.state_space import StateSpace
from secest_ros.errors import ConfigError

MAX_RESIDUES = 5000  # groups x filters


class Block:
    """The matrices O, O+, J and M of one group."""

    def __init__(self, system: StateSpace, sensors: list[int], length: int) -> None:
        self._system = system
        self.sensors = sensors
        self.length = length  # the observability index, mu
        self.channels: Indices = np.flatnonzero(np.isin(system.owner, sensors))
        self._matrix = matrix = system.matrix[self.channels]
        powers = [matrix @ np.linalg.matrix_power(system.transition, i) for i in range(length)]
        self.observability = np.vstack(powers)
        moving = self.observability[:, : system.motion.size]
        lengths = np.linalg.norm(moving, axis=0)  # scaled, or a short tick would lose the rank
        self.inverse = np.linalg.pinv(moving / lengths) / lengths[:, None]
        self.error_map = self.inverse @ self.observability
        silent = np.zeros_like(matrix)
        self.process_map = np.block(
            [[powers[i - j - 1] if j < i else silent for j in range(length)] for i in range(length)]
        )
        each_tick = np.eye(length)
        self._process_noise = np.kron(each_tick, system.noise)
        self._sensor_noise = np.kron(each_tick, np.diag(system.variance[self.channels]))
        noise = self.process_map @ self._process_noise @ self.process_map.T + self._sensor_noise
        self._noise = self.inverse @ noise @ self.inverse.T

    def covariance(self, error: Floats, filtering: bool) -> Floats:
        """Give the residue's covariance for each filter, from the covariance of its error.

        A filtering estimate has already used y(t), which gives the paper's cross term:
        cov(e, O+ v) = -L_i R_i O1' = -P C_i' O1'.
        """
        covariance = self.error_map @ error @ self.error_map.T + self._noise
        if filtering:
            first = self.inverse[:, : len(self.channels)]
            cross = self.error_map @ error @ self._matrix.T @ first.T
            covariance = covariance - cross - transpose(cross)
        return np.asarray(covariance)

    def expectation(self, error: Floats, filtering: bool) -> Floats:
        """Give the mean of the squared residue: the right side of the paper's test."""
        return np.asarray(np.trace(self.covariance(error, filtering), axis1=-2, axis2=-1))

    def epsilon(
        self, predicted: Floats, filtered: Floats, filtering: bool, count: int, risk: float
    ) -> Floats:
        """Give the excess that the mean of `count` clean residues passes with probability `risk`.

        That mean is a Gaussian quadratic form. With eigenvalues l and x = -ln(risk), it exceeds
        its expectation by 2 |l| sqrt(x) + 2 max(l) x at most that often (Laurent and Massart).
        The residues are correlated through the filter's error, so all lags count.
        """
        kept = filtered @ np.linalg.inv(predicted)  # I - L C
        output = self.error_map @ kept if filtering else self.error_map
        carried = self._carried_covariance(predicted, filtered, kept, filtering)
        leap = np.linalg.matrix_power(self._system.transition @ kept, self.length)
        own = self.covariance(filtered if filtering else predicted, filtering)
        squares = count * (own**2).sum(axis=(1, 2))
        largest = np.linalg.norm(own, 2, axis=(1, 2))
        for lag in range(1, count):
            lagged = ((output @ carried) ** 2).sum(axis=(1, 2))
            squares += 2 * (count - lag) * lagged
            largest += 2 * np.sqrt(lagged)
            if (lagged < 1e-12 * largest**2).all():
                break
            carried = leap @ carried
        exponent = -np.log(risk)
        largest = np.minimum(largest, np.sqrt(squares))
        return np.asarray(2 * (np.sqrt(squares * exponent) + largest * exponent) / count)

    def _carried_covariance(
        self, predicted: Floats, filtered: Floats, kept: Floats, filtering: bool
    ) -> Floats:
        """Give cov(prediction error one block later, this block's residue)."""
        system, size, width = self._system, self._system.size, len(self.channels)
        from_process = self._process_noise @ (self.inverse @ self.process_map).T
        carried = (filtered if filtering else predicted) @ self.error_map.T
        for tick in range(self.length):
            part = self.inverse[:, tick * width : (tick + 1) * width]
            from_sensors = filtered @ self._matrix.T @ part.T
            if tick or not filtering:
                carried = kept @ carried
            carried = system.transition @ (carried - from_sensors)
            carried = carried + from_process[tick * size : (tick + 1) * size]
        return np.asarray(carried)


def blocks_of(system: StateSpace, redundancy: Redundancy) -> list[Block]:
    """Build a block for each group of theta sensors, together with the trusted ones."""
    if not system.linear or not redundancy.guaranteed:
        raise ConfigError(
            "detector: block_residue is the paper's test, which needs a linear model and enough "
            'sensors to correct max_attacked. Use detector: sequential.'
        )
    size = max(redundancy.theta, min(1, len(redundancy.fallible)))
    residues = comb(len(redundancy.fallible), size) * redundancy.filters
    if residues > MAX_RESIDUES:
        raise ConfigError(
            f'detector: block_residue needs {residues} residues a tick here, and the limit is '
            f'{MAX_RESIDUES}. Use detector: sequential.'
        )
    groups = [
        sorted(redundancy.trusted.union(group))
        for group in combinations(sorted(redundancy.fallible), size)
    ]
    return [Block(system, group, redundancy.observability.index(group)) for group in groups]

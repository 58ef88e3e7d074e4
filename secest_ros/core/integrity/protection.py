"""The protection level: the error bound, by solution separation."""

from statistics import NormalDist

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.core.models.system import System


class ProtectionLevel:
    """bound = max over the filters i of |x_i - x| + z std_i

    One of the filters is honest, and its own error is within z standard deviations.
    """

    def __init__(self, system: System) -> None:
        # A tenth of the risk is for the two tails, half for losing the honest filter to a false
        # alarm, and the rest is spare.
        self._deviations = -NormalDist().inv_cdf(system.spec.integrity_risk / 20)
        self._unknown = system.unknown_variance

    def __call__(self, separations: Floats, variances: Floats) -> Floats:
        """Take one row per filter, in the reported states."""
        reach = np.abs(separations) + self._deviations * np.sqrt(np.maximum(variances, 0.0))
        reach[variances >= self._unknown] = np.inf
        return np.asarray(reach.max(axis=0))

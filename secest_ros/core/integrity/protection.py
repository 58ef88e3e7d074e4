"""The protection level: the error bound, by solution separation."""

from statistics import NormalDist

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import kernel
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import LifeCycle
from secest_ros.core.models.system import System


class ProtectionLevel:
    """bound = max over the filters i of |x_i - x| + z std_i

    One of the filters is honest, and its own error is within z standard deviations.
    """

    def __init__(self, system: System, hypotheses: Hypotheses) -> None:
        # A tenth of the risk is for the two tails, half for losing the honest filter to a false
        # alarm, and the rest is spare.
        self._deviations = -NormalDist().inv_cdf(system.spec.integrity_risk / 20)
        self._unknown = np.ascontiguousarray(system.unknown_variance)
        self._is_angle = np.isin(range(len(self._unknown)), system.motion.angles)
        self._anchoring = system.is_absolute[system.owner]
        self._in_order = np.flatnonzero(hypotheses.is_limited)
        # With no position to limit it, a slip of trusted wheels could be anything.
        self._in_outage = np.flatnonzero(hypotheses.is_attack | hypotheses.is_mild)

    def covered(self, tick: int, life: LifeCycle, outputs: Indices, silent: Flags) -> Indices:
        """Give the rows of the bank to cover, given the channels that are silent."""
        if life.is_in_order(tick):
            return self._in_order if np.count_nonzero(self._anchoring > silent) else self._in_outage
        rows = np.flatnonzero(life.standing | life.in_doubt)
        return np.union1d(rows, outputs[rows])

    def __call__(self, states: Floats, covariances: Floats) -> Floats:
        """Take one row per filter, in the reported states. The first is the estimate."""
        return kernel.bound(states, covariances, self._is_angle, self._unknown, self._deviations)

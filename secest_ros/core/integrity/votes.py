"""The test of each sensor against the filters of the groups that it is not in.

Its normalised innovations z there are not white, since each holds the filter's error e. Their
fading sum M <- a M + z is Gaussian all the same, and its variance is followed exactly:

    V <- a^2 V + 1 + 2 a c X        X <- F (I - K C) (a X + P c')        X = Cov(e, M)

where c is the channel's row of C, over the innovation's standard deviation. A group votes against
a sensor when |M| passes h sqrt(V).
"""

from statistics import NormalDist

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import Residuals
from secest_ros.core.filters.groups import GroupBank
from secest_ros.core.integrity.cusum import longest_bursts

_MEMORIES = np.array(thresholds.VOTE_MEMORIES, dtype=float)


class VoteTest:
    """Counts the votes. No group votes on its own sensors."""

    def __init__(self, bank: GroupBank, share: float) -> None:
        """`share` is of the false-alarm rate. Liars may cast k votes, so one more must be rare."""
        self._bank, self._system = bank, (system := bank.system)
        self._is_foreign, spec = ~bank.uses[1:], system.spec
        groups, *shape = len(bank.uses) - 1, len(_MEMORIES), len(system.owner)
        tests = groups * len(_MEMORIES) * system.rates.sum() / spec.frequency
        limit = -NormalDist().inv_cdf(share * spec.false_alarms_per_tick / tests / 2)
        outlier_rates = np.array([each.outlier_rate for each in spec.sensors])[system.owner]
        self.ballots = kernel.Ballots(
            cross=np.zeros((groups, system.size, *shape)),
            books=np.zeros((groups, 3, *shape)),
            ratios=np.zeros((groups, *shape)),
            fading=1 - 1 / _MEMORIES,
            channels=np.array([1 / (longest_bursts(system) + 0.5), outlier_rates]),
            figures=limit * np.array([1.0, thresholds.VOTE_LARGEST]),
        )

    def test(self, prior: Floats, residuals: Residuals) -> None:
        """Add a tick. `prior` is the groups' covariance from before it."""
        bank, system = self._bank, self._system
        transition = bank.transition if bank.transition.ndim == 2 else bank.transition[1:]
        decay = system.errors.decay[transition.shape[-1] - system.motion.size :]
        readings = residuals.innovation[1:], residuals.weights, bank.taken_weights()[1:]
        covariances = prior, bank.covariance[1:]
        kernel.vote(self.ballots, covariances, (transition, decay), residuals.jacobian, *readings)

    def levels(self) -> Floats:
        """Give each sensor's (k + 1)-th largest ratio among the groups, so that 1 convicts."""
        by_sensor = self._system.largest_channel(self.ballots.ratios.max(axis=1) * self._is_foreign)
        return np.asarray(np.sort(by_sensor, axis=0)[len(by_sensor) // 2])

    def convicted(self, memories: int | None = None) -> Flags:
        """Find the sensors that k + 1 groups vote against, by all memories or the first few."""
        against = (self.ballots.ratios[:, :memories] >= 1).any(axis=1) & self._is_foreign
        if not against.any():
            return np.zeros(len(self._system.names), dtype=bool)
        votes = self._system.any_channel(against).sum(axis=0)
        return np.asarray((2 * votes > len(against)) & ~self._system.is_trusted)

    def readings_to_catch(self, sensor: int) -> float:
        """Give the shortest memory that convicts a sensor."""
        return float(next(m for n, m in enumerate(_MEMORIES, 1) if self.convicted(n)[sensor]))

    def forget(self, groups: Indices | slice, channels: Indices | slice = slice(None)) -> None:
        """Drop what some groups have against some channels. One of the two must be a slice."""
        for table in self.ballots[:3]:
            table[groups, ..., channels] = 0.0

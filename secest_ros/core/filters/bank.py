"""Filters that set outliers aside, and give the residuals to test."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import kernel
from secest_ros.core.filters.kalman import Filters
from secest_ros.core.models.system import Screened, System

_RETURN_GATE = 3.0  # standard deviations, lest a growing variance lets a dropped lie back in
_STREAK = 2  # readings dropped in a row, after which that gate applies


class Residuals(NamedTuple):
    """One tick's evidence, per filter and channel. `kernel.Evidence` explains the first five."""

    sudden: Floats
    lasting: Floats
    lasting_scale: Floats
    spread: Floats
    dropped: Flags | None  # per filter and sensor; None if nothing was
    innovation: Floats  # reading minus prediction, as it is
    jacobian: Floats
    weights: Floats  # per channel


class FilterBank(Filters):
    """Call `correct` and then `predict` on every tick.

    Only the first `tested` filters give a `lasting` residual. `gates` has each channel's outlier
    limit in standard deviations; without it no reading is dropped.
    """

    def __init__(
        self,
        system: System,
        excluded: Flags,
        reckoned: Flags,
        tested: int,
        agility: Floats | None = None,
        gates: Floats | None = None,
    ) -> None:
        super().__init__(system, excluded, reckoned, agility)
        self.response = np.zeros((tested, system.size, len(system.channels)))
        limits = self._gate.limits if gates is None else np.tile(gates, (len(excluded), 1))
        self._gate = self._usual_gate = self._gate._replace(limits=limits)
        self._narrowed = np.minimum(limits, np.inf if gates is None else _RETURN_GATE)
        self._streaks = np.zeros(self.uses.shape, dtype=int)

    def correct(self, tick: Screened) -> Residuals:
        """Take in one tick's readings."""
        self.follow_rate_sensors(tick)
        innovation, jacobian = self.innovate(tick)
        evidence = self.absorb(innovation, jacobian, self.weigh(tick))
        has_dropped = np.count_nonzero(evidence.dropped)
        if has_dropped or self._gate is not self._usual_gate:
            self._narrow_gates(evidence, tick)
        dropped = self.system.any_channel(evidence.dropped) if has_dropped else None
        return Residuals(*evidence[:4], dropped, innovation, jacobian, tick.weights)

    def _narrow_gates(self, evidence: kernel.Evidence, tick: Screened) -> None:
        streaks = (self._streaks + 1) * evidence.dropped
        self._streaks = np.where(tick.present, streaks, self._streaks)
        self._gate = usual = self._usual_gate
        if self._streaks.any():
            limits = np.where(self._streaks >= _STREAK, self._narrowed, usual.limits)
            self._gate = usual._replace(limits=limits)

    def _overwrite(self, rows: Indices, state: Floats, covariance: Floats) -> None:
        super()._overwrite(rows, state, covariance)
        self.response[rows[rows < len(self.response)]] = 0.0

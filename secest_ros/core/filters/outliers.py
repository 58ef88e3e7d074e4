"""Decides which readings each filter sets aside as outliers."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.system import Screened, System

_RETURN_GATE = 3.0  # standard deviations; a sensor that keeps being dropped must agree this well
_LATE_RETURN_GATE = 1.5  # after a long absence, lest a growing variance alone lets a lie back in
_VAGUE = 100.0  # variance of an expected reading over the sensor's, past which it cannot gate


class OutlierGate:
    """Results are per filter and sensor, and None if there is no outlier at all."""

    def __init__(self, system: System, filters: int, gates: Floats) -> None:
        """`gates` gives each channel's limit in standard deviations."""
        self._system = system
        self._usual = self._gates = gates
        bursts = np.array([sensor.outlier_time for sensor in system.spec.sensors])[system.owner]
        self._long_absence = 10 + 2 * bursts * system.rates  # readings
        self._streaks = np.zeros((filters, len(system.names)), dtype=int)

    def far_from_prediction(
        self, innovation: Floats, spread: Floats, tick: Screened, uses: Flags
    ) -> Flags | None:
        """Find the readings that a filter did not expect."""
        vagueness = spread * tick.weights
        far = innovation**2 * tick.weights > self._gates**2 * (1 + vagueness)
        if not np.count_nonzero(far):
            return None
        far &= uses & (vagueness < _VAGUE)
        return self._system.any_channel(far) if far.any() else None

    def worst_among_peers(self, residual: Floats) -> Flags | None:
        """Find in each filter the reading that stands out most against the others, if too much."""
        excess = np.abs(residual) / self._gates
        if excess.max() <= 1:
            return None
        # Two sensors that only have each other tie, and then both go.
        worst = np.maximum(excess.max(axis=1, keepdims=True) * (1 - 1e-4), 1.0)
        return self._system.any_channel(excess > worst)

    def remember(self, dropped: Flags | None, tick: Screened) -> None:
        """Count the readings dropped in a row. After two, the gate narrows."""
        if dropped is None and self._gates is self._usual:
            return
        streaks = 0 if dropped is None else (self._streaks + 1) * dropped
        self._streaks = np.where(self._system.any_channel(tick.present), streaks, self._streaks)
        self._gates = self._usual
        if self._streaks.any():
            streaks = self._streaks[:, self._system.owner]
            narrowed = np.where(streaks >= self._long_absence, _LATE_RETURN_GATE, _RETURN_GATE)
            self._gates = np.where(streaks >= 2, narrowed, self._usual)

"""The filters that the secure estimator is measured against."""

from collections.abc import Sequence

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.filters.bank import Layout
from secest_ros.core.filters.factory import bank_for
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.models.system import System
from secest_ros.core.spec import Readings

REFERENCES = ('plain', 'gated', 'oracle')


class References:
    """Kalman filters on the configured model. All of them skip NaN and infinity.

    The plain one takes every other reading, the gated one those within its gate, and the oracle
    those of the sensors that do not lie on that tick.
    """

    def __init__(self, system: System, reckoned: Flags, names: Sequence[str] = REFERENCES) -> None:
        self._names = names
        self._gated = names.index('gated') if 'gated' in names else None
        self._oracle = names.index('oracle') if 'oracle' in names else None
        self.filters = bank_for(
            system,
            Layout(np.zeros((len(names), len(system.names)), dtype=bool), reckoned, len(names)),
        )
        self._rows = np.arange(len(names))
        self._liveness = Liveness(system)
        self._same_sensor = (system.owner[:, None] == system.owner).astype(float)
        self._identity = np.eye(len(system.owner))

    def step(self, readings: Readings, liars: Flags | None = None) -> dict[str, Floats]:
        """Take one tick's readings, and give each filter's state."""
        filters, system = self.filters, self.filters.system
        if self._oracle is not None and liars is not None:
            filters.uses[self._oracle] = ~liars[system.owner]
        predicted = filters.foresee(self._rows) if system.spec.mode == 'predict' else None
        tick = system.screen(readings)
        returned = self._liveness.update(readings.values, tick)
        if returned is not None:
            filters.welcome(returned, self._liveness.latest())
        innovation, jacobian, weights = filters.linearise(tick)
        if (row := self._gated) is not None and filters.settled[row]:
            matrix = jacobian if jacobian.ndim == 2 else jacobian[row]
            spread = matrix @ filters.covariance[row] @ matrix.T
            weights[row] *= self._within_gate(innovation[row], spread, tick.weights)
        filters.absorb(innovation, jacobian, weights)
        states = (predicted or filters.report(self._rows))[0]
        filters.predict(readings.control)
        return dict(zip(self._names, states, strict=True))

    def _within_gate(self, innovation: Floats, spread: Floats, weights: Floats) -> Flags:
        """Test each sensor's innovation against its own block of S = spread + R."""
        own = weights[:, None] * spread * self._same_sensor + self._identity
        shares = innovation * np.linalg.solve(own, weights * innovation)
        return np.asarray(self._same_sensor @ shares <= thresholds.REFERENCE_GATE**2)

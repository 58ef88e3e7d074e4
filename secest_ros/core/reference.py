"""The filters that the secure estimator is measured against."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.bank import FilterBank
from secest_ros.core.liveness import Liveness
from secest_ros.core.spec import Readings
from secest_ros.core.system import Screened, System

GATE = 3.0  # Mahalanobis distance, as in robot_localization's rejection thresholds


class ReferenceFilter:
    """One Kalman filter on the configured model: plain, or with a Mahalanobis gate.

    Told who lies on each tick, the plain one is the oracle. All of them skip NaN and infinity.
    """

    def __init__(self, system: System, reckoned: Flags | None = None, gated: bool = False) -> None:
        self._reckoned = reckoned
        self._system = system
        self._gated = gated
        self._same_sensor = system.owner[:, None] == system.owner
        self.reset()

    def reset(self) -> None:
        """Forget every reading."""
        nobody = np.zeros((1, len(self._system.names)), dtype=bool)
        self._bank = FilterBank(self._system, nobody, reckoned=self._reckoned)
        self._liveness = Liveness(self._system)

    @property
    def prediction(self) -> Floats:
        """The whole internal state, as expected for the coming tick."""
        return np.asarray(self._bank.state[0])

    def step(self, readings: Readings, liars: Flags | None = None) -> Floats:
        """Take one tick's readings, but for the liars', and give the state."""
        system, bank = self._system, self._bank
        if liars is not None and liars.any():
            readings = readings._replace(
                values=np.where(liars[system.owner], np.nan, readings.values)
            )
        predicted = bank.state
        tick = system.screen(readings)
        returned = self._liveness.update(readings.values, tick.present)
        if returned is not None:
            bank.restart(bank.lost(returned), self._liveness.latest())
        bank.correct(self._gate(tick) if self._gated and bank.settled[0] else tick)
        state = predicted if system.spec.mode == 'predict' else bank.state
        bank.predict(readings.control)
        return system.motion.report(state[:, : system.motion.size])[0][0]

    def _gate(self, tick: Screened) -> Screened:
        system = self._system
        residual, jacobian = system.residual(self._bank.state, tick)
        whiten = np.sqrt(tick.weights)
        matrix = whiten[:, None] * jacobian.reshape(-1, system.size)
        spread = matrix @ self._bank.covariance[0] @ matrix.T * self._same_sensor
        white = whiten * residual[0]
        shares = white * np.linalg.solve(spread + np.eye(len(white)), white)
        near = self._same_sensor @ shares <= GATE**2
        return tick._replace(present=tick.present & near, weights=tick.weights * near)

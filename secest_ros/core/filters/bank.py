"""The filters of all hypotheses: they set outliers aside, and give the residuals to test."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, times, transpose
from secest_ros.core.filters.gains import (
    GainCycle,
    Gains,
    Prior,
    Round,
    compute_gains,
    expected_spread,
)
from secest_ros.core.filters.kalman import Filters
from secest_ros.core.filters.outliers import OutlierGate
from secest_ros.core.models.system import Screened, System

_RESPONSE_MEMORY = 0.9995  # per tick; keeps the response to a bias finite in any system


class Residuals(NamedTuple):
    """One tick's evidence, per filter and channel. The first two are white and N(0, 1)."""

    sudden: Floats
    lasting: Floats
    lasting_scale: Floats  # the inverse of what a unit bias adds to `lasting`
    dropped: Flags | None  # per filter and sensor: set aside as an outlier; None if nothing was
    innovation: Floats  # reading minus prediction, as it is
    spread: Floats  # the variance of that prediction
    weights: Floats


class FilterBank(Filters):
    """Call `correct` and then `predict` on every tick. Without `gates` no reading is dropped."""

    def __init__(
        self,
        system: System,
        excluded: Flags,
        reckoned: Flags,
        agility: Floats | None = None,
        gates: Floats | None = None,
        reuse_gains: bool = True,
    ) -> None:
        super().__init__(system, excluded, reckoned, agility)
        self.prior = Prior(self.covariance, np.zeros((*self.state.shape, len(system.channels))))
        self.reused_ticks = 0
        self._gate = None if gates is None else OutlierGate(system, len(excluded), gates)
        self._cycle = GainCycle(self.prior) if reuse_gains and system.linear else None
        self._recalled: Round | None = None
        self._schedule: tuple[bytes, Floats] | None = None  # of a tick that is worth recording

    def correct(self, tick: Screened) -> Residuals:
        """Take in one tick's readings."""
        innovation, jacobian = self.innovate(tick)
        pattern, gate = tick.weights.tobytes(), self._gate
        if jacobian is not self.system.rows:
            self._disturb()
        self._recalled = recalled = self._cycle.recall(pattern) if self._cycle else None
        spread = recalled.spread if recalled else expected_spread(self.covariance, jacobian)
        self._schedule = pattern, spread

        dropped = gate.far_from_prediction(innovation, spread, tick, self.uses) if gate else None
        if recalled and dropped is None:
            self._gains = gains = recalled.gains
        else:
            self._gains = gains = compute_gains(self.prior, jacobian, self._weights(tick, dropped))
        step, misfit = _apply(gains, innovation, jacobian)
        sudden = misfit * gains.sudden_scale

        # A vague prediction lets outliers through. They then stand out against the other sensors.
        for _ in range(self.system.spec.max_attacked + 1):
            outlying = gate.worst_among_peers(sudden) if gate else None
            if outlying is None:
                break
            dropped = outlying if dropped is None else dropped | outlying
            self._redo(np.flatnonzero(outlying.any(axis=1)), jacobian, self._weights(tick, dropped))
            step, misfit = _apply(gains, innovation, jacobian)
            sudden = misfit * gains.sudden_scale

        pull = times(transpose(jacobian), misfit)
        lasting = (misfit - (pull[:, None, :] @ self.prior.response)[:, 0]) * gains.lasting_scale
        self.state, self.covariance = self.state + step, gains.covariance
        if dropped is not None or jacobian is not self.system.rows:
            self._disturb()
        if self._recalled is None:
            self._mark_settled()
        if gate:
            gate.remember(dropped, tick)
        return Residuals(
            sudden, lasting, gains.lasting_scale, dropped, innovation, spread, tick.weights
        )

    def exclude(self, row: int, sensors: Flags) -> None:
        """Change which sensors one filter leaves out from now on."""
        self.uses[row] = ~sensors[self.system.owner]
        self._disturb()

    def _advance(self) -> None:
        if self._recalled:
            self.state = self.system.move(self.state, self.control)
            self.prior = self._recalled.following
            self.covariance = self.prior.covariance
            self.reused_ticks += 1
            return
        super()._advance()
        following = Prior(
            self.covariance, (_RESPONSE_MEMORY * self.transition) @ self._gains.response
        )
        if self._cycle and self._schedule:
            self._cycle.record(self.prior, Round(*self._schedule, self._gains, following))
        self.prior = following

    def _overwrite(self, rows: Indices, state: Floats, covariance: Floats) -> None:
        self._disturb()
        super()._overwrite(rows, state, covariance)
        self.prior.response[rows] = 0.0

    def _disturb(self) -> None:
        self._recalled = self._schedule = None
        if self._cycle:
            self._cycle.forget()

    def _weights(self, tick: Screened, dropped: Flags | None) -> Floats:
        weights = self.weigh(tick)
        return weights if dropped is None else weights * ~dropped[:, self.system.owner]

    def _redo(self, rows: Indices, jacobian: Floats, weights: Floats) -> None:
        """Compute some filters' gains again, in place."""
        prior = Prior(self.prior.covariance[rows], self.prior.response[rows])
        redone = compute_gains(
            prior, jacobian if jacobian.ndim == 2 else jacobian[rows], weights[rows]
        )
        for whole, part in zip(self._gains, redone, strict=True):
            whole[rows] = part


def _apply(gains: Gains, innovation: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """Give the correction of the states, and the weighted residuals that remain after it."""
    step = times(gains.covariance, times(transpose(jacobian), gains.weights * innovation))
    return step, gains.weights * (innovation - times(jacobian, step))

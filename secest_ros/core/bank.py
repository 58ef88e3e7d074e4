"""A bank of (extended) Kalman filters, each on its own subset of the sensors."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, diagonal, times, transpose
from secest_ros.core.gains import (
    GainCycle,
    Prior,
    Round,
    compute_gains,
    expected_spread,
)
from secest_ros.core.motion import LinearMotion
from secest_ros.core.spec import Readings
from secest_ros.core.starting import centre
from secest_ros.core.system import Screened, System

_RETURN_GATE = 3.0  # standard deviations; a sensor that keeps being dropped must agree this well
_VAGUE = 100.0  # variance of an expected reading over the sensor's, past which it cannot gate
_LOCATING = 1.0  # seconds in which a filter may still sit on the mirror image of its position
_RESPONSE_MEMORY = 0.9995  # per tick; keeps the response to a bias finite in any system
_LARGEST_STATE = 1e14  # prior standard deviations


class Residuals(NamedTuple):
    """One tick's evidence, per filter and channel. The first two are white and N(0, 1)."""

    sudden: Floats
    lasting: Floats
    lasting_scale: Floats  # the inverse of what a unit bias adds to `lasting`
    dropped: Flags | None  # per filter and sensor: set aside as an outlier; None if nothing was
    innovation: Floats  # reading minus prediction, as it is
    spread: Floats  # the variance of that prediction
    weights: Floats


class FilterBank:
    """Runs all filters at once. Call `correct` and then `predict` on every tick.

    `gates` gives each channel's outlier limit in standard deviations, and `agility` multiplies
    each filter's process noise. The `reckoned` states are seen by no sensor: they start at the
    initial guess, exactly, and survive restarts.
    """

    def __init__(
        self,
        system: System,
        excluded: Flags,
        gates: Floats | None = None,
        agility: Floats | None = None,
        reckoned: Flags | None = None,
        reuse_gains: bool = True,
    ) -> None:
        self.system = system
        self.uses = ~excluded[:, system.owner]
        self._gates = gates
        self._agility = agility
        count, size = len(excluded), system.size
        self.state = np.tile(system.guess, (count, 1))
        self._reckoned = np.zeros(size, dtype=bool)
        if reckoned is not None:
            jacobian = system.motion.report(system.generic_state()[None, : system.motion.size])[1]
            internal = reckoned if jacobian is None else reckoned @ (jacobian[0] != 0)
            self._reckoned[: system.motion.size] = internal
        self._start_covariance = np.diag(system.prior_variance * ~self._reckoned)
        self._settled_variance = np.where(
            self._reckoned[: system.motion.size], np.inf, system.settled_variance
        )
        self.covariance = np.tile(self._start_covariance, (count, 1, 1))
        self.prior = Prior(self.covariance, np.zeros((count, size, len(system.channels))))
        self.settled = np.zeros(count, dtype=bool)
        self.streak = np.zeros(excluded.shape, dtype=int)  # readings dropped in a row
        self.control: Floats | None = None  # the input of the last prediction
        self.transition = system.transition  # and its Jacobian
        self.reused_ticks = self._tick = 0
        self._started_at = np.zeros(count, dtype=int)
        self._streaking = self._has_settled = False
        self._cycle = GainCycle(self.prior) if reuse_gains and system.linear else None
        self._largest = _LARGEST_STATE * np.sqrt(system.prior_variance)
        self._recalled: Round | None = None
        self._fresh: tuple[bytes, Floats] | None = None

    def correct(self, tick: Screened) -> Residuals:
        """Take in one tick's readings."""
        residual, jacobian = self.system.residual(self.state, tick)
        pattern = tick.weights.tobytes()
        if tick.remainders is not None and not self.settled.all():
            jacobian = self._jacobian_at_stamps(jacobian, tick.remainders)
            self._disturb()
        self._recalled = recalled = self._cycle.recall(pattern) if self._cycle else None
        spread = recalled.spread if recalled else expected_spread(self.covariance, jacobian)
        self._fresh = pattern, spread

        gates = self._current_gates()
        dropped = self._far_from_prediction(residual, spread, tick, gates)
        if recalled and dropped is None:
            self._gains = recalled.gains
        else:
            self._gains = compute_gains(self.prior, jacobian, self._weights(tick, dropped))
        step, misfit = self._step(residual, jacobian)
        sudden = misfit * self._gains.sudden_scale

        # A vague prediction lets outliers through. They then stand out against the other sensors.
        for _ in range(self.system.spec.max_attacked + 1 if gates is not None else 0):
            excess = np.abs(sudden) / gates
            if excess.max() <= 1:
                break
            dropped = self._drop_worst(excess, dropped, tick, jacobian)
            step, misfit = self._step(residual, jacobian)
            sudden = misfit * self._gains.sudden_scale

        pull = times(transpose(jacobian), misfit)
        lasting = misfit - (pull[:, None, :] @ self.prior.response)[:, 0]
        self.state = self.state + step
        self.covariance = self._gains.covariance
        if dropped is not None:
            self._disturb()
        if self._recalled is None:
            self._mark_settled()
        self._count_streaks(dropped, tick)
        scale = self._gains.lasting_scale
        return Residuals(sudden, lasting * scale, scale, dropped, residual, spread, tick.weights)

    def predict(self, control: Floats | None = None) -> None:
        """Move on to the next tick. Without a usable control input, the last one holds."""
        if control is not None and np.isfinite(control).all():
            self.control = np.clip(control, -1e30, 1e30)
        if self._recalled:
            self.state = self.system.move(self.state, self.control)
            self.prior = self._recalled.following
            self.reused_ticks += 1
        else:
            self.state, jacobian, noise = self.system.advance(
                self.state, self.control, self.covariance, self._agility
            )
            self.transition = jacobian
            covariance = self._capped(jacobian @ self.covariance @ transpose(jacobian) + noise)
            following = Prior(covariance, (_RESPONSE_MEMORY * jacobian) @ self._gains.response)
            if self._cycle and self._fresh:
                self._cycle.record(self.prior, Round(*self._fresh, self._gains, following))
            self.prior = following
        self.covariance = self.prior.covariance
        self._tick += 1
        # Unstable dynamics would overflow in a long blackout.
        self.state = np.minimum(np.maximum(self.state, -self._largest), self._largest)

    def restart(self, rows: Indices, latest: Floats, published: int = 0) -> None:
        """Make filters forget everything, and centre them on their own sensors' latest readings."""
        if not len(rows):
            return
        system, reckoned = self.system, self._reckoned
        state = self.state[rows] if system.linear else np.tile(system.guess, (len(rows), 1))
        state[:, system.motion.size :] = 0.0
        state[:, reckoned] = (self.state[published] if self._has_settled else system.guess)[
            reckoned
        ]
        covariance = self._start_covariance
        state = centre(system, state, self.uses[rows], system.screen(Readings(latest)), covariance)
        if self._has_settled:
            covariance = covariance + self.covariance[published] * np.outer(reckoned, reckoned)
        self._overwrite(rows, np.clip(state, -self._largest, self._largest), covariance)
        self.settled[rows] = False

    def lost(self, returned: Flags) -> Indices:
        """Find the filters that are too unsure to take in channels that have just spoken up."""
        system = self.system
        lost = ~self.settled & self.uses[:, returned].any(axis=1)
        ranges = returned & system.ranging
        if ranges.any():
            spread = expected_spread(self.covariance, system.observe(self.state)[1])
            young = self.ages(slice(None)) < system.spec.ticks(_LOCATING)
            unsure = (spread > _VAGUE * system.variance) | young[:, None]
            lost |= (unsure & self.uses)[:, ranges].any(axis=1)
        return np.flatnonzero(lost)

    def ages(self, rows: Indices | slice) -> Indices:
        """Give the ticks since these filters were last restarted or copied."""
        return np.asarray(self._tick - self._started_at[rows])

    def copy(self, rows: Indices, source: int) -> None:
        """Give filters the knowledge of another one."""
        if not len(rows):
            return
        self._overwrite(rows, self.state[source], self.covariance[source])
        self.settled[rows] = self.settled[source]

    def exclude(self, row: int, sensors: Flags) -> None:
        """Change which sensors one filter leaves out from now on."""
        self.uses[row] = ~sensors[self.system.owner]
        self._disturb()

    def _overwrite(self, rows: Indices, state: Floats, covariance: Floats) -> None:
        self._disturb()
        self._started_at[rows] = self._tick
        self.state[rows] = state
        self.prior.covariance[rows] = covariance
        self.prior.response[rows] = 0.0

    def _disturb(self) -> None:
        self._recalled = self._fresh = None
        if self._cycle:
            self._cycle.forget()

    def _weights(self, tick: Screened, dropped: Flags | None) -> Floats:
        uses = self.uses if dropped is None else self.uses & ~dropped[:, self.system.owner]
        return np.asarray(uses * tick.weights)

    def _step(self, residual: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
        """Give the correction of the states, and the weighted residuals that remain after it."""
        weights = self._gains.weights
        step = times(self._gains.covariance, times(transpose(jacobian), weights * residual))
        return step, weights * (residual - times(jacobian, step))

    def _current_gates(self) -> Floats | None:
        if self._gates is None or not self._streaking:
            return self._gates
        return np.where(self.streak[:, self.system.owner] >= 2, _RETURN_GATE, self._gates)

    def _far_from_prediction(
        self, residual: Floats, spread: Floats, tick: Screened, gates: Floats | None
    ) -> Flags | None:
        if gates is None:
            return None
        vagueness = spread * tick.weights
        far = residual**2 * tick.weights > gates**2 * (1 + vagueness)
        if not far.any():
            return None
        far &= self.uses & (vagueness < _VAGUE)
        return self.system.any_channel(far) if far.any() else None

    def _drop_worst(
        self, excess: Floats, dropped: Flags | None, tick: Screened, jacobian: Floats
    ) -> Flags:
        # Two sensors that only have each other tie, and then both go.
        worst = np.maximum(excess.max(axis=1, keepdims=True) * (1 - 1e-4), 1.0)
        outlying = self.system.any_channel(excess > worst)
        dropped = outlying if dropped is None else dropped | outlying
        rows = np.flatnonzero(outlying.any(axis=1))
        redone = compute_gains(
            Prior(self.prior.covariance[rows], self.prior.response[rows]),
            jacobian if jacobian.ndim == 2 else jacobian[rows],
            self._weights(tick, dropped)[rows],
        )
        self._disturb()
        for whole, part in zip(self._gains, redone, strict=True):
            whole[rows] = part
        return dropped

    def _count_streaks(self, dropped: Flags | None, tick: Screened) -> None:
        if dropped is None and not self._streaking:
            return
        heard = self.system.any_channel(tick.present)
        self.streak = np.where(
            heard, 0 if dropped is None else (self.streak + 1) * dropped, self.streak
        )
        self._streaking = bool(self.streak.any())

    def _mark_settled(self) -> None:
        limit = self._settled_variance
        self.settled = (diagonal(self.covariance)[:, : len(limit)] < limit).all(axis=1)
        self._has_settled = self._has_settled or bool(self.settled[0])

    def _capped(self, covariance: Floats) -> Floats:
        """Keep a filter that hears nothing from knowing less than one that has just started."""
        variance = diagonal(covariance)
        limit = self.system.prior_variance * (1 + 1e-9)
        if (variance <= limit).all():
            return covariance
        shrink = np.sqrt(limit / np.maximum(variance, limit))
        return np.asarray(covariance * shrink[:, :, None] * shrink[:, None, :])

    def _jacobian_at_stamps(self, jacobian: Floats, remainders: Floats) -> Floats:
        """Count in that an unknown velocity moves the state between the tick and the stamp."""
        motion = self.system.motion
        if not isinstance(motion, LinearMotion):
            return jacobian
        shifted = jacobian.copy()
        moving = jacobian[..., : motion.size]
        shifted[..., : motion.size] += remainders[:, None] * (moving @ motion.derivative)
        return shifted

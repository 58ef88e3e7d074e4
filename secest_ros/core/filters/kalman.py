"""(Extended) Kalman filters that run as one batch, each on its own subset of the sensors."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, diagonal, times, transpose
from secest_ros.core.filters.gains import corrected_covariance, expected_spread
from secest_ros.core.filters.starting import centre
from secest_ros.core.models.motion import LinearMotion
from secest_ros.core.models.system import Screened, System
from secest_ros.core.spec import Readings

_LOST = 100.0  # variance of an expected range over the sensor's, past which linearising fails
_LOCATING = 1.0  # seconds in which a filter may still sit on the mirror image of its position
_LARGEST_STATE = 1e14  # prior standard deviations


class Filters:
    """On every tick, correct and then `predict`.

    `agility` adds to each filter's process noise. The `reckoned` states are seen by no sensor:
    they start exactly at the initial guess, and survive restarts.
    """

    def __init__(
        self, system: System, excluded: Flags, reckoned: Flags, agility: Floats | None = None
    ) -> None:
        self.system = system
        self.uses = ~excluded[:, system.owner]
        self._agility = agility
        self._is_ranging = bool(system.ranging.any())
        count, size = len(excluded), system.motion.size
        to_reported = system.motion.report(system.generic_state()[None, :size])[1]
        self._reckoned = np.zeros(system.size, dtype=bool)
        self._reckoned[:size] = (
            reckoned if to_reported is None else reckoned @ (to_reported[0] != 0)
        )
        self._start_covariance = np.diag(system.prior_variance * ~self._reckoned)
        self._settled_variance = np.where(self._reckoned[:size], np.inf, system.settled_variance)
        self._widest = system.prior_variance * (1 + 1e-9)
        self._largest = _LARGEST_STATE * np.sqrt(system.prior_variance)

        self.state = np.tile(system.guess, (count, 1))
        self.covariance = np.tile(self._start_covariance, (count, 1, 1))
        self.settled: Flags = np.zeros(count, dtype=bool)  # knows every state
        self.all_settled = False
        self.control: Floats | None = None  # the input of the last prediction
        self.transition = system.transition  # and its Jacobian
        self._has_settled = False
        self._tick = 0
        self._started_at = np.zeros(count, dtype=int)

    def innovate(self, tick: Screened) -> tuple[Floats, Floats]:
        """Give each filter's innovation, and the Jacobian to correct it with."""
        innovation, jacobian = self.system.residual(self.state, tick)
        motion = self.system.motion
        if (
            tick.remainders is not None
            and isinstance(motion, LinearMotion)
            and not self.all_settled
        ):
            # While a velocity is unknown, so is the way from the tick to the stamp.
            moving, jacobian = jacobian[..., : motion.size], jacobian.copy()
            jacobian[..., : motion.size] += tick.remainders[:, None] * (moving @ motion.derivative)
        return innovation, jacobian

    def weigh(self, tick: Screened) -> Floats:
        """Give each filter's inverse variance for each channel; zero for one that it lacks."""
        weights = self.uses * tick.weights
        if self._is_ranging:
            weights /= 1 + weights * self.system.curvature_variance(self.state, self.covariance)
        return np.asarray(weights)

    def absorb(self, innovation: Floats, jacobian: Floats, weights: Floats) -> None:
        """Correct the filters, with an inverse variance for each filter and channel."""
        self.covariance = corrected_covariance(self.covariance, jacobian, weights)[0]
        self.state = self.state + times(
            self.covariance, times(transpose(jacobian), weights * innovation)
        )
        self._mark_settled()

    def predict(self, control: Floats | None = None) -> None:
        """Move on to the next tick. Without a usable control input, the last one holds."""
        if control is not None and np.isfinite(control).all():
            self.control = np.clip(control, -1e30, 1e30)
        self._advance()
        self._tick += 1
        # Unstable dynamics would overflow in a long blackout.
        self.state = np.minimum(np.maximum(self.state, -self._largest), self._largest)

    def restart(self, rows: Indices, latest: Floats, published: int = 0) -> None:
        """Make filters forget everything, and centre them on their own sensors' latest readings."""
        if not len(rows):
            return
        system, reckoned, covariance = self.system, self._reckoned, self._start_covariance
        state = self.state[rows] if system.linear else np.tile(system.guess, (len(rows), 1))
        state[:, system.motion.size :] = 0.0
        underway = self.state[published] if self._has_settled else system.guess
        state[:, reckoned] = underway[reckoned]
        state = centre(system, state, self.uses[rows], system.screen(Readings(latest)), covariance)
        if self._has_settled:
            covariance = covariance + self.covariance[published] * np.outer(reckoned, reckoned)
        self._overwrite(rows, np.clip(state, -self._largest, self._largest), covariance)
        self.settled[rows] = False

    def copy(self, rows: Indices, source: int) -> None:
        """Give filters the knowledge of another one."""
        if len(rows):
            self._overwrite(rows, self.state[source], self.covariance[source])
            self.settled[rows] = self.settled[source]

    def lost(self, returned: Flags) -> Indices:
        """Find the filters that are too unsure to take in channels that have just spoken up."""
        system = self.system
        lost = ~self.settled & self.uses[:, returned].any(axis=1)
        ranges = returned & system.ranging
        if ranges.any():
            spread = expected_spread(self.covariance, system.observe(self.state)[1])
            young = self.ages() < system.spec.ticks(_LOCATING)
            unsure = (spread > _LOST * system.variance) | young[:, None]
            lost |= (unsure & self.uses)[:, ranges].any(axis=1)
        return np.flatnonzero(lost)

    def ages(self) -> Indices:
        """Give the ticks since each filter was last restarted or copied."""
        return self._tick - self._started_at

    def _overwrite(self, rows: Indices, state: Floats, covariance: Floats) -> None:
        self.all_settled = False  # until the next correction shows it
        self._started_at[rows] = self._tick
        self.state[rows] = state
        self.covariance[rows] = covariance

    def _advance(self) -> None:
        self.state, self.transition, noise = self.system.advance(
            self.state, self.control, self.covariance, self._agility
        )
        self.covariance = self.transition @ self.covariance @ transpose(self.transition) + noise
        variance = diagonal(self.covariance)
        if (variance > self._widest).any():
            # A filter that hears nothing must not know less than one that has just started.
            shrink = np.sqrt(self._widest / np.maximum(variance, self._widest))
            self.covariance *= shrink[:, :, None] * shrink[:, None, :]

    def _mark_settled(self) -> None:
        limit = self._settled_variance
        self.settled = np.asarray((diagonal(self.covariance)[:, : len(limit)] < limit).all(axis=1))
        self.all_settled = bool(self.settled.all())
        self._has_settled = self._has_settled or bool(self.settled[0])

"""(Extended) Kalman filters that run as one batch, each on its own subset of the sensors."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, diagonal
from secest_ros.core.filters import kernel
from secest_ros.core.filters.gains import expected_spread
from secest_ros.core.filters.skid import Skid
from secest_ros.core.filters.standstill import LARGEST_GYRO_BIAS, Rest, Standstill
from secest_ros.core.filters.starting import centre
from secest_ros.core.models.motion import LinearMotion, PlanarMotion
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
        self.uses = np.ascontiguousarray(~excluded[:, system.owner])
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
        drifts = system.errors.drift.states[system.gyro_channels[system.errors.drift.channels]]
        self._widest[drifts] += (LARGEST_GYRO_BIAS / 2) ** 2  # after a fault
        self._largest = _LARGEST_STATE * np.sqrt(system.prior_variance)

        self.state = np.tile(system.guess, (count, 1))
        self._predicted = self.state.copy()
        self.covariance = np.tile(self._start_covariance, (count, 1, 1))
        self.response = np.zeros((0, system.size, len(system.channels)))
        self._gate = kernel.Gate(
            np.full(self.uses.shape, np.inf), system.outlier_groups, system.spec.max_attacked + 1
        )
        self.control: Floats | None = None  # the input of the last prediction
        self.transition = system.transition  # and its Jacobian, up to the last scale
        self._standstill, self._skid = Standstill(system), Skid(system)
        self._skidding: Flags | None = None
        self._rest: Rest | None = None
        self._has_settled = False
        self._tick = 0
        self._started_at = np.zeros(count, dtype=int)

    @property
    def settled(self) -> Flags:
        """Per filter: whether the readings have revealed every state of the motion."""
        limit = self._settled_variance
        return np.asarray((diagonal(self.covariance)[:, : len(limit)] < limit).all(axis=1))

    def follow_rate_sensors(self, tick: Screened) -> None:
        """Note whether the robot stands still or skids. Call this before correcting."""
        self._skidding = self._skid.update(tick, self.uses)
        self._rest = self._standstill.update(tick, self.uses)
        if self._rest is not None:
            hears = self._rest.still[:, None] & self.uses
            self._standstill.doubt_drifts(self.state, self.covariance, hears)

    def reopen_errors(self, rows: Indices, sensors: Flags) -> None:
        """Let filters learn the scale and the drift of these sensors anew, after a fault."""
        system = self.system
        for kind in system.errors.scale, system.errors.drift:
            for place in kind.states[sensors[system.owner[kind.channels]]]:
                self.covariance[rows, place, place] = self._widest[place]

    def reopen_position(self, rows: Indices, source: int) -> None:
        """Move filters to the position of another, and let them doubt it as far as they came."""
        axes = self.system.positions
        for row in rows:
            gap = self.state[source, axes] - self.state[row, axes]
            self.state[row, axes] += gap
            self.covariance[row, axes, axes] += gap @ gap

    def innovate(self, tick: Screened) -> tuple[Floats, Floats]:
        """Give each filter's innovation, and the Jacobian to correct it with."""
        innovation, jacobian = self.system.residual(self.state, tick)
        motion = self.system.motion
        if tick.remainders is not None and isinstance(motion, LinearMotion):
            # While a velocity is unknown, so is the way from the tick to the stamp.
            moving, jacobian = jacobian[..., : motion.size], jacobian.copy()
            jacobian[..., : motion.size] += tick.remainders[:, None] * (moving @ motion.derivative)
        return innovation, jacobian

    def weigh(self, tick: Screened) -> Floats:
        """Give each filter's inverse variance for each channel; zero for one that it lacks."""
        weights = self.uses * tick.weights
        if self._rest is not None:
            weights[self._rest.still] *= ~self._standstill.encoders  # they have had their say
        if self._skidding is not None:
            weights[self._skidding] = 0.0
        if self._is_ranging:
            weights /= 1 + weights * self.system.curvature_variance(self.state, self.covariance)
        return np.asarray(weights)

    def absorb(self, innovation: Floats, jacobian: Floats, weights: Floats) -> kernel.Evidence:
        """Correct the filters, with an inverse variance for each filter and channel."""
        evidence = kernel.correct(self._stack(), jacobian, innovation, weights, self._gate)
        self._has_settled = self._has_settled or bool(self.settled[0])
        return evidence

    def predict(self, control: Floats | None = None) -> None:
        """Move on to the next tick. Without a usable control input, the last one holds."""
        if control is not None and np.isfinite(control).all():
            self.control = np.clip(control, -1e30, 1e30)
        errors = self.system.errors
        moved = self.system.advance(self.state, self.control, self.covariance, self._agility)
        if self._rest is not None and isinstance(self.system.motion, PlanarMotion):
            self.system.motion.stand(self.state, moved, *self._rest)
        moved = errors.with_scales(moved, self.state - self._predicted, self.uses)
        self.transition = moved.jacobian
        others = slice(len(errors.scale.states), None)
        decay, wander = errors.decay[others], errors.wander[others]
        # A filter that hears nothing must not know less than one that has just started.
        kernel.predict(self._stack(), moved.jacobian, moved.noise, decay, wander, self._widest)
        # Unstable dynamics would overflow in a long blackout.
        self.state = np.minimum(np.maximum(moved.state, -self._largest), self._largest)
        self._predicted = self.state.copy()
        self._tick += 1

    def leave_out(self, rows: Indices | int, sensors: Flags) -> None:
        """Change which sensors these filters do without from now on."""
        self.uses[rows] = ~sensors[..., self.system.owner]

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

    def copy(self, rows: Indices, source: int) -> None:
        """Give filters the knowledge of another one."""
        if len(rows):
            self._overwrite(rows, self.state[source], self.covariance[source])
            self._predicted[rows] = self._predicted[source]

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
        self._started_at[rows] = self._tick
        self.state[rows] = self._predicted[rows] = state
        self.covariance[rows] = covariance

    def _stack(self) -> kernel.Stack:
        return kernel.Stack(self.state, self.covariance, self.response)

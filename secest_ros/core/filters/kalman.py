"""(Extended) Kalman filters for the linear, kinematic and planar models."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.aiding.heading import HeadingHold
from secest_ros.core.aiding.mirrors import Mirrors
from secest_ros.core.aiding.range import allow_for_curvature, is_locating, is_too_vague
from secest_ros.core.aiding.skid import Skid
from secest_ros.core.aiding.zero_velocity import Rest, Zupt, stand
from secest_ros.core.arrays import Flags, Floats, Indices, transpose
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import FilterBank, Layout
from secest_ros.core.filters.checks import Checks
from secest_ros.core.filters.starting import centre
from secest_ros.core.filters.steady_gains import SteadyGains
from secest_ros.core.models.motion import LinearMotion, PlanarMotion
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.models.system import Screened
from secest_ros.core.spec import Readings


class KalmanBank(FilterBank):
    """Filters of a motion that follows a model."""

    system: StateSpace

    def __init__(self, system: StateSpace, layout: Layout) -> None:
        super().__init__(system, layout)
        self._q_scale, reckoned, size = layout.q_scale, layout.reckoned, system.motion.size
        self._is_ranging = bool(system.ranging.any())
        to_reported = system.motion.report(system.generic_state()[None, :size])[1]
        self._reckoned = np.zeros(system.size, dtype=bool)
        self._reckoned[:size] = (
            reckoned if to_reported is None else reckoned @ (to_reported[0] != 0)
        )
        self._start_covariance = np.diag(system.prior_variance * ~self._reckoned)
        self._settled_variance = np.where(self._reckoned[:size], np.inf, system.settled_variance)
        self._widest = system.prior_variance * (1 + 1e-9)
        drifts = system.errors.drift.states[system.gyro_channels[system.errors.drift.channels]]
        self._widest[drifts] += (thresholds.LARGEST_GYRO_BIAS / 2) ** 2  # after a fault
        self._largest = thresholds.LARGEST_STATE * np.sqrt(system.prior_variance)

        self.state[:], self.covariance[:] = system.guess, self._start_covariance
        self._predicted = self.state.copy()
        errors, count = system.errors, len(system.errors.scale.states)
        paces = np.array([errors.decay[:count], errors.wander[:count]])
        self._scales = kernel.Scales(errors.scale.channels, errors.scaled_rates, paces)
        self._decay, self._wander = errors.decay[count:], errors.wander[count:]
        self._zupt, self._skid = Zupt(system), Skid(system)
        self._mirrors = Mirrors(system)
        self._skidding: Flags | None = None
        self._heard: Screened | None = None
        self._absorbed: tuple[kernel.Evidence, Floats, Floats] | None = None
        self._rest: Rest | None = None
        self._stood: Flags | None = None  # the filters whose last prediction was a ZUPT
        self._heading: HeadingHold | None = None
        if isinstance(system.motion, PlanarMotion):
            self._heading = HeadingHold(system, len(self.state))
        self.transition = np.eye(size)  # the motion's Jacobian, of the last prediction
        self._steady = SteadyGains()
        is_constant = system.linear and not len(errors.claim.states)
        self._may_be_steady = is_constant and self.uses.size >= thresholds.STEADY_SIZE
        self._nobody = np.zeros(len(self.state), dtype=bool)
        self._speeds = np.array([each.role == 'speed' for each in system.channels])

    def linearise(self, tick: Screened) -> tuple[Floats, Floats, Floats]:
        self._heard, self._skidding = tick, self._skid.update(tick, self.uses)
        self._rest = self._zupt.update(tick, self.uses)
        if self._rest is not None:
            hears = self._rest.still[:, None] & self.uses
            self._zupt.doubt_drifts(self.state, self.covariance, hears)
        if self._heading is not None:
            if np.count_nonzero(self._heading.held):
                # Without an odometer, the velocity stays vague for as long as the heading does.
                self._heading.held &= self.uses @ self._speeds
            self._heading.remember(self._stack())
        return *self.innovate(tick), self._weigh(tick)

    def absorb(self, innovation: Floats, jacobian: Floats, weights: Floats) -> kernel.Evidence:
        if self._may_be_steady:
            is_on_tick = self._heard is not None and self._heard.remainders is None
            self._correct = self._steady.correct if is_on_tick else kernel.correct
        evidence = super().absorb(innovation, jacobian, weights)
        if self._heading is not None:
            self._heading.restore(self._stack(), weights, self._nobody)
        if self._skidding is not None and self._heard is not None:
            self._skid.drop(self._heard, self.uses, self.state, evidence.dropped)
        self._absorbed = evidence, innovation, weights
        return evidence

    def checks(self) -> Checks:
        """Tell which readings of the last tick each filter has tested, and which it dropped."""
        if self._absorbed is None or self._heard is None:
            return Checks(*np.zeros((2, *self.uses.shape), dtype=bool))
        tested, dropped = Checks.of(*self._absorbed)
        if self._skidding is not None:
            tested |= self._skidding
        if self._rest is not None:  # the zero-velocity detector has found them at zero
            heard = self.uses & self._heard.present & self._zupt.resting
            tested |= self._rest.still[:, None] & heard
        return Checks(tested, dropped)

    def taken_weights(self) -> Floats:
        """Give the inverse variances of the readings that each filter took in on the last tick."""
        assert self._absorbed is not None
        return np.asarray(self._absorbed[2] * ~self._absorbed[0].dropped)

    def innovate(self, tick: Screened) -> tuple[Floats, Floats]:
        """Give each filter's innovation, and the Jacobian to correct it with."""
        return self._innovate(self.state, tick)

    def _innovate(self, state: Floats, tick: Screened) -> tuple[Floats, Floats]:
        innovation, jacobian = self.system.residual(state, tick)
        motion = self.system.motion
        if tick.remainders is not None and isinstance(motion, LinearMotion):
            # While a velocity is unknown, so is the way from the tick to the stamp.
            moving, jacobian = jacobian[..., : motion.size], jacobian.copy()
            jacobian[..., : motion.size] += tick.remainders[:, None] * (moving @ motion.derivative)
        return innovation, jacobian

    def _weigh(self, tick: Screened) -> Floats:
        """Give each filter's inverse variance for each channel; zero for one that it lacks."""
        weights = self.uses * tick.weights
        if self._rest is not None:
            self._zupt.mute_encoders(self._rest.still, weights)
        if self._skidding is not None:
            weights[self._skidding] = 0.0
        if self._is_ranging:
            allow_for_curvature(self, self.system, weights)
        return np.asarray(weights)

    def predict(self, control: Floats | None = None) -> None:
        if control is not None and np.isfinite(control).all():
            self.control = np.clip(control, -1e30, 1e30)
        motion, self._stood = self.system.motion, None
        if isinstance(motion, PlanarMotion):
            moved = kernel.glide(self._stack(), motion.scaled_noise(self._q_scale), motion.period)
            moved.state[:, motion.size :] *= self.system.errors.decay
            if self._rest is not None:
                self._stood = self._rest.still
                stand(motion, self.state, moved, self._rest)
        else:
            moved = self.system.advance(self.state, self.control, self._q_scale)
        if len(self._scales.channels):
            moved = kernel.add_scales(moved, self.state - self._predicted, self.uses, self._scales)
        # A filter that hears nothing must not know less than one that has just started.
        if not self._steady.predict(self._stack()):
            kernel.predict(self._stack(), *moved[1:], self._decay, self._wander, self._widest)
        # Unstable dynamics would overflow in a long blackout.
        self.state = np.minimum(np.maximum(moved.state, -self._largest), self._largest)
        self._predicted, self.transition = self.state.copy(), moved.jacobian
        self._tick += 1

    def report(self, rows: Indices) -> tuple[Floats, Floats]:
        motion = self.system.motion
        states, jacobian = motion.report(self.state[rows, : motion.size])
        covariances = self.covariance[rows, : motion.size, : motion.size]
        if jacobian is not None:
            covariances = jacobian @ covariances @ transpose(jacobian)
        if self._stood is not None:
            covariances[self._stood[rows], 3:, 3:] += np.diag(self._zupt.unnoticed(motion.density))
        return states, covariances

    def take_side(self, published: int, tick: Screened) -> None:
        self._mirrors.take_side(self._stack(), self.uses, published, tick)

    def mirror_images(self, rows: Indices, is_open: bool) -> tuple[Floats, Floats] | None:
        images, size = self._mirrors.images(self._stack(), rows, is_open), self.system.motion.size
        return images and (images[0][:, :size], images[1][:, :size, :size])

    def expect(self, row: int, ahead: float, shift: Floats | None = None) -> Floats:
        motion, state = self.system.motion, self.state[row].copy()
        moving = state[None, : motion.size]
        moving += ahead * motion.rate(moving)
        if shift is not None:
            moving[:] = motion.embed(motion.report(moving)[0] + shift)
        return self.system.readings_at(state)

    def observe(self, row: int) -> tuple[Floats, Floats]:
        expected, jacobian = self.system.observe(self.state[row, None])
        return expected[0], jacobian.reshape(-1, self.system.size)

    def restart(self, rows: Indices, latest: Floats, published: int = 0) -> None:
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
        predicted = self._predicted[source].copy()
        super().copy(rows, source)
        self._predicted[rows] = predicted
        if self._heading is not None:
            self._heading.adopt(rows, self._heading, source)

    def welcome(self, returned: Flags, latest: Floats, published: int = 0) -> None:
        is_unsure = ~self.settled | (is_locating(self) & self._is_ranging)
        lost = is_unsure & self.uses[:, returned].any(axis=1)
        if (ranges := returned & self.system.ranging).any():
            lost |= is_too_vague(self, self.system, ranges, latest)
        self.restart(np.flatnonzero(lost[: len(self.response)]), latest, published)

    def _move_to(self, poses: Floats, places: list[int]) -> tuple[list[int], Floats]:
        motion, jacobian = self.system.motion, np.eye(self.system.size)[:, places]
        if not isinstance(motion, PlanarMotion) or motion.angles[0] not in places:
            self.state[:, places] = poses[:, places]
            return places, jacobian
        self.state[:, : motion.size] = motion.embed(poses)
        cos, sin = self.state[0, motion.COS : motion.VX]
        jacobian[motion.COS : motion.VX, -1] = -sin, cos
        return list(range(motion.VX)), jacobian

    def _overwrite(self, rows: Indices, state: Floats, covariance: Floats) -> None:
        super()._overwrite(rows, state, covariance)
        self._predicted[rows] = state

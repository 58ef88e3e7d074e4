"""A system whose motion follows a model, with every sensor as a measurement.

The state is the motion's internal state, followed by the sensors' slow errors.
"""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, append_diagonal, diagonal, times, wrap
from secest_ros.core.models.functions import Curve
from secest_ros.core.models.motion import Dynamics, PlanarMotion, Transition
from secest_ros.core.models.observations import Distance, Heading, Linear, MapVelocity
from secest_ros.core.models.system import Screened, System
from secest_ros.core.spec import Spec

_PRIOR_WIDTH = 1e4  # a filter that knows nothing, in units of each state's natural scale
_SETTLED = 0.1  # share of that prior's variance below which a state counts as known
_PLAUSIBLE_RATE = 10.0  # m/s, or m/s^2, of a robot among anchors
_GYRO_OFF_TICK = 0.01  # of the usual variance: a shift in time does not add up in the yaw

_SLIGHT = 0.01  # of a range's variance
_BRIEF = 1.0  # seconds; an error that lasts longer bends all ranges alike, and is no noise


class StateSpace(System):
    """Evaluates a `Spec`'s equations for a stack of states."""

    motion: Dynamics

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        motion, errors = self.motion, self.errors
        self._stack_observations()
        self._is_curved = bool(self._curves or self.ranging.any() or len(errors.scale.states))
        self.linear = motion.linear and not self._is_curved

        self.guess = self._guess()
        self.transition, self.noise, self.matrix = self.linearise(self.generic_state())
        self.scale = self._natural_scale()
        widest = self._widest_prior()
        self.prior_variance = np.concatenate([widest, errors.std]) ** 2
        self.settled_variance = _SETTLED * widest**2
        to_reported = motion.report(self.guess[None, : motion.size])[1]
        self.unknown_variance = self.settled_variance
        if to_reported is not None:
            self.unknown_variance = to_reported[0] ** 2 @ self.settled_variance
        moving = self.matrix[:, : motion.size]
        motion_noise = self.noise[: motion.size, : motion.size]
        self._half_tick_variance = ((moving @ motion_noise) * moving).sum(axis=1) / 2
        self._half_tick_variance[self.gyro_channels] *= _GYRO_OFF_TICK
        renewed = -np.expm1([-2 * _BRIEF / channel.bias_time for channel in self.channels])
        self._brief_variance = self.variance + renewed * errors.bias_std**2

    def _stack_observations(self) -> None:
        size = self.motion.size
        observations = [channel.observation for channel in self.channels]
        self._rows = np.zeros((len(observations), self.size))
        for kind in self.errors.bias, self.errors.drift:
            self._rows[kind.channels, kind.states] = 1.0
        self.angles = []
        self._curves: list[tuple[int, Heading | MapVelocity | Curve]] = []
        for index, each in enumerate(observations):
            if isinstance(each, Linear):
                self._rows[index, :size] = each.row
                self.offsets[index] += each.shift
            elif isinstance(each, Heading | MapVelocity | Curve):
                self._curves.append((index, each))
            if each.is_angle:
                self.angles.append(index)
        distances = [each for each in observations if isinstance(each, Distance)]
        self.ranging = np.array([isinstance(each, Distance) for each in observations])
        self._antennas = np.array([each.position for each in distances])
        self.anchors = np.array([each.anchor for each in distances])

    def _guess(self) -> Floats:
        """Choose where nonlinear filters begin their search: by default among the anchors."""
        motion, given = self.motion, self.spec.initial_guess
        guess = np.zeros(self.size)
        reported = np.zeros(len(motion.states)) if given is None else given
        guess[: motion.size] = motion.embed(reported[None])[0]
        if given is None and self.ranging.any():
            # Off centre and above, since a symmetric start has no gradient to follow.
            spread = self.anchors.std(axis=0).max() + 1e-3
            start = self.anchors.mean(axis=0) + spread * np.array([0.13, 0.07, 0.5])
            for axis, name in enumerate('xyz'):
                if name in motion.states:
                    guess[motion.states.index(name)] = start[axis]
        return guess

    def generic_state(self) -> Floats:
        """Give a moving state with no accidental symmetry, at which to study a nonlinear system."""
        size = self.motion.size
        state = self.guess.copy()
        shifted = state[:size] + 0.3 * np.sqrt(2 + np.arange(size))
        state[:size] = self.motion.normalise(shifted[None])[0]
        return state

    def linearise(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        """Give A, Q and C at one state."""
        _, transition, noise = self.advance(state[None])
        transition = append_diagonal(transition, self.errors.decay)
        noise = append_diagonal(noise, self.errors.wander)
        matrix = self.observe(state[None])[1]
        square = (self.size, self.size)
        return transition.reshape(square), noise.reshape(square), matrix.reshape(-1, self.size)

    def _natural_scale(self) -> Floats:
        """Give how well a few readings pin down each state. It follows the state's unit."""
        size = self.motion.size
        transition = self.transition[:size, :size]
        seen = self.matrix[:, :size] / np.sqrt(self.variance)[:, None]
        gramians = np.zeros_like(seen)
        for _ in range(size):
            gramians += seen**2
            seen = seen @ transition
        pooled = gramians.sum(axis=0)
        weakest = np.where(gramians > 0, gramians, np.inf).min(axis=0)
        information = np.where(pooled > 0, np.maximum(weakest, pooled / 1e3), 1.0)
        return np.asarray(np.sqrt(1 / information + self.noise.diagonal()[:size]))

    def _widest_prior(self) -> Floats:
        """Give the standard deviations of a filter that knows nothing."""
        motion = self.motion
        widest = np.minimum(_PRIOR_WIDTH * self.scale, motion.widest_prior())
        if self.ranging.any() and motion.linear and motion.continuous:
            # A wilder first guess of the speed would carry the position to where the ranges'
            # linearisation no longer holds.
            rates = [state not in ('x', 'y', 'z', 'yaw') for state in motion.states]
            wander = np.sqrt(self.noise.diagonal()[: motion.size] * self.spec.frequency)
            widest[rates] = np.maximum(_PLAUSIBLE_RATE, 10 * wander[rates])
        return np.asarray(widest)

    def observe(self, state: Floats, claims: Floats | None = None) -> tuple[Floats, Floats]:
        """Give the expected readings of every row, and their Jacobian: shared, or stacked."""
        expected, jacobian = self._observe(state, claims)
        if self._unmix is None:
            return expected, jacobian
        return expected @ self._unmix.T, self._unmix @ jacobian

    def _observe(self, state: Floats, claims: Floats | None) -> tuple[Floats, Floats]:
        rows, size = self._rows, self.motion.size
        if claims is not None:
            rows, (channels, states) = rows.copy(), self.errors.claim
            rows[channels, states] = claims[channels]
        expected = state @ rows.T
        if not self._is_curved:
            return expected, rows
        moving = state[:, :size]
        jacobian = np.repeat(rows[None], len(state), axis=0)
        if len(self.anchors):
            lines = np.einsum('ain,fn->fai', self._antennas, moving) - self.anchors
            distances = np.maximum(np.sqrt((lines**2).sum(axis=2)), 1e-9)
            expected[:, self.ranging] += distances
            directions = lines / distances[:, :, None]
            jacobian[:, self.ranging, :size] = np.einsum('fai,ain->fan', directions, self._antennas)
        for index, curve in self._curves:
            value, jacobian[:, index, :size] = curve.evaluate(moving)
            expected[:, index] += value
        if len(self.errors.scale.states):
            channels, places = self.errors.scale
            factors = 1 + state[:, places]
            jacobian[:, channels] *= factors[:, :, None]
            jacobian[:, channels, places] = expected[:, channels]
            expected[:, channels] *= factors
        return expected, jacobian

    def residual(self, state: Floats, tick: Screened) -> tuple[Floats, Floats]:
        """Give reading minus expectation for every row, and the Jacobian of the expectation."""
        expected, jacobian = self.observe(state, tick.claims)
        residual = tick.values - expected
        if tick.remainders is not None:
            size = self.motion.size
            rate = times(jacobian[..., :size], self.motion.rate(state[:, :size]))
            residual -= tick.remainders * rate
        if self.angles:
            residual[:, self.angles] = wrap(residual[:, self.angles])
        return residual, jacobian

    def curvature_variance(self, state: Floats, covariance: Floats, uses: Flags) -> Floats:
        """Give, per filter and channel, the squared error of treating a range as linear.

        An error e across the line of sight lengthens a range r by e^2 / 2r.
        """
        size = self.motion.size
        lines = np.einsum('ain,fn->fai', self._antennas, state[:, :size]) - self.anchors
        squares = np.maximum((lines**2).sum(axis=2), 1e-18)
        antenna = self._antennas[0]  # they differ only by their mounts, which matter little here
        spread = antenna @ covariance[:, :size, :size] @ antenna.T
        along = ((lines @ spread) * lines).sum(axis=2) / squares
        across = diagonal(spread).sum(axis=1)[:, None] - along
        # Capped, since a filter is closer than its covariance says: it has been centred, and it
        # stays near where its ranges meet. Else a vague one would never listen to them again.
        across = np.minimum(across, squares / 16)
        errors = self._brief_variance[self.ranging]
        if (across**2 > _SLIGHT * errors * squares).any():
            rays = lines[..., antenna.any(axis=1)]
            weights = uses[:, self.ranging] / (errors * squares)
            weakest = np.linalg.eigvalsh(np.einsum('fa,fai,faj->fij', weights, rays, rays))[:, 0]
            across = np.minimum(across, 1 / weakest.clip(1e-18)[:, None])
        variance = np.zeros((len(state), len(self.channels)))
        variance[:, self.ranging] = across**2 / squares
        return variance

    def readings_at(self, state: Floats, noise: Floats | float = 0.0) -> Floats:
        """Give what the sensors would read at one state, with this white noise."""
        expected = self._observe(state[None], None)[0][0]
        return np.asarray((expected + self.offsets + noise) * self.scales)

    def move(self, state: Floats, control: Floats | None) -> Floats:
        """Move the states one tick ahead, without the matrices."""
        return self.advance(state, control).state

    def advance(
        self, state: Floats, control: Floats | None = None, q_scale: Floats | None = None
    ) -> Transition:
        """Move every row one tick ahead. The matrices, and `q_scale`, are the motion's alone."""
        size = self.motion.size
        moved, jacobian, noise = self.motion.advance(state[:, :size], control, q_scale)
        if size < self.size:
            moved = np.concatenate([moved, state[:, size:] * self.errors.decay], axis=1)
        return Transition(moved, jacobian, noise)

    def internal(self, direction: Floats) -> Floats:
        jacobian = self.motion.report(self.guess[None, : self.motion.size])[1]
        return direction if jacobian is None else direction @ jacobian[0]

    def outline(self) -> tuple[Floats, Floats]:
        size, state = self.motion.size, self.generic_state()
        if isinstance(self.motion, PlanarMotion):
            state[PlanarMotion.VYAW] = 0.0  # driving straight reveals less than turning does
        transition, _, matrix = self.linearise(state)
        transition = transition[:size, :size]
        matrix = matrix[:, :size] / np.sqrt(self.variance)[:, None]
        jacobian = self.motion.report(state[None, :size])[1]
        if jacobian is None:
            return transition, matrix
        return jacobian[0] @ transition @ jacobian[0].T, matrix @ jacobian[0].T

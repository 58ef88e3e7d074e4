"""The motion and all sensors as one state-space system.

The state is the motion's internal state, followed by the sensors' slow errors. Channels with
correlated noise are decorrelated, so the noise is always diagonal.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, append_diagonal, diagonal, times, wrap
from secest_ros.core.models.motion import Transition
from secest_ros.core.models.observations import Distance, Heading, Linear, MapVelocity
from secest_ros.core.models.sensor_errors import SensorErrors
from secest_ros.core.spec import Readings, Spec

_LARGEST_READING = 1e13  # standard deviations; larger ones are clamped so that squares stay finite
_PRIOR_WIDTH = 1e4  # a filter that knows nothing, in units of each state's natural scale
_SETTLED = 0.1  # share of that prior's variance below which a state counts as known
_PLAUSIBLE_RATE = 10.0  # m/s, or m/s^2, of a robot among anchors
_ON_TICK = 0.02  # of a period; a reading this close to its tick was taken at the tick
_GYRO_OFF_TICK = 0.01  # of the usual variance: a shift in time does not add up in the yaw


class Screened(NamedTuple):
    """One tick's readings, all finite, without scales and offsets, and decorrelated."""

    values: Floats
    present: Flags
    weights: Floats  # inverse variances, 0 where absent
    remainders: Floats | None
    is_complete: bool  # every channel is present
    claims: Floats | None  # the slow error that each message admits, beyond the configured one


class System:
    """Evaluates a `Spec`'s equations for a stack of states."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.motion = motion = spec.motion
        self.names = [sensor.name for sensor in spec.sensors]
        self.channels = channels = [each for sensor in spec.sensors for each in sensor.channels]
        counts = [len(sensor.channels) for sensor in spec.sensors]
        self.owner = np.repeat(np.arange(len(counts)), counts)
        self.first_channel = np.cumsum([0, *counts[:-1]])
        self.slices = {
            name: slice(first, first + count)
            for name, first, count in zip(self.names, self.first_channel, counts, strict=True)
        }
        self.rates = np.array([min(each.rate or np.inf, spec.frequency) for each in channels])
        axes = [motion.states.index(axis) for axis in 'xyz' if axis in motion.states]
        self.positions = np.array(axes, dtype=int)  # in the internal state too
        self.is_rate_sensor = np.array([sensor.is_rate_sensor for sensor in spec.sensors])
        self.is_odometer = np.array([sensor.is_odometer for sensor in spec.sensors])
        is_gyro = (self.is_rate_sensor & ~self.is_odometer)[self.owner]
        self.gyro_channels = is_gyro & [each.role == 'turn' for each in channels]
        # Wheels that skid in a turn still know the speed, so their channels are outliers singly.
        alone = self.is_odometer[self.owner]
        self.outlier_groups = np.where(alone, -1 - np.arange(len(channels)), self.owner)
        self.errors = errors = SensorErrors(spec)
        self.size = motion.size + len(errors.std)

        self._stack_observations()
        self._decorrelate()
        self._is_curved = bool(self._curves or self.ranging.any() or len(errors.scale.states))
        self.linear = motion.linear and not self._is_curved

        self.guess = self._guess()
        self.transition, self.noise, self.matrix = self.linearise(self.generic_state())
        self.scale = self._natural_scale()
        widest = self._widest_prior()
        self.prior_variance = np.concatenate([widest, errors.std]) ** 2
        self.settled_variance = _SETTLED * widest**2
        to_reported = motion.report(self.guess[None, : motion.size])[1]
        self.unknown_variance = self.settled_variance  # the same limit, for the reported states
        if to_reported is not None:
            self.unknown_variance = to_reported[0] ** 2 @ self.settled_variance
        moving = self.matrix[:, : motion.size]
        motion_noise = self.noise[: motion.size, : motion.size]
        self._half_tick_variance = ((moving @ motion_noise) * moving).sum(axis=1) / 2
        self._half_tick_variance[self.gyro_channels] *= _GYRO_OFF_TICK

    def _stack_observations(self) -> None:
        size = self.motion.size
        observations = [channel.observation for channel in self.channels]
        self.offsets = np.array([channel.offset for channel in self.channels])
        self.scales = np.array([channel.scale for channel in self.channels])
        self._rows = np.zeros((len(observations), self.size))
        for kind in self.errors.bias, self.errors.drift:
            self._rows[kind.channels, kind.states] = 1.0
        self.angles: list[int] = []
        self._curves: list[tuple[int, Heading | MapVelocity]] = []
        for index, each in enumerate(observations):
            if isinstance(each, Linear):
                self._rows[index, :size] = each.row
                self.offsets[index] += each.shift
            elif not isinstance(each, Distance):
                self._curves.append((index, each))
            if isinstance(each, Heading) or (isinstance(each, Linear) and each.is_angle):
                self.angles.append(index)
        distances = [each for each in observations if isinstance(each, Distance)]
        self.ranging = np.array([isinstance(each, Distance) for each in observations])
        self._antennas = np.array([each.position for each in distances])
        self._anchors = np.array([each.anchor for each in distances])

    def _decorrelate(self) -> None:
        std = np.array([channel.std for channel in self.channels])
        self._largest = _LARGEST_READING * std * np.abs(self.scales)
        self.noise_factor = np.zeros((len(std), len(std)))
        for sensor in self.spec.sensors:
            own = self.slices[sensor.name]
            self.noise_factor[own, own] = std[own, None] * np.linalg.cholesky(sensor.correlation)
        independent_std = self.noise_factor.diagonal()
        self.variance = independent_std**2
        self._unmix = None
        if np.tril(self.noise_factor, -1).any():
            self._unmix = np.linalg.inv(self.noise_factor / independent_std)

    def _guess(self) -> Floats:
        """Choose where nonlinear filters begin their search: by default among the anchors."""
        motion, given = self.motion, self.spec.initial_guess
        guess = np.zeros(self.size)
        reported = np.zeros(len(motion.states)) if given is None else given
        guess[: motion.size] = motion.embed(reported[None])[0]
        if given is None and self.ranging.any():
            # Off centre and above, since a symmetric start has no gradient to follow.
            spread = self._anchors.std(axis=0).max() + 1e-3
            start = self._anchors.mean(axis=0) + spread * np.array([0.13, 0.07, 0.5])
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

    def screen(self, readings: Readings, exact: bool = False) -> Screened:
        """Make a tick's readings safe to compute with."""
        present = np.isfinite(readings.values)
        is_complete = np.count_nonzero(present) == len(present)
        values = readings.values if is_complete else np.where(present, readings.values, 0.0)
        values = np.minimum(np.maximum(values, -self._largest), self._largest)
        values = values / self.scales - self.offsets
        variance, claims = self.variance, None
        if self._unmix is not None:
            values = self._unmix @ values
            present = (self._unmix != 0) @ ~present == 0
        if readings.variances is not None:
            claimed = np.fmin(np.fmax(readings.variances, 0.0), self._largest**2) / self.scales**2
            variance, claims = np.maximum(variance, claimed), self.errors.admitted(claimed)
        remainders = readings.remainders if self.motion.continuous else None
        if remainders is not None and remainders.any():
            # The state wanders between tick and stamp. The tests allow for the worst case, half a
            # tick; `exact` is for fitting the noise.
            share = np.abs(remainders) * self.spec.frequency
            off_tick = 2 * share if exact else share > _ON_TICK
            variance = variance + off_tick * self._half_tick_variance
        else:
            remainders = None
        return Screened(values, present, present / variance, remainders, bool(is_complete), claims)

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
        if len(self._anchors):
            lines = np.einsum('ain,fn->fai', self._antennas, moving) - self._anchors
            distances = np.maximum(np.sqrt((lines**2).sum(axis=2)), 1e-9)
            expected[:, self.ranging] += distances
            directions = lines / distances[:, :, None]
            jacobian[:, self.ranging, :size] = np.einsum('fai,ain->fan', directions, self._antennas)
        for index, curve in self._curves:
            value, jacobian[:, index, :size] = curve.evaluate(moving)
            expected[:, index] += value
        for channel, place in zip(*self.errors.scale, strict=True):
            factor = 1 + state[:, place]
            jacobian[:, channel] *= factor[:, None]
            jacobian[:, channel, place] = expected[:, channel]
            expected[:, channel] *= factor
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

    def curvature_variance(self, state: Floats, covariance: Floats) -> Floats:
        """Give, per filter and channel, the squared error of treating a range as linear.

        An error e across the line of sight lengthens a range r by e^2 / 2r.
        """
        size = self.motion.size
        lines = np.einsum('ain,fn->fai', self._antennas, state[:, :size]) - self._anchors
        squares = np.maximum((lines**2).sum(axis=2), 1e-18)
        antenna = self._antennas[0]  # they differ only by their mounts, which matter little here
        spread = antenna @ covariance[:, :size, :size] @ antenna.T
        along = ((lines @ spread) * lines).sum(axis=2) / squares
        across = diagonal(spread).sum(axis=1)[:, None] - along
        variance = np.zeros((len(state), len(self.channels)))
        # Capped, since a filter that has just been centred is closer than its covariance says.
        variance[:, self.ranging] = np.minimum(across, squares / 16) ** 2 / squares
        return variance

    def readings_at(self, state: Floats, noise: Floats | float = 0.0) -> Floats:
        """Give what the sensors would read at one state, with this white noise."""
        expected = self._observe(state[None], None)[0][0]
        return np.asarray((expected + self.offsets + noise) * self.scales)

    def move(self, state: Floats, control: Floats | None) -> Floats:
        """Move the states one tick ahead, without the matrices."""
        return self.advance(state, control).state

    def advance(
        self,
        state: Floats,
        control: Floats | None = None,
        covariance: Floats | None = None,
        agility: Floats | None = None,
    ) -> Transition:
        """Move every row one tick ahead. The matrices, and `agility`, are the motion's alone."""
        size = self.motion.size
        if covariance is None or self.motion.linear:
            moved, jacobian, noise = self.motion.advance(state[:, :size], control, agility)
        else:
            aligned, projection = self.motion.align(state[:, :size], covariance)
            moved, jacobian, noise = self.motion.advance(aligned, control, agility)
            jacobian = jacobian @ projection
        if size < self.size:
            moved = np.concatenate([moved, state[:, size:] * self.errors.decay], axis=1)
        return Transition(moved, jacobian, noise)

    def any_channel(self, flags: Flags) -> Flags:
        """Reduce the last axis from channels to sensors."""
        return np.asarray(np.logical_or.reduceat(flags, self.first_channel, axis=-1))

    def largest_channel(self, values: Floats) -> Floats:
        """Reduce the last axis from channels to sensors, keeping each sensor's maximum."""
        return np.asarray(np.maximum.reduceat(values, self.first_channel, axis=-1))

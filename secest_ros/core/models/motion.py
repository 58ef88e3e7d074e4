"""Motion models. All act on a stack of states, one row per filter."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import factorial
from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Floats, transpose, wrap

ALIGNED_VARIANCE = 0.2**2  # rad^2; below this, linearising in the yaw is safe


class Transition(NamedTuple):
    """One tick of motion. The matrices are shared by all rows, or stacked."""

    state: Floats
    jacobian: Floats
    noise: Floats


class Motion:
    """What is estimated. The internal coordinates may differ from the reported states."""

    states: tuple[str, ...]
    angles: list[int]  # reported states that live on a circle
    size: int  # of the internal state
    linear: bool
    has_body = False  # it has a yaw that turns its velocity and its sensors' mounts
    continuous: bool  # whether the state is defined between ticks
    inputs: int = 0
    density: Floats  # of the white noise on each axis's last derivative, if it is continuous

    def curvature(self, covariance: Floats) -> Floats:
        """Give the variance that linearising has left out of x and y, in filters that coast."""
        return np.zeros(len(covariance))


class Dynamics(Motion, ABC):
    """A motion that follows equations of its own."""

    noise: Floats  # of one tick, in the body's frame if it has one; shared by all rows, or stacked
    _manoeuvre: Floats
    _scaled = (np.zeros(0),) * 3

    @abstractmethod
    def advance(
        self, state: Floats, control: Floats | None = None, q_scale: Floats | None = None
    ) -> Transition:
        """Move every row one tick ahead. `q_scale` adds that many times a manoeuvre's noise."""

    @abstractmethod
    def rate(self, state: Floats) -> Floats:
        """Give the time derivative of every row."""

    def scaled_noise(self, q_scale: Floats | None) -> Floats:
        """Give the noise, with so many times a manoeuvre's added in each row."""
        if q_scale is None:
            return self.noise
        given, noise, scaled = self._scaled
        if given is not q_scale or noise is not self.noise:  # a bank asks the same on every tick
            scaled = self.noise + q_scale[:, None, None] * self._manoeuvre
            self._scaled = q_scale, self.noise, scaled
        return scaled

    def report(self, state: Floats) -> tuple[Floats, Floats | None]:
        """Give the reported states and their Jacobian, which is None for the identity."""
        reported = state.copy()
        if self.angles:
            reported[:, self.angles] = wrap(reported[:, self.angles])
        return reported, None

    def embed(self, reported: Floats) -> Floats:
        """Turn reported states into internal ones."""
        return reported

    def normalise(self, state: Floats) -> Floats:
        """Put rough guesses back on the model's constraints."""
        return state

    def widest_prior(self) -> Floats:
        """Give the largest standard deviation that makes sense for each internal state."""
        return np.full(self.size, np.inf)


class LinearMotion(Dynamics):
    """x(t+1) = A x(t) + B u(t) + w(t), with w ~ N(0, Q)."""

    linear = True

    def __init__(
        self,
        states: Sequence[str],
        transition: Floats,
        noise: Floats,
        control: Floats | None = None,
        derivative: Floats | None = None,
    ) -> None:
        self.states = tuple(states)
        self.size = len(self.states)
        self.transition = transition
        self.noise = noise
        self._manoeuvre = main_directions(noise)
        self.control = control
        self.inputs = 0 if control is None else control.shape[1]
        self.continuous = derivative is not None
        self.derivative = np.zeros_like(transition) if derivative is None else derivative
        self.angles = [self.states.index('yaw')] if self.continuous and 'yaw' in states else []

    def advance(
        self, state: Floats, control: Floats | None = None, q_scale: Floats | None = None
    ) -> Transition:
        moved = state @ self.transition.T
        if control is not None and self.control is not None:
            moved += self.control @ control
        return Transition(moved, self.transition, self.scaled_noise(q_scale))

    def rate(self, state: Floats) -> Floats:
        return state @ self.derivative.T


def integrated_noise(order: int, period: float) -> Floats:
    """Give the covariance that unit white noise leaves in a chain of `order` integrators."""
    lags = np.arange(order)[::-1]
    powers = lags[:, None] + lags + 1
    factorials = np.array([factorial(lag) for lag in lags])
    return np.asarray(period**powers / (powers * np.outer(factorials, factorials)))


def kinematic(axes: Sequence[str], order: int, density: Floats, period: float) -> LinearMotion:
    """Build a random walk (order 1), constant velocity (2) or constant acceleration (3)."""
    states = [prefix + axis for prefix in ('', 'v', 'a')[:order] for axis in axes]
    chain = np.sum([np.eye(order, k=i) * period**i / factorial(i) for i in range(order)], axis=0)
    each_axis = np.eye(len(axes))
    motion = LinearMotion(
        states,
        np.kron(chain, each_axis),
        np.kron(integrated_noise(order, period), np.diag(density)),
        derivative=np.kron(np.eye(order, k=1), each_axis),
    )
    motion.density = density
    return motion


class PlanarMotion(Dynamics):
    """A body on a plane, with nearly constant body-frame velocity and yaw rate.

    Internally the yaw is a heading vector (cos, sin). Position is linear in that vector, so a
    filter finds an unknown yaw from its first metres of travel, however wrong its first guess.
    Once the yaw is known the vector is held on the unit circle, which is the usual EKF.
    """

    X, Y, COS, SIN, VX, VY, VYAW = range(7)
    _IDENTITY = np.eye(7)
    _KEPT = np.array([X, Y, COS, VX, VY, VYAW])  # as reported states
    _REPORTED = _IDENTITY[_KEPT]

    states = ('x', 'y', 'yaw', 'vx', 'vy', 'vyaw')
    size = 7
    linear = False
    continuous = has_body = True

    def __init__(self, density: Floats, period: float) -> None:
        self.angles = [2]
        self.period, self.density = period, density
        self.noise = np.kron(integrated_noise(2, period), np.diag(density))
        self._manoeuvre = main_directions(self.noise)

    def advance(
        self, state: Floats, control: Floats | None = None, q_scale: Floats | None = None
    ) -> Transition:
        return self.step(state, self.scaled_noise(q_scale), self.period)

    @classmethod
    def step(cls, state: Floats, noise: Floats, period: float) -> Transition:
        """Do `advance`, with this noise in the body's frame."""
        heading, velocity = _complex(state, cls.COS), _complex(state, cls.VX)
        half_turn = np.exp(0.5j * period * state[:, cls.VYAW])
        step = heading * half_turn * velocity * period
        turned = heading * half_turn**2

        moved = state.copy()
        moved[:, cls.X] += step.real
        moved[:, cls.Y] += step.imag
        moved[:, cls.COS], moved[:, cls.SIN] = turned.real, turned.imag

        jacobian = cls._IDENTITY + np.zeros((len(state), 1, 1))
        _put_product(jacobian, cls.X, cls.COS, half_turn * velocity * period)
        _put_product(jacobian, cls.X, cls.VX, heading * half_turn * period)
        _put_product(jacobian, cls.COS, cls.COS, half_turn**2)
        _put_column(jacobian, cls.X, cls.VYAW, 0.5j * period * step)
        _put_column(jacobian, cls.COS, cls.VYAW, 1j * period * turned)

        spread = np.zeros((len(state), 7, 6))
        _put_product(spread, cls.X, 0, heading * half_turn)
        _put_column(spread, cls.COS, 2, 1j * turned)
        spread[:, cls.VX :, 3:] = cls._IDENTITY[:3, :3]
        return Transition(moved, jacobian, spread @ noise @ transpose(spread))

    def rate(self, state: Floats) -> Floats:
        heading = _complex(state, self.COS)
        rate = np.zeros((*state.shape, 1))
        _put_column(rate, self.X, 0, heading * _complex(state, self.VX))
        _put_column(rate, self.COS, 0, 1j * heading * state[:, self.VYAW])
        return rate[:, :, 0]

    @classmethod
    def yaw(cls, state: Floats) -> tuple[Floats, Floats]:
        """Give the yaw of every row, and its gradient with respect to (cos, sin)."""
        cos, sin = state[:, cls.COS], state[:, cls.SIN]
        gradient = np.array([-sin, cos]) / np.maximum(cos**2 + sin**2, 1e-12)
        return np.arctan2(sin, cos), gradient.T

    def report(self, state: Floats) -> tuple[Floats, Floats | None]:
        reported = state[:, self._KEPT]
        jacobian = self._REPORTED + np.zeros((len(state), 1, 1))
        reported[:, 2], jacobian[:, 2, self.COS : self.VX] = self.yaw(state)
        return reported, jacobian

    def embed(self, reported: Floats) -> Floats:
        yaw = reported[:, 2:3]
        return np.hstack([reported[:, :2], np.cos(yaw), np.sin(yaw), reported[:, 3:]])

    def normalise(self, state: Floats) -> Floats:
        return self.embed(self.report(state)[0])

    def curvature(self, covariance: Floats) -> Floats:
        return shortfall(
            covariance, covariance[:, self.COS, self.COS] + covariance[:, self.SIN, self.SIN]
        )

    def widest_prior(self) -> Floats:
        return np.array([np.inf, np.inf, 1.0, 1.0, 100.0, 100.0, 3.0])


def shortfall(covariance: Floats, yaw_variance: Floats) -> Floats:
    """Give what linearising in the yaw leaves out of x and y, the first two states.

    An error e in the yaw that takes a filter c off its track also shortens it by c e / 2. That is
    Gaussian squared, so this matches it at five standard deviations.
    """
    across = covariance[:, 0, 0] + covariance[:, 1, 1]
    return np.asarray((5 / 2) ** 2 * np.minimum(yaw_variance, ALIGNED_VARIANCE) * across)


def main_directions(noise: Floats) -> Floats:
    """Keep the part of a process noise that a manoeuvre drives.

    For constant velocity that is a kick to the velocity with its effect on the position. The
    position's small remainder is left out, since a jump in it would hide a sensor's jump.
    """
    scale = np.sqrt(noise.diagonal()) + 1e-150
    values, vectors = np.linalg.eigh(noise / scale / scale[:, None])
    factor = scale[:, None] * vectors * np.sqrt(np.where(values > 0.45, values, 0.0))
    return np.asarray(factor @ factor.T)


def _complex(state: Floats, first: int) -> Floats:
    return state[:, first] + 1j * state[:, first + 1]


def _put_column(matrices: Floats, row: int, column: int, values: Floats) -> None:
    matrices[:, row, column] = values.real
    matrices[:, row + 1, column] = values.imag


def _put_product(matrices: Floats, row: int, column: int, factors: Floats) -> None:
    """Write the 2 x 2 blocks that multiply by the complex `factors`."""
    _put_column(matrices, row, column, factors)
    _put_column(matrices, row, column + 1, 1j * factors)

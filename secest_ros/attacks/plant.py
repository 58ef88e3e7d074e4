"""A simulated robot that moves and measures as its configuration says."""

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats
from secest_ros.core.models.motion import PlanarMotion
from secest_ros.core.models.state_space import StateSpace

_CRUISING_SPEED = 1.0  # m/s, of the planar model
_PLANAR_DAMPING = 0.05  # 1/s; too gentle for the tests to see, but it keeps the speeds sane
_RESPONSE = 0.3  # seconds from a command to the motion
_TETHER = 0.3  # rad/s, of the spring that keeps a robot among its anchors
_ROUNDING = 1e-12  # an eigenvalue of a correlation matrix that is really zero
_CONTROL_MEMORY = 0.98  # per tick, of the random input


class Plant:
    """Draws the true state and noisy readings, tick by tick."""

    steps = 1  # in a tick

    def __init__(self, config: Config, seed: int) -> None:
        self._config = config
        self._system = system = StateSpace(config)
        self._random = np.random.default_rng(seed)
        self._state = system.guess.copy()
        # Scales and drifts stay at their configured values.
        biased, self._biases = system.errors.bias
        self._state[self._biases] = system.errors.bias_std[biased] * self._normal(len(biased))
        self._bias_kicks = np.sqrt(system.noise.diagonal()[self._biases])
        if isinstance(config.motion, PlanarMotion) and config.initial_guess is None:
            self._state[PlanarMotion.VX] = _CRUISING_SPEED
        self.control = np.zeros(config.motion.inputs)
        self.twist: Floats | None = None  # vx and vyaw, if someone else steers
        self._tethered = bool(system.ranging.any())
        self._noise_factor = _square_root(system.advance(self._state[None]).noise)

    @property
    def truth(self) -> Floats:
        """The reported states."""
        motion = self._system.motion
        return np.asarray(motion.report(self._state[None, : motion.size])[0][0])

    def hand_over(self, pose: Floats) -> None:
        """Have a planar robot stand at a pose, and follow `twist`."""
        motion, self.twist = self._system.motion, np.zeros(2)
        self._state[: motion.size] = motion.embed(np.array([[*pose[:2], pose[5], 0, 0, 0]]))[0]

    def measure(self) -> Floats:
        """Draw a reading of every channel."""
        factor = self._system.noise_factor
        return self._system.readings_at(self._state, factor @ self._normal(len(factor)))

    def advance(self) -> None:
        """Move one tick ahead."""
        system, motion = self._system, self._system.motion
        moved, _, noise = system.advance(self._state[None], self.control)
        factor = _square_root(noise) if motion.has_body else self._noise_factor
        kick = np.zeros(system.size)
        kick[: motion.size] = factor @ self._normal(motion.size) * (0.1 if self._tethered else 1.0)
        kick *= self.twist is None
        kick[self._biases] = self._bias_kicks * self._normal(len(self._biases))
        self._state = np.clip(moved[0] + kick, -1e100, 1e100)
        self._state[: motion.size] = motion.normalise(self._state[None, : motion.size])[0]
        self._steer(1 / self._config.frequency)
        if motion.inputs:
            fresh = np.sqrt(1 - _CONTROL_MEMORY**2) * self._normal(motion.inputs)
            self.control = _CONTROL_MEMORY * self.control + fresh

    def _steer(self, period: float) -> None:
        state, motion = self._state, self._config.motion
        if self.twist is not None:
            twist = state[PlanarMotion.VX : motion.size]
            twist += min(period / _RESPONSE, 1.0) * ([self.twist[0], 0.0, self.twist[1]] - twist)
        elif isinstance(motion, PlanarMotion):
            # Among anchors, it drives in circles.
            wanted = [_CRUISING_SPEED, 0.0, 1.0 if self._tethered else 0.0]
            pull = _TETHER if self._tethered else _PLANAR_DAMPING
            state[motion.VX : motion.size] += (
                pull * period * (wanted - state[motion.VX : motion.size])
            )
        elif self._tethered and motion.continuous:
            for axis in set('xyz') & set(motion.states):
                chain = [
                    motion.states.index(p + axis)
                    for p in ('', 'v', 'a')
                    if p + axis in motion.states
                ]
                poles = np.poly([-_TETHER] * len(chain))[:0:-1]
                state[chain[-1]] -= period * poles @ (state[chain] - self._system.guess[chain])

    def _normal(self, count: int) -> Floats:
        return self._random.standard_normal(count)


def _square_root(covariance: Floats) -> Floats:
    """Factor a covariance that may be singular, whatever its states' units.

    The symmetric root is unique. Eigenvectors are not: for equal eigenvalues they differ between
    processors, and so would the run that a seed gives.
    """
    covariance = covariance.reshape(covariance.shape[-2:])
    scale = np.sqrt(covariance.diagonal()) + 1e-300
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    roots = np.sqrt(np.where(values > _ROUNDING, values, 0.0))
    return np.asarray(scale[:, None] * (vectors * roots) @ vectors.T)

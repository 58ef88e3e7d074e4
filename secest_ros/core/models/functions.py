"""A user's own motion and measurement models, as functions. Their Jacobians are differences."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from secest_ros.core.arrays import Floats, transpose, wrap
from secest_ros.core.models.motion import Dynamics, Transition, main_directions

_STEP = 6e-6  # the cube root of the precision, which suits a central difference


class Function:
    """Gives `function(state, *rest)` for a stack of states, and NaN where that is undefined.

    One that takes the states as columns, as NumPy code often does, is called once for them all.
    Raises what the function does at the `typical` state.
    """

    def __init__(self, function: Callable[..., Any], typical: Floats, *rest: Floats) -> None:
        self._function, self._takes_columns = function, False
        self.size = np.asarray(function(typical.copy(), *rest), dtype=float).size
        self.angles: list[int] = []  # among its results
        self._last: tuple[bytes, tuple[Floats, Floats]] | None = None
        states = typical + np.random.default_rng(0).normal(size=(len(typical) + 2, len(typical)))
        singly = self._values(states, rest)
        with (
            suppress(Exception),
            np.errstate(all='ignore'),
        ):  # code for one state fails in many ways
            together = self._by_columns(states, rest)
            self._takes_columns = np.allclose(together, singly, rtol=1e-12, atol=0)

    def __call__(self, states: Floats, *rest: Floats) -> tuple[Floats, Floats]:
        """Give the values, and the Jacobians (f(x + h) - f(x - h)) / 2h."""
        key = b''.join(each.tobytes() for each in (states, *rest))
        if (last := self._last) is None or last[0] != key:  # each channel of a sensor asks
            count, size = states.shape
            steps = _STEP * np.sqrt(1 + np.abs(states))  # a map's origin may be far away
            shifts = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
            points = states[:, None] + shifts * steps[:, None]
            values = self._values(points.reshape(-1, size), rest).reshape(count, -1, self.size)
            changes = values[:, 1 : size + 1] - values[:, size + 1 :]
            changes[..., self.angles] = wrap(changes[..., self.angles])
            self._last = last = key, (values[:, 0], transpose(changes / (2 * steps[..., None])))
        return last[1]

    def _values(self, states: Floats, rest: Sequence[Floats]) -> Floats:
        values = np.full((len(states), self.size), np.nan)
        with np.errstate(all='ignore'):
            if self._takes_columns:
                values = self._by_columns(states, rest)
            for row, state in enumerate(() if self._takes_columns else states.copy()):
                with suppress(ArithmeticError, ValueError):  # a liar may drag a filter anywhere
                    values[row] = np.ravel(self._function(state, *rest))
            return np.where(np.abs(values) < 1e100, values, np.nan)

    def _by_columns(self, states: Floats, rest: Sequence[Floats]) -> Floats:
        given, values = self._function(states.T.copy(), *rest), np.empty((self.size, len(states)))
        is_bare = self.size == 1 and np.ndim(given) < 2
        for row, each in zip(values, [given] if is_bare else given, strict=True):
            row[:] = each
        return values.T


class FunctionMotion(Dynamics):
    """x(t+1) = f(x(t), u(t)) + w(t), with w ~ N(0, Q). Where f is undefined, x stays."""

    linear = continuous = False

    def __init__(
        self, states: Sequence[str], function: Function, noise: Floats, inputs: int, reach: Floats
    ) -> None:
        """`reach` is the standard deviation of the first state, about the initial guess."""
        self.states, self.size, self.inputs = tuple(states), len(states), inputs
        self.angles, self.noise = function.angles, noise
        self._function, self._reach, self._manoeuvre = function, reach, main_directions(noise)

    def advance(
        self, state: Floats, control: Floats | None = None, q_scale: Floats | None = None
    ) -> Transition:
        held = np.zeros(self.inputs) if control is None else control
        moved, jacobian = self._function(state, *[held] * bool(self.inputs))
        is_sound = np.isfinite(moved.sum(axis=1) + jacobian.sum(axis=(1, 2)))
        jacobian = np.where(is_sound[:, None, None], jacobian, np.eye(self.size))
        moved = np.where(is_sound[:, None], moved, state)
        return Transition(moved, jacobian, self.scaled_noise(q_scale))

    def rate(self, state: Floats) -> Floats:
        return np.zeros_like(state)

    def widest_prior(self) -> Floats:
        return self._reach


@dataclass(frozen=True)
class Curve:
    """One result of h(x), where x are the reported states. Where h is undefined, it is flat."""

    function: Function
    index: int
    motion: Dynamics

    @property
    def is_angle(self) -> bool:
        """Whether it lives on a circle."""
        return self.index in self.function.angles

    def evaluate(self, state: Floats) -> tuple[Floats, Floats]:
        """Give the value and the gradient for every row."""
        reported, to_reported = self.motion.report(state)
        value, gradient = (np.nan_to_num(each[:, self.index]) for each in self.function(reported))
        return value, gradient if to_reported is None else (gradient[:, None] @ to_reported)[:, 0]

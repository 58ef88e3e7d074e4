"""Ranges to anchors on one line, or in space on one plane, fit a mirror image just as well.

A filter that has left out the anchor off that line may come out on the wrong side whenever the
robot crosses it, and would then contradict that honest anchor. So it takes the published side. A
liar cannot abuse that: on the way from one side to the other, the honest ranges do not fit.

While that anchor is a suspect the side is open, and the bound covers both.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.kernel import Stack
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.models.system import Screened


class Mirrors:
    """Knows each filter's mirror. Any sensor but a range would tell the two sides apart."""

    def __init__(self, system: StateSpace) -> None:
        self._system, states = system, system.motion.states
        self._is_possible = system.motion.linear and system.ranging.any()
        axes = [axis for axis in 'xyz' if axis in states]
        self._anchors = system.anchors.reshape(-1, 3)[:, ['xyz'.index(axis) for axis in axes]]
        self._vectors = [
            [states.index(order + axis) for axis in axes]
            for order in ('', 'v', 'a')
            if all(order + axis in states for axis in axes)
        ]
        self._lie: float | None = None  # of the suspect that the published filter does without
        self._lead = 1.0  # of its side over the other
        self._known: dict[bytes, Floats] = {}
        self._uses, self._planes = b'', np.zeros((0, len(axes) + 1))

    def take_side(self, stack: Stack, uses: Flags, published: int, tick: Screened) -> None:
        """Reflect the filters that have the published one on the other side of their mirror."""
        if not self._is_possible:
            return
        if uses.tobytes() != self._uses:
            self._uses, self._planes = uses.tobytes(), np.array([self._plane(row) for row in uses])
        if self._planes[published].any() and not self._plane(self._system.ranging).any():
            self._guess_side(stack, ~uses[published] & tick.present, published, tick)
        else:
            self._lie = None
        normals, offsets = self._planes[:, :-1], self._planes[:, -1]
        places = stack.state[:, self._vectors[0]]
        sides = (normals * places).sum(axis=1) - offsets
        for row in np.flatnonzero(sides * (normals @ places[published] - offsets) < 0).tolist():
            self._reflect(stack, row)

    def images(self, stack: Stack, rows: Indices, is_open: bool) -> tuple[Floats, Floats] | None:
        """Give the images of those that touch their mirror; of all, if the side `is_open`."""
        if not self._uses or self._plane(self._system.ranging).any():
            return None
        rows = rows[self._planes[rows].any(axis=1)]
        found = [self._image(stack, row) for row in rows if is_open or self._touches(stack, row)]
        states, covariances = (np.array([each[part] for each in found]) for part in (0, 1))
        return (states, covariances) if found else None

    def _guess_side(self, stack: Stack, left_out: Flags, row: int, tick: Screened) -> None:
        """Only a suspect can tell the published filter's side. Take its lie to be a steady one."""
        if not left_out.any():
            return
        both = np.array([stack.state[row], self._image(stack, row)[0]])
        misses = self._system.residual(both, tick)[0][:, left_out].sum(axis=1)
        if self._lie is None:
            self._lie, self._lead = misses[0], 1.0
        own, other = np.abs(misses - self._lie)
        self._lead += thresholds.MIRROR_GAIN * (np.sign(other - own) - self._lead)
        if self._lead < 0:
            self._reflect(stack, row)
            self._lead *= -1
        elif not self._touches(stack, row):
            self._lie += (
                thresholds.MIRROR_GAIN**2 * np.sign(misses[0] - self._lie) * min(own, other)
            )

    def _touches(self, stack: Stack, row: int) -> bool:
        axes, normal, offset = self._vectors[0], self._planes[row, :-1], self._planes[row, -1]
        variance = normal @ stack.covariance[row][np.ix_(axes, axes)] @ normal
        return bool(
            (normal @ stack.state[row, axes] - offset) ** 2
            < thresholds.MIRROR_TOUCHING**2 * variance
        )

    def _reflect(self, stack: Stack, row: int) -> None:
        stack.state[row], stack.covariance[row], reflection = self._image(stack, row)
        stack.response[row : row + 1] = reflection @ stack.response[row : row + 1]

    def _image(self, stack: Stack, row: int) -> tuple[Floats, Floats, Floats]:
        """Give a filter's state and covariance in its mirror, and the reflection."""
        normal, reflection = self._planes[row, :-1], np.eye(self._system.size)
        for vector in self._vectors:
            reflection[np.ix_(vector, vector)] -= 2 * np.outer(normal, normal)
        state = reflection @ stack.state[row]
        state[self._vectors[0]] += 2 * self._planes[row, -1] * normal
        return state, reflection @ stack.covariance[row] @ reflection, reflection

    def _plane(self, used: Flags) -> Floats:
        """Give the mirror's normal and its distance from the origin; zeros if there is none."""
        if (key := used.tobytes()) not in self._known:
            self._known[key], system = np.zeros(self._planes.shape[1]), self._system
            if used.any() and system.ranging[used].all():
                anchors = self._anchors[used[system.ranging]]
                middle = anchors.mean(axis=0)
                normal = np.linalg.svd(anchors - middle)[2][-1]
                error = np.hypot(np.sqrt(system.variance), system.errors.bias_std)[used]
                if (np.abs((anchors - middle) @ normal) < error).all():
                    self._known[key] = np.append(normal, normal @ middle)
        return self._known[key]

"""What one channel of a sensor measures, as a function of the motion model's internal state."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.core.models.functions import Curve
from secest_ros.core.models.motion import PlanarMotion


@dataclass(frozen=True)
class Linear:
    """row . x + shift"""

    row: Floats
    shift: float = 0.0
    is_angle: bool = False


@dataclass(frozen=True)
class Distance:
    """|position x - anchor|, where the 3 x n matrix `position` locates the antenna."""

    position: Floats
    anchor: Floats
    is_angle = False


@dataclass(frozen=True)
class Heading:
    """The yaw of the planar model."""

    motion: PlanarMotion
    is_angle = True

    def evaluate(self, state: Floats) -> tuple[Floats, Floats]:
        """Give the value and the gradient for every row."""
        gradient = np.zeros_like(state)
        yaw, gradient[:, PlanarMotion.COS : PlanarMotion.VX] = self.motion.yaw(state)
        return yaw, gradient


@dataclass(frozen=True)
class MapVelocity:
    """One map-frame component of the planar model's velocity: x' form x, `form` symmetric."""

    form: Floats
    is_angle = False

    def evaluate(self, state: Floats) -> tuple[Floats, Floats]:
        """Give the value and the gradient for every row."""
        half_gradient = state @ self.form
        return (half_gradient * state).sum(axis=1), 2 * half_gradient


class Kind(IntEnum):
    """What a channel of the inertial model measures, at its lever arm. The kernel knows each."""

    POINT = 1
    ANGLE = 2  # roll, pitch or yaw
    MAP_VELOCITY = 3
    RANGE = 4
    FORCE = 5  # an accelerometer's, which drives the model


@dataclass(frozen=True)
class Geometric:
    """A channel of the inertial model that depends on the attitude."""

    kind: Kind
    axis: int
    lever: Floats
    anchor: Floats = field(default_factory=lambda: np.zeros(3))

    @property
    def is_angle(self) -> bool:
        """Whether it lives on a circle."""
        return self.kind == Kind.ANGLE


Observation: TypeAlias = Linear | Distance | Heading | MapVelocity | Geometric | Curve

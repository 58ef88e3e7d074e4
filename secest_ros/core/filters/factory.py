"""Picks the equations and the filters that suit a model."""

from secest_ros.core.filters.bank import FilterBank, Layout
from secest_ros.core.filters.inertial.alignment import AligningBank
from secest_ros.core.filters.kalman import KalmanBank
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.models.system import System
from secest_ros.core.spec import Spec


def system_for(spec: Spec) -> System:
    """Build the equations."""
    return InertialSystem(spec) if spec.imus else StateSpace(spec)


def bank_for(system: System, layout: Layout) -> FilterBank:
    """Build the filters."""
    if isinstance(system, InertialSystem):
        return AligningBank(system, layout)
    assert isinstance(system, StateSpace)
    return KalmanBank(system, layout)

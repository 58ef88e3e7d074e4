"""The estimator's answer for one tick."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from secest_ros.core.arrays import Floats

Status: TypeAlias = Literal['initializing', 'ok', 'attack', 'degraded', 'inconsistent']


@dataclass(frozen=True)
class Estimate:
    """The state, how far to trust it, and who lies. Arrays follow the order of `config.states`."""

    state: Floats
    covariance: Floats
    bound: Floats
    """The largest error of each state, but for `integrity_risk`; infinite if there is none."""
    status: Status
    attacked: tuple[str, ...]
    """The sensors that every plausible explanation leaves out."""
    suspected: tuple[str, ...]
    """The sensors that one of the simplest explanations leaves out, or the one with a fault."""
    tolerance: int
    """How many liars the sensors that are speaking can outvote."""
    switches: int
    """How often the published hypothesis has changed."""
    jump: Floats
    """How far a switch on this tick moved the state; zero without one."""

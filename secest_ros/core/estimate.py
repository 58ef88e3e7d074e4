"""The estimator's answer for one tick."""

import math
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
    horizontal_bound: float = math.inf
    """The largest distance from the true x and y, in metres, on the same terms as `bound`."""
    along_track_bound: float = math.inf
    """Its part along the heading, or along the course in a model without a yaw."""
    cross_track_bound: float = math.inf
    """Its part across that. Both parts are the whole while that direction is unknown."""
    nominal_bound: float = math.inf
    """The horizontal bound if no sensor lies or has a fault."""
    unsafe: bool = True
    """The robot should stop: the horizontal bound is past `alert_limit`, or there is none."""
    slow_down: bool = True
    """It is unsafe, or the horizontal bound is past `warn_limit`."""

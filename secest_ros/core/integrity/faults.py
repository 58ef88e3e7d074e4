"""The table of what can go wrong. A new kind of fault is a new row."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.aiding.heading import yaw_channels
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.system import System


class Fault(NamedTuple):
    """One kind of fault.

    One that takes a whole `sensor` out has a hypothesis for each sensor that it can touch. The
    others are *mild*: a `channel` goes unheard, or its `scale` or `drift` makes a random walk. One
    hypothesis has them all.
    """

    name: str
    touches: Callable[[System], Flags]  # which channels
    effect: Literal['sensor', 'channel', 'scale', 'drift']
    is_attack: bool = False
    prior: float = 0.0  # log-odds against a lie
    walk: float = 0.0  # per root second


def _untrusted(system: System) -> Flags:
    return np.asarray(~system.is_trusted[system.owner])


def _odometers(system: System) -> Flags:
    return np.asarray(system.is_odometer[system.owner] & ~system.ground)


def _speeds(system: System) -> Flags:
    return np.asarray(_odometers(system) & [each.role == 'speed' for each in system.channels])


def _gyros(system: System) -> Flags:
    return np.asarray((system.is_rate_sensor & ~system.is_odometer)[system.owner])


def _lone_gyro(system: System) -> Flags:
    """Several show each other's biases."""
    return np.asarray(system.gyro_channels & (system.any_channel(system.gyro_channels).sum() == 1))


def _compasses(system: System) -> Flags:
    """An untrusted one may lie anyway. Without a yaw rate, nothing could stand in for it."""
    is_alone = ~system.any_channel(system.is_position)[system.owner] & ~_untrusted(system)
    has_turns = any(each.role == 'turn' for each in system.channels)
    return np.asarray(yaw_channels(system) & is_alone & has_turns)


FAULTS = (
    Fault('lie', _untrusted, 'sensor', is_attack=True),
    Fault('slip, being stuck or carried', _odometers, 'sensor', prior=thresholds.SLIP_ODDS),
    Fault('a ride: sliding, a lift, a ferry', lambda system: system.ground, 'sensor'),
    Fault('a gyro fails', _gyros, 'sensor'),
    Fault('other ground', _speeds, 'scale', walk=thresholds.SCALE_WALK),
    Fault('a gyro warms up', _lone_gyro, 'drift', walk=thresholds.GYRO_WALK),
    Fault('iron near the compass', _compasses, 'channel'),
)


def priors(system: System, is_attack: bool) -> Floats:
    """Give the odds of an attack or an everyday fault taking each sensor out; -inf if none can."""
    odds = np.full(len(system.names), -np.inf)
    for fault in FAULTS:
        if fault.effect == 'sensor' and fault.is_attack == is_attack:
            odds[system.any_channel(fault.touches(system))] = fault.prior
    return odds


def spoilt(system: System, excluded: Flags) -> Flags:
    """Give the sensors that these faults make useless. In a ride, that is every odometer."""
    return np.asarray(excluded | np.multiply.outer(excluded @ system.is_ground, system.is_odometer))


class MildFaults(NamedTuple):
    """What the mild faults do to a filter."""

    unheard: Flags  # per channel
    walk: Floats  # per state: the variance that a second adds
    sensors: Flags  # those that they touch

    @classmethod
    def of(cls, system: System, is_possible: bool) -> 'MildFaults':
        """Gather them from the table."""
        unheard, walk = np.zeros(len(system.channels), dtype=bool), np.zeros(system.size)
        touched = unheard.copy()
        for fault in FAULTS if is_possible else ():
            touches = fault.touches(system)
            if fault.effect == 'channel':
                unheard |= touches
            elif fault.effect != 'sensor':
                channels, states = getattr(system.errors, fault.effect)
                walk[states[touches[channels]]] = fault.walk**2
                touched[channels] |= touches[channels]
        return cls(unheard, walk, system.any_channel(touched | unheard))

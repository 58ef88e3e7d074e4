"""Messages with one number that says how high the robot is. A new one needs only an entry here."""

import math
from collections.abc import Callable
from typing import NamedTuple

from secest_ros.core.models.inertial import GRAVITY

PRESSURE = 'sensor_msgs/msg/FluidPressure'
_SEA_LEVEL = 101_325.0  # Pa
_ATMOSPHERE, _EXPONENT = 44_330.77, 5.25588  # of the standard atmosphere: metres, and a power


class Conversion(NamedTuple):
    """Between a message's number and the state that it measures."""

    to_state: Callable[[float], float]
    to_number: Callable[[float], float]


class Gauge(NamedTuple):
    """`media` are the choices for the key `medium`; the first is the default."""

    field: str
    state: str
    media: dict[str, Conversion]


def _liquid(density: float) -> Conversion:
    weight = density * GRAVITY
    return Conversion(
        lambda pressure: (_SEA_LEVEL - pressure) / weight, lambda z: _SEA_LEVEL - z * weight
    )


def _altitude(pressure: float) -> float:
    ratio = pressure / _SEA_LEVEL
    return _ATMOSPHERE * (1 - math.pow(ratio, 1 / _EXPONENT)) if ratio > 0 else math.nan


def _air_pressure(z: float) -> float:
    return _SEA_LEVEL * math.pow(min(max(1 - z / _ATMOSPHERE, 0.0), 1e6), _EXPONENT)


GAUGES = {
    PRESSURE: Gauge(
        'fluid_pressure',
        'z',
        {
            'air': Conversion(_altitude, _air_pressure),
            'water': _liquid(997.0),
            'sea_water': _liquid(1025.0),
        },
    ),
}

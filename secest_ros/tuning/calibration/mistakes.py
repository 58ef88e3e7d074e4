"""The table of what may be wrong with each kind of sensor, and how likely that is."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.stock import FIX
from secest_ros.core.models.inertial import GRAVITY
from secest_ros.core.models.rotations import from_euler, to_euler
from secest_ros.tuning.calibration.series import Series

LONGEST_LATENCY = 2.0  # seconds
DEGREES = 180 / np.pi

# The chance that a number which may be any is about the one found. A scale's logarithm has a Cauchy
# distribution, so that a wheel of the wrong size is likelier than one a hundred times too small.
_ANY_NUMBER, _USUAL_FACTOR = 0.05, 0.7
_TURN, _FORCE = ('vroll', 'vpitch', 'vyaw'), ('ax', 'ay', 'az')
_VELOCITY, _POSITION = ('vx', 'vy', 'vz'), ('x', 'y', 'z')
_NED = (np.pi, 0.0, np.pi / 2)  # turns north, east and down into east, north and up
_UPSIDE_DOWN = (np.pi, 0.0, 0.0)
_IN_READINGS_UNITS = 'std', 'offset', 'bias_std', 'drift_std'


class Mistake(NamedTuple):
    """Its `states` read `scale` times the truth, once the sensor is turned by `rotation`.

    Without a `scale`, any may be, and without `states` the sensor is late instead. The bag then
    gives the number, which goes into the `words`.
    """

    words: str
    befalls: Callable[[Series], bool]
    prior: float  # the share of such sensors that have it
    states: tuple[str, ...] = ()
    scale: float | None = None
    rotation: tuple[float, float, float] | None = None

    def chance_of(self, number: float) -> float:
        """Give the share of such sensors that have it, with about this scale or latency."""
        if self.scale is not None:
            return self.prior
        far = np.log(abs(number)) / _USUAL_FACTOR if self.states else 0.0
        return float(self.prior * _ANY_NUMBER / (1 + far**2))


def _gyro(sensor: Series) -> bool:
    return sensor.has('vyaw') and not sensor.has('vx')


def _accelerometer(sensor: Series) -> bool:
    return bool(sensor.stream.imu)


def _turning_wheels(sensor: Series) -> bool:
    return sensor.has('vx', 'vyaw')


def _speed(sensor: Series) -> bool:
    return sensor.has('vx') and not sensor.stream.is_differential


def _wheels(sensor: Series) -> bool:
    return _speed(sensor) and sensor.stream.in_body_frame


def _course(sensor: Series) -> bool:
    return _speed(sensor) and sensor.has('vy') and not sensor.stream.in_body_frame


def _pose(sensor: Series) -> bool:
    return sensor.has('x', 'y') and sensor.stream.type != FIX and not sensor.is_truth


def _heading(sensor: Series) -> bool:
    return sensor.has('yaw')


def _range(sensor: Series) -> bool:
    return sensor.has('range')


def _not_imu(sensor: Series) -> bool:
    return not _gyro(sensor)


MISTAKES = (
    Mistake('its gyro reads in degrees a second', _gyro, 0.03, _TURN, DEGREES),
    Mistake('its gyro turns the wrong way', _gyro, 0.02, _TURN, -1.0),
    Mistake('its gyro reads in degrees a second, the wrong way', _gyro, 0.003, _TURN, -DEGREES),
    Mistake('its gyro reads {:.3g} times the true rate', _gyro, 0.005, _TURN),
    Mistake('its accelerometer reads in g', _accelerometer, 0.03, _FORCE, 1 / GRAVITY),
    Mistake('its accelerometer reads in mg', _accelerometer, 0.003, _FORCE, 1000 / GRAVITY),
    # A mount that was levelled by this gravity is upside down.
    Mistake('its accelerometer is negated', _accelerometer, 0.02, _FORCE, -1.0, _UPSIDE_DOWN),
    Mistake('its accelerometer reads {:.3g} times the true force', _accelerometer, 0.005, _FORCE),
    Mistake('its turn is in degrees a second', _turning_wheels, 0.005, _TURN, DEGREES),
    Mistake('its turn has the wrong sign', _turning_wheels, 0.01, _TURN, -1.0),
    Mistake('it reads {:.3g} times the true turn', _turning_wheels, 0.02, _TURN),
    Mistake('its speed is in km/h', _speed, 0.02, _VELOCITY, 3.6),
    Mistake('its speed is in miles an hour', _speed, 0.003, _VELOCITY, 3600 / 1609.344),
    Mistake('its speed is in knots', _speed, 0.003, _VELOCITY, 3600 / 1852),
    Mistake('its speed is in cm/s', _speed, 0.003, _VELOCITY, 100.0),
    Mistake('its speed is in mm/s', _speed, 0.003, _VELOCITY, 1000.0),
    Mistake('its speed has the wrong sign', _speed, 0.005, _VELOCITY, -1.0),
    Mistake('it reads {:.3g} times the true speed', _wheels, 0.1, _VELOCITY),
    Mistake('it reads {:.3g} times the true velocity', _course, 0.002, _VELOCITY),
    Mistake('its velocity is north, east and down', _course, 0.05, _VELOCITY, 1.0, _NED),
    Mistake('its velocity has north in x and east in y', _course, 0.02, ('vz',), -1.0, _NED),
    Mistake('its velocity has y to the right', _course, 0.005, ('vy',), -1.0),
    Mistake('its y is to the right and its z down', _pose, 0.02, ('y', 'z', 'pitch', 'yaw'), -1.0),
    Mistake('its position is in cm', _pose, 0.003, _POSITION, 100.0),
    Mistake('its position is in mm', _pose, 0.005, _POSITION, 1000.0),
    Mistake('it reads {:.3g} times the true position', _pose, 0.005, _POSITION),
    Mistake('its heading counts clockwise', _heading, 0.1, ('yaw',), -1.0),
    Mistake('the ranges read {:.3g} times the true distance', _range, 0.05, ('range',)),
    Mistake('its readings are {:.2f} s older than their stamps', _not_imu, 0.05),
    Mistake('its readings are {:.2f} s older than their stamps', _gyro, 0.005),
)


def mended(sensor: Series, mistake: Mistake, scale: float) -> Series:
    """Give what the sensor would read without a mistake of its scale or its axes."""
    values = dict(sensor.values)
    if mistake.rotation is not None:
        turn = from_euler(np.array(mistake.rotation)).round()
        for axes in _TURN, _FORCE, _VELOCITY:
            for axis, row in zip(axes, turn, strict=True):
                source = int(np.abs(row).argmax())
                if sensor.has(axis, axes[source]):
                    values[axis] = row[source] * sensor.values[axes[source]]
    for state in values.keys() & mistake.states:
        values[state] = values[state] / scale
    return sensor._replace(values=values)


def mend(sensor: Series, entry: Tree, mistake: Mistake, number: float) -> Tree:
    """Give the keys of its entry that undo a mistake. `number` is the scale, or the latency."""
    if not mistake.states:
        return {'delay': round(sensor.stream.delay + number, 3)}
    factors = np.array([number if each in mistake.states else 1.0 for each in sensor.channels])
    keys = {'scale': (factors * [each.scale for each in sensor.channels.values()]).tolist()}
    # The figures that were given are taken to be meant for SI units.
    for key in (each for each in _IN_READINGS_UNITS if entry.get(each) is not None):
        keys[key] = (np.abs(factors) * entry[key]).tolist()
    if entry.get('R') is not None:
        given = np.reshape(entry['R'], (len(factors), -1))
        keys['R'] = (given * np.outer(factors, factors)).ravel().tolist()
    if mistake.rotation is not None:
        mount = np.eye(3) if sensor.stream.rotation is None else sensor.stream.rotation
        turned = from_euler(np.array(mistake.rotation)) @ mount
        keys['rotation'] = (to_euler(turned).round(5) + 0.0).tolist()
    return keys

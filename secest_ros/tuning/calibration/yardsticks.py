"""Scales that need no second sensor: an accelerometer has gravity, and ranges have the anchors."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats, times, transpose
from secest_ros.core.models.inertial import GRAVITY
from secest_ros.tuning.calibration.series import Series

_USUAL_GRAVITY = 0.03  # share: an uncalibrated accelerometer's scale and bias
_MOST_PLACES, _WITNESSES = 400, 20.0  # of the tag that are used, and what they count for
_USUAL_OFFSET, _USUAL_HEIGHT, _LEAST_NOISE = 0.15, 1.0, 0.05  # metres
_USUAL_DELAY = 0.5  # metres that the tag's antenna delay adds to all of its ranges
_USUAL_SURVEY = 0.005  # share by which the anchors' distances may be off
_ITERATIONS = 20


class Yardstick(NamedTuple):
    """Some sensors read `scale` times the truth in one `state`."""

    sensors: Sequence[int]
    state: str
    size: float  # of the first one's readings, when that was found
    scale: float
    error: float  # of its logarithm

    def miss(self, every: Sequence[Series], latencies: Floats) -> float:
        return float(abs(np.log(self.implied(every, self.sensors[0]))) / self.error)

    def implied(self, every: Sequence[Series], sensor: int) -> float:
        return self.scale * _size(every[self.sensors[0]], self.state) / self.size


def yardsticks(config: Config, every: Sequence[Series]) -> Iterator[Yardstick]:
    """Give those that the bag has."""
    for index, imu in enumerate(every):
        if imu.stream.imu:
            force = _force(imu)[0]
            yield Yardstick([index], 'az', _size(imu, 'az'), force / GRAVITY, _USUAL_GRAVITY)
    ranges = [index for index, each in enumerate(every) if each.has('range')]
    if len(ranges) > 3 and {'x', 'y'} <= set(config.states):
        entries = [config.tree['sensors'][every[index].stream.name] for index in ranges]
        anchors = np.array([np.append(each['anchor'], [0, 0])[:3] for each in entries], dtype=float)
        table = np.array([every[index].values['range'] for index in ranges]).T
        height = config.fixed_position[2] + np.append(entries[0].get('position') or [], [0] * 3)[2]
        if 'z' in config.states and config.initial_guess is not None:
            height += config.initial_guess[config.states.index('z')]
        if found := _scale_of_ranges(table, anchors, height):
            yield Yardstick(ranges, 'range', _size(every[ranges[0]], 'range'), *found)


def feels_gravity(imu: Series) -> bool:
    """Tell whether most of an accelerometer's reading is steady, whatever its unit."""
    usual, steady = _force(imu)
    return 2 * steady > usual


def _force(imu: Series) -> tuple[float, float]:
    """Give the median size of the specific force, and the size of its median."""
    forces = np.array([imu.values[f'a{axis}'] for axis in 'xyz'])
    usual = np.nanmedian(np.linalg.norm(forces, axis=0))
    return float(usual), float(np.linalg.norm(np.nanmedian(forces, axis=1)))


def _size(sensor: Series, state: str) -> float:
    return float(np.nanmean(np.abs(sensor.values[state]))) or 1.0


def _scale_of_ranges(ranges: Floats, anchors: Floats, height: float) -> tuple[float, float] | None:
    """Fit r = s |p - a| + offset by Gauss-Newton, with a place p a row. Give s and its error.

    The places are eliminated from the normal equations. Anchors in a huddle leave s open.
    """
    ranges = ranges[(ranges > 0).sum(axis=1) > 3]
    ranges = ranges[:: len(ranges) // _MOST_PLACES + 1]
    if len(ranges) < _WITNESSES:
        return None
    heard, count = ranges > 0, len(anchors)
    ranges, flat = np.where(heard, ranges, 0.0), anchors[:, :2] - anchors[:, :2].mean(axis=0)
    # r^2 - |a|^2 is linear in p and |p|^2, which gives a start.
    terms = np.column_stack([-2 * flat, np.ones(count)]) * heard[:, :, None]
    places = times(np.linalg.pinv(terms), ranges**2 - (flat**2).sum(axis=1))[:, :2]
    spread = np.append([1.0, _USUAL_HEIGHT], np.full(count, _USUAL_OFFSET))
    prior = np.diag(spread**2)
    prior[2:, 2:] += _USUAL_DELAY**2
    pull = np.linalg.inv(prior)
    found = np.zeros(count + 2)  # the scale's logarithm, the height's error and the offsets
    for _ in range(_ITERATIONS):
        lines, above = places[:, None] - flat, height + found[1] - anchors[:, 2]
        lengths = np.sqrt((lines**2).sum(axis=2) + above**2).clip(1e-6)
        scale = np.exp(found[0])
        misses = ranges - scale * lengths - found[2:]
        noise = max(float(np.median(np.abs(misses[heard]))) / 0.675, _LEAST_NOISE)
        roots = heard / np.hypot(noise, misses / 2) * np.sqrt(_WITNESSES / len(ranges))
        by_place = (scale * roots / lengths)[:, :, None] * lines
        by_offset = roots[:, :, None] * np.eye(count)
        by_rest = np.dstack([scale * roots * lengths, scale * roots * above / lengths, by_offset])
        inverse = np.linalg.pinv(by_place)
        left = (by_rest - by_place @ inverse @ by_rest).reshape(-1, count + 2)
        covariance = np.linalg.inv(transpose(left) @ left + pull)
        step = covariance @ (transpose(left) @ (roots * misses).ravel() - pull @ found)
        step *= 1 / max(np.abs(step / spread).max(), 1.0)
        places += times(inverse, roots * misses - by_rest @ step)
        found += step
    if abs(step[0]) > _USUAL_SURVEY:  # it has not converged
        return None
    return float(np.exp(found[0])), float(np.hypot(np.sqrt(covariance[0, 0]), _USUAL_SURVEY))

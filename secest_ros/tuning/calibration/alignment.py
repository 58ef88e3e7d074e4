"""Scales, zeros and turns of the mounts, found by comparing sensors directly.

A filter only converges from a start that is roughly right. These fits need no start.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from secest_ros.config.files import Tree, merge
from secest_ros.config.loader import changed
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats, wrap
from secest_ros.core.models.rotations import from_euler, levelled, to_euler
from secest_ros.tuning.calibration.recording import Recording
from secest_ros.tuning.calibration.series import (
    BIN,
    GAP,
    Series,
    binned,
    factor,
    filtered_yaw,
    is_comparable,
)

_UNKNOWN_ZERO = 1.0  # rad: a heading with more drift_std than this may point anywhere
_STARTS_AT_ZERO = 0.02  # rad
_STEADY_COMPASS = 0.05  # rad; one that wanders further would mislead more than it helps
_STEADY_SKID = 0.05  # share of a turn by which wheels may miss it, and still be used in turns
_GYRO_HOLDS = 120.0  # seconds for which its bias counts as constant
_CHANGE, _LEG = 4, 24  # bins over which a change is taken, and a leg of the way
# Errors up to these are left to the filters, and from twice these they are mended in full.
_FINE_SCALE, _FINE_TURN, _SLOPE = 0.04, 0.05, 0.2

_Mends: TypeAlias = Iterator[tuple[Series, Tree]]


def aligned(config: Config, recording: Recording) -> Config:
    """Give the configuration with the gross errors mended that the bag shows clearly."""
    ticks = recording.collect(config)
    if not is_comparable(config, ticks):
        return config
    steps = _level_imus, _face_imus, _scale_turns, _face_odometers, _scale_speeds

    def zero_headings(every: list[Series]) -> _Mends:
        return _zero_headings(every, config.tree, lambda: filtered_yaw(config, ticks))

    for step in *steps, zero_headings:
        mends: Tree = {}
        for series, keys in step(binned(config, ticks)):
            if keys and not series.is_truth:
                mends = merge(mends, {series.stream.name: keys})
        config = changed(config, {'sensors': mends})
        if any({'rotation', 'measures'} & keys.keys() for keys in mends.values()):
            ticks = recording.collect(config)
    return config


def _level_imus(every: list[Series]) -> _Mends:
    """A robot on wheels is level on the whole, and all IMUs feel the same gravity."""
    imus = [each for each in every if each.stream.imu]
    tilts = [levelled(np.nanmean([each.values[f'a{a}'] for a in 'xyz'], axis=1)) for each in imus]
    for imu, tilt in zip(imus, tilts, strict=True):
        if any(each.rolls for each in _odometers(every)):
            yield imu, _turned(imu, tilt, _SLOPE)
        else:
            yield imu, _turned(imu, tilts[0].T @ tilt, _FINE_TURN)


def _face_imus(every: list[Series]) -> _Mends:
    """An IMU feels the pushes that the odometer reports, or else those of the first IMU."""
    imus, odometers = [each for each in every if each.stream.imu], _odometers(every)
    for imu in imus:
        pushes = imus[0].pair('ax', 'ay')
        if odometers:
            velocity = odometers[0].pair('vx', 'vy')
            pushes = np.gradient(velocity, BIN) + 1j * velocity * imu.values['vyaw']
        # Changes within a second leave out the slope of the ground.
        yield imu, _faced(imu, factor(_changes(pushes), _changes(imu.pair('ax', 'ay'))))


def _scale_turns(every: list[Series]) -> _Mends:
    """A skid-steer's wheels overstate every turn."""
    turning = _turning(every)
    for each in (each for each in turning[1:] if not each.stream.imu):
        ratio, turns = _turn_ratio(each, turning[0]), turning[0].values['vyaw']
        yield each, _scaled(each, {'vyaw': ratio})
        wheels = each.channels['vyaw']
        is_steady = np.nanstd(each.values['vyaw'] / ratio - turns) < _STEADY_SKID * np.nanstd(turns)
        if is_steady and each.has('vx') and not (wheels.is_backup or wheels.scale_std):
            shares = [_STEADY_SKID if c is wheels else c.scale_std for c in each.channels.values()]
            yield each, {'scale_std': np.array(shares).tolist()}


def _face_odometers(every: list[Series]) -> _Mends:
    odometers = _odometers(every)
    for each in (each for each in odometers[1:] if each.has('vy') and not each.rolls):
        yield each, _faced(each, factor(odometers[0].pair('vx', 'vy'), each.pair('vx', 'vy')))


def _scale_speeds(every: list[Series]) -> _Mends:
    for gyro in _turning(every)[:1]:
        yaw = (np.nancumsum(gyro.values['vyaw']) - np.nan_to_num(gyro.values['vyaw']) / 2) * BIN
        for each in _odometers(every):
            driven, reckoned = map(np.abs, _legs(_positions(every), each, yaw))
            longest = np.fmax.reduce(reckoned, initial=0.0)
            is_long = reckoned > longest / 2  # noise lengthens short ones
            if ratio := factor(driven[is_long], reckoned[is_long]):
                rough = np.nanmean((driven[is_long] / reckoned[is_long] / ratio.real - 1) ** 2)
                scales = dict.fromkeys(('vx', 'vy', 'vz'), 1 / ratio.real)
                yield each, _scaled(each, scales, _FINE_SCALE + 2 * rough)


def _zero_headings(every: list[Series], tree: Tree, filtered: Callable[[], Floats]) -> _Mends:
    """A heading's zero shows against the truth, the way that the robot goes, or else a filter."""
    headings, odometers = [each for each in every if each.has('yaw')], _odometers(every)
    for each in (each for each in headings if not each.is_truth):
        yaw, channel = each.values['yaw'], each.channels['yaw']
        is_open = channel.drift_std > _UNKNOWN_ZERO
        if is_open and abs(wrap(yaw[np.isfinite(yaw)][0] + channel.offset)) < _STARTS_AT_ZERO:
            continue  # it seems to count from power-up, so its zero is another each time
        found = None
        if headings[0].is_truth:
            found = factor(np.exp(1j * headings[0].values['yaw']), np.exp(1j * yaw))
        elif odometers:
            # A pose's yaw goes with its own track, however the other sensors' may lie.
            found = factor(*_legs([each, *_positions(every)], odometers[0], yaw))
        if found is None and is_open:
            found = factor(np.exp(1j * filtered()), np.exp(1j * yaw))
        if found is None:
            continue
        if is_open and each.has('vyaw') and _wander(each) > _STEADY_COMPASS:
            yield each, _without_yaw(each, tree['sensors'][each.stream.name])
            continue
        angle = -float(np.angle(found))
        if angle := angle if is_open else angle * _grossness(abs(angle), _FINE_TURN):
            yield (
                each,
                {'offset': _listed(each, 'offset', float(wrap(np.array(channel.offset + angle))))},
            )
        if is_open:
            yield each, {'drift_std': _listed(each, 'drift_std', 0.0)}


def _wander(imu: Series) -> float:
    """Give how far a compass strays from its gyro, beyond what a bias and a scale explain."""
    turned, yaw = np.nancumsum(imu.values['vyaw']) * BIN, imu.values['yaw']
    known = np.flatnonzero(np.isfinite(yaw))
    misses = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > GAP) + 1):
        for part in np.array_split(run, math.ceil(len(run) * BIN / _GYRO_HOLDS)):
            terms = np.column_stack([np.ones(len(part)), part, turned[part]])
            misses += [yaw[part] - terms @ np.linalg.lstsq(terms, yaw[part], rcond=None)[0]]
    return float(np.concatenate(misses).std())


def _without_yaw(imu: Series, entry: Tree) -> Tree:
    place, count = list(imu.channels).index('yaw'), len(imu.channels)
    return {
        key: value[:place] + value[place + 1 :]
        for key, value in entry.items()
        if isinstance(value, list) and len(value) == count and key not in ('position', 'rotation')
    }


def _odometers(every: list[Series]) -> list[Series]:
    """Give the sensors of the body's velocity, first those that know where its front is."""
    found = (each for each in every if each.has('vx') and each.stream.in_body_frame)
    return sorted(found, key=lambda each: (not each.is_truth, not each.rolls))


def _positions(every: list[Series]) -> list[Series]:
    """Give the sensors of the position, the most precise first."""

    def rank(series: Series) -> tuple[bool, float]:
        x = series.channels['x']
        return not series.is_truth, math.hypot(x.std, x.bias_std)

    return sorted((each for each in every if each.has('x', 'y')), key=rank)


def _turning(every: list[Series]) -> list[Series]:
    """Give the sensors of the yaw rate, the wheels last."""
    found = (each for each in every if each.has('vyaw'))
    return sorted(found, key=lambda each: (not each.is_truth, not each.stream.imu, each.has('vx')))


def _turn_ratio(series: Series, reference: Series) -> float:
    rates = (each.values['vyaw'] for each in (series, reference))
    return (factor(*(rate - np.nanmean(rate) for rate in rates)) or 1.0).real


def _legs(every: list[Series], odometer: Series, yaw: Floats) -> tuple[Floats, Floats]:
    """Give the legs of the way by the first sensor of a position, and by the odometer."""
    steps = odometer.pair('vx', 'vy') * np.exp(1j * yaw) * BIN
    places = next((each.pair('x', 'y') for each in every if each.has('x', 'y')), steps * np.nan)
    driven = places[_LEG:] - places[:-_LEG]
    return driven, np.convolve((steps[1:] + steps[:-1]) / 2, np.ones(_LEG))[_LEG - 1 :][
        : len(driven)
    ]


def _changes(values: Floats) -> Floats:
    return values[_CHANGE:] - values[:-_CHANGE]


def _grossness(size: float, fine: float) -> float:
    return float(np.clip(size / fine - 1, 0.0, 1.0))


def _listed(series: Series, key: str, of_yaw: float) -> list[float]:
    """Give a key's numbers in the reading's units, with a new one for the yaw."""
    scales = np.array([each.scale for each in series.channels.values()])
    numbers = [
        of_yaw if state == 'yaw' else getattr(c, key) for state, c in series.channels.items()
    ]
    return list(np.multiply(numbers, scales if key == 'offset' else np.abs(scales)).tolist())


def _scaled(series: Series, ratios: dict[str, float], fine: float = _FINE_SCALE) -> Tree:
    given = np.array([channel.scale for channel in series.channels.values()])
    found = np.array([ratios.get(state, 1.0) for state in series.channels])
    sizes = np.log(np.abs(found))
    gross = np.sign(found) * np.exp([each * _grossness(abs(each), fine) for each in sizes])
    return {'scale': (given * gross).tolist()} if (gross != 1).any() else {}


def _faced(series: Series, found: complex | None) -> Tree:
    return _turned(series, from_euler(np.array([0.0, 0.0, np.angle(found or 1.0)])), _FINE_TURN)


def _turned(series: Series, rotation: Floats, fine: float) -> Tree:
    turn, mount = Rotation.from_matrix(rotation).as_rotvec(), series.stream.rotation
    if series.stream.fields or not (share := _grossness(float(np.linalg.norm(turn)), fine)):
        return {}
    turned = Rotation.from_rotvec(share * turn).as_matrix()
    return {'rotation': to_euler(turned if mount is None else turned @ mount).round(5).tolist()}

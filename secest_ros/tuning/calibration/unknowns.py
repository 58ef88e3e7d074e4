"""The table of the errors that each kind of sensor has, and how far they may be from those given.

Where `mistakes` has what a few sensors get grossly wrong, these are what all have a little of.
"""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.schema import Config, Stream
from secest_ros.config.sensors import GROUND
from secest_ros.config.stock import FIX
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.observations import Distance, Geometric, Kind
from secest_ros.core.models.rotations import exponential, from_euler, to_euler
from secest_ros.core.spec import Channel
from secest_ros.tuning.calibration.figures import MODEL, channels_by_entry, entry_of
from secest_ros.tuning.calibration.recording import TRUTH

PRECISE = 0.2  # m; a coarser sensor cannot show its lever arm


class Noise(NamedTuple):
    """One noise figure of one kind of channel. All its numbers are about the figure's logarithm."""

    key: str
    prior: float  # its standard deviation about the given value; 0 if it is not fitted
    ease: float  # the same, when it has to be widened; 0 if it never is
    least: float = 0.0  # in SI units: no sensor of this kind does better on the next drive
    reach: float = np.inf  # priors that it may move by
    credit: float = np.inf  # priors that the result may be tighter by


# An IMU's errors are known from its kind, and a rough receiver would gladly blame them on it.
_IMU = (
    Noise('std', 0.0, 0.3),
    Noise('vibration', 0.3, 0.3, reach=3),
    Noise('scale_std', 0.3, 0.3, reach=3),
)
# A coarse receiver smooths its fixes, and so makes any IMU look better than it is.
_COARSE_IMU = tuple(each._replace(credit=1) for each in _IMU)
# A slow error that moves faster and goes no further hides no long drift.
_SLOW = Noise('bias_std', 1.5, 0.0), Noise('bias_size', 0.75, 0.6), Noise('bias_pace', 0.0, 1.5)
NOISE: dict[str, tuple[Noise, ...]] = {
    # A coarse receiver cannot show how a gyro wanders, and a precise one not for long.
    'driving gyro': (*_COARSE_IMU, Noise('bias_std', 0.7, 0.3, 0.0014, 3)),
    'driving gyro, well aided': (*_IMU, Noise('bias_std', 0.7, 0.3, 0.0003, 3)),
    'accelerometer': (*_COARSE_IMU, Noise('bias_std', 0.7, 0.3, reach=3, credit=1)),
    'accelerometer, well aided': (*_IMU, Noise('bias_std', 0.7, 0.3, reach=3)),
    'gripping speed': (Noise('std', 2.0, 1.0), Noise('bias_std', 1.0, 0.5, 0.01)),
    'speed': (Noise('std', 2.0, 1.0), Noise('bias_std', 1.0, 0.5)),
    'turn': (Noise('std', 2.0, 1.0), Noise('bias_std', 1.0, 0.5)),
    'gyro': (Noise('std', 2.0, 0.5), Noise('bias_std', 1.0, 0.3)),
    'ground': (Noise('std', 1.5, 1.0, 0.02), Noise('bias_std', 1.5, 1.0, 0.005)),
    'truth': (Noise('std', 2.0, 0.0, reach=2.0),),
    'other': (Noise('std', 2.0, 1.0), *_SLOW),
    'motion': (Noise('process_noise', 3.0, 3.0),),
}
# The priors of the shifts: seconds, metres, radians, and times the channel's own error.
_DELAY, _LEVER, _MOUNT, _OFFSET = 0.15, 0.3, (0.015, 0.015, 0.04), 3.0
# Shares of the given figure. Smoothed readings have no white noise, and a fit that believed so
# would blame the IMU.
_LEAST_SHARE, _LEAST_SMOOTHED, _LEAST_MOTION = 0.01, 0.2, 0.001
_LEEWAY = 30.0  # factor by which a fit may go below a floor, lest other noise make up for that
_TRIAL_BIAS, _TRIAL_TIME = 0.3, 10.0  # of the white noise, and seconds
_SHIFT_REACH = 3.0  # priors
# A slow error has a size, and a pace 2 bias_std^2 / bias_time. `bias_std` alone changes both.
_POWERS = {
    'bias_size': {'bias_std': 1, 'bias_time': 2},
    'bias_pace': {'bias_time': -2},
    'process_noise': {'process_noise': 2},
}
_LARGEST = {'scale_std': 0.5, 'vibration': 100.0}


@dataclass(eq=False)
class Unknown:
    """One number: the logarithm of a factor on a noise figure, or else a shift."""

    entries: tuple[str, ...]
    key: str
    places: tuple[int, ...]  # in that key's list
    prior: float
    low: float = -np.inf  # in the fit
    high: float = np.inf
    floor: float = -np.inf  # in the result
    ease: float = 0.0
    is_optional: bool = False  # it is of a slow error that a sensor need not have

    value: float = 0.0
    error: float = 0.0  # its standard error
    clarity: float = 0.0  # the inverse of that, if the recording had nothing else to show
    step: float = 0.0  # the last one
    rein: float = 1.0  # the share of the longest step that it may take

    @property
    def is_noise(self) -> bool:
        """Whether it is a factor's logarithm."""
        return self.key not in ('delay', 'offset', 'position', 'rotation')

    @property
    def unit(self) -> float:
        """What its derivatives are taken in."""
        return 1.0 if self.is_noise else self.prior

    def is_beside(self, other: 'Unknown') -> bool:
        """Tell whether both are of the same channels."""
        return (self.entries, self.places) == (other.entries, other.places)

    def move(self, step: float) -> None:
        """Take a step. One that overshoots gets a shorter rein."""
        self.rein = min(self.rein * (0.5 if step * self.step < 0 else 1.5), 1.0)
        before, self.value = self.value, min(max(self.value + step, self.low), self.high)
        self.step = self.value - before

    def clear(self, tree: Tree) -> None:
        """Set its figure to zero."""
        for place in self.places:
            entry_of(tree, self.entries[0])[self.key][place] = 0.0


def with_trial_biases(tree: Tree, config: Config, is_free: Flags) -> Tree:
    """Give each channel that may have a slow error, and has none, a small one to try."""
    tree = deepcopy(tree)
    for name, places, kind in _groups(config, is_free):
        entry = entry_of(tree, name)
        for place in places if kind not in ('truth', 'gyro') else ():
            if not entry['bias_std'][place]:
                entry['bias_std'][place] = _TRIAL_BIAS * entry['std'][place]
                entry['bias_time'][place] = min(entry['bias_time'][place], _TRIAL_TIME)
    return tree


def unknowns_of(config: Config, is_free: Flags) -> list[Unknown]:
    """List what a clean bag may tell. Only the free channels have readings that can."""
    return [*_noises(config, is_free), *_delays(config, is_free), *_offsets(config, is_free)] + (
        list(_mounts(config)) if config.imus else []
    )


def applied(tree: Tree, unknowns: list[Unknown], values: Sequence[float] = ()) -> Tree:
    """Give the parameters with the unknowns at their own values, or at these."""
    tree = deepcopy(tree)
    for unknown, value in zip(unknowns, values or [each.value for each in unknowns], strict=True):
        for name in unknown.entries if value else ():
            _apply(entry_of(tree, name), unknown.key, unknown.places, value)
    return tree


def noise_groups(stream: Stream, channels: list[Channel], entry: Tree) -> list[tuple[int, ...]]:
    """Channels share their noise figures if they are east and north, a triad, or correlated."""
    groups: dict[str, list[int]] = {}
    is_correlated = np.count_nonzero(np.array(entry.get('R') or [], dtype=float)) > len(channels)
    for place, channel in enumerate(channels):
        sees, label = channel.observation, '' if is_correlated else str(place)
        if place in stream.imu:
            label = channel.role
        elif isinstance(sees, Geometric) and sees.axis < 2:
            label = sees.kind.name
        elif stream.type == FIX and stream.quantities[place : place + 1] in (('x',), ('y',)):
            label = '' if is_correlated else 'level'
        if not channel.is_backup:
            groups.setdefault(label, []).append(place)
    return list(map(tuple, groups.values()))


def _groups(config: Config, is_free: Flags) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """Give each group of free channels: its entry, its places there, and its row of `NOISE`."""
    entries = channels_by_entry(config)
    every = [channel for channels in entries.values() for channel in channels]
    is_precise = any(each.role == 'position' and each.std < PRECISE for each in every)
    for stream in (each for each in config.streams if each.sensor):
        channels, name = entries[stream.name], stream.name
        for places in noise_groups(stream, channels, config.tree['sensors'][name]):
            channel, kind = channels[places[0]], 'other'
            if name == TRUTH:
                kind = 'truth'
            elif places[0] in stream.imu:
                kind = 'driving gyro' if channel.role == 'turn' else 'accelerometer'
                kind += ', well aided' * is_precise
            elif channel.role == 'speed':
                kind = 'gripping speed' if config.imus else 'speed'
            elif channel.role == 'turn':
                kind = 'gyro' if channel.drift_std else 'turn'
            if is_free[stream.channels][list(places)].any():
                yield name, places, kind
    if every[-1].is_constraint:
        yield from ((GROUND, (place,), 'ground') for place in range(len(entries[GROUND])))


def _noises(config: Config, is_free: Flags) -> Iterator[Unknown]:
    entries, streams = channels_by_entry(config), {each.name: each for each in config.streams}
    for name, places, kind in _groups(config, is_free):
        channels = [entries[name][place] for place in places]
        for key, prior, ease, least, reach, credit in NOISE[kind]:
            given = min(
                getattr(each, 'bias_std' if key.startswith('bias') else key) for each in channels
            )
            if not given:
                continue
            floor = np.log(min(least / given, 1e3)) if least else -np.inf
            low = floor - np.log(_LEEWAY)
            if key == 'std' and prior and not least:
                is_smoothed = streams[name].type == FIX or channels[0].role == 'course'
                is_smoothed = is_smoothed and bool(config.imus)
                low = floor = np.log(_LEAST_SMOOTHED if is_smoothed else _LEAST_SHARE)
            high, floor = (reach * prior, max(floor, -credit * prior)) if prior else (0.0, floor)
            is_optional = key.startswith('bias') and not least and not np.isfinite(reach)
            yield Unknown(
                (name,), key, places, prior, max(low, -high), high, floor, ease, is_optional
            )
    if not config.imus:
        (key, prior, ease, *_), least = NOISE['motion'][0], np.log(_LEAST_MOTION)
        axes = np.flatnonzero(config.motion.density).tolist() if config.is_kinematic else [0]
        for axis in axes:
            key = key if config.is_kinematic else 'Q'
            yield Unknown((MODEL,), key, (axis,), prior, least, np.inf, least, ease)


def _shift(names: tuple[str, ...], key: str, place: int, prior: float) -> Unknown:
    return Unknown(names, key, (place,), prior, -_SHIFT_REACH * prior, _SHIFT_REACH * prior)


def _delays(config: Config, is_free: Flags) -> Iterator[Unknown]:
    """Only differences show, so something keeps the time: an IMU, the truth, a gyro, or a velocity.

    One tag takes all ranges, and delays of their own would turn the map.
    """
    entries, groups = channels_by_entry(config), dict[object, list[str]]()
    for stream in config.streams:
        if stream.sensor and not stream.imu and is_free[stream.channels].any():
            label = None if is_range(entries[stream.name][0]) else stream.name
            groups.setdefault(label, []).append(stream.name)
    if not config.imus:
        groups.pop(
            min(groups, key=lambda label: _rank(groups[label][0], entries), default=None), None
        )
    for names in groups.values():
        yield _shift(tuple(names), 'delay', 0, _DELAY)


def _rank(name: str, entries: dict[str, list[Channel]]) -> tuple[bool, ...]:
    roles = {each.role for each in entries[name]}
    return name != TRUTH, roles != {'turn'}, not roles & {'speed', 'course'}


def _offsets(config: Config, is_free: Flags) -> Iterator[Unknown]:
    """Encoders read zero at rest, and a channel with a `drift_std` finds its own offset."""
    entries, has_truth = channels_by_entry(config), TRUTH in config.tree['sensors']
    odometers = {each.name for each in config.sensors if each.is_odometer}
    for stream in config.streams:
        if stream.sensor is None or stream.sensor in odometers or stream.name == TRUTH:
            continue
        for place, channel in enumerate(entries[stream.name]):
            is_heading = stream.quantities[place : place + 1] == ('yaw',)
            is_heading &= 'x' not in stream.quantities
            is_shown = has_truth or is_range(channel) or is_heading or not config.imus
            is_own = place in stream.imu or (channel.drift_std and not is_range(channel))
            if is_shown and not is_own and is_free[stream.first_channel + place]:
                error = np.hypot(channel.std, channel.bias_std) * abs(channel.scale)
                # What no reading shows of the anchors' offsets would turn the map.
                error *= _OFFSET if has_truth or not is_range(channel) else 1.0
                yield Unknown((stream.name,), 'offset', (place,), float(error))


def _mounts(config: Config) -> Iterator[Unknown]:
    entries = channels_by_entry(config)
    # Only a sensor that knows which way the robot faces can tell how the first IMU is turned.
    has_front = any(each.role == 'speed' for own in entries.values() for each in own)
    has_front = has_front or TRUTH in entries
    first_imu = next(stream.name for stream in config.streams if stream.imu)
    for stream in config.streams:
        name, channels = stream.name, entries[stream.name]
        if stream.imu and not stream.fields and (has_front or name != first_imu):
            yield from (_shift((name,), 'rotation', *each) for each in enumerate(_MOUNT))
        is_point = channels[0].role == 'position' and len(channels) > 1
        is_point = is_point and channels[0].std < PRECISE
        # Only the lever between two sensors shows. Wheels mark the origin, or else the IMU does.
        is_lone_imu = bool(stream.imu) and len(config.imus) == 1
        is_given = config.tree['sensors'][name].get('position') is not None
        if not is_given and (is_lone_imu if has_front else is_point):
            yield from (_shift((name,), 'position', axis, _LEVER) for axis in range(3))
    if config.sensors[-1].channels[0].is_constraint:
        yield _shift((GROUND,), 'position', 0, _LEVER)  # the point that it turns about


def is_range(channel: Channel) -> bool:
    """Tell whether a channel is the distance to an anchor."""
    sees = channel.observation
    return isinstance(sees, Distance) or (isinstance(sees, Geometric) and sees.kind == Kind.RANGE)


def _apply(entry: Tree, key: str, places: tuple[int, ...], value: float) -> None:
    factor = float(np.exp(value)) if key != 'offset' else 1.0
    if key == 'delay':
        entry[key] = float(entry.get(key) or 0.0) + value
    elif key == 'rotation':
        turn = exponential(value * np.eye(3)[places[0]])
        entry[key] = to_euler(turn @ from_euler(_vector(entry, key))).tolist()
    elif key == 'position':
        entry[key] = (_vector(entry, key) + value * np.eye(3)[places[0]]).tolist()
    elif key == 'offset':
        entry[key][places[0]] += value
    elif key == 'Q':
        entry[key] = [each * factor**2 for each in entry[key]]
    else:
        for place, (own, power) in product(places, _POWERS.get(key, {key: 1}).items()):
            entry[own][place] = min(entry[own][place] * factor**power, _LARGEST.get(own, np.inf))


def _vector(entry: Tree, key: str) -> Floats:
    return np.append(np.array(entry.get(key) or [], dtype=float), np.zeros(3))[:3]

"""Each sensor's readings on one coarse grid of time, so that they can be compared directly."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from secest_ros.config.schema import Config, Stream
from secest_ros.config.section import Section
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.factory import system_for
from secest_ros.core.filters.reference import References
from secest_ros.core.models.groups import redundancy_of
from secest_ros.core.spec import Channel
from secest_ros.tuning.calibration.recording import TRUTH, Ticks

BIN = 0.25  # seconds
GAP = 48  # bins, more than any comparison spans
_STEADY = 9  # bins
_CRAWL = 0.03  # of the top speed
_PLACES = 'x', 'y', 'z', 'range'
_SHORTEST = 6.0  # seconds
_WILD = 1e8
_KNOWN_YAW = 0.15  # rad
_BLOCKS, _CLEAR = 10, 4.0  # a fit counts if it is this many standard errors from zero
_EXPLAINED = 0.25  # and explains this share
_THIRD_QUARTER = 0.895  # mean size of a unit Gaussian between its median and upper quartile


class Series(NamedTuple):
    """One stream's means in each bin, less its scale and offset, by the state that they measure."""

    stream: Stream
    channels: dict[str, Channel]
    values: dict[str, Floats]

    @property
    def is_truth(self) -> bool:
        """Whether it is no sensor, and needs no mending."""
        return self.stream.name == TRUTH

    @property
    def rolls(self) -> bool:
        """Whether it reads the robot's own speed, and never a sideways one, as wheels do."""
        is_odometer = self.has('vx') and self.stream.in_body_frame
        return is_odometer and not np.nan_to_num(self.values.get('vy', 0.0)).any()

    def has(self, *states: str) -> bool:
        """Tell whether it measures all of these."""
        return all(state in self.values for state in states)

    def pair(self, first: str, second: str) -> Floats:
        """Give two states as complex numbers. The second is zero if it is not measured."""
        return self.values[first] + 1j * self.values.get(second, 0.0)


def is_comparable(config: Config, ticks: Ticks) -> bool:
    """Tell whether the states are those of a motion, and the bag is long enough to show one."""
    return config.is_kinematic and max(map(len, ticks.runs)) >= _SHORTEST * config.frequency


def binned(config: Config, ticks: Ticks) -> list[Series]:
    """Give the streams that name what they measure, the truth first.

    A gap of NaN stands between two runs, and in place of the middle of a long rest.
    """
    every = _in_full(config, ticks)
    kept = _abridged(config, ticks, every)
    return [
        each._replace(values={key: np.append(v, np.nan)[kept] for key, v in each.values.items()})
        for each in every
    ]


def filtered_yaw(config: Config, ticks: Ticks) -> Floats:
    """Give a Kalman filter's yaw in those same bins; NaN while it does not know it."""
    system, place = system_for(config), config.states.index('yaw')
    reckoned, found = redundancy_of(system).reckoned, []
    for run in ticks.runs:
        reference = References(system, reckoned, ['gated'])
        for readings in ticks.of(run):
            reference.step(readings)
            (state,), (covariance,) = reference.filters.report(np.zeros(1, dtype=int))
            found.append(state[place] if covariance[place, place] < _KNOWN_YAW**2 else np.nan)
    yaw = _in_bins(config, ticks, np.array(found), is_angle=True)
    return np.append(yaw, np.nan)[_abridged(config, ticks, _in_full(config, ticks))]


def is_moving(config: Config, ticks: Ticks) -> Flags:
    """Tell for each tick whether the robot moves, or may: not all sensors can show a rest."""
    if not is_comparable(config, ticks):
        return np.ones(len(ticks.values), dtype=bool)
    moves, counts = _moves(_in_full(config, ticks)), _bins_of_runs(config, ticks)
    own = np.split(moves, np.cumsum(counts)[:-1]) if len(moves) else [moves] * len(counts)
    places = ((np.arange(len(run)) / config.frequency / BIN).astype(int) for run in ticks.runs)
    pairs = zip(own, places, strict=True)
    return np.concatenate([np.append(a, True)[b.clip(max=len(a))] for a, b in pairs])


def _in_full(config: Config, ticks: Ticks) -> list[Series]:
    every, found = [channel for sensor in config.sensors for channel in sensor.channels], []
    for stream in config.streams:
        channels = dict(zip(_states_of(stream, config), every[stream.channels], strict=False))
        values = {}
        for (state, channel), column in zip(
            channels.items(), ticks.values.T[stream.channels], strict=False
        ):
            readings = np.where(np.abs(column) < _WILD * abs(channel.scale), column, np.nan)
            readings = readings / channel.scale - channel.offset
            values[state] = _in_bins(config, ticks, readings, state == 'yaw')
        if values and all(np.isfinite(each).any() for each in values.values()):
            found.append(Series(stream, channels, values))
    return sorted(found, key=lambda each: not each.is_truth)


def _bins_of_runs(config: Config, ticks: Ticks) -> list[int]:
    return [int((len(run) - 1) / config.frequency / BIN) for run in ticks.runs]


def _in_bins(config: Config, ticks: Ticks, column: Floats, is_angle: bool) -> Floats:
    parts = []
    for run, count in zip(ticks.runs, _bins_of_runs(config, ticks), strict=True):
        own = column[run.start : run.stop]
        heard = np.flatnonzero(np.isfinite(own))
        readings = np.unwrap(own[heard]) if is_angle else own[heard]
        parts.append(_means(heard / config.frequency, readings, BIN * np.arange(count + 1)))
    return np.concatenate(parts)


def _moves(every: list[Series]) -> Flags:
    """Find the bins near which a rate is a fair share of its top. Places are a last resort."""
    speeds = [each for each in every if each.has('vx')]
    rates = [[s.values[v] for v in s.values if v in ('vx', 'vy', 'vz')] for s in speeds]
    rates += [[each.values['vyaw']] for each in speeds if each.has('vyaw')]
    if not rates:
        places = [[v for state, v in each.values.items() if state in _PLACES] for each in every]
        rates = [[np.gradient(_steady(each)) for each in own] for own in places if own]
    sizes = [np.linalg.norm([_steady(each) for each in own], axis=0) for own in rates]
    # Encoders read zero at rest, but a receiver has its noise.
    least = [each.channels['vx'].std * (not each.stream.in_body_frame) for each in speeds]
    pairs = zip(sizes, least + [0.0] * len(sizes), strict=False)
    moves = [size > max(_CRAWL * size.max(), noise) for size, noise in pairs if size.max() > noise]
    return (
        binary_dilation(np.any(moves, axis=0), iterations=_STEADY) if moves else np.zeros(0, bool)
    )


def _steady(values: Floats) -> Floats:
    """Bridge the gaps, and take out what lasts for a second or less."""
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(median_filter(np.interp(range(len(values)), known, values[known]), _STEADY))


def _abridged(config: Config, ticks: Ticks, every: list[Series]) -> Indices:
    """Give the bins to keep, with -1 for each bin of a gap."""
    counts, moves = _bins_of_runs(config, ticks), _moves(every)
    kept = np.arange(sum(counts))
    if len(moves):
        kept = kept[binary_dilation(moves, iterations=GAP // 2)]
    runs = np.cumsum(counts).searchsorted(kept, side='right')
    breaks = np.flatnonzero((np.diff(kept) > 1) | (np.diff(runs) > 0)) + 1
    return np.insert(kept, np.repeat(breaks, GAP), -1)


def _states_of(stream: Stream, config: Config) -> tuple[str, ...]:
    """Give the state that each channel measures; none for rows of C."""
    if stream.quantities or stream.sensor is None:
        return tuple('v' * stream.is_differential + each for each in stream.quantities)
    entry = Section(config.tree['sensors'][stream.name])
    return entry.names('measures') if 'measures' in entry else ('range',) * ('anchor' in entry)


def factor(values: Floats, regressor: Floats) -> complex | None:
    """Give the f of values = f regressor, by least squares, if the bag shows it clearly."""
    known = np.isfinite(values + regressor)
    if known.sum() < 2 * _BLOCKS or not regressor[known].any():
        return None
    # Neighbours are alike, so the error is taken from the scatter of whole blocks.
    products, squares = (
        np.array([block.sum() for block in np.array_split(each[known], _BLOCKS)])
        for each in (values * regressor.conj(), np.abs(regressor) ** 2)
    )
    found = complex(products.sum() / squares.sum())
    error = np.linalg.norm(products - found * squares) / squares.sum()
    explains = abs(found) ** 2 * squares.sum() > _EXPLAINED * (np.abs(values[known]) ** 2).sum()
    return found if explains and abs(found) > _CLEAR * error else None


def usual_size(errors: Floats) -> Floats:
    """Give each column's standard deviation about zero. Its worst quarter has no part in that."""
    sizes = np.quantile(np.abs(errors), np.linspace(0.5, 0.75, 26), axis=0)
    return np.asarray(sizes.mean(axis=0) / _THIRD_QUARTER)


def _means(times: Floats, values: Floats, edges: Floats) -> Floats:
    """Give the mean between each two edges, of the line through the readings; NaN in a gap."""
    if len(times) < 2:
        return np.full(len(edges) - 1, np.nan)
    gaps, middles = np.diff(times), edges[:-1] + BIN / 2
    is_gap = np.r_[True, gaps > 5 * np.median(gaps) + BIN, True][times.searchsorted(middles)]
    fine = np.linspace(edges[:-1], edges[1:], 33)[1::2]
    return np.where(is_gap, np.nan, np.interp(fine, times, values).mean(axis=0))

"""Each sensor's readings on one coarse grid of time, so that they can be compared directly."""

from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Config, Stream
from secest_ros.config.section import Section
from secest_ros.core.arrays import Floats
from secest_ros.core.filters.factory import system_for
from secest_ros.core.filters.reference import References
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.spec import Channel
from secest_ros.tuning.calibration.recording import TRUTH, Ticks

BIN = 0.25  # seconds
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
    return config.is_kinematic and len(ticks.readings) >= _SHORTEST * config.frequency


def binned(config: Config, ticks: Ticks) -> list[Series]:
    """Give the streams that name what they measure, the truth first."""
    table = ticks.values
    every = [channel for sensor in config.sensors for channel in sensor.channels]
    times = np.arange(len(table)) / config.frequency
    edges, found = np.arange(0, times[-1], BIN), []
    for stream in config.streams:
        channels = dict(zip(_states_of(stream, config), every[stream.channels], strict=False))
        values = {}
        for (state, channel), column in zip(
            channels.items(), table.T[stream.channels], strict=False
        ):
            heard = np.abs(column) < _WILD * abs(channel.scale)
            readings = column[heard] / channel.scale - channel.offset
            readings = np.unwrap(readings) if state == 'yaw' else readings
            values[state] = _means(times[heard], readings, edges)
        if values and all(np.isfinite(each).any() for each in values.values()):
            found.append(Series(stream, channels, values))
    return sorted(found, key=lambda each: not each.is_truth)


def filtered_yaw(config: Config, ticks: Ticks) -> Floats:
    """Give a Kalman filter's yaw in each bin; NaN while it does not know it."""
    system, place = system_for(config), config.states.index('yaw')
    reference, found = References(system, Redundancy(system).reckoned, ['gated']), []
    for readings in ticks.readings:
        reference.step(readings)
        (state,), (covariance,) = reference.filters.report(np.zeros(1, dtype=int))
        found.append(state[place] if covariance[place, place] < _KNOWN_YAW**2 else np.nan)
    times, known = np.arange(len(found)) / config.frequency, np.isfinite(found)
    return _means(times[known], np.unwrap(np.array(found)[known]), np.arange(0, times[-1], BIN))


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

"""All sensors' channels side by side, and the screening of a tick's readings.

Channels with correlated noise are decorrelated, so the noise is always diagonal.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.earth import Earth
from secest_ros.core.models.sensor_errors import SensorErrors
from secest_ros.core.spec import Readings, Spec

_LARGEST_READING = 1e13  # standard deviations; larger ones are clamped so that squares stay finite
_ON_TICK = 0.02  # of a period; a reading this close to its tick was taken at the tick


class Screened(NamedTuple):
    """One tick's readings, all finite, without scales and offsets, and decorrelated."""

    values: Floats
    present: Flags
    weights: Floats  # inverse variances, 0 where absent
    variance: Floats
    remainders: Floats | None
    is_complete: bool  # every channel is present
    claims: Floats | None  # the slow error that each message admits, beyond the configured one


class System(ABC):
    """What all models share. A filter's state is the motion's, then the sensors' slow errors."""

    linear: bool
    ranging: Flags  # per channel
    angles: list[int]  # the channels that live on a circle
    matrix: Floats  # C at a typical state
    scale: Floats  # how well a few readings pin down each state of the motion
    prior_variance: Floats  # of a filter that knows nothing
    settled_variance: Floats  # below this, a state of the motion counts as known
    unknown_variance: Floats  # the same limit, for the reported states
    _half_tick_variance: Floats | None = None

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.earth = Earth(spec.origin)
        self.motion = motion = spec.motion
        self.names = [sensor.name for sensor in spec.sensors]
        self.channels = channels = [each for sensor in spec.sensors for each in sensor.channels]
        counts = [len(sensor.channels) for sensor in spec.sensors]
        self.owner = np.repeat(np.arange(len(counts)), counts)
        self.first_channel = np.cumsum([0, *counts[:-1]])
        self.slices = {
            name: slice(first, first + count)
            for name, first, count in zip(self.names, self.first_channel, counts, strict=True)
        }
        self.rates = np.array([min(each.rate or np.inf, spec.frequency) for each in channels])
        axes = [motion.states.index(axis) for axis in 'xyz' if axis in motion.states]
        self.positions = np.array(axes, dtype=int)  # in the internal state too
        self.is_rate_sensor = np.array([sensor.is_rate_sensor for sensor in spec.sensors])
        self.is_odometer = np.array([sensor.is_odometer for sensor in spec.sensors])
        self.is_trusted = np.array([sensor.trusted for sensor in spec.sensors])
        self.is_imu = np.array([sensor.is_imu for sensor in spec.sensors])
        self.is_absolute = ~self.is_rate_sensor & ~self.is_imu  # no part of the dead reckoning
        self.is_position = np.array([channel.role == 'position' for channel in channels])
        self.ground = np.array([channel.is_constraint for channel in channels])
        self.is_ground = self.any_channel(self.ground)
        is_gyro = (self.is_rate_sensor & ~self.is_odometer)[self.owner]
        self.gyro_channels = is_gyro & [each.role == 'turn' for each in channels]
        # Wheels that skid in a turn still know the speed, so their channels are outliers singly.
        alone = self.is_odometer[self.owner]
        self.outlier_groups = np.where(alone, -1 - np.arange(len(channels)), self.owner)
        for imu in spec.imus:
            self.gyro_channels[list(imu[:3])] = True
        self.errors = errors = SensorErrors(spec)
        self.size = motion.size + len(errors.std)

        self.offsets = np.array([channel.offset for channel in channels])
        self.scales = np.array([channel.scale for channel in channels])
        self._decorrelate()

    def _decorrelate(self) -> None:
        std = np.array([channel.std for channel in self.channels])
        self._largest = _LARGEST_READING * std * np.abs(self.scales)
        self._least, self._squares = -self._largest, self.scales**2
        self._largest_variance = self._largest**2
        self.noise_factor = np.zeros((len(std), len(std)))
        for sensor in self.spec.sensors:
            own = self.slices[sensor.name]
            self.noise_factor[own, own] = std[own, None] * np.linalg.cholesky(sensor.correlation)
        independent_std = self.noise_factor.diagonal()
        self.variance = independent_std**2
        self._unmix = None
        if np.tril(self.noise_factor, -1).any():
            self._unmix = np.linalg.inv(self.noise_factor / independent_std)

    def adopt(self, other: 'System') -> None:
        """Take the equations of a system that differs only in its mounts, for all who hold this."""
        vars(self).update(vars(other))

    def screen(self, readings: Readings, exact: bool = False) -> Screened:
        """Make a tick's readings safe to compute with."""
        present = np.isfinite(readings.values)
        is_complete = np.count_nonzero(present) == len(present)
        values = readings.values if is_complete else np.where(present, readings.values, 0.0)
        values = np.minimum(np.maximum(values, self._least), self._largest)
        values = values / self.scales - self.offsets
        variance, claims = self.variance, None
        if self._unmix is not None:
            values = self._unmix @ values
            present = (self._unmix != 0) @ ~present == 0
        if readings.variances is not None:
            claimed = (
                np.fmin(np.fmax(readings.variances, 0.0), self._largest_variance) / self._squares
            )
            excess = self.errors.excess(claimed)
            variance, claims = variance + excess, self.errors.admitted(excess)
        remainders = readings.remainders if self.motion.continuous else None
        if remainders is None or not np.count_nonzero(remainders):
            remainders = None
        elif self._half_tick_variance is not None:
            # The state wanders between tick and stamp. The tests allow for the worst case, half a
            # tick; `exact` is for fitting the noise.
            share = np.abs(remainders) * self.spec.frequency
            off_tick = 2 * share if exact else share > _ON_TICK
            variance = variance + off_tick * self._half_tick_variance
        return Screened(
            values, present, present / variance, variance, remainders, bool(is_complete), claims
        )

    def mixed(self, values: Floats) -> Floats:
        """Decorrelate each row of values, as `screen` does with readings."""
        return values if self._unmix is None else values @ self._unmix.T

    def as_read(self, misses: Floats) -> Floats:
        """Undo what `screen` does to a difference of readings."""
        unmixed = misses if self._unmix is None else np.linalg.solve(self._unmix, misses)
        return np.asarray(unmixed * self.scales)

    @abstractmethod
    def outline(self) -> tuple[Floats, Floats]:
        """Give A and C of the motion alone, in the reported states: who sees what."""

    def internal(self, direction: Floats) -> Floats:
        """Turn a direction in the reported states into one in the motion's internal states."""
        return direction

    def too_far(self, state: Floats) -> str | None:
        """Say that an estimate is further from the datum than the map is good for, if it is."""
        distance = np.linalg.norm(state[self.positions[:2]])
        if self.earth.datum is None or not distance > thresholds.FARTHEST_FROM_DATUM:
            return None
        return (
            f'The robot is over {thresholds.FARTHEST_FROM_DATUM / 1e3:.0f} km from the datum, '
            "where the map's plane no longer fits the earth. Set a datum that is nearer."
        )

    def any_channel(self, flags: Flags) -> Flags:
        """Reduce the last axis from channels to sensors."""
        return np.asarray(np.logical_or.reduceat(flags, self.first_channel, axis=-1))

    def largest_channel(self, values: Floats) -> Floats:
        """Reduce the last axis from channels to sensors, keeping each sensor's maximum."""
        return np.asarray(np.maximum.reduceat(values, self.first_channel, axis=-1))

"""Turns an IMU's samples into one reading a tick."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from operator import truediv

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Floats
from secest_ros.core.filters import kernel
from secest_ros.core.models.observations import Geometric
from secest_ros.core.spec import Spec


class Preintegrator:
    """Every sample counts, by the time that it stands for. Times are in seconds."""

    def __init__(self, spec: Spec, imu: Sequence[int]) -> None:
        """`imu` has the six channels."""
        every = [channel for sensor in spec.sensors for channel in sensor.channels]
        channels = [every[index] for index in imu]
        force, rate = channels[-1].observation, channels[0].rate
        assert isinstance(force, Geometric)
        self.channels, self._lever, self._period = np.array(imu), force.lever, 1 / spec.frequency
        # Coning, sculling and the lever arm mix the axes, so they are worked out in SI units.
        self.scales = [channel.scale for channel in channels]
        self._units = None if set(self.scales) == {1.0} else np.power(self.scales, [[1], [2]])
        self._gains = np.array([channel.vibration for channel in channels]) ** 2
        self._gap = max(
            thresholds.IMU_LONGEST_GAP, thresholds.IMU_MISSED_PERIODS / (rate or spec.frequency)
        )
        self.per_tick = (
            2 * (rate or thresholds.IMU_FASTEST_RATE / 2) * self._period
        )  # samples, at the most
        self._samples: list[tuple[float, ...]] = []
        self._clipped: list[float] = []
        self._taken_until = -math.inf
        self._vibration = np.zeros(6)

    def in_si_units(self, sample: Sequence[float]) -> Sequence[float] | None:
        """Give a sample without its scales, or None if no IMU can read such rates and forces."""
        if self._units is not None:
            sample = list(map(truediv, sample, self.scales))
        is_possible = (
            math.hypot(*sample[:3]) < thresholds.IMU_FASTEST_TURN
            and math.hypot(*sample[3:]) < thresholds.IMU_HARDEST_PUSH
        )
        return sample if is_possible else None

    def add(self, time: float, values: Sequence[float], is_clipped: bool = False) -> bool:
        """Take a sample, unless it is unusable, too late, or one of a flood."""
        if (sample := self.in_si_units(values)) is None:
            return False
        samples = self._samples
        place = len(samples)
        if samples and time <= samples[-1][0]:
            place = bisect_left(samples, (time,))
            if time <= self._taken_until or samples[place][0] == time:
                return False
        crowd = place - math.ceil(self.per_tick) - 2
        if crowd >= 0 and time - samples[crowd][0] < self._period:
            return False
        samples.insert(place, (time, *sample))
        if is_clipped:
            self._clipped.append(time)
        return True

    def fill(self, end: float, values: Floats, variances: Floats) -> None:
        """Put its reading into the arrays of the tick that ends then; NaN if it has none."""
        reading = self.take(end)
        values[self.channels], variances[self.channels] = (
            (np.nan, 0) if reading is None else reading
        )

    def take(self, end: float) -> Floats | None:
        """Give the means of the tick that ends then, and the variances that vibration adds."""
        samples, start, self._taken_until = self._samples, end - self._period, end
        del samples[: max(bisect_left(samples, (start,)) - 2, 0)]
        table = samples[: bisect_left(samples, (end,)) + 1]
        around = table[max(bisect_left(table, (start,)) - 1, 0) :]
        if not around:
            return None
        first, last = around[0][0], around[-1][0]
        spacing = (last - first) / (len(around) - 1) if len(around) > 1 else self._period
        if max(spacing, 2 * (first - start), 2 * (end - last)) > self._gap:
            return None
        numbers = np.array(table)
        numbers[:, 0] -= start
        reading = kernel.preintegrate(numbers, self._lever, self._vibration, self._period)
        reading[1] *= self._gains * (spacing / self._period)
        if self._clipped and self._clipped[0] <= end:
            self._clipped = [time for time in self._clipped if time > end]
            reading[1] += thresholds.IMU_CLIPPED / self._period * reading[0] ** 2
        return reading if self._units is None else reading * self._units

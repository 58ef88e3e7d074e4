"""The sensors' slow errors, each a first-order Gauss-Markov state after those of the motion.

The residuals then stay white, and the covariance covers the errors. A gyro has no scale state by
default: wheels that smooth their yaw rate would teach it a false one.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Floats, Indices
from secest_ros.core.models.observations import Linear
from secest_ros.core.spec import Spec

_WARMING_TIME = 3600.0  # seconds in which a scale or a gyro's bias changes as at a power-up
_IMUS_APART = np.repeat([0.004, 0.1], 3)  # rad/s and m/s^2, by which motors shift an IMU's bias
_LEAST = 1e-6  # of a state that the inertial model needs, even if it is configured away
_CLAIM_TIME = 5.0  # seconds; multipath passes sooner, and a float solution lasts longer


class Kind(NamedTuple):
    """The channels that have one kind of error, and its place in the state for each."""

    channels: Indices
    states: Indices


class SensorErrors:
    """A channel reads (1 + scale) * (observation + bias + drift + claim * what it admits).

    `bias` has the configured pace. `drift` and `scale` differ at each power-up, and then hardly
    move. `claim` has unit variance, and only shows while a message admits to a larger error.

    In the inertial model, a channel's drift and bias are one state: it starts within both, and
    walks at the bias's pace. An odometer's bias is its `slip`.
    """

    def __init__(self, spec: Spec) -> None:
        channels = [each for sensor in spec.sensors for each in sensor.channels]
        std, bias_std, bias_time, scale_std, drift_std = np.array(
            [(c.std, c.bias_std, c.bias_time, c.scale_std, c.drift_std) for c in channels]
        ).T
        is_odometer, is_rate_sensor = np.array(
            [
                (each.is_odometer, each.is_rate_sensor)
                for each in spec.sensors
                for _ in each.channels
            ]
        ).T
        drives = np.isin(range(len(channels)), spec.imus)
        claims = ~is_rate_sensor & ~drives & [each.uses_covariance for each in channels]
        slips = is_odometer & bool(spec.imus) & [not each.is_backup for each in channels]
        is_merged = (drives | (drift_std > 0)) & ~slips & bool(spec.imus)
        self.bias_std, self._configured = bias_std, (bias_std**2 + std**2) * ~drives
        self.standing_std = bias_std.copy()  # what tests for a lasting bias must allow for
        for imu in map(list, spec.imus):
            self.standing_std[imu] = np.maximum(bias_std[imu], _IMUS_APART)
        self._first, self._frequency = spec.motion.size, spec.frequency
        self.std, self._times = np.zeros(0), np.zeros(0)
        self.scale = self._add(scale_std * ~drives, _WARMING_TIME)
        drift_std = np.where(is_merged, np.hypot(drift_std, bias_std).clip(_LEAST), drift_std)
        self.drift = self._add(drift_std, np.where(is_merged, np.inf, _WARMING_TIME))
        self.bias = self._add(np.maximum(bias_std * ~is_merged, _LEAST * slips), bias_time)
        self.slip = Kind(*(each[slips[self.bias.channels]] for each in self.bias))
        self._claims = claims.astype(float)
        self.claim = self._add(self._claims, _CLAIM_TIME)
        self.decay = np.exp(-1 / (spec.frequency * self._times))
        self.wander = self.std**2 * (1 - self.decay**2)
        walk = 2 * bias_std**2 / (bias_time * spec.frequency) * is_merged
        self.wander[self.drift.states - self._first] += walk[self.drift.channels]
        # Per state of the motion and scale: whether that is the rate which the channel reads.
        self.scaled_rates = np.zeros((self._first, len(self.scale.channels)))
        for column, each in enumerate(channels[index] for index in self.scale.channels):
            if each.role in ('speed', 'turn') and isinstance(each.observation, Linear):
                self.scaled_rates[:, column] = each.observation.row == 1

    def change(self, seconds: float) -> Floats:
        """Give the variance by which each error may have changed in so long a time."""
        walked = self.wander * self._frequency * seconds
        return np.asarray(np.maximum(walked, 2 * self.std**2 * seconds / _WARMING_TIME))

    def excess(self, claimed: Floats) -> Floats:
        """Give what claimed variances have beyond the configured ones, white and slow together."""
        return np.asarray(np.maximum(claimed - self._configured, 0.0))

    def admitted(self, excess: Floats) -> Floats | None:
        """Give the slow error that this excess adds; None if it adds nothing."""
        slow = np.sqrt(excess) * self._claims
        return slow if np.count_nonzero(slow) else None

    def added(self, states: Floats) -> Floats:
        """Give the bias and the drift that each row's state adds to each channel."""
        added = np.zeros((len(states), len(self.bias_std)))
        for kind in self.bias, self.drift:
            added[:, kind.channels] += states[:, kind.states]
        return added

    def _add(self, std: Floats, times: Floats | float) -> Kind:
        channels = np.flatnonzero(std)
        states = self._first + len(self.std) + np.arange(len(channels))
        self.std = np.append(self.std, std[channels])
        self._times = np.append(self._times, np.broadcast_to(times, std.shape)[channels])
        return Kind(channels, states)

"""Odometer aiding: a speed that may slip.

    z = (1 + k) (v + w x l) + s + noise

k is the scale's error and l the lever arm. The slip s is a small Gauss-Markov error while the
wheels grip. When the IMU has not felt what they report, the kernel opens it: s then follows the
reading and does not decay, until it is back at zero.

The ground constraints are odometers too, that always read z = 0 sideways and upwards.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import kernel
from secest_ros.core.filters.numpy_kernel.slip import (
    DURATION,
    HOLD_OFF,
    OPEN_FOR,
    STEADY,
    UNSTEADY,
    Limits,
)
from secest_ros.core.models.inertial import TILT, VELOCITY
from secest_ros.core.models.inertial_system import InertialSystem


class Slips:
    """What each inertial filter remembers of each channel that can slip."""

    def __init__(
        self,
        system: InertialSystem,
        count: int,
        kept: Flags | None = None,
        bias_std: Floats | None = None,
    ) -> None:
        """Only the `kept` channels may slip. `bias_std` replaces the system's, per filter."""
        self._system, (channels, states) = system, system.errors.slip
        if kept is not None:
            channels, states = channels[kept[channels]], states[kept[channels]]
        usual = (system.errors.bias_std if bias_std is None else bias_std)[..., channels] ** 2
        speeds = VELOCITY.start + np.abs(system.matrix[channels, VELOCITY.start : 12]).argmax(
            axis=1
        )
        self.channels, self._states = channels, states
        self._is_ground = system.ground[channels]
        self._walk = thresholds.RIDE_WALK**2 / system.spec.frequency
        self.memory = np.zeros((count, len(channels), STEADY + 1))
        self._odometers = kernel.Odometers(
            self.memory,
            np.column_stack([channels, states, system.kinds[channels, 2], speeds]).astype(np.int64),
            1 / system.rates[channels],
            np.ascontiguousarray(usual),
            np.array(_limits()),
        )

    @property
    def is_open(self) -> Flags:
        """Per filter and slipping channel: whether the slip follows the reading."""
        return np.asarray(self.memory[:, :, OPEN_FOR] > 0)

    @property
    def is_slipping(self) -> Flags:
        """Per filter: whether any slip has been plain to see, and has not ended."""
        return np.asarray((self.memory[:, :, DURATION] > 0).any(axis=1))

    def follows(self, state: Floats) -> Flags:
        """Per filter and slipping channel: whether much of the reading has gone into the slip."""
        return np.asarray(self.is_open & (np.abs(state[:, self._states]) > thresholds.SLIP_LEAST))

    def update(
        self, stack: kernel.Stack, innovation: Floats, jacobian: Floats, weights: Floats
    ) -> None:
        """Open, follow and end slips, before the correction. The innovations follow the changes."""
        if np.count_nonzero(seconds := self.memory[:, :, DURATION]):
            # A lift or a ferry goes any way, and changes its speed too gently for a leap.
            is_riding = (seconds @ self._is_ground > 0)[:, None]
            stack.covariance[:, self._states, self._states] += is_riding * self._walk
        kernel.slip(stack, innovation, jacobian, weights, self._odometers)

    def give_up(self, stack: kernel.Stack, rows: Flags) -> None:
        """End the long slips that an accelerometer's error could have built up by now.

        With no position to judge by, a slip that outlasts that is more likely the filter's own.
        The speed takes it over, and the way that it stood for is in doubt.
        """
        slips, seconds = stack.state[:, self._states], self.memory[:, :, DURATION]
        is_over = (seconds > thresholds.SLIP_LONG) & (
            np.abs(slips) < thresholds.SLIP_DOUBT * seconds
        )
        for row, index in np.argwhere(is_over & rows[:, None]):
            place, speed = self._odometers.places[index, [1, 3]]
            slip, covariance = slips[row, index], stack.covariance[row]
            stack.state[row, speed] += slip
            stack.state[row, place] = covariance[place] = covariance[:, place] = 0.0
            covariance[speed, speed] += slip**2
            covariance[range(3), range(3)] += (slip * seconds[row, index]) ** 2
            self.memory[row, index, :HOLD_OFF] = 0.0

    def open(self, stack: kernel.Stack, rows: Indices) -> None:
        """Open every slip of these filters. A slip felt late has misled their speed and tilt."""
        slips = stack.state[np.ix_(rows, self._states)]
        for row, speed in zip(rows, np.abs(slips).max(axis=1, initial=0.0), strict=True):
            variances = np.zeros(self._system.size)
            variances[VELOCITY] = variances[self._states] = speed**2 + thresholds.MISLED_SPEED**2
            variances[TILT] = thresholds.MISLED_TILT**2
            stack.covariance[row] += np.diag(variances)
        self.memory[rows, :, OPEN_FOR] += 1 / self._system.spec.frequency
        self.memory[rows, :, UNSTEADY] = self._system.spec.probation

    def hold_open(self, decay: Floats) -> Floats:
        """Give the slow errors' decay per tick, which spares the open slips."""
        if not np.count_nonzero(is_open := self.memory[:, :, OPEN_FOR]):
            return decay
        decay, slips = decay + np.zeros((len(is_open), 1)), self._states - self._system.motion.size
        decay[:, slips] = np.where(is_open, 1.0, decay[:, slips])
        return decay

    def durations(self, uses: Flags) -> Floats | None:
        """Give the seconds for which each filter has seen each sensor slip; None if none has."""
        if not np.count_nonzero(self.memory[:, :, DURATION]):
            return None
        seconds = np.zeros(uses.shape)
        seconds[:, self.channels] = self.memory[:, :, DURATION]
        return self._system.largest_channel(seconds * uses)

    def has_grip(self, row: int) -> bool:
        """Tell whether a filter's odometers are past the hold-off of their last long slip."""
        return not self.memory[row, :, HOLD_OFF].any()

    def adopt(self, rows: Indices, other: 'Slips', sources: Indices | int) -> None:
        """Give filters the memory of those in any bank."""
        self.memory[rows] = other.memory[sources]

    def resume(self, state: Floats, rows: Indices, channels: Flags) -> None:
        """Let filters take up odometers that they have not heard for a while.

        Their speed has changed meanwhile, and none of that change has the error of a scale.
        """
        own = self.memory[rows, :, STEADY]
        speeds = state[np.ix_(rows, self._odometers.places[:, 3])]
        self.memory[rows, :, STEADY] = np.where(channels[..., self.channels], speeds, own)

    def forget(self, rows: Indices) -> None:
        """Take these filters' odometers to grip."""
        self.memory[rows] = 0.0


def _limits() -> Limits:
    return Limits(
        correction_time=thresholds.SLIP_CORRECTION_TIME,
        correction_gate=thresholds.SLIP_CORRECTION_GATE,
        innovation_gate=thresholds.SLIP_INNOVATION_GATE,
        change_gate=thresholds.SLIP_CHANGE_GATE,
        settling_time=thresholds.SLIP_SETTLING_TIME,
        end_gate=thresholds.SLIP_END_GATE,
        young_end_gate=thresholds.SLIP_YOUNG_END_GATE,
        least=thresholds.SLIP_LEAST,
        plain_gate=thresholds.SLIP_PLAIN_GATE,
        long_slip=thresholds.SLIP_LONG,
        hold_off=thresholds.SLIP_HOLD_OFF,
        acceleration=thresholds.SLIP_ACCELERATION,
        largest=thresholds.SLIP_LARGEST,
        dead_band=thresholds.SLIP_DEAD_BAND,
        least_gain=thresholds.SLIP_LEAST_GAIN,
        opening=thresholds.SLIP_OPENING,
    )

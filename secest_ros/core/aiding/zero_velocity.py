"""The zero-velocity update (ZUPT): a standing robot's pose holds, and its gyro shows its bias."""

from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.filters import kernel
from secest_ros.core.models.system import Screened, System
from secest_ros.core.spec import Readings


class Rest(NamedTuple):
    """A tick on which some odometer reports rest."""

    still: Flags  # the filters that believe it
    carried: Flags  # those that do without that odometer
    sway: Floats  # the variances of vx, vy and vyaw in a robot that stands


class Zupt:
    """A filter stands still if an odometer that it uses says so, and no sensor of its objects."""

    def __init__(self, system: System) -> None:
        spec, owner = system.spec, system.owner
        turns = system.any_channel(np.array([each.role == 'turn' for each in system.channels]))
        # Wheels without a yaw rate would take a turn on the spot for rest.
        self.encoders = (system.is_odometer & turns)[owner] & (not system.motion.linear)
        self._is_possible, self._errors = bool(self.encoders.any()), system.errors
        self._gyros = system.gyro_channels
        zero = system.screen(Readings(np.zeros(len(owner)))).values * self.encoders
        motion = np.where(system.gyro_channels, thresholds.LARGEST_GYRO_BIAS, np.inf)
        odometers = system.is_odometer[owner]
        motion[odometers] = thresholds.ZUPT_ENCODER_LIMIT * np.sqrt(system.variance[odometers])
        patience = spec.frequency * np.maximum(
            thresholds.MISSED_PERIODS / system.rates, thresholds.SILENT_AFTER
        )
        self._detector = kernel.ZeroVelocityDetector(
            np.array([zero, motion, patience]),
            owner.astype(np.int64),
            np.zeros((2, len(owner))),
            np.zeros((3, len(owner)), dtype=bool),
        )
        self._may_object, self._settling = (
            np.isfinite(motion),
            spec.ticks(thresholds.ZUPT_SETTLING_TIME),
        )
        self._share = np.minimum(1 / (thresholds.ZUPT_AVERAGING_TIME * system.rates), 0.5)
        self._slowest = system.rates[self.encoders].min(initial=spec.frequency)
        self._tick = 0
        self._mean, self._scatter = (
            np.zeros(len(owner)),
            thresholds.ZUPT_SWAY**2 * system.gyro_channels,
        )

    @property
    def resting(self) -> Flags:
        """The channels of the odometers that report rest."""
        return np.asarray(self.encoders & self._detector.verdicts[2])

    def update(self, tick: Screened, uses: Flags) -> Rest | None:
        """Take in a tick, given the channels that each filter uses. None means driving."""
        if not self._is_possible:
            return None
        self._tick += 1
        kernel.detect_zero_velocity(
            tick.values, tick.present, self._detector, self._tick, self._settling
        )
        if not np.count_nonzero(resting := self.resting):
            return None
        moving, heard = self._detector.verdicts[:2]
        quiet = tick.present & ~moving & self._gyros
        change = np.where(quiet, tick.values - self._mean, 0.0)
        self._mean += self._share * change
        self._scatter += self._share * (change**2 - self._scatter) * quiet
        objecting = moving & heard & self._may_object
        believing = uses @ resting
        sway = np.array(
            [
                thresholds.ZUPT_SWAY**2,
                thresholds.ZUPT_SWAY**2,
                self._scatter.max() + thresholds.ZUPT_LEAST_SWAY**2,
            ]
        )
        return Rest(believing & ~(uses @ objecting), ~believing, sway)

    def unnoticed(self, density: Floats) -> Floats:
        """Give the variances of the rates of a robot that sets off before its wheels say so."""
        return np.asarray(density / self._slowest)

    def doubt_drifts(self, state: Floats, covariance: Floats, hears: Flags) -> None:
        """Widen the drifts that the resting gyros contradict, in the filters that hear them.

        A gyro that warms up outruns the drift of its model, and at rest that is plain to see.
        """
        squares = ((self._mean - self._errors.added(state)) * (hears & self._gyros)) ** 2
        of_mean = self._scatter * self._share / 2
        channels, places = self._errors.drift
        squares, variances = squares[:, channels], covariance[:, places, places]
        is_contradicted = squares > thresholds.ZUPT_BIAS_CONTRADICTED**2 * (
            of_mean[channels] + variances
        )
        covariance[:, places, places] += squares * is_contradicted

"""The zero-velocity update (ZUPT): a standing robot's pose holds, and its gyro shows its bias.

    z_gyro = b + sway + noise

Encoders read exactly zero at rest, so they are the detector. The planar model then holds its pose.
The inertial one holds its attitude alone, so that it still feels when the robot is carried.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.filters import kernel
from secest_ros.core.models.motion import PlanarMotion, Transition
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
        self._encoders = (system.is_odometer & turns)[owner] & system.motion.has_body
        self._is_possible, self._errors = bool(self._encoders.any()), system.errors
        self._gyros = system.gyro_channels
        self._driving = np.array(spec.imus, dtype=int).reshape(-1, 6)[:, :3]
        zero = system.screen(Readings(np.zeros(len(owner)))).values * self._encoders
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
        self._may_object = np.isfinite(motion)
        self._settling = spec.ticks(thresholds.ZUPT_SETTLING_TIME)
        self._share = np.minimum(1 / (thresholds.ZUPT_AVERAGING_TIME * system.rates), 0.5)
        self._slowest = system.rates[self._encoders].min(initial=spec.frequency)
        self._tick = 0
        self._mean = np.zeros(len(owner))
        self._scatter = thresholds.ZUPT_SWAY**2 * system.gyro_channels

    @property
    def resting(self) -> Flags:
        """The channels of the odometers that report rest."""
        return np.asarray(self._encoders & self._detector.verdicts[2])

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
        turning = self._scatter.max() + thresholds.ZUPT_LEAST_SWAY**2
        sway = np.array([thresholds.ZUPT_SWAY**2, thresholds.ZUPT_SWAY**2, turning])
        return Rest(believing & ~(uses @ objecting), ~believing, sway)

    def mute_encoders(self, still: Flags, weights: Floats) -> None:
        """Keep the planar filters that stand from hearing the same zeros twice."""
        weights[still] *= ~self._encoders

    def hear_gyros(self, tick: Screened, hears: Flags, wanted: Flags, weights: Floats) -> None:
        """Let the gyros, which drive inertial filters, correct those that stand."""
        gyros = self._driving
        wanted[gyros], weights[:, gyros] = tick.present[gyros], (hears * tick.weights)[:, gyros]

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
        limit = thresholds.ZUPT_BIAS_CONTRADICTED**2 * (of_mean[channels] + variances)
        covariance[:, places, places] += squares * (squares > limit)


def stand(motion: PlanarMotion, state: Floats, moved: Transition, rest: Rest) -> None:
    """Change a tick of planar motion for the rows that stand, and those that may be carried."""
    still, is_pose = rest.still, np.arange(motion.size) < motion.VX
    moved.state[still, : motion.size] = state[still, : motion.size] * is_pose
    moved.jacobian[still] = np.diag(is_pose)
    moved.noise[still] = np.diag(np.append(np.zeros(motion.VX), rest.sway))
    for axis in motion.X, motion.Y:
        moved.noise[rest.carried, axis, axis] += thresholds.CARRYING * motion.period

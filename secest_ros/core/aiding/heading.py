"""Heading aiding: what may change a filter's yaw.

A compass or a pose reads the yaw itself, and two antennas read it from their baseline. One
position sensor shows it only through motion: an error e of the yaw turns the way travelled, d,

    dp = e z x d

An EKF puts its estimate of d into that Jacobian. At rest the estimate is all noise, and the filter
grows sure of a yaw that nothing has shown. So until the motion stands out from its own
uncertainty, a correction counts for every state given the heading h, but not for h:

    x += N (h- - h+),    P += N (P_hh- - P_hh+) N',    N = P_xh+ / P_hh+

where - is before the correction and + after it. With an odometer, the motion is the velocity.
Without one, a steady flight fits any yaw, and it is the horizontal acceleration.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.aiding.position import lever_of
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import kernel
from secest_ros.core.filters.numpy_kernel.heading import AIDED_FOR, Limits
from secest_ros.core.models.earth import local_frames
from secest_ros.core.models.inertial import POSITION, RATE, VELOCITY, YAW
from secest_ros.core.models.motion import PlanarMotion
from secest_ros.core.models.observations import Geometric, Heading, Kind
from secest_ros.core.models.rotations import exponential, to_euler
from secest_ros.core.models.system import System

ANY_YAW = 3 / 2  # the mean square of 1 - cos(e), for an error e that may be any


class _Places(NamedTuple):
    heading: slice
    speed: int  # vx, which vy follows
    turn: int
    error_time: float


def yaw_channels(system: System) -> Flags:
    """Find the channels that read the yaw itself."""
    return np.array(
        [
            isinstance(each, Heading)
            or (isinstance(each, Geometric) and (each.kind, each.axis) == (Kind.ANGLE, 2))
            for each in (channel.observation for channel in system.channels)
        ]
    )


def compasses(system: System) -> Flags:
    """Find the IMUs' own yaws. Iron turns those every day."""
    return np.asarray(yaw_channels(system) & system.is_imu[system.owner])


def turned_to(poses: Floats, attitudes: Floats, earth: Floats) -> Floats:
    """Turn local attitudes about the vertical, until they have these poses' yaws in the map."""
    frames = local_frames(earth, poses[:, POSITION])
    for _ in range(2):  # far out, the vertical is not quite the map's z
        short = poses[:, YAW] - to_euler(frames @ attitudes)[:, 2]
        attitudes = exponential(np.outer(short, [0, 0, 1])) @ attitudes
    return attitudes


def unlinear_share(variance: Floats) -> Floats:
    """Give a variance for 1 - cos(e). That is about e^2 / 2, which this matches at five sigma."""
    return np.minimum((5 / 2 * variance) ** 2, ANY_YAW)


class HeadingHold:
    """Call `remember` before a tick's correction, and `restore` after it."""

    def __init__(self, system: System, count: int) -> None:
        motion, period = system.motion, 1 / system.spec.frequency
        self._heading, speed, turn, error_time = (
            _Places(
                slice(motion.COS, motion.VX), motion.VX, motion.VYAW, thresholds.PLANAR_ERROR_TIME
            )
            if isinstance(motion, PlanarMotion)
            else _Places(
                slice(YAW, YAW + 1), VELOCITY.start, RATE.stop - 1, thresholds.INERTIAL_ERROR_TIME
            )
        )
        channels = np.zeros((len(system.channels), 4))
        for row, channel in zip(channels, system.channels, strict=True):
            if (lever := lever_of(channel.observation, motion)) is not None:
                # A shorter baseline than the sensor's error shows too little to matter.
                row[:3] = *lever, np.hypot(channel.std, channel.bias_std)
            elif channel.role == 'course':
                row[2] = np.inf
        channels[:, 3] = yaw_channels(system)
        limits = Limits(
            period=period,
            lever=np.hypot(*channels[:, :2].T).max(),
            gate=thresholds.EXCITATION_GATE,
            mean_gate=thresholds.EXCITATION_MEAN_GATE,
            mean_gain=min(period / thresholds.EXCITATION_TRAVEL_TIME, 1.0),
            error_share=error_time / (error_time + thresholds.EXCITATION_TRAVEL_TIME),
            push_gain=min(period / thresholds.EXCITATION_PUSH_TIME, 1.0),
            vaguest_push=thresholds.EXCITATION_VAGUEST_PUSH**2,
            window=thresholds.EXCITATION_WINDOW,
            patience=thresholds.SLOWEST_PERIOD,
        )
        self.held = np.zeros(count, dtype=bool)  # per filter; a bank may change it between ticks
        self.pushes = np.zeros((count, 4))  # for `kernel.propagate` to fill in
        self._books = np.zeros((count, AIDED_FOR + 1))
        self._detector = kernel.ExcitationDetector(
            channels,
            self._books,
            self.held,
            np.array([speed, turn], dtype=np.int64),
            np.array(limits),
        )
        self._before: kernel.Stack | None = None

    def remember(self, stack: kernel.Stack) -> None:
        """Note what the filters know of their heading."""
        if np.count_nonzero(self.held):
            (state, covariance, response), own = stack, self._heading
            self._before = kernel.Stack(
                state[:, own].copy(), covariance[:, own, own].copy(), response[:, own].copy()
            )

    def restore(self, stack: kernel.Stack, weights: Floats, is_free: Flags) -> None:
        """Take back what the held filters have learnt of it. The free ones have only an IMU."""
        held = None if self._before is None else self.held.copy()
        # First, since a wrong heading that is put back would hide a part of the velocity.
        kernel.detect_excitation(stack, weights, self.pushes, is_free, self._detector)
        if held is not None and self._before is not None:
            kernel.restore_marginal(stack, held, self._before, self._heading.start)
            self._before = None

    def adopt(self, rows: Indices, other: 'HeadingHold', sources: Indices | int) -> None:
        """Give filters the memory of those in any bank."""
        self._books[rows] = other._books[sources]
        self.held[rows] = other.held[sources]


class AlongTrack:
    """Keeps the position's covariance honest in inertial filters that coast on a vague yaw.

    The yaw's error e moves a filter by sin(e) z x d + (cos(e) - 1) d, and linearising leaves out
    the second term. Its variance is added as it grows, with |d| = |P_pe| / P_ee.
    """

    def __init__(self, count: int) -> None:
        self.added = np.zeros(count)

    def widen(self, covariance: Floats, rows: Flags) -> None:
        """Bring these filters up to date."""
        yaw, way = covariance[:, YAW, YAW], np.hypot(covariance[:, 0, YAW], covariance[:, 1, YAW])
        needed = unlinear_share(yaw) * np.divide(way, yaw, out=way, where=rows) ** 2
        more = np.maximum(needed - self.added, 0.0) * rows
        np.copyto(self.added, needed, where=rows)
        covariance[:, 0, 0] += more
        covariance[:, 1, 1] += more

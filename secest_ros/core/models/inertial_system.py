"""The inertial model's sensors, as the tables that the kernel works from."""

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.core.models.inertial import (
    ATTITUDE,
    GRAVITY,
    POSITION,
    RATE,
    VELOCITY,
    YAW,
    InertialMotion,
)
from secest_ros.core.models.observations import Geometric, Kind, Linear
from secest_ros.core.models.system import Screened, System
from secest_ros.core.spec import Readings, Spec

LARGEST_TILT = 0.3  # rad; no standard deviation of the tilt is left above it
_PRIOR = np.repeat([1e4, LARGEST_TILT, 30.0, 3.0], 3)  # of a filter that knows nothing
_SETTLED = np.array([*[3e3] * 3, 0.15, 0.15, 0.35, *[10.0] * 3, *[2.0] * 3])
_SCALE_ERROR_TIME = (
    1.0  # seconds for which a turn or a push lasts, and an IMU's scale error adds up
)
_AT_REST, _TRIADS = np.array([0, 0, 0, 0, 0, GRAVITY]), np.kron(np.eye(2), np.ones((3, 3)))
_GROUND_RATE = 10.0  # Hz, at which the ground's noise is given


def felt(readings: Floats) -> Floats:
    """Give, for each of an IMU's axes, the square of what its scale and its skew act on."""
    squares = (readings - _AT_REST) ** 2
    return np.asarray(squares.dot(_TRIADS))


class InertialSystem(System):
    """An IMU's six channels are the means over the tick that has just ended."""

    motion: InertialMotion
    linear = False

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        channels, errors, size = self.channels, self.errors, self.motion.size
        self._stack_observations()
        # Per IMU, the channels and the biases' states: gyro, then accelerometer.
        self.imus = np.array(spec.imus, dtype=np.int64).reshape(-1, 6)
        self.imu_biases = errors.drift.states[errors.drift.channels.searchsorted(self.imus)]
        self.ranging = self.kinds[:, 0] == Kind.RANGE
        self.positioning = self.ranging | (self.kinds[:, 0] == Kind.POINT)
        self.backups = np.array([channel.is_backup for channel in channels])
        self.variance[self.ground] *= spec.frequency / _GROUND_RATE
        # A tick's mean has as many samples as the configured rate gives, however many are sent.
        rates = np.array([channels[index].rate or spec.frequency for index in self.imus[:, 0]])
        self.imu_samples = rates / spec.frequency
        self.variance[self.imus] /= self.imu_samples[:, None]
        scale_std = np.array([channel.scale_std for channel in channels])[self.imus]
        self.imu_scale_variance = scale_std**2 * _SCALE_ERROR_TIME * spec.frequency

        self.guess = np.zeros(size) if spec.initial_guess is None else spec.initial_guess
        self.scale = np.ones(size)
        self.matrix = self._typical_matrix()
        self.prior_variance = np.concatenate([_PRIOR, errors.std]) ** 2
        self.prior_variance[YAW] = np.pi**2
        self.settled_variance = self.unknown_variance = _SETTLED**2

    def screen(self, readings: Readings, exact: bool = False) -> Screened:
        values = np.where(self.ground, 0.0, readings.values)
        return super().screen(Readings(values, readings.remainders, readings.variances), exact)

    def imu_noise(self, tick: Screened) -> tuple[Floats, Floats]:
        """Give each IMU's six readings, and their variances."""
        values = tick.values.take(self.imus)
        return values, tick.variance.take(self.imus) + self.imu_scale_variance * felt(values)

    def outline(self) -> tuple[Floats, Floats]:
        """Describe a level robot in a bend, where a position reveals the yaw.

        Its IMUs show the rate, and the tilt as well, since gravity is all that lasts.
        """
        y, z, roll, pitch, yaw, vx, vy = range(1, 8)
        change = np.eye(12, k=6)
        change[y, yaw], change[z, pitch], change[vx, vy], change[vy, vx] = 1, -1, 1, -1
        matrix = self.matrix[:, :12].copy()
        matrix[self.imus[:, 3], pitch] = matrix[self.imus[:, 4], roll] = 1.0
        matrix[self.backups] = 0.0
        return np.eye(12) + 0.1 * change, matrix

    def _stack_observations(self) -> None:
        count, errors = len(self.channels), self.errors
        self.rows = np.zeros((count, self.size))  # the linear part of each channel
        # Kind, axis, its scale's state or 0, and whether it is local.
        self.kinds = np.zeros((count, 4), dtype=np.int64)
        self.kinds[:, 3] = [channel.is_local for channel in self.channels]
        self.geometry = np.zeros((count, 2, 3))  # lever and anchor
        for kind in errors.bias, errors.drift:
            self.rows[kind.channels, kind.states] = 1.0
        self.kinds[errors.scale.channels, 2] = errors.scale.states
        for index, each in enumerate(channel.observation for channel in self.channels):
            if isinstance(each, Geometric):
                self.kinds[index, :2] = each.kind, each.axis
                self.geometry[index] = each.lever, each.anchor
            elif isinstance(each, Linear):
                self.rows[index, : self.motion.size] = each.row
        self.angles = np.flatnonzero(self.kinds[:, 0] == Kind.ANGLE).tolist()

    def _typical_matrix(self) -> Floats:
        """Give what each channel mainly sees, of a robot that heads east."""
        matrix = self.rows.copy()
        matrix[matrix[:, VELOCITY].any(axis=1), RATE] = 0.0  # a lever arm is no gyro
        blocks = {Kind.POINT: POSITION, Kind.ANGLE: ATTITUDE, Kind.MAP_VELOCITY: VELOCITY}
        for row, (kind, axis, *_), (_, anchor) in zip(
            matrix, self.kinds, self.geometry, strict=True
        ):
            if kind in blocks:
                row[blocks[kind].start + axis] = 1.0
                row[YAW] += kind == Kind.MAP_VELOCITY and axis == 1
            elif kind == Kind.RANGE:
                row[POSITION] = self.guess[POSITION] + np.sqrt([2, 3, 5]) - anchor
        return matrix

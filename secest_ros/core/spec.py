"""What the estimator is told: the motion, the sensors and the promises to keep."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from secest_ros.core.arrays import Floats
from secest_ros.core.models.motion import Motion
from secest_ros.core.models.observations import Observation

PLACED = 'x', 'y', 'z', 'yaw'
Role: TypeAlias = Literal['position', 'course', 'speed', 'turn', 'force', 'other']


@dataclass(frozen=True)
class Channel:
    """One number of a reading: scale * (observation + offset + slow errors + white noise).

    So all but `scale` is in the units of the observation.
    """

    observation: Observation
    role: Role  # course is a velocity in the map; speed and turn are what wheels and gyros feel
    std: float
    scale: float
    offset: float
    bias_std: float
    bias_time: float
    scale_std: float
    drift_std: float
    rate: float | None  # readings a second, if known
    uses_covariance: bool
    vibration: float = 0.0  # of an IMU: the share of its samples' scatter that counts as noise
    is_backup: bool = False  # it counts only while no IMU speaks
    is_constraint: bool = False  # it always reads zero, and no message carries it
    is_local: bool = False  # it reads against east, north and up where the robot is


@dataclass(frozen=True)
class Sensor:
    """One physical device. An attacker has all of its channels or none."""

    name: str
    channels: tuple[Channel, ...]
    correlation: Floats  # of the channels' white noise
    trusted: bool
    outlier_rate: float
    outlier_time: float

    @property
    def is_rate_sensor(self) -> bool:
        """Whether it is an odometer or a gyro. Those slip and drift with nobody attacking."""
        return is_rate_sensor(channel.role for channel in self.channels)

    @property
    def is_imu(self) -> bool:
        """Whether it drives the inertial model."""
        return any(channel.role == 'force' for channel in self.channels)

    @property
    def is_odometer(self) -> bool:
        """Whether it is a rate sensor that gives the speed."""
        return self.is_rate_sensor and any(channel.role == 'speed' for channel in self.channels)


def is_rate_sensor(roles: Iterable[Role]) -> bool:
    """Tell whether channels with these roles make an odometer or a gyro."""
    present = set(roles)
    return not present & {'position', 'course', 'force'} and bool(present & {'speed', 'turn'})


@dataclass(frozen=True)
class Spec:
    """A whole estimation problem. The sensors are sorted by name, but the ground comes last."""

    motion: Motion
    sensors: tuple[Sensor, ...]
    imus: tuple[tuple[int, ...], ...]  # the channels of each that drives: gyro, then accelerometer
    initial_guess: Floats | None  # reported states; only where the search for a start begins
    frequency: float
    max_attacked: int
    best_effort: bool
    mode: Literal['filter', 'predict']
    detector: Literal['sequential', 'block_residue']
    false_alarms_per_hour: float
    integrity_risk: float
    probation: float
    horizon: float
    window: int
    epsilon: float | None
    alert_limit: float | None
    warn_limit: float | None
    stop_on_attack: bool

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the estimated states, in order."""
        return self.motion.states

    @property
    def horizontal_states(self) -> list[int]:
        """The places of x and y among those, as far as the model has them."""
        return [self.states.index(axis) for axis in 'xy' if axis in self.states]

    @property
    def listed_channels(self) -> list[int]:
        """The channels that a user's array fills, in its order."""
        return list(range(sum(len(sensor.channels) for sensor in self.sensors)))

    @property
    def origin(self) -> Floats | None:
        """The map's latitude, longitude and altitude, as far as known; None if it is flat."""
        return None

    @property
    def false_alarms_per_tick(self) -> float:
        """The configured false-alarm rate, as a probability per tick."""
        return min(self.false_alarms_per_hour / 3600 / self.frequency, 0.1)

    def ticks(self, seconds: float) -> int:
        """Convert a duration to ticks, at least one."""
        return max(1, round(seconds * self.frequency))


class Placement(NamedTuple):
    """Where the operator, or a checkpoint, says the robot is."""

    pose: Floats  # of the states in PLACED; NaN for one that is not given
    covariance: Floats


class Readings(NamedTuple):
    """One tick's input, one entry per channel. NaN marks an absent reading."""

    values: Floats
    remainders: Floats | None = None  # seconds from the tick to the reading's stamp
    variances: Floats | None = None  # as claimed by the messages; they can only raise the noise
    control: Floats | None = None

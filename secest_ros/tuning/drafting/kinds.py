"""What kind of sensor a topic is, whatever the model."""

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.gauges import GAUGES
from secest_ros.config.stock import FIX, IMU, ODOMETRY
from secest_ros.tuning.drafting import names
from secest_ros.tuning.drafting.anchors import Anchor
from secest_ros.tuning.drafting.mounts import CLEAR
from secest_ros.tuning.drafting.samples import Sample


class Kind(Enum):
    """In the order of a draft's entries."""

    RANGE = auto()
    FIX = auto()
    MAP_POSE = auto()  # or a point
    DRIFTING_POSE = auto()  # in a frame of its own
    MAP_VELOCITY = auto()
    SPEED = auto()  # over ground, from a receiver
    ODOMETER = auto()  # a velocity in the robot's frame
    HEADING = auto()
    HEIGHT = auto()  # a position of which only z is filled in, as a depth sensor's
    GAUGE = auto()
    IMU = auto()  # a gyro at least


@dataclass(eq=False)
class Source:
    """A topic that is a sensor."""

    sample: Sample
    kind: Kind
    mount: Tree = field(default_factory=dict)  # `position` and `rotation`, by TF
    device: str | None = None
    anchor: Anchor | None = None
    is_split: bool = False  # an IMU and its fused yaw, which are two sources on one topic

    @property
    def turns(self) -> bool:
        """Whether it has a yaw of its own that is no placeholder."""
        return 'yaw' in self.sample.angles and not (self.is_split and self.kind is Kind.IMU)

    @property
    def is_fused_yaw(self) -> bool:
        """Whether it is the yaw that was split from an IMU."""
        return self.is_split and self.kind is Kind.HEADING

    @property
    def axes(self) -> str:
        """The axes of its position that are no placeholders."""
        return 'xyz' if self.sample.varies('position')[2] else 'xy'

    @property
    def has_heading(self) -> bool:
        """Whether it gives a yaw, but no position that would say in which frame."""
        return self.kind in (Kind.IMU, Kind.HEADING) and self.turns


def having(sources: list[Source], *kinds: Kind) -> list[Source]:
    """Give the sources of these kinds."""
    return [each for each in sources if each.kind in kinds]


def kind_of(sample: Sample, is_receivers: bool) -> Kind | None:
    """Judge a topic by its type, its frames, and the parts of it that are alive."""
    message_type, frame = sample.topic.type, sample.frame
    if message_type == FIX:
        return Kind.FIX
    if message_type in GAUGES:
        return Kind.GAUGE if sample.reads('fluid_pressure') else None
    if message_type == IMU and sample.is_nonzero('turn').any():
        return Kind.IMU
    moves = has_twist(sample)
    if sample.varies('position')[:2].any():
        if names.is_map_frame(frame) or not (
            message_type == ODOMETRY or names.is_odom_frame(frame)
        ):
            return Kind.MAP_POSE
        if not moves:
            return Kind.DRIFTING_POSE
    if moves:
        return _kind_of_velocity(sample, is_receivers)
    if sample.varies('position')[2]:
        return Kind.HEIGHT
    is_nowhere = not sample.is_nonzero('position').any()
    return Kind.HEADING if is_nowhere and 'yaw' in sample.angles else None


def has_twist(sample: Sample) -> bool:
    """Tell whether it gives a velocity, unless that is an Odometry's in the wrong frame.

    Some simulators give it in the pose's frame, and then it is the pose's change unturned.
    """
    moves = bool(sample.is_nonzero('velocity')[:2].any())
    if not (moves and sample.varies('position').any() and sample.is_nonzero('velocity')[1]):
        return moves
    places, velocities = (sample.vectors(part) @ [1, 1j, 0] for part in ('position', 'velocity'))
    as_body, as_map = (
        np.nansum(np.abs(np.diff(places) - np.diff(sample.times) * (each[1:] + each[:-1]) / 2))
        for each in (velocities * np.exp(1j * sample.yaws(np.eye(3))), velocities)
    )
    return bool(as_body <= CLEAR * as_map)


def _kind_of_velocity(sample: Sample, is_receivers: bool) -> Kind:
    if sample.topic.type == ODOMETRY:
        return Kind.ODOMETER
    has_direction = sample.is_nonzero('velocity')[1]  # else it is a speed, whatever its frame
    if has_direction and (names.is_map_frame(sample.frame) or names.is_odom_frame(sample.frame)):
        return Kind.MAP_VELOCITY
    if is_receivers and not sample.varies('turn').any():
        # It gives east and north, whatever frame it names: an antenna has no forward.
        return Kind.MAP_VELOCITY if has_direction else Kind.SPEED
    return Kind.ODOMETER

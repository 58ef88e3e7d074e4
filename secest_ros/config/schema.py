"""A whole configuration: the estimation problem, and the topics that feed it."""

import re
from dataclasses import dataclass, field

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.gauges import Conversion
from secest_ros.config.stock import FIX
from secest_ros.core.arrays import Floats
from secest_ros.core.spec import Spec


@dataclass(frozen=True)
class Stream:
    """One entry under `sensors`, or the control input: a topic, and how to read it."""

    name: str
    key: str  # its dotted path in the configuration
    sensor: str | None  # the device that it belongs to; None for the control input
    topic: str
    type: str
    fields: tuple[str, ...] = ()  # read as they are; if empty, `quantities` of a stock message
    quantities: tuple[str, ...] = ()
    first_channel: int = 0
    rate: float | None = None
    delay: float = 0.0
    uses_receive_time: bool = False
    uses_covariance: bool = False
    is_reliable: bool = False
    is_enabled: bool = True
    is_differential: bool = False
    in_body_frame: bool = False  # the estimator takes its velocities in the robot's frame
    turns_to_map: bool = False  # the message's vectors must be turned by its own orientation
    rotation: Floats | None = None  # from the sensor's frame to the robot's
    conversion: Conversion | None = None  # from a gauge's number to the state
    imu: tuple[int, ...] = ()  # if it drives the inertial model: the places of its gyro and force
    lacks_gravity: bool = False  # its driver has taken gravity out, by its own orientation
    in_space: bool = False  # it is read for the inertial model
    awaits_mount: bool = False  # which is still to be taken from TF
    frame_id: str | None = None  # that its vetted messages carry; by default the first one's
    child_frame_id: str | None = None

    @property
    def vetted_topic(self) -> str:
        """Where its believed messages go, under the node's name."""
        token = re.sub(r'[\W_]+', '_', self.name, flags=re.ASCII)
        return f'vetted/{"_" * token[0].isdigit()}{token}'

    @property
    def channels(self) -> slice:
        """Its place among all channels."""
        return slice(self.first_channel, self.first_channel + len(self.fields or self.quantities))


@dataclass(frozen=True)
class Frames:
    """The frames of REP 105."""

    map: str
    odom: str
    base_link: str


@dataclass(frozen=True)
class Config(Spec):
    """A checked configuration. Of its attributes, only `states` is public."""

    streams: tuple[Stream, ...]
    max_delay: float
    datum: Floats | None  # latitude, longitude, altitude
    fixed_position: Floats  # of the axes that are not estimated
    frames: Frames
    publish_tf: bool
    publish_odom_tf: bool
    publish_local_odometry: bool
    predict_to_current_time: bool
    transform_time_offset: float
    odom_transform_time_offset: float
    two_d_mode: bool
    set_pose_topic: str | None
    diagnostics_rate: float
    bound_sigmas: float | None
    warn_speed: float  # per cent
    state_file: str  # empty for none
    autostart: bool
    tree: Tree = field(repr=False)  # as given, for the tools that write a changed copy

    @property
    def is_kinematic(self) -> bool:
        """Whether the states are positions and their derivatives."""
        return self.motion.continuous

    @property
    def is_flat(self) -> bool:
        """Whether the published pose says nothing of the height."""
        return self.two_d_mode or 'z' not in self.states

    @property
    def is_on_earth(self) -> bool:
        """Whether the map has a datum, or will get one from a receiver."""
        return self.datum is not None or any(stream.type == FIX for stream in self.streams)

    @property
    def listed_channels(self) -> list[int]:
        places = {each.name: each.channels for each in self.streams if each.sensor}
        listed = (places[name] for name in self.tree['sensors'])
        return [channel for own in listed for channel in range(own.start, own.stop)]

    @property
    def origin(self) -> Floats | None:
        # Until the receivers agree on one: the earth curves much alike everywhere.
        return np.zeros(3) if self.datum is None and self.is_on_earth else self.datum


def same_topic(first: str, second: str) -> bool:
    """Compare topic names, with or without a leading slash."""
    return first.lstrip('/') == second.lstrip('/')

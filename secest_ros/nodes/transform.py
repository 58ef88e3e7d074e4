"""TF by REP 105: map to odom, because the estimate jumps when the hypothesis changes."""

import math
from collections import deque
from importlib import import_module
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped

from secest_ros.config.schema import Config
from secest_ros.core.estimate import Estimate
from secest_ros.core.models.inertial import ATTITUDE
from secest_ros.core.models.rotations import from_euler, to_euler
from secest_ros.errors import ConfigError
from secest_ros.nodes.runtime import OUTPUT, ConfiguredNode, input_qos
from secest_ros.sensors.messages import SECOND, set_stamp, stamp_of
from secest_ros.sensors.outputs import Poses
from secest_ros.sensors.rotations import Matrix, matrix_of, quaternion_of, yaw_of

_TOLERANCE = SECOND // 2  # between a tick and the odometry that is used for it


class MapToOdom:
    """Publishes the correction that puts odom -> base_link, from /tf, at the estimate."""

    def __init__(self, node: ConfiguredNode, config: Config) -> None:
        try:
            self._message_class = import_module('tf2_msgs.msg').TFMessage
        except ImportError:
            raise ConfigError(
                'publish_tf: true needs tf2_msgs, which is not installed. Install '
                'ros-$ROS_DISTRO-tf2-msgs, or set publish_tf: false.'
            ) from None
        self._frames = config.frames
        self._poses = Poses(config)
        self._has_yaw, self._has_z = 'yaw' in config.states, 'z' in config.states
        self._has_tilt = 'roll' in config.states
        self._odometry: deque[tuple[int, tuple[float, ...], Matrix]] = deque(maxlen=200)
        self._lacks_odometry = False
        self._publisher = node.create_publisher(self._message_class, '/tf', OUTPUT)
        node.create_subscription(self._message_class, '/tf', self._listen, input_qos(depth=100))

    def problem(self) -> str | None:
        """Say why nothing is published, if so."""
        frames = self._frames
        missing = (
            f'no TF: /tf has no recent transform from {frames.odom} straight to {frames.base_link}'
        )
        return missing if self._lacks_odometry else None

    def publish(self, time: int, estimate: Estimate) -> None:
        """Publish the correction for one tick."""
        nearest = min(self._odometry, key=lambda each: abs(each[0] - time), default=None)
        self._lacks_odometry = nearest is None or abs(nearest[0] - time) > _TOLERANCE
        if nearest is None or self._lacks_odometry or estimate.status == 'initializing':
            return
        _, place, attitude = nearest
        position, turn = np.array(self._poses.pose(estimate.state)[:3]), np.eye(3)
        if self._has_tilt:
            turn = from_euler(estimate.state[ATTITUDE]) @ np.transpose(attitude)
        elif self._has_yaw:
            turn = from_euler(
                np.array([0, 0, self._poses.pose(estimate.state)[3] - yaw_of(attitude)])
            )
        shift = (position - turn @ place) * [1, 1, self._has_z]
        stamped = TransformStamped(child_frame_id=self._frames.odom)
        stamped.header.frame_id = self._frames.map
        set_stamp(stamped, time)
        translation, rotation = stamped.transform.translation, stamped.transform.rotation
        translation.x, translation.y, translation.z = shift.tolist()
        rotation.x, rotation.y, rotation.z, rotation.w = quaternion_of(*to_euler(turn).tolist())
        self._publisher.publish(self._message_class(transforms=[stamped]))

    def _listen(self, message: Any) -> None:
        for each in message.transforms:
            if (each.header.frame_id, each.child_frame_id) == (
                self._frames.odom,
                self._frames.base_link,
            ):
                at, attitude = each.transform.translation, matrix_of(each.transform.rotation)
                if attitude is not None and math.isfinite(at.x + at.y + at.z):
                    self._odometry.append((stamp_of(each) or 0, (at.x, at.y, at.z), attitude))

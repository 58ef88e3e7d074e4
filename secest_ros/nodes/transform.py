"""TF by REP 105: odom -> base_link never jumps, and map -> odom takes the jumps."""

from importlib import import_module
from typing import Any

from secest_ros.core.models.rigid import Rigid
from secest_ros.errors import ConfigError
from secest_ros.nodes.runtime import OUTPUT, STATIC, ConfiguredNode, input_qos
from secest_ros.sensors import outputs
from secest_ros.sensors.correction import Corrections
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.pipeline import Pipeline


class Transforms:
    """Does what the configuration asks of TF, which may be nothing."""

    def __init__(self, node: ConfiguredNode, pipeline: Pipeline) -> None:
        self._intake, self._epoch = pipeline.intake, 0
        self._config = config = pipeline.intake.config
        self._tree = tree = pipeline.mounts.tree
        self._corrections = Corrections(config, tree)
        self._offsets = {  # by the link's child
            config.frames.base_link: round(config.odom_transform_time_offset * SECOND),
            config.frames.odom: round(config.transform_time_offset * SECOND),
        }
        sending = [key for key in ('publish_tf', 'publish_odom_tf') if getattr(config, key)]
        mounting = [f'{each.key}.mount_from_tf' for each in config.streams if each.awaits_mount]
        if not sending and not mounting:
            return
        kind = _message_class([*sending, *mounting][0])
        if sending:
            self._publisher = node.create_publisher(kind, '/tf', OUTPUT)
        if follows_odometry := config.publish_tf and not config.publish_odom_tf:
            node.create_subscription(kind, '/tf', self._listen, input_qos(depth=100))
        if follows_odometry or mounting:
            node.create_subscription(kind, '/tf_static', lambda m: tree.add(m, True), STATIC)

    def problem(self) -> str | None:
        """Say why map -> odom is not published, if so."""
        frames = self._config.frames
        missing = f'no TF: /tf has no recent transform from {frames.odom} to {frames.base_link}'
        return missing if self._corrections.lacks_odometry else None

    def publish(self, time: int, estimate: Rigid | None, local: Rigid | None) -> None:
        """Publish one tick's transforms, given the robot's pose in the map and our own odometry."""
        config, frames = self._config, self._config.frames
        if config.publish_odom_tf and local is not None:
            links = [self._link(time, frames.odom, frames.base_link, local)]
            if config.publish_tf and estimate is not None:
                correction = self._corrections.between(estimate, local)
                links.append(self._link(time, frames.map, frames.odom, correction))
            self._publisher.publish(outputs.links(*links))
        elif config.publish_tf and estimate is not None:
            self._corrections.add(time, estimate)
            self._correct()

    def _listen(self, message: Any) -> None:
        if self._epoch != self._intake.epoch:
            self._epoch = self._intake.epoch
            self._tree.forget_motion()
        self._tree.add(message)
        self._correct()

    def _correct(self) -> None:
        frames = self._config.frames
        for time, correction in self._corrections.ready():
            link = self._link(time, frames.map, frames.odom, correction)
            self._publisher.publish(outputs.links(link))

    def _link(self, time: int, parent: str, child: str, pose: Rigid) -> tuple[int, str, str, Rigid]:
        return time + self._offsets[child], parent, child, pose


def _message_class(key: str) -> Any:
    try:
        return import_module('tf2_msgs.msg').TFMessage
    except ImportError:
        raise ConfigError(
            f'{key}: true needs tf2_msgs, which is not installed. Install '
            f'ros-$ROS_DISTRO-tf2-msgs, or set {key}: false.'
        ) from None

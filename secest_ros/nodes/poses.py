"""The topics that a robot steers by: odometry, a fix and TF, of the judged tick or the present."""

from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from secest_ros.core.estimate import Estimate
from secest_ros.core.models.rigid import Rigid
from secest_ros.nodes.runtime import OUTPUT, ConfiguredNode
from secest_ros.nodes.transform import Transforms
from secest_ros.sensors import outputs
from secest_ros.sensors.messages import Wire
from secest_ros.sensors.pipeline import Pipeline


class PoseTopics:
    """Publishing costs nearly as much as the filters do, so this skips what nobody hears."""

    def __init__(
        self, node: ConfiguredNode, pipeline: Pipeline, wire: Wire, transforms: Transforms
    ) -> None:
        self._config = config = pipeline.intake.config
        self._datum, self._transforms = pipeline.intake.datum, transforms
        self._present = pipeline.follow_present() if config.predict_to_current_time else None
        self._poses, self._fixes = outputs.Poses(config), outputs.Fixes(config, wire)
        self._in_map = outputs.Odometry(config, wire)
        self._in_odom = outputs.Odometry(config, wire, is_local=True)
        self._filtered = node.create_publisher(Odometry, 'odometry/filtered', OUTPUT)
        self._local = self._fix = None
        if config.publish_local_odometry:
            self._local = node.create_publisher(Odometry, 'odometry/local', OUTPUT)
        if config.is_on_earth:
            self._fix = node.create_publisher(NavSatFix, '~/fix', OUTPUT)

    def judged(self, time: int, estimate: Estimate) -> None:
        """Take a tick that the engine has just judged."""
        if self._present is None:
            self._publish(time, estimate, None)

    def advance(self, now: int, is_active: bool) -> None:
        """Publish the ticks of the present that have come. An inactive node only reckons them."""
        ticks = self._present.advance(now) if self._present else []
        for time, reckoned in ticks if is_active else ():
            if self._local is not None and self._local.get_subscription_count():
                self._local.publish(self._in_odom.fill(time, reckoned.local))
            self._publish(time, reckoned.carried, reckoned.local_pose)

    def _publish(self, time: int, estimate: Estimate, local: Rigid | None) -> None:
        if self._filtered.get_subscription_count():
            self._filtered.publish(self._in_map.fill(time, estimate))
        is_placed = self._config.publish_tf and estimate.status != 'initializing'
        pose = self._poses.rigid(estimate.state) if is_placed else None
        self._transforms.publish(time, pose, local)
        origin = self._datum.origin
        if self._fix is not None and origin is not None and self._fix.get_subscription_count():
            self._fix.publish(self._fixes.fill(time, estimate, origin))

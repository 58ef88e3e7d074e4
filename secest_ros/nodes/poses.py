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
        self._poses = outputs.Poses(config, config.two_d_mode)
        self._fixes, self._engine = outputs.Fixes(config, wire), pipeline.engine
        self._has_begun = False  # some sensor has spoken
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
        self._has_begun = self._has_begun or self._engine.tick > 0
        if self._present is None and self._has_begun:
            self._publish(time, estimate, None)

    def advance(self, now: int, is_active: bool) -> None:
        """Publish the ticks of the present that have come. An inactive node only reckons them."""
        ticks = self._present.advance(now) if self._present else []
        for time, reckoned in ticks if is_active and self._has_begun else ():
            if self._local is not None and self._local.get_subscription_count():
                self._local.publish(self._in_odom.fill(time, reckoned.local))
            local = reckoned.local_pose
            self._publish(
                time, reckoned.carried, local.level() if self._config.two_d_mode else local
            )

    def _publish(self, time: int, estimate: Estimate, local: Rigid | None) -> None:
        if self._filtered.get_subscription_count():
            self._filtered.publish(self._in_map.fill(time, estimate))
        is_placed = self._config.publish_tf and estimate.status != 'initializing'
        pose = self._poses.rigid(estimate.state) if is_placed else None
        self._transforms.publish(time, pose, local)
        is_wanted = self._fix is not None and self._fix.get_subscription_count()
        if self._fix is not None and is_wanted and self._datum.origin is not None:
            self._fix.publish(self._fixes.fill(time, estimate, self._datum))

"""RViz markers: a box for the error bound, and a line of text for each sensor."""

from collections.abc import Callable

from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from secest_ros.config.schema import Config
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.nodes.runtime import OUTPUT, ConfiguredNode
from secest_ros.sensors.messages import Message, set_stamp
from secest_ros.sensors.outputs import Poses

_GREEN, _AMBER, _RED, _GREY = (0.0, 0.7, 0.4), (1.0, 0.7, 0.0), (0.9, 0.1, 0.1), (0.6, 0.6, 0.6)
_COLOURS = {'ok': _GREEN, 'attacked': _RED, 'inconsistent': _RED, 'silent': _GREY}
_LINE = 0.3  # metres
_THIN, _LARGEST = 0.02, 1e3  # metres


class Markers:
    """Builds markers only while somebody listens."""

    def __init__(
        self,
        node: ConfiguredNode,
        config: Config,
        engine: Engine,
        latest: Callable[[], tuple[int, Estimate] | None],
    ) -> None:
        self._config, self._engine, self._latest = config, engine, latest
        self._poses = Poses(config)
        self._publisher = node.create_publisher(MarkerArray, '~/markers', OUTPUT)

    def publish(self) -> None:
        """Draw the latest estimate."""
        latest = self._latest()
        if latest is None or not self._publisher.get_subscription_count():
            return
        estimate, system = latest[1], self._engine.system
        box = self._marker(*latest, 'bound', 0, Marker.CUBE, estimate.status, opacity=0.3)
        bounds = dict(zip(self._config.states, estimate.bound.tolist(), strict=True))
        box.scale.x, box.scale.y, box.scale.z = (
            min(2 * bounds.get(axis, _THIN), _LARGEST) for axis in 'xyz'
        )
        markers = [box]
        silent = system.any_channel(self._engine.liveness.silent)
        for index, name in enumerate(system.names):
            standing = 'silent' if silent[index] else 'ok'
            standing = 'suspected' if name in estimate.suspected else standing
            standing = 'attacked' if name in estimate.attacked else standing
            label = self._marker(
                *latest, 'sensors', index, Marker.TEXT_VIEW_FACING, standing, opacity=1.0
            )
            label.text, label.scale.z = f'{name}: {standing}', 0.8 * _LINE
            # Both up and sideways, so that the lines stay apart from any point of view.
            label.pose.position.y += _LINE * (index + 2)
            label.pose.position.z += _LINE * (index + 2)
            markers.append(label)
        self._publisher.publish(MarkerArray(markers=markers))

    def _marker(
        self,
        time: int,
        estimate: Estimate,
        group: str,
        index: int,
        shape: int,
        word: str,
        opacity: float,
    ) -> Message:
        red, green, blue = _COLOURS.get(word, _AMBER)
        marker = Marker(
            ns=group, id=index, type=shape, color=ColorRGBA(r=red, g=green, b=blue, a=opacity)
        )
        marker.header.frame_id = self._config.frames.map
        set_stamp(marker, time)
        position = marker.pose.position
        position.x, position.y, position.z, _ = self._poses.pose(estimate.state)
        return marker

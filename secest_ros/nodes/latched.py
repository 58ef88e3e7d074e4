"""Fetches the pose that a localiser latched before this node started."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy

from secest_ros.config.schema import Stream
from secest_ros.nodes.runtime import LATCHED, ConfiguredNode
from secest_ros.nodes.wire import RosWire, message_class
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND, set_stamp

_POLL = 0.2  # seconds between looks at the graph


class LatchedPoses:
    """AMCL speaks only after the robot has moved, so its last pose holds until it does.

    A subscription that asked for latched messages from the start would match no other publisher.
    """

    def __init__(
        self, node: ConfiguredNode, intake: Intake, receive: Callable[[str, bytes], None]
    ) -> None:
        self._node, self._intake, self._receive = node, intake, receive
        self._unheard = {
            index: each
            for index, each in enumerate(intake.config.streams)
            if '/msg/Pose' in each.type and not each.is_differential
        }
        self._subscriptions: dict[int, Any] = {}
        self._latched: dict[int, Any] = {}
        if self._unheard:
            node.every(_POLL, self._look)

    def _look(self) -> None:
        for index, stream in list(self._unheard.items()):
            if self._intake.tallies[index].received:
                del self._unheard[index]
                if index in self._subscriptions:
                    self._node.destroy_subscription(self._subscriptions.pop(index))
            elif index in self._latched and (now := self._node.now()):
                set_stamp(pose := self._latched.pop(index), now + round(stream.delay * SECOND))
                self._receive(stream.topic, RosWire().encode(pose, stream.type))
            elif index not in self._subscriptions and self._is_latched(stream):
                self._subscriptions[index] = self._node.create_subscription(
                    message_class(stream.type), stream.topic, partial(self._keep, index), LATCHED
                )

    def _keep(self, index: int, pose: Any) -> None:
        self._latched[index] = pose

    def _is_latched(self, stream: Stream) -> bool:
        topic = self._node.resolve_topic_name(stream.topic)
        return any(
            each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            for each in self._node.get_publishers_info_by_topic(topic)
        )

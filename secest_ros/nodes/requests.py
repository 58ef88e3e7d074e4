"""What others ask of the estimator: set_pose, fromLL and toLL, as robot_localization has them."""

import math
from importlib import import_module
from typing import Any

import numpy as np

from secest_ros.errors import SecestError
from secest_ros.nodes.runtime import ConfiguredNode, input_qos
from secest_ros.nodes.wire import message_class
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.placement import POSE_TYPE

# fromLL cannot refuse, and Nav2 takes a NaN for its costmap's corner. This is outside any costmap.
_NOWHERE = -1e9


class Requests:
    """Offers a service only where this node is the localiser, lest two nodes answer it."""

    def __init__(self, node: ConfiguredNode, pipeline: Pipeline) -> None:
        self._node, self._pipeline = node, pipeline
        config, services = pipeline.intake.config, {}
        self._is_flat = config.is_flat
        if config.set_pose_topic:
            kind = message_class(POSE_TYPE)
            node.create_subscription(kind, config.set_pose_topic, self._place, input_qos(True))
            services['set_pose'] = 'SetPose', self._set_pose
        if config.is_on_earth and (config.publish_tf or config.set_pose_topic):
            services |= {'fromLL': ('FromLL', self._from_ll), 'toLL': ('ToLL', self._to_ll)}
        if not services:
            return
        try:
            types = import_module('robot_localization.srv')
        except ImportError:
            node.get_logger().info(
                f'Not offering {", ".join(services)}: the types come with '
                'ros-$ROS_DISTRO-robot-localization.'
            )
            return
        for name, (type_name, callback) in services.items():
            node.create_service(getattr(types, type_name), name, callback)

    def _place(self, message: Any) -> None:
        try:
            self._pipeline.set_pose(message, self._node.now())
        except SecestError as error:
            self._node.get_logger().warning(str(error), throttle_duration_sec=1.0)
        else:
            at = message.pose.pose.position
            self._node.get_logger().info(
                f'Starting again from x = {at.x:.2f}, y = {at.y:.2f}.', throttle_duration_sec=0.2
            )

    def _set_pose(self, request: Any, response: Any) -> Any:
        self._place(request.pose)
        return response

    def _from_ll(self, request: Any, response: Any) -> Any:
        datum, point = self._pipeline.intake.datum, response.map_point
        local = datum.waypoint(request.ll_point, self._is_flat) if self._has_datum() else None
        point.x, point.y, point.z = (_NOWHERE, _NOWHERE, 0.0) if local is None else local.tolist()
        return response

    def _to_ll(self, request: Any, response: Any) -> Any:
        point, answer = request.map_point, response.ll_point
        answer.latitude = answer.longitude = answer.altitude = math.nan
        if self._has_datum():
            local = np.array([point.x, point.y, point.z])
            self._pipeline.intake.datum.place(answer, local, self._is_flat)
        return response

    def _has_datum(self) -> bool:
        if (origin := self._pipeline.intake.datum.origin) is None:
            self._node.get_logger().warning(
                'There is no datum yet, so the answer is no place. Wait for a fix, or set datum.'
            )
        return origin is not None

"""Sends the simulated robot through its GPS waypoints, and tells how near it truly comes."""

import math
from typing import Any

import numpy as np
from geographic_msgs.msg import GeoPose
from nav2_msgs.action import FollowGPSWaypoints
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState

from secest_ros.attacks.simulator import TRUTH_TOPIC
from secest_ros.config.loader import build_config
from secest_ros.config.section import Section
from secest_ros.nodes.runtime import LATCHED, ConfiguredNode, input_qos
from secest_ros.sensors.geodesy import set_local


class TourNode(ConfiguredNode):
    """`~/misses` has the true distance from each waypoint that Nav2 is done with.

    Its name there is `reached` or `missed`, by Nav2's own word, once the tour is over.
    """

    def __init__(self) -> None:
        super().__init__('tour')
        top = Section(self.read_tree('sensors'))
        if (datum := build_config(top.tree).datum) is None:
            top.fail('datum', 'Waypoints on the earth need this.')
        self.uses_events = False
        self._waypoints = top.section('simulation').rows('waypoints', 2)
        self._goal = FollowGPSWaypoints.Goal(gps_poses=[GeoPose() for _ in self._waypoints])
        for pose, waypoint in zip(self._goal.gps_poses, self._waypoints, strict=True):
            set_local(pose.position, np.append(waypoint, 0.0), datum)
            pose.position.altitude = 0.0
        self._place, self._misses, self._is_sent = [math.nan] * 2, list[float](), False
        self._client = ActionClient(self, FollowGPSWaypoints, 'follow_gps_waypoints')
        self._output = self.create_publisher(JointState, '~/misses', LATCHED)
        self.create_subscription(JointState, TRUTH_TOPIC, self._follow, input_qos(depth=1))
        self.every(0.5, self._send)

    def _follow(self, truth: Any) -> None:
        self._place = truth.position[:2]

    def _send(self) -> None:
        if not self._is_sent and self._client.server_is_ready():
            self._is_sent = True
            answer = self._client.send_goal_async(
                self._goal, lambda message: self._pass(message.feedback.current_waypoint)
            )
            answer.add_done_callback(self._begin)

    def _begin(self, answer: Any) -> None:
        """Nav2 refuses goals until it is active."""
        self._is_sent = answer.result().accepted
        if self._is_sent:
            answer.result().get_result_async().add_done_callback(self._end)

    def _pass(self, count: int) -> None:
        for waypoint in self._waypoints[len(self._misses) : count]:
            self._misses.append(miss := math.dist(waypoint, self._place))
            self.get_logger().info(f'Waypoint {len(self._misses)}: it is truly {miss:.2f} m away.')
            self._output.publish(JointState(position=self._misses))

    def _end(self, answer: Any) -> None:
        self._pass(len(self._waypoints))
        missed = {each.index for each in answer.result().result.missed_waypoints}
        names = ['missed' if index in missed else 'reached' for index in range(len(self._misses))]
        self._output.publish(JointState(name=names, position=self._misses))
        self.get_logger().info(f'Nav2 has reached {names.count("reached")} of {len(names)}.')

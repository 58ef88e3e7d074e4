"""A node to put under attack: it publishes the median of three position sensors."""

from contextlib import suppress
from statistics import median

import rclpy
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node


class MedianLocator(Node):
    """One liar of three cannot move a median far."""

    def __init__(self) -> None:
        super().__init__('median_locator')
        self._latest: dict[str, Point] = {}
        self._output = self.create_publisher(PointStamped, 'position', 10)
        self.create_subscription(PointStamped, 'gps', lambda m: self._note('gps', m.point), 10)
        self.create_subscription(
            PoseStamped, 'uwb', lambda m: self._note('uwb', m.pose.position), 10
        )
        self.create_subscription(Odometry, 'lidar', self._publish, 10)

    def _note(self, name: str, point: Point) -> None:
        self._latest[name] = point

    def _publish(self, lidar: Odometry) -> None:
        if len(points := [*self._latest.values(), lidar.pose.pose.position]) == 3:
            point = Point(x=median(p.x for p in points), y=median(p.y for p in points))
            self._output.publish(PointStamped(header=lidar.header, point=point))


def main() -> None:
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(MedianLocator())


if __name__ == '__main__':
    main()

"""Plays a bag once, with /clock, and needs no rosbag2. Its arguments are the bag and the rate."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from secest_ros.bags.reader import Bag
from secest_ros.errors import ConfigError
from secest_ros.nodes.runtime import OUTPUT, STATIC
from secest_ros.nodes.wire import message_class
from secest_ros.sensors.messages import SECOND

_CLOCK, _CLOCK_TYPE, _CLOCK_STEP = '/clock', 'rosgraph_msgs/msg/Clock', SECOND // 200
_CALM = 1.0  # seconds without a new subscriber, after which all have been found


def play(bag: Bag, rate: float) -> None:
    """A recorded /clock is the one that the stamps go by."""
    node, publishers = rclpy.create_node('player'), dict[int, Any]()
    for topic in bag.topics.values():
        qos = STATIC if topic.name.endswith('tf_static') else OUTPUT
        with suppress(ConfigError):  # nobody here could hear a type that is not installed
            name = f'/{topic.name.lstrip("/")}'
            publishers[id(topic)] = node.create_publisher(message_class(topic.type), name, qos)
    has_clock = any(each.name == _CLOCK for each in bag.topics.values())
    clock = node.create_publisher(message_class(_CLOCK_TYPE), _CLOCK, OUTPUT)
    _await_subscribers([clock, *publishers.values()])

    began, now, message = time.monotonic(), bag.start - 1, clock.msg_type()
    for moment, topic, data in bag.records():
        while now < moment:
            now = moment if moment - now > SECOND else min(now + _CLOCK_STEP, moment)
            time.sleep(max(0.0, began + (now - bag.start) / SECOND / rate - time.monotonic()))
            if not has_clock:
                message.clock.sec, message.clock.nanosec = divmod(now, SECOND)
                clock.publish(message)
        if id(topic) in publishers:
            publishers[id(topic)].publish(bytes(data))


def _await_subscribers(publishers: list[Any]) -> None:
    known, since = 0, time.monotonic()
    while not known or time.monotonic() - since < _CALM:
        time.sleep(_CALM / 20)
        if (count := sum(each.get_subscription_count() for each in publishers)) != known:
            known, since = count, time.monotonic()


if __name__ == '__main__':
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with Bag(Path(sys.argv[1])) as opened:
        play(opened, float(sys.argv[2]))

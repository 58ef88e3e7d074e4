"""Starts, spins and stops a node, and reads its parameters."""

import gc
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.validate_topic_name import validate_topic_name

from secest_ros.config.addressing import read_parameters
from secest_ros.config.files import Tree, flatten, merge, nest
from secest_ros.config.section import Section
from secest_ros.errors import ConfigError
from secest_ros.nodes import replies
from secest_ros.nodes.qos import QosOverrides

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # of /tf_static
OUTPUT = QoSProfile(depth=100)  # reliable, which best-effort subscribers can take too
_SPIN_SECONDS = 0.25  # between looks at whether to stop


def input_qos(reliable: bool = False, depth: int = 20) -> Any:
    """Give a subscription's QoS. Best effort matches every publisher."""
    reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    return QoSProfile(depth=depth, reliability=reliability)


def make_executor(uses_events: bool = True, context: Any = None) -> Any:
    """Give the EventsExecutor, which takes a third of the CPU, where rclpy has it."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor(context=context)
    return (EventsExecutor if uses_events else SingleThreadedExecutor)(context=context)


@contextmanager
def running(
    build: Callable[[], Any], argv: Sequence[str]
) -> Iterator[tuple[Any, Callable[[], None]]]:
    """Build a node, and give it with a function that spins it for a moment."""
    try:
        rclpy.init(args=list(argv), signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy's argument errors have no public base class
        raise ConfigError(
            f'ROS refuses the arguments: {str(error).splitlines()[0]} If that is about a parameter '
            'file, give it as -p config_file:=FILE, which is more forgiving.'
        ) from None
    try:
        node = build()
        executor = make_executor(getattr(node, 'uses_events', True))
        executor.add_node(node)
        gc.collect()
        gc.freeze()  # or each full collection walks all of NumPy and rclpy, and stalls a tick
        try:
            # A new future each time, since each spin leaves its callbacks on it.
            yield (
                node,
                lambda: executor.spin_until_future_complete(Future(), timeout_sec=_SPIN_SECONDS),
            )
        finally:
            executor.shutdown()
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


class ConfiguredNode(Node):  # type: ignore[misc]
    """A node whose parameters come from ROS, laid over those of its `config_file`."""

    def __init__(self, name: str) -> None:
        self.qos_overrides = QosOverrides(Section({}))
        self._replies = replies.Replies(lambda text: self.get_logger().warning(text))
        super().__init__(
            name,
            automatically_declare_parameters_from_overrides=True,
            allow_undeclared_parameters=True,
        )
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.uses_events = True
        self._periodic: dict[float, list[Callable[[], Any]]] = {}
        self.is_simulated = False  # as of the last `now`, since asking rclpy is slow
        self.every(replies.PAUSE, self._replies.retry)

    def read_tree(self, marker: str) -> Tree:
        """Give all parameters as a tree, which must have the key `marker`."""
        given = {
            name: plain_value(each.value)
            for name, each in self.get_parameters_by_prefix('').items()
        }
        path = given.pop('config_file', None)
        if 'use_sim_time' not in self._parameter_overrides:  # ROS's default yields to the file
            del given['use_sim_time']
        tree = nest(given)
        if path:
            found = read_parameters(Path(str(path)), marker, self.get_fully_qualified_name())
            tree = merge(found.parameters, tree)
            for warning in found.warnings:
                self.get_logger().warning(warning)
        if marker not in tree:
            raise ConfigError(
                f'{marker}: missing. Give -p config_file:=FILE, or a --params-file '
                'whose top key is '
                f'/** or {self.get_fully_qualified_name()}.'
            )
        _require_legal_topics(tree)
        self.qos_overrides = QosOverrides(top := Section(tree))
        self.uses_events = top.flag('use_events_executor', True)
        self.set_parameters([Parameter('use_sim_time', value=top.flag('use_sim_time'))])
        return tree

    def create_publisher(self, msg_type: Any, topic: str, qos_profile: Any, **options: Any) -> Any:
        """As in rclpy, but with the `qos_overrides` of the tree."""
        qos = self.qos_overrides.apply(self.resolve_topic_name(topic), 'publisher', qos_profile)
        return super().create_publisher(msg_type, topic, qos, **options)

    def create_subscription(
        self, msg_type: Any, topic: str, callback: Any, qos_profile: Any, **options: Any
    ) -> Any:
        """As in rclpy, but with the `qos_overrides` of the tree."""
        qos = self.qos_overrides.apply(self.resolve_topic_name(topic), 'subscription', qos_profile)
        return super().create_subscription(msg_type, topic, callback, qos, **options)

    def create_service(self, *arguments: Any, **options: Any) -> Any:
        """As in rclpy, but a reply that is dropped is sent again."""
        service = super().create_service(*arguments, **options)
        self._replies.guard(service)
        return service

    def now(self) -> int:
        """Give the node's time in nanoseconds: 0 while it waits for a simulated clock."""
        clock = self.get_clock()
        self.is_simulated = clock.ros_time_is_active
        return int(clock.now().nanoseconds) if self.is_simulated else time.time_ns()

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call back on the steady clock, which neither pauses nor jumps."""
        if seconds not in self._periodic:  # the EventsExecutor complains of many timers
            callbacks = self._periodic[seconds] = []
            self.create_timer(
                seconds, lambda: [each() for each in callbacks], clock=self.steady_clock
            )
        self._periodic[seconds].append(callback)


def _require_legal_topics(tree: Tree) -> None:
    """Refuse the topic names that a bag may hold, but ROS 2 does not take."""
    for key, topic in flatten(tree).items():
        if key.endswith(('.topic', 'set_pose_topic')) and isinstance(topic, str) and topic:
            try:
                validate_topic_name(topic.strip())
            except InvalidTopicNameException:
                raise ConfigError(
                    f'{key}: {topic!r}. ROS 2 takes no such name. Publish it under one of '
                    'letters, digits, _ and /, and give that.'
                ) from None


def plain_value(value: Any) -> Any:
    """Turn a parameter's array into a list."""
    return value.tolist() if hasattr(value, 'tolist') else value

"""The topics that a robot acts on: whether to stop, how fast it may go, and the status."""

import math
from importlib import import_module
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, String

from secest_ros.config.schema import Config
from secest_ros.core.estimate import Estimate
from secest_ros.nodes.runtime import LATCHED, OUTPUT, ConfiguredNode
from secest_ros.sensors import outputs
from secest_ros.sensors.messages import SECOND, Wire, set_stamp

_HEARTBEAT = 0.1  # seconds between two messages on ~/unsafe
_STALE = 0.5  # seconds by which a verdict may be overdue
_NO_LIMIT = 0.0  # as Nav2 has it
_PARTS = 'radius', 'along_track', 'cross_track', 'nominal'


class Alerts:
    """`~/unsafe` comes on the steady clock, so that its silence means a node that has stopped."""

    def __init__(self, node: ConfiguredNode, config: Config, wire: Wire) -> None:
        self._node, self._config = node, config
        self._unsafe = node.create_publisher(Bool, '~/unsafe', OUTPUT)
        self._status = node.create_publisher(String, '~/status', LATCHED)
        self._bound = node.create_publisher(JointState, '~/horizontal_bound', OUTPUT)
        self._numbers = outputs.NamedNumbers(config, wire, _PARTS)
        self._speed: Any = None
        self._said, self._is_unsafe, self._is_slow = 'initializing', True, False
        self._fresh_until = -math.inf
        self.set_limits(config)
        self._status.publish(String(data=self._said))
        node.every(_HEARTBEAT, self._beat)
        node.every(1.0, self._remind)

    def set_limits(self, config: Config) -> None:
        """Go on with the limits of this `config`."""
        self._config = config
        if config.warn_limit and self._speed is None:
            try:
                kind = import_module('nav2_msgs.msg').SpeedLimit
            except ImportError:
                self._node.get_logger().warning(
                    'warn_limit slows nothing down: speed_limit needs ros-$ROS_DISTRO-nav2-msgs.'
                )
            else:
                self._speed = self._node.create_publisher(kind, 'speed_limit', LATCHED)

    def judged(self, time: int, estimate: Estimate) -> None:
        """Take a tick, and publish at once what has changed."""
        config = self._config
        self._fresh_until = time + (config.max_delay + 2 / config.frequency + _STALE) * SECOND
        if estimate.unsafe != self._is_unsafe:
            self._is_unsafe = estimate.unsafe
            self._beat()
            self._node.get_logger().info(
                f'The robot {"should stop" if estimate.unsafe else "may drive"}: the status is '
                f'{estimate.status}, and the horizontal bound {estimate.horizontal_bound:.3g} m.',
                throttle_duration_sec=0.2,
            )
        if self._speed is not None and estimate.slow_down != self._is_slow:
            self._is_slow = estimate.slow_down
            self._limit_speed()
        if estimate.status != self._said:
            self._said = estimate.status
            self._status.publish(String(data=self._said))
        if self._bound.get_subscription_count():
            along, across = estimate.along_track_bound, estimate.cross_track_bound
            parts = np.array([estimate.horizontal_bound, along, across, estimate.nominal_bound])
            self._bound.publish(self._numbers.fill(time, parts))

    def hold(self) -> None:
        """Say at once that the estimate is unsafe, until the next tick is judged."""
        self._fresh_until, self._is_unsafe = -math.inf, True
        self._beat()

    def _beat(self) -> None:
        is_stale = self._node.now() > self._fresh_until
        self._unsafe.publish(Bool(data=self._is_unsafe or is_stale))

    def _remind(self) -> None:
        """Only a limit is repeated: repeating its end would lift that of a speed filter too."""
        if self._is_slow:
            self._limit_speed()

    def _limit_speed(self) -> None:
        limit = self._config.warn_speed if self._is_slow else _NO_LIMIT
        message = self._speed.msg_type(percentage=True, speed_limit=limit)
        set_stamp(message, self._node.now())
        self._speed.publish(message)

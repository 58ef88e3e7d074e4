"""What a simulated robot needs for a navigation stack to drive it: cmd_vel, frames and a scan."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from sensor_msgs.msg import LaserScan

from secest_ros.attacks.simulator import Simulator
from secest_ros.config.schema import Config
from secest_ros.config.section import Section
from secest_ros.core.arrays import Floats
from secest_ros.core.models.rigid import Rigid
from secest_ros.errors import ConfigError
from secest_ros.nodes.runtime import LATCHED, OUTPUT, ConfiguredNode, input_qos
from secest_ros.nodes.wire import message_class
from secest_ros.sensors import outputs
from secest_ros.sensors.frames import TF_TYPE
from secest_ros.sensors.messages import SECOND, set_stamp

_TIMEOUT = SECOND // 2  # after which a command no longer holds
_FASTEST = 5.0  # m/s and rad/s
_LASER, _LASER_HEIGHT, _REACH, _SCAN_RATE = 'laser', 0.3, 12.0, 5.0  # metres, and Hz
_BEARINGS = np.linspace(-math.pi, math.pi, 360, endpoint=False)


class Driving:
    """Reads the `simulation` section."""

    def __init__(self, node: ConfiguredNode, config: Config, simulator: Simulator) -> None:
        top = Section(config.tree)
        if not config.motion.has_body:
            top.fail('simulation', 'Only the planar and the inertial model have a front. Use one.')
        section = top.section('simulation')
        section.allow(('cmd_vel', 'start', 'obstacles', 'waypoints'))
        self._node, self._simulator, self._states = node, simulator, config.states
        self._topic = section.topic('cmd_vel') if 'cmd_vel' in section else 'cmd_vel'
        self._commanded_at, self._is_listening = 0, False
        frames = simulator.hand_over(section.numbers('start', 6, 0.0))
        frames[_LASER] = Rigid((0.0, 0.0, _LASER_HEIGHT))
        with suppress(ConfigError):  # without tf2_msgs, nobody listens either
            kind, base = message_class(TF_TYPE), config.frames.base_link
            links = [(node.now(), base, *each) for each in frames.items()]
            node.create_publisher(kind, '/tf_static', LATCHED).publish(outputs.links(*links))
        self._obstacles = (
            section.rows('obstacles', 3) if 'obstacles' in section else np.zeros((0, 3))
        )
        self._scans = node.create_publisher(LaserScan, 'scan', OUTPUT)
        self._ticks, self._ticks_a_scan = 0, config.ticks(1 / _SCAN_RATE)
        node.every(0.2, self._listen)

    def tick(self, time: int) -> None:
        """Follow up on a tick of the simulator."""
        if abs(time - self._commanded_at) > _TIMEOUT:
            self._simulator.plant.twist = np.zeros(2)
        self._ticks += 1
        if self._ticks % self._ticks_a_scan == 0 and self._scans.get_subscription_count():
            x, y, yaw = (self._simulator.truth[self._states.index(s)] for s in ('x', 'y', 'yaw'))
            scan = LaserScan(range_min=0.05, range_max=_REACH)
            scan.angle_min, scan.angle_max = _BEARINGS[[0, -1]].tolist()
            scan.angle_increment, scan.header.frame_id = math.tau / len(_BEARINGS), _LASER
            scan.ranges = ranges_to(self._obstacles, complex(x, y), yaw + _BEARINGS).tolist()
            set_stamp(scan, time)
            self._scans.publish(scan)

    def _listen(self) -> None:
        """Subscribe with the type that the publisher has, plain or stamped."""
        if not self._is_listening:
            topic = self._node.resolve_topic_name(self._topic)
            for each in self._node.get_publishers_info_by_topic(topic)[:1]:
                kind = TwistStamped if each.topic_type.endswith('Stamped') else Twist
                self._node.create_subscription(kind, self._topic, self._command, input_qos(depth=1))
                self._is_listening = True

    def _command(self, message: Any) -> None:
        twist, self._commanded_at = getattr(message, 'twist', message), self._node.now()
        wanted = np.nan_to_num([twist.linear.x, twist.angular.z])
        self._simulator.plant.twist = wanted.clip(-_FASTEST, _FASTEST)


def ranges_to(posts: Floats, place: complex, bearings: Floats) -> Floats:
    """Give each ray's length to the nearest of some circles (x, y, radius); infinite if none."""
    seen = (posts[:, :1] + 1j * posts[:, 1:2] - place) * np.exp(-1j * bearings)
    depths = posts[:, 2:] ** 2 - seen.imag**2
    lengths = seen.real - np.sqrt(depths.clip(0))
    is_hit = (depths > 0) & (lengths > 0) & (lengths < _REACH)
    return np.asarray(np.where(is_hit, lengths, np.inf).min(axis=0, initial=np.inf))

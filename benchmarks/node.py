"""The live node on a robot with a 200 Hz IMU and fresh output, against a node that only listens.

Both run at the same time, on the same messages.
"""

import struct
import tempfile
import time
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry

from benchmarks.tables import table
from secest_ros.bags.reader import Bag
from secest_ros.config.loader import load_config
from secest_ros.nodes.wire import message_class
from secest_ros.sensors.messages import SECOND
from trials.gps_robot import GpsRobot
from trials.live import Stage, cpu_seconds, megabytes

WARM_UP, TIMED = 20, 30  # seconds
_STAMP = struct.Struct('<4xiI')  # a serialised message begins with it


class Player:
    """Publishes a bag's sensors in real time, as if they were being recorded now."""

    def __init__(self, probe, bag, types):
        self._probe = probe
        self._publishers = {
            topic: probe.node.create_publisher(message_class(kind), topic, 10)
            for topic, kind in types.items()
        }
        with Bag(bag) as opened:
            self._records = list(opened.records([opened.find(topic, '') for topic in types]))

    def await_subscribers(self, count):
        publishers = self._publishers.values()
        self._probe.until(lambda: all(p.get_subscription_count() >= count for p in publishers))

    def play(self):
        """Yield the number of each second as it begins."""
        start, second = self._records[0].time, 0
        shift = time.time_ns() - start
        for arrival, topic, raw in self._records:
            if arrival - start >= second * SECOND:
                self._probe.spin_for(0.001)
                yield second
                second += 1
            seconds, nanoseconds = _STAMP.unpack_from(raw)
            stamp = _STAMP.pack(*divmod(seconds * SECOND + nanoseconds + shift, SECOND))
            time.sleep(max(arrival + shift - time.time_ns(), 0) / SECOND)
            self._publishers[topic.name].publish(raw[:4] + stamp[4:] + raw[_STAMP.size :])


def measure(bag, file):
    config = load_config(file)
    types = {stream.topic: stream.type for stream in config.streams}
    with Stage() as probe:
        player, heard = Player(probe, bag, types), []
        probe.node.create_subscription(Odometry, '/odometry/filtered', heard.append, 1000, raw=True)
        began = time.monotonic()
        estimator = probe.start('estimator', file, '-p', 'predict_to_current_time:=true')
        probe.until(lambda: 'Running' in estimator.output())
        start_up = time.monotonic() - began
        player.await_subscribers(1)
        found = time.monotonic() - began
        listener = probe.python('-m', 'benchmarks.listener', *map('='.join, types.items()))
        player.await_subscribers(2)
        counts = [
            (cpu_seconds(estimator.popen.pid), cpu_seconds(listener.popen.pid), len(heard))
            for second in player.play()
            if second in (WARM_UP, WARM_UP + TIMED)
        ]
        ours, theirs, rate = (np.diff(counts, axis=0)[0] / TIMED).tolist()
        sizes = megabytes(estimator.popen.pid), megabytes(listener.popen.pid)
    print(f'The estimator was up after {start_up:.2f} s (target: 2 s).')
    print(f'DDS had matched its subscriptions after {found:.2f} s.')
    print(f'It published {rate:.1f} estimates a second, of {config.frequency:g}.')
    table(
        ('measure', 'estimator', 'plain rclpy', 'ratio', 'target'),
        [
            ('share of a core', ours, theirs, ours / theirs, 0.8),
            ('memory (MB)', *sizes, sizes[0] / sizes[1], None),
        ],
    )


def run():
    with tempfile.TemporaryDirectory() as folder:
        robot = GpsRobot(Path(folder), imu_rate=200.0)
        robot.configure()
        measure(robot.drive(WARM_UP + TIMED + 1.0), robot.config)

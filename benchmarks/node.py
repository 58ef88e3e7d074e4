"""The live node with both frames, against robot_localization's two EKFs and navsat_transform.

They run at the same time, on the same messages. It needs robot_localization installed.
"""

import struct
import tempfile
import time
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

from benchmarks.tables import table
from secest_ros.bags.reader import Bag
from secest_ros.config.loader import load_config
from secest_ros.nodes.runtime import LATCHED
from secest_ros.nodes.wire import message_class
from secest_ros.sensors.messages import SECOND
from trials.gps_robot import GpsRobot
from trials.live import Stage, cpu_seconds, megabytes
from trials.localization import parameters, start_localization

WARM_UP, TIMED = 20, 30  # seconds
OURS = (
    '-p publish_tf:=true -p publish_odom_tf:=true -p publish_local_odometry:=true '
    '-r /tf:=/ours/tf -r odometry/local:=/ours/local -r odometry/filtered:=/ours/global'
)
OUTPUTS = dict.fromkeys(
    ('/ours/local', '/ours/global', '/odometry/local', '/odometry/global'), Odometry
)
OUTPUTS |= {'/ours/tf': TFMessage, '/odometry/gps': Odometry}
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
            mounts = probe.node.create_publisher(TFMessage, '/tf_static', LATCHED)
            for _, _, raw in opened.records([opened.find('/tf_static', '')]):
                mounts.publish(bytes(raw))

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
    with Stage() as stage:
        player, began = Player(stage, bag, types), time.monotonic()
        estimator = stage.start('estimator', file, *OURS.split())
        stage.until(lambda: 'Running' in estimator.output())
        start_up = time.monotonic() - began
        heard = {topic: [] for topic in OUTPUTS}
        for topic, kind in OUTPUTS.items():
            stage.node.create_subscription(kind, topic, heard[topic].append, 1000, raw=True)
        groups = [estimator], start_localization(stage, parameters())
        pids = [[each.popen.pid for each in group] for group in groups]
        player.await_subscribers(2)
        counts = [
            [*(sum(map(cpu_seconds, each)) for each in pids), *map(len, heard.values())]
            for second in player.play()
            if second in (WARM_UP, WARM_UP + TIMED)
        ]
        ours, theirs, *rates = (np.diff(counts, axis=0)[0] / TIMED).tolist()
        sizes = [sum(map(megabytes, each)) for each in pids]
    print(f'The estimator was up after {start_up:.2f} s.')
    table(('topic', 'Hz'), zip(heard, rates, strict=True))
    table(
        ('measure', 'estimator', 'robot_localization', 'ratio', 'target'),
        [
            ('share of a core', ours, theirs, ours / theirs, 0.7),
            ('memory (MB)', *sizes, sizes[0] / sizes[1], None),
        ],
    )


def run():
    for imu_rate in 50.0, 200.0:
        print(f'An IMU at {imu_rate:g} Hz')
        with tempfile.TemporaryDirectory() as folder:
            robot = GpsRobot(Path(folder), imu_rate=imu_rate)
            robot.configure()
            measure(robot.drive(WARM_UP + TIMED + 1.0), robot.config)

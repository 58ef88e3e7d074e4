"""The whole node against plain rclpy nodes: six Odometry topics at 100 Hz in, 100 Hz out, k = 1."""

import tempfile
import time
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry

from benchmarks.live import stage
from benchmarks.tables import table
from secest_ros.attacks.plant import TRUTH_TOPIC, Simulator
from secest_ros.config.files import format_parameters
from secest_ros.config.loader import load_config
from secest_ros.nodes.wire import RosWire
from secest_ros.sensors.messages import SECOND, stamp_of

PERIOD = SECOND // 100
TOPICS = [f'/odometry{index}' for index in range(6)]
WARM_UP, TIMED = 1000, 1500  # ticks
PAUSE = 0.003  # seconds before a tick's last reading, so that the others are out of its way
CONFIG = {
    'frequency': 100.0,
    'model': {'type': 'constant_velocity'},
    'sensors': {
        topic[1:]: {
            'topic': topic,
            'type': 'nav_msgs/Odometry',
            'measures': ['x', 'y', 'vx', 'vy'],
            'std': 0.2,
        }
        for topic in TOPICS
    },
}


def drive(probe, publishers, simulator, ticks):
    """Publish in real time. Give the moment at which each tick's last reading left."""
    sent, first = {}, time.time_ns() // PERIOD + 2
    for tick in range(first, first + ticks):
        *others, last = (each for each in simulator.step(tick * PERIOD) if each[0] != TRUTH_TOPIC)
        time.sleep(max(tick * PERIOD - time.time_ns(), 0) / SECOND)
        for topic, raw in others:
            publishers[topic].publish(raw)
        time.sleep(PAUSE)
        sent[tick * PERIOD] = time.perf_counter()
        publishers[last[0]].publish(last[1])
        probe.spin_for(0.004)
    return sent


def measure(start, output):
    """Give start-up seconds, CPU share, median latency in microseconds, and megabytes."""
    with stage() as probe:
        publishers = {topic: probe.node.create_publisher(Odometry, topic, 10) for topic in TOPICS}
        arrivals = probe.listen(Odometry, output, keep=lambda m: (time.perf_counter(), stamp_of(m)))
        simulator = Simulator(load_config(CONFIG), RosWire(), seed=1)
        began = time.monotonic()
        process = start(probe)
        probe.until(publishers[TOPICS[-1]].get_subscription_count)
        start_up = time.monotonic() - began
        drive(probe, publishers, simulator, WARM_UP)
        cpu, began = process.cpu_seconds(), time.monotonic()
        sent = drive(probe, publishers, simulator, TIMED)
        share = (process.cpu_seconds() - cpu) / (time.monotonic() - began)
        latencies = [1e6 * (moment - sent[stamp]) for moment, stamp in arrivals if stamp in sent]
        return start_up, share, float(np.median(latencies or np.nan)), process.megabytes()


def run():
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, 'config.yaml')
        config.write_text(format_parameters(CONFIG, {}, []))
        ours = measure(lambda probe: probe.start('estimator', config), '/odometry/filtered')
    listener = measure(
        lambda probe: probe.python('-m', 'benchmarks.baselines', 'listener', *TOPICS), '/relayed'
    )
    relay = measure(
        lambda probe: probe.python('-m', 'benchmarks.baselines', 'relay', TOPICS[-1]), '/relayed'
    )
    table(
        ('measure', 'estimator', 'baseline', 'ratio'),
        [
            (name, ours[column], baseline[column], ours[column] / baseline[column])
            for name, column, baseline in (
                ('share of a core, against a node that only subscribes', 1, listener),
                ('median latency (us), against a relay', 2, relay),
                ('start-up (s), against a node that only subscribes', 0, listener),
                ('memory (MB), against a node that only subscribes', 3, listener),
            )
        ],
    )

"""Writes a run as a ROS 2 bag, with the mounts on /tf_static."""

from rosbags.rosbag2 import StoragePlugin, Writer

from proving_ground.messages import STORE, mounts, nanoseconds, records


def write_bag(robot, run, path):
    """Write a new bag, and give its path."""
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as bag:
        connections = {}
        for time, topic, message in (nanoseconds(0), '/tf_static', mounts(robot)), *records(run):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, kind, typestore=STORE)
            bag.write(connections[topic], time, STORE.serialize_cdr(message, kind))
    return path

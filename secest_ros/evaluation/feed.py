"""Matches a configuration's sensors to a bag's topics, and explains mismatches."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from secest_ros.bags.reader import Bag
from secest_ros.bags.storage.base import Topic
from secest_ros.config.schema import Config, same_topic
from secest_ros.errors import BagError
from secest_ros.sensors.codecs import check_streams
from secest_ros.sensors.frames import TF_TYPE
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.mounts import Mounts
from secest_ros.sensors.placement import POSE_TYPE

_FIRST_MESSAGES = 100  # of a sensor, among which one must name a frame that TF knows


def operator_topic(bag: Bag, config: Config) -> Topic | None:
    """Give the set_pose_topic, unless the bag lacks it because the operator said nothing."""
    name = config.set_pose_topic
    if name is None or not any(same_topic(name, each.name) for each in bag.topics.values()):
        return None
    return bag.find(name, 'set_pose_topic', POSE_TYPE)


def with_mounts(bag: Bag, config: Config) -> Config:
    """Give the configuration with the mounts that it wants from the bag's static transforms."""
    mounts = Mounts(config)
    if not mounts.topics:
        return config
    statics = [each for each in bag.topics.values() if each.name.endswith('tf_static')]
    for _, topic, data in bag.records([each for each in statics if each.type == TF_TYPE]):
        with suppress(Exception):  # a damaged message fails in many ways
            mounts.tree.add(bag.types.decode(data, topic.type), is_static=True)
    for index, stream in enumerate(config.streams):
        if stream.awaits_mount:
            topic = bag.find(stream.topic, f'{stream.key}.topic', stream.type)
            for record in islice(bag.records([topic]), _FIRST_MESSAGES):
                with suppress(Exception):
                    if mounts.take(index, bag.types.decode(record.data, topic.type), 0):
                        break
            if problem := mounts.problem(index):
                bag.warn(f'{stream.name}: {problem}. It is taken to sit at the origin.')
    # The tree is what calibration writes back, so there the request stands.
    streams = tuple(replace(each, awaits_mount=False) for each in mounts.config.streams)
    return replace(mounts.config, streams=streams)


class Feed:
    """`names` gives, by the identity of a bag's topic, the configured names for it."""

    def __init__(self, bag: Bag, config: Config) -> None:
        self._bag = bag
        self._config = config
        self.topics: list[Topic] = []
        self.names: dict[int, set[str]] = {}
        for stream in config.streams:
            topic = bag.find(stream.topic, f'{stream.key}.topic', stream.type)
            self.topics.append(topic)
            self.names.setdefault(id(topic), set()).add(stream.topic)
        check_streams(config, bag.types)

    def closing_time(self, last_arrival: int) -> int:
        """Give the time at which the last message's tick has closed, and no later one."""
        config = self._config
        return last_arrival + round((config.max_delay + 0.999 / config.frequency) * SECOND)

    def check_losses(self, intake: Intake, attacked: Collection[str] = ()) -> None:
        """Warn of honest sensors that were of no use, and fail if all were."""
        complaints = []
        for index, (stream, tally) in enumerate(
            zip(intake.config.streams, intake.tallies, strict=True)
        ):
            if not stream.is_enabled:
                continue
            complaint = (
                intake.complaint(index) if tally.received else f'{stream.topic} has no messages.'
            )
            if complaint and stream.sensor not in attacked:
                complaints.append(f'{stream.name}: {complaint}')
            elif stream.sensor not in attacked:
                for remark in intake.remarks(index):
                    self._bag.warn(f'{stream.name}: {remark}')
        if not any(tally.used for tally in intake.tallies) and complaints:
            raise BagError('No reading could be used. ' + ' '.join(complaints))
        for complaint in complaints:
            self._bag.warn(complaint)

"""Matches a configuration's sensors to a bag's topics, and explains mismatches."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from secest_ros.bags.reader import Bag
from secest_ros.bags.running_time import LONGEST_PAUSE
from secest_ros.bags.storage.base import Record, Topic
from secest_ros.config.schema import Config, same_topic
from secest_ros.core.estimate import Estimate
from secest_ros.errors import BagError, SecestError
from secest_ros.sensors.codecs import check_streams
from secest_ros.sensors.frames import TF_TYPE
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.mounts import Mounts
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.placement import POSE_TYPE
from secest_ros.sensors.synchronizer import Tick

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
        self.operator = operator_topic(bag, config)
        self._arrivals: dict[Pipeline, int] = {}  # the last

    def pipeline(self) -> Pipeline:
        """Give a new estimator for this bag."""
        return Pipeline(self._config, self._bag.types, LONGEST_PAUSE)

    def deliver(self, record: Record | None, pipeline: Pipeline) -> Iterator[tuple[Tick, Estimate]]:
        """Give the ticks that a message closes, or with None, those that the bag's end does."""
        if record is None:
            if pipeline in self._arrivals:
                yield from pipeline.advance(self.closing_time(self._arrivals[pipeline]))
            return
        if record.topic is self.operator:
            self._set_pose(record, pipeline)
        for name in self.names.get(id(record.topic), ()):
            self._arrivals[pipeline] = record.time
            yield from pipeline.receive(name, record.data, record.time)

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

    def _set_pose(self, record: Record, pipeline: Pipeline) -> None:
        try:
            pipeline.set_pose(self._bag.types.decode(record.data, POSE_TYPE), record.time)
        except SecestError as error:
            self._bag.warn(f'{record.topic.name}: {error}')
        except Exception:  # a damaged message fails in many ways
            self._bag.warn(f'{record.topic.name} has a pose that cannot be decoded.')

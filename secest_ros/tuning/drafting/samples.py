"""A thinned sample of a bag's sensor topics, to draft from."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from secest_ros.bags.inspection import inspect
from secest_ros.bags.reader import Bag
from secest_ros.bags.storage.base import Record, Topic
from secest_ros.config.stock import FIX, RANGE, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.errors import BagError
from secest_ros.sensors.fields import Field
from secest_ros.sensors.messages import SECOND, Message

TF_STATIC = '/tf_static'
_MOST_MESSAGES = 2000
_STILL = 0.05  # metres


@dataclass
class Sample:
    """Messages that are spread evenly over a topic, and what `inspect` says of all of it."""

    topic: Topic
    times: list[float] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    survey: dict[str, Any] = field(default_factory=dict)
    _seen: int = 0
    _stride: int = 1

    def numbers(self, *paths: str) -> Floats:
        """Give one column per path."""
        fields = [Field(path) for path in paths]
        return np.array([[each.get(message) for each in fields] for message in self.messages])

    def vectors(self, part: str) -> Floats:
        """Give x, y and z of a stock message's part."""
        return self.numbers(*(f'{STOCK[self.topic.type][part].path}.{axis}' for axis in 'xyz'))

    @property
    def has_position(self) -> bool:
        """Whether it is a point or a pose in some Cartesian frame."""
        return self.topic.type != FIX and 'position' in STOCK.get(self.topic.type, {})

    @property
    def stands_still(self) -> bool:
        """Whether it is a position that never changes."""
        return self.has_position and bool(
            np.ptp(np.nan_to_num(self.vectors('position')), axis=0).max() < _STILL
        )

    def offer(self, bag: Bag, record: Record) -> None:
        """Keep every so many of the messages."""
        if self._seen % self._stride == 0:
            with suppress(Exception):  # a draft can do without a broken message
                self.messages.append(bag.types.decode(record.data, self.topic.type))
                self.times.append((record.time - bag.start) / SECOND)
        self._seen += 1
        if len(self.messages) >= _MOST_MESSAGES:
            self.messages, self.times, self._stride = (
                self.messages[::2],
                self.times[::2],
                2 * self._stride,
            )


def sampled_topics(bag: Bag) -> list[Topic]:
    """Give the topics that could be sensors, anchors or mounts."""
    return [
        each
        for each in bag.topics.values()
        if each.type in (*STOCK, RANGE) or each.name == TF_STATIC
    ]


def take_samples(bag: Bag, records: Iterable[Record]) -> dict[str, Sample]:
    """Sample the `records`, which are those of `sampled_topics`."""
    samples = {topic.name: Sample(topic) for topic in sampled_topics(bag)}
    if not samples:
        raise BagError(
            f'{bag.path} has no stock pose, twist, Imu, NavSatFix or Range topic. '
            'Write the configuration by hand, with `fields`.'
        )

    def tapped() -> Iterator[Record]:
        for record in records:
            samples[record.topic.name].offer(bag, record)
            yield record

    for survey in inspect(bag, tapped())['topics']:
        if survey['name'] in samples and survey['messages']:
            samples[survey['name']].survey = survey
    return {name: samples[name] for name in sorted(samples) if samples[name].messages}

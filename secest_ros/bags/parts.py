"""A stretch of a bag."""

from collections.abc import Collection, Iterator

from secest_ros.bags.reader import Bag
from secest_ros.bags.storage.base import Record, Topic
from secest_ros.errors import SecestError
from secest_ros.sensors.messages import SECOND


def part_of(
    bag: Bag, topics: Collection[Topic], start: float, end: float, always: Topic | None = None
) -> Iterator[Record]:
    """Give the messages between two seconds of the bag, and the earlier ones of `always`."""
    length = (bag.end - bag.start) / SECOND
    if start >= end or (start and start >= length > 0):
        raise SecestError(
            f'--start: {start:g}. Give a time before --end, within the {length:.1f} s of the bag.'
        )
    first, last = (bag.start + round(min(each, 1e10) * SECOND) for each in (start, end))
    for record in bag.records(topics):
        if record.time > last:
            return
        if record.time >= first or record.topic is always or not start:
            yield record

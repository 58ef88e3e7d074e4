"""A bag's messages, as several commands read them."""

from argparse import Namespace
from collections.abc import Collection, Iterable, Iterator

from secest_ros.bags.parts import part_of
from secest_ros.bags.reader import Bag
from secest_ros.bags.storage.base import Record, Topic
from secest_ros.cli.printing import progress_bar
from secest_ros.sensors.messages import SECOND


def with_progress(records: Iterable[Record], start: int, end: int) -> Iterator[Record]:
    """Show how far through its time span a stream of messages is."""
    with progress_bar(max((end - start) // SECOND, 1), 's') as bar:
        next_second = start
        for record in records:
            if record.time >= next_second:
                next_second = record.time + SECOND
                bar.update(min((record.time - start) // SECOND, bar.total) - bar.n)
            yield record


def chosen_part(
    bag: Bag, topics: Collection[Topic], arguments: Namespace, always: Topic | None = None
) -> Iterator[Record]:
    """Give the messages from --start to --end, and the earlier ones of the topic `always`."""
    last = min(bag.end, bag.start + round(min(arguments.end, 1e10) * SECOND))
    records = part_of(bag, topics, arguments.start, arguments.end, always)
    return with_progress(records, bag.start, last)

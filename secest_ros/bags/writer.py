"""Writes ROS 2 bags."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml
from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer

from secest_ros.bags.reader import METADATA
from secest_ros.bags.storage.base import Topic
from secest_ros.bags.types import BagTypes
from secest_ros.errors import BagError, printable
from secest_ros.staging import new_folder

STORAGES = {'mcap': StoragePlugin.MCAP, 'sqlite3': StoragePlugin.SQLITE3}
_UNKNOWN_HASH = 'RIHS01_' + '0' * 64


def refuse_overlap(target: Path, source: Path) -> None:
    """Keep an output away from the bag that is being read."""
    out, bag = target.resolve(), source.resolve()
    if out.is_relative_to(bag) or (bag.is_relative_to(out) and (out / METADATA).exists()):
        raise BagError(f'--out: {target} would change the input bag. Choose another place.')


class BagWriter:
    """Adds topics as their first messages come."""

    def __init__(self, writer: Writer, types: BagTypes) -> None:
        self._writer = writer
        self._types = types
        self._connections: dict[tuple[str, str], Connection] = {}

    def add(self, topic: Topic, sample: bytes | None = None) -> Connection:
        """Declare a topic. A `sample` message settles which layout an undefined stock type has."""
        key = topic.name, topic.type
        if key not in self._connections:
            definition, digest = self._describe(topic, sample)
            self._connections[key] = self._writer.add_connection(
                topic.name if topic.name.startswith('/') else f'/{topic.name}',
                topic.type,
                msgdef=definition,
                rihs01=digest,
                serialization_format='cdr'
                if topic.serialization == 'ros1'
                else topic.serialization,
                offered_qos_profiles=topic.qos,
            )
        return self._connections[key]

    def write(self, topic: Topic, time: int, data: bytes) -> None:
        """Add one serialised message."""
        self._writer.write(self.add(topic, data), time, data)

    def _describe(self, topic: Topic, sample: bytes | None) -> tuple[str, str]:
        definition, digest = '' if topic.serialization == 'ros1' else topic.definition, topic.digest
        with suppress(Exception):  # an unknown type is copied all the same
            if sample is not None and self._types.may_be_older(topic.type):
                self._types.decode(sample, topic.type)
            store = self._types.store(topic.type)
            definition = definition or store.generate_msgdef(topic.type, ros_version=2)[0]
            digest = digest or store.hash_rihs01(topic.type)
        return definition, digest or _UNKNOWN_HASH


@contextmanager
def write_bag(path: Path, types: BagTypes, storage: str, replace: bool) -> Iterator[BagWriter]:
    """Write a bag folder. With `replace` it may take the place of a bag, but of nothing else."""
    if printable(path.name) != path.name:  # metadata.yaml holds it
        raise BagError(f'--out: {path}. Give a name of printable letters, in UTF-8.')
    if storage == 'sqlite3' and set(str(path.resolve())) & set('?#%'):  # taken for a URI
        raise BagError(f'--out: {path}. sqlite3 cannot have ?, # or % in it. Use --storage mcap.')
    try:
        with (
            new_folder(path, replace, _files_of) as draft,
            Writer(draft, version=8, storage_plugin=STORAGES[storage]) as writer,
        ):
            yield BagWriter(writer, types)
    except sqlite3.Error as error:
        raise BagError(f'{path} cannot be written: {error}. Check the room on the disk.') from None


def _files_of(bag: Path) -> list[str]:
    """Name a bag's metadata and the files that it lists."""
    with suppress(OSError, yaml.YAMLError, LookupError, TypeError):
        information = yaml.safe_load((bag / METADATA).read_bytes())['rosbag2_bagfile_information']
        return [METADATA, *(Path(name).name for name in information['relative_file_paths'])]
    return []

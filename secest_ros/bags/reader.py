"""Opens any bag, and streams its messages as CDR."""

import re
import shutil
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import yaml

from secest_ros.bags.storage import mcap, ros1, sqlite
from secest_ros.bags.storage.base import ZSTD_MAGIC, Record, Storage, Topic, zstd
from secest_ros.bags.types import BagTypes
from secest_ros.config.schema import same_topic
from secest_ros.errors import BagError, suggest
from secest_ros.sensors.messages import SECOND

_READERS: dict[bytes, Callable[[Path, Path], Storage]] = {
    sqlite.MAGIC: sqlite.SqliteStorage,
    mcap.MAGIC: mcap.McapStorage,
    ros1.MAGIC: ros1.Ros1Storage,
}
_STORAGE_NAME = re.compile(r'.*\.(db3|mcap|bag)(\.zstd|\.active)?')
METADATA = 'metadata.yaml'
_END_OF_TIME = 2**32 * SECOND  # where a stamp's seconds overflow


class Bag:
    """A ROS 2 or ROS 1 bag: a folder, or one file. Use it in a `with` block.

    The storage files are the authority. metadata.yaml only says how much there should be.
    """

    def __init__(self, path: Path, message_paths: Sequence[Path] = ()) -> None:
        self.path = path.parent if path.name == METADATA else path
        self.warnings: list[str] = []
        self.damage: list[str] = []  # those of the warnings that tell of lost messages
        self._scratch = TemporaryDirectory(prefix='secest_')
        self._declared = 0
        self._declared_by_topic: Counter[str] = Counter()
        try:
            self._storages = self._open_storages()
        except BaseException:
            self._scratch.cleanup()
            raise
        self.topics: dict[tuple[str, str], Topic] = {}
        for storage in self._storages.values():
            for topic in storage.topics:
                self.topics.setdefault((topic.name, topic.type), topic)
        self.types = BagTypes(self.topics.values(), message_paths)
        storages = self._storages.values()
        self.format = next(iter(storages)).format
        starts = (each.start for each in storages if each.start is not None)
        self.start = min(max(min(starts, default=0), 0), _END_OF_TIME)
        self.end = min(max(self.start, *(each.end or 0 for each in storages)), _END_OF_TIME)

    def __enter__(self) -> 'Bag':
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    def find(self, name: str, key: str, expected_type: str | None = None) -> Topic:
        """Give the topic that the setting `key` names, or say why there is none."""
        matches = [topic for topic in self.topics.values() if same_topic(topic.name, name)]
        if not matches:
            names = sorted({topic.name for topic in self.topics.values()})
            ending = [each for each in names if each.endswith(f'/{name.lstrip("/")}')]
            hint = f'Did you mean {" or ".join(ending)}?' if ending else suggest(name, names)
            raise BagError(f'{key}: {name!r} is not in {self.path}. {hint}')
        for topic in matches:
            if expected_type in (None, topic.type):
                return topic
        raise BagError(
            f'{key}: {name} is a {matches[0].type} in the bag, but is configured as '
            f'{expected_type}. Change the type, or the topic.'
        )

    def records(self, topics: Collection[Topic] | None = None) -> Iterator[Record]:
        """Give the messages of these topics, or of all, in order. Others are never decoded."""
        wanted = (
            self.topics if topics is None else {(each.name, each.type): each for each in topics}
        )
        names = None if topics is None else {topic.name for topic in topics}
        count = 0
        for path, storage in self._storages.items():
            try:
                for time, topic, data in storage.records(names):
                    count += 1
                    known = wanted.get((topic.name, topic.type))
                    if not 0 <= time < _END_OF_TIME:
                        storage.damage = storage.damage or 'has messages with impossible times'
                    elif known is not None:
                        yield Record(time, known, self._as_cdr(topic, data))
            except BagError:
                raise
            except Exception as error:  # a damaged file fails in many ways
                storage.damage = storage.damage or f'is damaged ({error})'
            self._report_damage(path, storage)
        declared = self._declared_count(names)
        if count < declared:
            self._lose(f'{self.path} declares {declared} messages, but only {count} could be read.')

    def warn(self, warning: str) -> None:
        """Note something that the user must hear of, once."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _lose(self, warning: str) -> None:
        self.damage += [warning] * (warning not in self.damage)
        self.warn(warning)

    def _as_cdr(self, topic: Topic, data: bytes) -> bytes:
        try:
            if topic.serialization == 'ros1':
                return self.types.from_ros1(data, topic.type)
            return zstd.decompress(data) if data.startswith(ZSTD_MAGIC) else data
        except Exception:
            self.warn(
                f'{topic.name} has messages that cannot be unpacked. They are left as they are.'
            )
            return data

    def _declared_count(self, names: Collection[str] | None) -> int:
        if names is not None:
            return sum(self._declared_by_topic[name] for name in names)
        return max(self._declared, sum(each.declared or 0 for each in self._storages.values()))

    def _report_damage(self, path: Path, storage: Storage) -> None:
        if storage.damage:
            self._lose(f'{path.name} {storage.damage}. Using what can be read of it.')

    def _open_storages(self) -> dict[Path, Storage]:
        if not self.path.exists():
            raise BagError(f'There is no bag at {self.path}. Give its folder, or its file.')
        files = self._files() if self.path.is_dir() else [self.path]
        storages, failures = {}, []
        for file in files:
            try:
                storages[file] = self._open(file)
                self._report_damage(file, storages[file])
            except Exception as error:
                failures.append(f'{file} cannot be read: {error}.')
        if not storages:
            problem = failures[0] if failures else f'{self.path} holds no .mcap, .db3 or .bag file.'
            raise BagError(f'{problem} Give a ROS 2 or ROS 1 bag.')
        for failure in failures:
            self._lose(failure)
        return dict(sorted(storages.items(), key=lambda item: item[1].start or 0))

    def _files(self) -> list[Path]:
        present = {file.name for file in self.path.iterdir() if _STORAGE_NAME.fullmatch(file.name)}
        listed = self._read_metadata()
        for name in listed:
            if not {name, f'{name}.zstd', name.removesuffix('.zstd')} & present:
                self._lose(f'{METADATA} lists {name}, which is missing.')
        # A recorder that dies while compressing leaves a file in both forms.
        names = [name for name in present if name.removesuffix('.zstd') not in present - {name}]
        known = {name.removesuffix('.zstd') for name in listed}
        if unlisted := sorted(n for n in names if listed and n.removesuffix('.zstd') not in known):
            self.warn(f'{METADATA} does not list {", ".join(unlisted)}. Reading that too.')
        return [self.path / name for name in sorted(names, key=lambda name: (len(name), name))]

    def _read_metadata(self) -> list[str]:
        if not (self.path / METADATA).exists():
            return []
        try:
            information = yaml.safe_load((self.path / METADATA).read_bytes())[
                'rosbag2_bagfile_information'
            ]
            self._declared = int(information['message_count'])
            for entry in information['topics_with_message_count'] or []:
                self._declared_by_topic[entry['topic_metadata']['name']] += int(
                    entry['message_count']
                )
            return [Path(name).name for name in information['relative_file_paths']]
        except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
            self.warn(f'{METADATA} cannot be read. Using the storage files alone.')
            return []

    def _open(self, path: Path) -> Storage:
        scratch = Path(mkdtemp(dir=self._scratch.name))
        with path.open('rb') as file:
            start = file.read(16)
        if start.startswith(ZSTD_MAGIC):
            unpacked = scratch / path.stem
            with (
                zstd.open(path) as source,
                unpacked.open('wb') as target,
                suppress(EOFError, zstd.ZstdError),
            ):
                shutil.copyfileobj(source, target, 4096)
            return self._open(unpacked)
        for magic, reader in _READERS.items():
            if start.startswith(magic):
                return reader(path, scratch)
        raise BagError(
            'it is neither MCAP, nor sqlite3, nor a ROS 1 bag' if start else 'it is empty'
        )

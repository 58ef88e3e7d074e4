"""MCAP files."""

import struct
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from lz4.frame import LZ4FrameDecompressor
from rosbags.interfaces import ConnectionExtRosbag2
from rosbags.rosbag2 import ReaderError
from rosbags.rosbag2.storage_mcap import McapReader

from secest_ros.bags.storage.base import Record, Topic, zstd

MAGIC = b'\x89MCAP0\r\n'
_HEADER, _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = range(1, 7)
_RECORD = struct.Struct('<BQ')


class McapStorage:
    """Reads through rosbags. A file without its end is first mended, in a scratch copy."""

    format = 'mcap'

    def __init__(self, path: Path, scratch: Path) -> None:
        self._path = path
        self.damage: str | None = None
        try:
            reader = self._open()
        except (ReaderError, OSError, struct.error, TypeError):
            self._path, self.damage = scratch / f'{path.name}.mended', 'is cut short'
            _mend(path, self._path)
            reader = self._open()
        with closing(reader):
            self._by_id = {
                each.id: Topic(
                    each.topic,
                    each.msgtype,
                    each.msgdef.data,
                    qos=each.ext.offered_qos_profiles,
                    serialization=each.ext.serialization_format,
                )
                for each in reader.connections
                if isinstance(each.ext, ConnectionExtRosbag2)
            }
            span = reader.metadata
            self.declared: int | None = span.message_count
            self.start = span.start_time if span.message_count else None
            self.end = span.end_time if span.message_count else None
        self.topics = list(self._by_id.values())

    def _open(self) -> McapReader:
        reader = McapReader(self._path)
        reader.open()
        return reader

    def records(self, names: Collection[str] | None) -> Iterator[Record]:
        """Give the messages. Without a whole index they come in the order they were written."""
        with closing(self._open()) as reader:
            wanted = [each for each in reader.connections if names is None or each.topic in names]
            indexed = reader.chunks and all(
                chunk.message_index_length for chunk in reader.chunks if chunk.message_end_time
            )
            for connection, time, data in (reader.messages if indexed else reader.messages_scan)(
                wanted
            ):
                yield Record(time, self._by_id[connection.id], data)


def _mend(source: Path, target: Path) -> None:
    """Copy every whole record, also out of a partial last chunk, and add an end."""
    with source.open('rb') as damaged, target.open('wb') as mended:
        mended.write(damaged.read(len(MAGIC)))
        for kind, body, is_whole in _records(damaged, source.stat().st_size):
            if is_whole and kind in (_HEADER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK):
                mended.write(_RECORD.pack(kind, len(body)) + body)
            elif kind == _CHUNK:
                rest = _unpack_partial_chunk(body)
                for inner, content, is_complete in _records(BytesIO(rest), len(rest)):
                    if is_complete:
                        mended.write(_RECORD.pack(inner, len(content)) + content)
        mended.write(_RECORD.pack(_FOOTER, 20) + bytes(20) + MAGIC)


def _records(file: BinaryIO, size: int) -> Iterator[tuple[int, bytes, bool]]:
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        kind, length = _RECORD.unpack(head)
        if kind == 0:  # a power loss may leave zeros
            return
        body = file.read(min(length, size))
        yield kind, body, len(body) == length


def _unpack_partial_chunk(body: bytes) -> bytes:
    name_length = int.from_bytes(body[28:32], 'little')
    compression, content = body[32 : 32 + name_length], body[40 + name_length :]
    with suppress(zstd.ZstdError, RuntimeError):
        if compression == b'zstd':
            return zstd.ZstdDecompressor().decompress(content)
        return bytes(LZ4FrameDecompressor().decompress(content)) if compression else content
    return b''

"""Message types without ROS: from the bag's own definitions, the stock ones, or .msg files."""

import os
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.interfaces.typing import Typesdict
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from secest_ros.bags.storage.base import Topic
from secest_ros.errors import BagError, suggest
from secest_ros.sensors.messages import Message

_IDL_SEPARATOR = '=' * 80 + '\nIDL: '
_HEADER = 'std_msgs/msg/Header'
_NUMPY_NAMES = {'byte': 'int8', 'octet': 'uint8', 'char': 'uint8'}


@cache
def _stock(distribution: Stores = Stores.ROS2_JAZZY) -> Typestore:
    return get_typestore(distribution)


def stock_types() -> list[str]:
    """List the message types that need no definition."""
    return list(_stock().fielddefs)


class BagTypes:
    """A `Wire`. Each type is set up alone and on first use, so an odd one harms no other."""

    def __init__(self, topics: Iterable[Topic] = (), message_paths: Sequence[Path] = ()) -> None:
        self._defined = {topic.type: topic for topic in topics if topic.definition.strip()}
        installed = os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep)
        self._folders = [*message_paths, *(Path(prefix, 'share') for prefix in installed if prefix)]
        self._stores: dict[str, Typestore] = {}

    def decode(self, raw: Any, message_type: str) -> Message:
        store = self.store(message_type)
        try:
            return store.deserialize_cdr(raw, message_type)
        except Exception:
            # Older bags carry no definitions, and a few stock types have grown since: Range has.
            if not self.may_be_older(message_type):
                raise
            other = _stock(Stores.ROS2_HUMBLE) if store is _stock() else _stock()
            message = other.deserialize_cdr(raw, message_type)
            self._stores[message_type] = other
            return message

    def encode(self, message: Message, message_type: str) -> bytes:
        return bytes(self.store(message_type).serialize_cdr(message, message_type))

    def blank(self, message_type: str) -> Message:
        return _blank(self.store(message_type), message_type)

    def number_type(self, parent: Message, field: str) -> str:
        stores = (each for each in self._stores.values() if parent.__msgtype__ in each.fielddefs)
        description: Any = dict(next(stores).fielddefs[parent.__msgtype__][1])[field]
        return _number_type(description if description[0] == Nodetype.BASE else description[1][0])

    def from_ros1(self, raw: bytes, message_type: str) -> bytes:
        """Turn a ROS 1 message into CDR."""
        return bytes(self.store(message_type).ros1_to_cdr(raw, message_type))

    def may_be_older(self, message_type: str) -> bool:
        """Tell whether only the messages themselves can show which layout a type has."""
        older = _stock(Stores.ROS2_HUMBLE).fielddefs.get(message_type)
        newer = _stock().fielddefs.get(message_type)
        return message_type not in self._defined and bool(older and newer and older[1] != newer[1])

    def has_header(self, message_type: str) -> bool:
        """Tell whether a type begins with a header; False for an unknown one."""
        try:
            fields = self.store(message_type).fielddefs[message_type][1]
        except BagError:
            return False
        return bool(fields) and fields[0][1] == (Nodetype.NAME, _HEADER)

    def store(self, message_type: str) -> Typestore:
        """Give the type store that knows a type."""
        if message_type not in self._stores:
            try:
                self._stores[message_type] = self._load(message_type)
            except (TypesysError, OSError, ValueError) as error:
                reason = str(error).splitlines()[0][:200]
                raise BagError(
                    f'The definition of {message_type} cannot be read: {reason}'
                ) from None
        return self._stores[message_type]

    def _load(self, message_type: str) -> Typestore:
        topic = self._defined.get(message_type)
        if topic is None and message_type in _stock().fielddefs:
            return _stock()
        types = {} if topic is None else _parse(topic.definition, message_type)
        if topic is not None and topic.serialization == 'ros1':
            types.pop(_HEADER, None)  # ROS 2's has no seq
        pending = [message_type]
        for name in pending:
            types |= {} if name in types else self._find(name)
            for _, description in types[name][1]:
                inner: Any = description
                inner = inner[1][0] if inner[0] in (Nodetype.ARRAY, Nodetype.SEQUENCE) else inner
                if inner[0] == Nodetype.NAME and inner[1] not in pending:
                    pending.append(inner[1])
        store = get_typestore(Stores.EMPTY)
        store.register({name: types[name] for name in pending if name not in store.fielddefs})
        return store

    def _find(self, name: str) -> Typesdict:
        if name in _stock().fielddefs:
            return {name: _stock().fielddefs[name]}
        for folder in self._folders:
            for file in (folder / f'{name}.msg', folder / f'{name.partition("/")[2]}.msg'):
                if file.is_file():
                    return get_types_from_msg(file.read_text('utf-8-sig'), name)
        hint = suggest(name, stock_types())
        raise BagError(
            f'There is no definition of {name}. '
            f'{hint if hint.startswith("Did") else ""} For a type '
            'of your own, source its workspace or give its package folder with --msg-path.'.replace(
                '  ', ' '
            )
        )


def _parse(definition: str, message_type: str) -> Typesdict:
    if not definition.startswith(_IDL_SEPARATOR):
        is_idl = 'module ' in definition and 'struct ' in definition and '};' in definition
        return (
            get_types_from_idl(definition)
            if is_idl
            else get_types_from_msg(definition, message_type)
        )
    types: Typesdict = {}
    for part in definition.split(_IDL_SEPARATOR)[1:]:
        types |= get_types_from_idl(part.partition('\n')[2])
    return types


def _number_type(description: Any) -> str:
    return str(_NUMPY_NAMES.get(description[1][0], description[1][0]))


def _blank(store: Typestore, message_type: str) -> Message:
    fields = store.fielddefs[message_type][1]
    message: Message = store.types[message_type](*(_default(store, each) for _, each in fields))
    if message_type == 'geometry_msgs/msg/Quaternion':
        message.w = 1.0
    return message


def _default(store: Typestore, description: Any) -> Any:
    kind, details = description
    if kind == Nodetype.NAME:
        return _blank(store, details)
    if kind == Nodetype.BASE:
        return '' if details[0] == 'string' else np.zeros((), _number_type(description)).item()
    inner, length = details[0], details[1] if kind == Nodetype.ARRAY else 0
    if inner[0] == Nodetype.BASE and inner[1][0] != 'string':
        return np.zeros(length, _number_type(inner))
    return [_default(store, inner) for _ in range(length)]

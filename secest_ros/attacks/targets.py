"""The numbers of a message that an attack forges: one, a slice of an array, or a cloud's points."""

import math
import re
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.errors import ConfigError, suggest
from secest_ros.sensors.fields import Field
from secest_ros.sensors.messages import Message, Wire, field_names

CLOUD = 'sensor_msgs/msg/PointCloud2'
_SLICE = re.compile(r'\[\s*(?:\*|(-?\d+)?\s*:\s*(-?\d+)?\s*(?::\s*([1-9]\d*)?)?)\s*\]')
_POINT = re.compile(rf'(\w+)(?:{_SLICE.pattern}|\[(\d+)\])?')
_POINT_TYPES = dict(enumerate(('i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', 'f8'), 1))  # PointField's


class Target(Protocol):
    """What one entry of `fields` stands for."""

    path: str

    def get(self, message: Message) -> Floats:
        """Read the numbers."""

    def set(self, message: Message, values: Floats) -> None:
        """Write as many, as nearly as their type can hold them."""

    def is_absent(self, message: Message) -> bool:
        """Tell whether this message lacks them."""

    def advice(self, message: Message) -> str:
        """Say what it has instead."""


def target_of(path: str, message_type: str, wire: Wire, key: str) -> Target:
    """Read a path. Raises `ConfigError`, under `key`, if no such message can have it."""
    blank = wire.blank(message_type)
    point = _POINT.fullmatch(path)
    if message_type == CLOUD and point and point[1] not in field_names(blank):
        return _Points(point)
    if len(slices := list(_SLICE.finditer(path))) > 1:
        raise ConfigError(f'{key}: {path!r}. Give one slice at most.')
    Field(_SLICE.sub('[0]', path)).check(blank, key)
    return _Span(slices[0], wire) if slices else _Number(path, wire)


class _Number:
    def __init__(self, path: str, wire: Wire) -> None:
        self.path, self._field, self._wire = path, Field(path), wire

    def get(self, message: Message) -> Floats:
        return np.array([self._field.get(message)])

    def set(self, message: Message, values: Floats) -> None:
        self._field.set(message, float(values[0]), self._wire)

    def is_absent(self, message: Message) -> bool:
        return self._field.is_absent(message)

    def advice(self, message: Message) -> str:
        return self._field.advice(message)


class _Span:
    """`ranges[10:30]`, or one number of each element, as in `poses[*].position.x`."""

    def __init__(self, found: re.Match[str], wire: Wire) -> None:
        self.path, self._wire = found.string, wire
        self._array, self._slice = Field(self.path[: found.start()]), _slice(*found.groups())
        rest = self.path[found.end() :]
        self._inner = Field(rest) if rest else None

    def get(self, message: Message) -> Floats:
        items = [each for place in self._place(message) for each in getattr(*place)[self._slice]]
        return np.array(list(map(self._inner.get, items)) if self._inner else items, dtype=float)

    def set(self, message: Message, values: Floats) -> None:
        for owner, name in self._place(message):
            old = getattr(owner, name)
            if self._inner:
                for item, value in zip(old[self._slice], values, strict=True):
                    self._inner.set(item, float(value), self._wire)
                return
            items = np.array(old, dtype=self._wire.number_type(owner, name))
            items[self._slice] = _fitted(values, items.dtype)
            setattr(owner, name, items if isinstance(old, np.ndarray) else items.tolist())

    def is_absent(self, message: Message) -> bool:
        return not len(self.get(message))

    def advice(self, message: Message) -> str:
        return 'The array is shorter.'

    def _place(self, message: Message) -> Iterator[tuple[Any, str]]:
        """Give the array's owner and its name there, if this message has it."""
        if place := self._array.place(message):
            yield place


class _Points:
    """A field of a PointCloud2's points, by its name: `x`, or `intensity[:100]`."""

    def __init__(self, found: re.Match[str]) -> None:
        self.path, (self._name, *limits, index) = found.string, found.groups()
        self._slice = _slice(*limits) if index is None else slice(int(index), int(index) + 1)

    def get(self, message: Message) -> Floats:
        return np.asarray(self._view(message, message.data).flat[self._slice], dtype=float)

    def set(self, message: Message, values: Floats) -> None:
        data = np.array(message.data, dtype=np.uint8)
        if (view := self._view(message, data)).size:
            view.flat[self._slice] = _fitted(values, view.dtype)
            message.data = data if isinstance(message.data, np.ndarray) else data.tobytes()
            message.is_dense = bool(message.is_dense and np.isfinite(values).all())

    def is_absent(self, message: Message) -> bool:
        return not len(self.get(message))

    def advice(self, message: Message) -> str:
        names = [each.name[:100] for each in message.fields[:100]]
        return 'There are fewer points.' if self._name in names else suggest(self._name, names)

    def _view(self, cloud: Message, data: Any) -> Any:
        """Give the field over the cloud's own bytes; nothing if its layout does not fit them."""
        try:
            field = next(each for each in cloud.fields if each.name == self._name)
            kind = np.dtype('<>'[cloud.is_bigendian] + _POINT_TYPES[field.datatype])
            if cloud.height * cloud.width * kind.itemsize <= len(data):
                steps = cloud.row_step, cloud.point_step
                return np.ndarray((cloud.height, cloud.width), kind, data, field.offset, steps)
        except (StopIteration, KeyError, TypeError, ValueError):
            pass
        return np.zeros(0)


def _slice(*limits: str | None) -> slice:
    return slice(*(int(each) if each else None for each in limits))


def _fitted(values: Floats, kind: 'np.dtype[Any]') -> Any:
    if kind.kind in 'iu':
        limits = np.iinfo(kind)
        values = np.nan_to_num(values).clip(limits.min, math.nextafter(limits.max, 0)).round()
    with np.errstate(over='ignore'):
        return values.astype(kind)

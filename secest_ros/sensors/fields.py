"""One number of any message, by path: `twist.linear.x`, `data[2]`, or `velocity[left_wheel]`.

A name in brackets is looked up in the message's `name` list, as JointState has one.
A quaternion also has a `yaw`, and a NavSatFix has `east`, `north` and `up`, in metres.
"""

import math
import numbers
import re
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from secest_ros.core.models.rotations import matrix_of, turn, yaw_of
from secest_ros.errors import ConfigError, suggest
from secest_ros.sensors.geodesy import geodetic_of, set_local, to_local
from secest_ros.sensors.messages import Message, Wire, field_names

_LOCAL_AXES = ('east', 'north', 'up')


def _is_array(value: Any) -> bool:
    return hasattr(value, '__len__') and not isinstance(value, str)


class Field:
    """Reads and writes one number. What a message lacks reads as NaN."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._steps = [
            (named or dotted).strip('\'" ')
            for named, dotted in re.findall(r'\[([^\]]*)\]|([^.\[\]]+)', path)
        ] or [path]
        self._direct: Callable[[Message], Any] | None = attrgetter('.'.join(self._steps))
        self._origin: Any = None  # of east, north and up: the first fix seen

    def check(self, blank: Message, key: str) -> None:
        """Refuse a path that leads to no number in this type. An empty array ends the check."""
        value = blank
        for step in self._steps:
            if _is_array(value):
                if not step.isdecimal() and not hasattr(blank, 'name'):
                    raise self._error(key, f'{step!r} is no index. Give a number, as in data[0].')
                if not len(value):
                    return
                if step.isdecimal() and int(step) >= len(value):
                    raise self._error(key, f'Give an index below {len(value)}.')
                value = value[0]
            elif step in _extras(value):
                value = 0.0
            elif step in field_names(value):
                value = getattr(value, step)
            else:
                names = [*field_names(value), *_extras(value)]
                raise self._error(key, f'There is no field {step!r}. {suggest(step, names)}')
        if not isinstance(value, numbers.Real | np.bool_):
            more = '[0]' if _is_array(value) else f'.{(field_names(value) or ["?"])[-1]}'
            mend = (
                'Give another field.'
                if isinstance(value, str)
                else f'Go on, as in {self.path}{more}.'
            )
            raise self._error(key, f'That is not a number. {mend}')

    def is_absent(self, message: Message) -> bool:
        """Tell whether an array of this message lacks the number."""
        try:
            if _is_array(parent := self._walk(message)[-1]):
                return self._index(message, self._steps[-1]) >= len(parent)
        except (AttributeError, IndexError, ValueError):
            return True
        return False

    def advice(self, message: Message) -> str:
        """Say what a message that lacks the number has instead."""
        named = re.search(r'\[([^\]]*[^\d\]][^\]]*)\]', self.path)
        names = [each[:100] for each in getattr(message, 'name', ())[:100]]
        return suggest(named[1], names) if named else 'The array is shorter.'

    def get(self, message: Message) -> float:
        """Read the number."""
        try:
            if self._direct is not None:
                try:
                    return float(self._direct(message))
                except AttributeError:  # the path has an index, a name or a derived number in it
                    self._direct = None
            return self._get_by_steps(message)
        except (AttributeError, IndexError, TypeError, ValueError):
            return math.nan

    def set(self, message: Message, value: float, wire: Wire) -> None:
        """Write the number, as nearly as its type can hold it. An absent element stays absent."""
        try:
            *_, owner, parent = [None, *self._walk(message)]
            last = self._steps[-1]
            if _is_array(parent):
                items = np.array(parent) if isinstance(parent, np.ndarray) else parent[:]
                kind = wire.number_type(owner, self._steps[-2])
                items[self._index(message, last)] = _fit(value, kind)
                setattr(owner, self._steps[-2], items)
            elif last not in _extras(parent):
                setattr(parent, last, _fit(value, wire.number_type(parent, last)))
            elif last == 'yaw':
                turn(parent, value - np.nan_to_num(self.get(message)))
            elif (local := self._local(parent)) is not None:
                local = np.nan_to_num(local)
                local[_LOCAL_AXES.index(last)] = value
                set_local(parent, local, self._origin)
        except (AttributeError, IndexError, KeyError, ValueError):
            return

    def place(self, message: Message) -> tuple[Any, str] | None:
        """Give what holds the path's last field, and that field's name."""
        try:
            parent = self._walk(message)[-1]
        except (AttributeError, IndexError, ValueError):
            return None
        return (parent, self._steps[-1]) if hasattr(parent, self._steps[-1]) else None

    def make_room(self, message: Message) -> None:
        """Grow the array that the path ends in, so that a blank message can hold the number."""
        if len(self._steps) < 2:
            return
        *_, owner, parent = self._walk(message)
        if not _is_array(parent):
            return
        last = self._steps[-1]
        if not last.isdecimal() and last not in message.name:
            message.name = [*message.name, last]
        missing = self._index(message, last) + 1 - len(parent)
        if missing > 0 and isinstance(parent, np.ndarray):
            setattr(owner, self._steps[-2], np.append(parent, np.zeros(missing, parent.dtype)))
        elif missing > 0:
            parent.extend([0] * missing)

    def _walk(self, message: Message) -> list[Any]:
        """Give every value on the way, from the message to the number's parent."""
        values = [message]
        for step in self._steps[:-1]:
            value = values[-1]
            values.append(
                value[self._index(message, step)] if _is_array(value) else getattr(value, step)
            )
        return values

    def _get_by_steps(self, message: Message) -> float:
        parent, last = self._walk(message)[-1], self._steps[-1]
        if _is_array(parent):
            return float(parent[self._index(message, last)])
        if last not in _extras(parent):
            return float(getattr(parent, last))
        if last == 'yaw':
            return yaw_of(matrix_of(parent))
        local = self._local(parent)
        return math.nan if local is None else float(local[_LOCAL_AXES.index(last)])

    def _local(self, fix: Message) -> Any:
        point = geodetic_of(fix)
        if point is not None and self._origin is None:
            self._origin = np.nan_to_num(point)
        return None if point is None else to_local(point, self._origin)

    @staticmethod
    def _index(message: Message, step: str) -> int:
        return int(step) if step.isdecimal() else list(message.name).index(step)

    def _error(self, key: str, problem: str) -> ConfigError:
        return ConfigError(f'{key}: {self.path!r}. {problem}')


class _Sought(Protocol):
    path: str

    def is_absent(self, message: Message) -> bool: ...

    def advice(self, message: Message) -> str: ...


class Unmatched:
    """The paths that no message so far has had. Their type alone cannot show such a mistake."""

    def __init__(self, fields: Sequence[_Sought]) -> None:
        self._sought = fields
        self._reasons: dict[_Sought, str] = {}

    def note(self, message: Message) -> None:
        """Look for them in one more message."""
        if self._sought:
            self._sought = [each for each in self._sought if each.is_absent(message)]
            self._reasons = {
                each: self._reasons.get(each) or each.advice(message) for each in self._sought
            }

    def problems(self, key: str) -> list[str]:
        """Give a sentence for each."""
        return [
            f'{key}.fields: {field.path!r} matches nothing in its messages. {reason}'
            for field, reason in self._reasons.items()
        ]


def _extras(value: Message) -> tuple[str, ...]:
    if hasattr(value, 'latitude') and hasattr(value, 'status'):
        return _LOCAL_AXES
    return ('yaw',) if hasattr(value, 'w') and hasattr(value, 'z') else ()


def _fit(value: float, kind: str) -> float | int:
    if kind == 'float64':
        return float(value)
    if kind == 'float32':
        return math.copysign(math.inf, value) if abs(value) > 3.4e38 else float(value)
    if kind == 'bool':
        return bool(value)
    limits = np.iinfo(kind)
    return 0 if math.isnan(value) else round(min(max(float(value), limits.min), limits.max))

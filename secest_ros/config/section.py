"""Typed access to one mapping of a parameter file. Errors give the key, the value and the mend."""

import math
import re
from collections.abc import Collection, Iterator
from typing import Any, NoReturn, TypeVar

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.core.arrays import Floats
from secest_ros.errors import ConfigError, suggest

_Choice = TypeVar('_Choice', bound=str)
_FLAGS = {'true': True, 'yes': True, 'on': True, 'false': False, 'no': False, 'off': False}
LARGEST = 1e30
# Of launch, the shell, Jinja, and Nav2's ReplaceString.
SUBSTITUTION = re.compile(r'\$\(.*?\)|\$\{.*?\}|\{\{.*?\}\}|<\w*(?:name|prefix|frame)\w*>')
_UNSUBSTITUTED = (
    'Nothing fills in this substitution. Write the value out, or have your launch file pass '
    'ParameterFile(FILE, allow_substs=True) in place of config_file.'
)


class Section:
    """One mapping, with the dotted path that leads to it."""

    def __init__(self, tree: Tree, path: str = '') -> None:
        self.tree = tree
        self.path = path

    def __contains__(self, key: str) -> bool:
        return self.tree.get(key) is not None

    def fail(self, key: str, problem: str) -> NoReturn:
        """Refuse the value of a key."""
        shown = repr(self.tree[key]) if key in self else 'missing'
        problem = _UNSUBSTITUTED if _is_template(self.tree.get(key)) else problem
        shown = shown if len(shown) <= 120 else f'{shown[:117]}...'
        raise ConfigError(f'{self.path}{key}: {shown}. {problem}')

    def allow(self, keys: Collection[str]) -> None:
        """Refuse every key but these."""
        for key in self.tree:
            if key not in keys:
                self.fail(key, f'There is no such key here. {suggest(key, keys)}')

    def section(self, key: str) -> 'Section':
        """Give a nested mapping."""
        if not isinstance(self.tree.get(key), dict) or not self.tree[key]:
            self.fail(key, 'Give `name: value` entries, indented under this key.')
        return Section(self.tree[key], f'{self.path}{key}.')

    def sections(self) -> Iterator[tuple[str, 'Section']]:
        """Give every entry as a nested mapping."""
        return ((key, self.section(key)) for key in self.tree)

    def text(self, key: str, default: str | None = None) -> str:
        """Give a name. Without a default it is required."""
        value = self.tree[key] if key in self else default
        if type(value) not in (str, int) or not str(value).strip():
            self.fail(key, 'Give a name, in quotes if it looks like a number.')
        return str(value).strip()

    def frame(self, key: str, default: str | None = None) -> str:
        """Give a frame id as tf2 takes it: without a leading slash."""
        if not (frame := self.text(key, default).lstrip('/')) or _is_template(frame):
            self.fail(key, 'Give the name of a frame.')
        return frame

    def choice(self, key: str, choices: Collection[_Choice], default: str | None = None) -> _Choice:
        """Give one of a few words."""
        value = str(self.tree[key] if key in self else default or '').strip().lower()
        if value not in choices:
            self.fail(key, suggest(value, choices))
        return next(each for each in choices if each == value)

    def flag(self, key: str, default: bool = False) -> bool:
        """Give a truth value."""
        value = _FLAGS.get(str(self.tree[key]).strip().lower()) if key in self else default
        if value is None:
            self.fail(key, 'Give true or false.')
        return value

    def number(
        self, key: str, default: float | None = None, low: float = -LARGEST, high: float = LARGEST
    ) -> float:
        """Give a number from `low` to `high`."""
        return float(self.numbers(key, 1, default, low, high)[0])

    def optional_number(self, key: str, low: float, high: float = LARGEST) -> float | None:
        """Give a number, or None if the key is absent."""
        return self.number(key, None, low, high) if key in self else None

    def integer(self, key: str, default: int, low: int, high: int) -> int:
        """Give a whole number."""
        value = self.number(key, default, low, high)
        if not value.is_integer():
            self.fail(key, 'Give a whole number.')
        return int(value)

    def numbers(
        self,
        key: str,
        count: int,
        default: float | None = None,
        low: float = -LARGEST,
        high: float = LARGEST,
    ) -> Floats:
        """Give `count` numbers; a single one stands for all."""
        if key not in self and default is not None:
            return np.full(count, float(default))
        values = self._flat(key)
        if len(values) not in (1, count):
            self.fail(key, 'Give one number' + (f', or {count}.' if count > 1 else '.'))
        if (values < low).any():
            self.fail(key, f'That is too small. Give at least {low:g}.')
        if (values > high).any():
            self.fail(key, f'That is too large. Give at most {high:g}.')
        return np.resize(values, count)

    def vector(self, key: str, meaning: str) -> Floats:
        """Give three numbers, or two with the third at zero; all zero if the key is absent."""
        values = self._flat(key) if key in self else np.zeros(3)
        if len(values) not in (2, 3) or np.abs(values).max() > LARGEST:
            self.fail(key, f'Give [{meaning}].')
        return np.append(values, 0.0)[:3]

    def matrix(self, key: str, rows: int, columns: int | None) -> Floats:
        """Give a row-major matrix, flat or nested."""
        values = self._flat(key)
        columns = columns or max(1, len(values) // rows)
        given = self.tree[key] if isinstance(self.tree[key], list) else []
        ragged = any(isinstance(row, list) and len(row) != columns for row in given)
        if len(values) != rows * columns or ragged:
            self.fail(
                key, f'Wrong shape. Give {rows} x {columns} = {rows * columns} numbers, row by row.'
            )
        if np.abs(values).max() > LARGEST:
            self.fail(key, f'That is too large. Give at most {LARGEST:g}.')
        return values.reshape(rows, columns)

    def rows(self, key: str, columns: int) -> Floats:
        """Give a matrix with any number of rows."""
        return self.matrix(key, len(self._flat(key)) // columns or 1, columns)

    def covariance(self, key: str, size: int, definite: bool) -> Floats:
        """Give a symmetric matrix that is positive definite, or semi-definite."""
        matrix = self.matrix(key, size, size)
        scale = np.sqrt(np.abs(matrix.diagonal()))
        scale[scale == 0] = 1.0
        unitless = matrix / np.outer(scale, scale)
        if not np.allclose(unitless, unitless.T, rtol=0, atol=1e-6):
            self.fail(key, 'A covariance is symmetric. Make each entry equal to its mirror image.')
        values, vectors = np.linalg.eigh((unitless + unitless.T) / 2)
        if values[0] < (1e-9 if definite else -1e-6):
            self.fail(
                key,
                f'This is not positive {"" if definite else "semi-"}definite (smallest eigenvalue '
                f'{np.linalg.eigvalsh(matrix)[0]:.3g}). Raise the diagonal or lower the rest.',
            )
        if values[0] < 0:  # rounded in the file
            matrix = (vectors * values.clip(0)) @ vectors.T * np.outer(scale, scale)
        return np.asarray((matrix + matrix.T) / 2)

    def names(self, key: str, choices: Collection[str] | None = None) -> tuple[str, ...]:
        """Give distinct names; a single one needs no list."""
        value = self.tree.get(key)
        # rcl reads a bare y as true.
        items = [
            'y' if each is True else each
            for each in (value if isinstance(value, list) else [value])
        ]
        if not items or any(type(each) not in (str, int) or each == '' for each in items):
            self.fail(
                key, 'Give a list of names.' + (f' {suggest("", choices)}' if choices else '')
            )
        names = tuple(str(each).strip() for each in items)
        if len(set(names)) < len(names):
            self.fail(key, 'A name stands twice. Remove one.')
        for name in names:
            if choices is not None and name not in choices:
                self.fail(key, f'{name!r} does not fit here. {suggest(name, choices)}')
        return names

    def topic(self, key: str) -> str:
        """Give a topic's name. A bag may hold one that ROS 2 would refuse."""
        topic = self.text(key)
        if ' ' in topic or not topic.isprintable() or not topic.strip('/') or _is_template(topic):
            self.fail(key, 'That is no topic name. Give one without spaces, as in /wheel/left.')
        return topic

    def message_type(self, key: str) -> str:
        """Give a message type as pkg/msg/Type."""
        match = re.fullmatch(r'(\w+)(?:(?:/|::|\.)msg)?(?:/|::|\.)(\w+)', self.text(key, '?'))
        if match is None:
            self.fail(key, 'Give a message type, such as geometry_msgs/msg/PointStamped.')
        return f'{match[1]}/msg/{match[2]}'

    def _flat(self, key: str) -> Floats:
        value = self.tree.get(key)
        rows = value if isinstance(value, list) else [value]
        items = [item for row in rows for item in (row if isinstance(row, list) else [row])]
        numbers = [_finite(item) for item in items]
        if not numbers or None in numbers:
            self.fail(key, 'Give finite numbers, with a decimal point and no unit.')
        return np.array(numbers)


def _is_template(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return any(isinstance(each, str) and SUBSTITUTION.search(each[:1000]) for each in items)


def _finite(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None

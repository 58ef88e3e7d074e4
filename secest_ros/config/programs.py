"""A program that steps the estimator itself has no topics. This makes up what it left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from secest_ros.config.files import Tree

_ARRAY = 'std_msgs/msg/Float64MultiArray'


def as_lists(value: Any) -> Any:
    """Turn arrays and tuples into what YAML gives."""
    if isinstance(value, Mapping):
        return {str(key): as_lists(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [as_lists(item) for item in value] if isinstance(value, list | tuple) else value


def with_model_type(model: Any) -> Any:
    """Let matrices imply the type, and a square A or Q the states x0, x1 and so on."""
    if not isinstance(model, dict) or not {'A', 'f'} & set(model):
        return model
    size = round(_count(model.get('A', model.get('Q'))) ** 0.5)
    implied = {'type': 'linear' if 'A' in model else 'nonlinear'}
    return implied | {'states': [f'x{index}' for index in range(size)]} | model


def with_topic(entry: Tree, states: int) -> Tree:
    """Give an entry without a type an array to be read from. `h` brings its own length."""
    if 'type' in entry:
        return entry
    count = _count(entry['C']) // states if 'C' in entry else _count(entry.get('measures', 0))
    fields = {} if 'h' in entry else {'fields': array_fields(max(count, 1))}
    return {'topic': '/readings', 'type': _ARRAY} | fields | entry


def array_fields(count: int) -> list[str]:
    """Give the paths of an array's first numbers."""
    return [f'data[{index}]' for index in range(count)]


def _count(value: Any) -> int:
    return sum(map(_count, value)) if isinstance(value, list) else 1

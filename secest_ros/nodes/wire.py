"""rclpy's message classes and serialisation, as a `Wire`."""

import re
from functools import cache
from importlib import import_module
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message

from secest_ros.errors import ConfigError, suggest
from secest_ros.sensors.messages import Message

_NUMPY_NAMES = {'double': 'float64', 'float': 'float32', 'boolean': 'bool'}


@cache
def message_class(message_type: str) -> Any:
    """Import pkg/msg/Type."""
    package, _, name = message_type.split('/')
    try:
        module = import_module(f'{package}.msg')
    except ImportError:
        raise ConfigError(
            f'There is no package {package}. Check the name, and source its workspace.'
        ) from None
    names = [each for each in dir(module) if each[0].isupper()]
    if name not in names:
        raise ConfigError(f'{package} has no message {name}. {suggest(name, names)}')
    return getattr(module, name)


class RosWire:
    """Messages are rclpy's own objects."""

    def decode(self, raw: Any, message_type: str) -> Message:
        return deserialize_message(raw, message_class(message_type))

    def encode(self, message: Message, message_type: str) -> Any:
        return serialize_message(message)

    def blank(self, message_type: str) -> Message:
        return message_class(message_type)()

    def number_type(self, parent: Message, field: str) -> str:
        name = re.findall(
            r'\w+', parent.get_fields_and_field_types()[field].removeprefix('sequence')
        )[0]
        return str(_NUMPY_NAMES.get(name, name))

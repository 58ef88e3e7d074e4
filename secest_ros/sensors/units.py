"""What each channel reads, in the user's words."""

from typing import NamedTuple

from secest_ros.config.schema import Config, Stream
from secest_ros.core.models.system import System

_KINDS: dict[str | None, tuple[str, str]] = {
    **dict.fromkeys(('x', 'y'), ('position', 'm')),
    'z': ('height', 'm'),
    'range': ('range', 'm'),
    **dict.fromkeys(('vx', 'vy', 'vz'), ('speed', 'm/s')),
    **dict.fromkeys(('ax', 'ay', 'az'), ('acceleration', 'm/s^2')),
    'yaw': ('heading', 'rad'),
    **dict.fromkeys(('roll', 'pitch'), ('tilt', 'rad')),
    **dict.fromkeys(('vroll', 'vpitch', 'vyaw'), ('turn rate', 'rad/s')),
}
_OF_ROLES = {'position': 'x', 'course': 'vx', 'speed': 'vx', 'turn': 'vyaw', 'force': 'ax'}
_UNITS = {
    prefix + axis: unit + per
    for axes, unit in ((('x', 'y', 'z'), 'm'), (('roll', 'pitch', 'yaw'), 'rad'))
    for axis in axes
    for prefix, per in (('', ''), ('v', '/s'), ('a', '/s²'))
}


class Label(NamedTuple):
    """Describes one channel."""

    sensor: str
    axis: str  # the field or the state that it reads
    kind: str
    unit: str  # empty if only the user knows it


def state_units(config: Config) -> dict[str, str]:
    """Give each state's unit. Those of a linear model only its author knows."""
    return {state: _UNITS[state] if config.is_kinematic else '' for state in config.states}


def labels(config: Config, system: System) -> dict[int, Label]:
    """Give those of the channels that messages carry."""
    found = {}
    for stream in config.streams:
        for channel, axis in enumerate(stream.fields or stream.quantities, stream.first_channel):
            if stream.sensor is not None:
                kind = _KINDS.get(_quantity(system, stream, channel), (axis, ''))
                found[channel] = Label(stream.sensor, axis, *kind)
    return found


def _quantity(system: System, stream: Stream, channel: int) -> str | None:
    if stream.quantities:
        return 'v' * stream.is_differential + stream.quantities[channel - stream.first_channel]
    if stream.conversion is not None:
        return 'z'
    if not 0.5 < abs(system.scales[channel]) < 2:  # a field in a unit of its own
        return None
    return 'range' if system.ranging[channel] else _OF_ROLES.get(system.channels[channel].role)

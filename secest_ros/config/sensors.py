"""The `sensors` section: each entry is a topic, and entries of one `device` form one sensor."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from secest_ros.config.channels import read_channels
from secest_ros.config.geometry import measuring, ranging
from secest_ros.config.models import AXES
from secest_ros.config.schema import Stream
from secest_ros.config.section import Section
from secest_ros.config.stock import FIX, IMU, ODOMETRY, RANGE, STOCK, quantities_of
from secest_ros.core.arrays import Floats
from secest_ros.core.models.motion import Motion, PlanarMotion
from secest_ros.core.models.observations import Linear, Observation
from secest_ros.core.spec import Channel, Role, Sensor
from secest_ros.errors import ConfigError, suggest

MAX_SENSORS = 64
MAX_CHANNELS = 256
DEFAULT_OUTLIER_RATE = 0.02
DEFAULT_OUTLIER_TIME = 0.2
_TOPIC_KEYS = ('topic', 'type', 'fields', 'rate', 'delay', 'stamp', 'reliable')
SENSOR_KEYS = (
    *_TOPIC_KEYS,
    *('measures', 'C', 'anchor', 'position', 'rotation', 'frame', 'differential', 'device'),
    *('std', 'R', 'use_covariance', 'scale', 'offset'),
    *('bias_std', 'bias_time', 'scale_std', 'drift_std'),
    *('outlier_rate', 'outlier_time', 'trusted'),
)


class _Entry(NamedTuple):
    section: Section
    stream: Stream
    channels: list[Channel]
    correlation: Floats


def read_sensors(
    section: Section, motion: Motion, fixed_position: Floats
) -> tuple[tuple[Sensor, ...], list[Stream]]:
    """Give the sensors sorted by name, so that their order in the file has no effect."""
    if len(section.tree) > MAX_SENSORS:
        raise ConfigError(
            f'sensors: there are {len(section.tree)}, and the limit is {MAX_SENSORS}. Use fewer.'
        )
    entries = [_entry(name, each, motion, fixed_position) for name, each in section.sections()]
    entries.sort(key=lambda entry: (entry.stream.sensor, entry.stream.name))
    streams, first = [], 0
    for entry in entries:
        streams.append(replace(entry.stream, first_channel=first))
        first += len(entry.channels)
    if first > MAX_CHANNELS:
        raise ConfigError(f'sensors: {first} channels, and the limit is {MAX_CHANNELS}. Use fewer.')
    devices = groupby(entries, key=lambda entry: str(entry.stream.sensor))
    return tuple(_device(name, list(parts)) for name, parts in devices), streams


def read_control(section: Section, motion: Motion) -> Stream:
    """Read the topic of the control input."""
    section.allow(_TOPIC_KEYS)
    fields = section.names('fields')
    if len(fields) != motion.inputs:
        section.fail(
            'fields', f'Give one field for each of the {motion.inputs} columns of model.B.'
        )
    return replace(_stream('control', None, section), fields=fields)


def _stream(name: str, sensor: str | None, section: Section) -> Stream:
    return Stream(
        name=name,
        key=section.path.rstrip('.'),
        sensor=sensor,
        topic=section.topic('topic'),
        type=section.message_type('type'),
        rate=section.optional_number('rate', 1e-3, 1e6),
        delay=section.number('delay', 0.0, -1e10, 1e10),
        uses_receive_time=section.choice('stamp', ('header', 'receive'), 'header') == 'receive',
        is_reliable=section.flag('reliable'),
    )


def _entry(name: str, section: Section, motion: Motion, fixed_position: Floats) -> _Entry:
    section.allow(SENSOR_KEYS)
    device = section.text('device', name)
    if '|' in device:
        raise ConfigError(f'sensors: {device!r}. A | separates names in the results. Rename it.')
    planar = isinstance(motion, PlanarMotion)
    stream = _stream(name, device, section)
    frame = section.choice('frame', ('body', 'map')) if 'frame' in section else None
    own_frame = frame != 'map' and stream.type in (ODOMETRY, IMU)
    if frame == 'body' and not planar and not own_frame:
        section.fail('frame', 'A body-frame velocity needs the yaw. Use model: planar.')
    stream = replace(
        stream,
        uses_covariance=section.flag('use_covariance'),
        is_differential=section.flag('differential'),
        in_body_frame=planar and frame != 'map',
        turns_to_map=own_frame and motion.continuous and not planar,
        rotation=_rotation(section),
    )
    stream, observations = _observations(section, stream, motion, fixed_position)

    roles = _roles(section, stream, motion, len(observations))
    return _Entry(section, stream, *read_channels(section, stream, observations, roles))


def _roles(section: Section, stream: Stream, motion: Motion, count: int) -> list[Role]:
    if 'measures' not in section or not motion.continuous:
        return ['other' if 'C' in section or not motion.continuous else 'position'] * count
    is_own = stream.in_body_frame or (stream.turns_to_map and stream.type == ODOMETRY)
    roles: dict[str, Role] = {'vyaw': 'turn'}
    for axis in 'xyz':
        roles |= {axis: 'position', f'v{axis}': 'speed' if is_own else 'course'}
    states = section.names('measures')
    if stream.is_differential:
        states = tuple(f'v{axis}' for axis in stream.quantities)
    return [roles.get(state, 'other') for state in states]


def _rotation(section: Section) -> Floats | None:
    if 'rotation' not in section:
        return None
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    angles = section.vector('rotation', 'roll, pitch, yaw')
    if np.abs(angles).max() > 2 * np.pi + 0.01:
        section.fail('rotation', 'That looks like degrees. Give roll, pitch and yaw in radians.')
    if 'fields' in section or 'anchor' in section:
        section.fail('rotation', 'Only the `measures` of a stock message can be turned. Remove it.')
    return np.asarray(Rotation.from_euler('xyz', angles).as_matrix())


def _observations(
    section: Section, stream: Stream, motion: Motion, fixed_position: Floats
) -> tuple[Stream, list[Observation]]:
    """Find what is read from the message, and what each of those numbers says of the state."""
    given = [key for key in ('measures', 'C', 'anchor') if key in section]
    if len(given) > 1:
        section.fail(given[1], f'This and {given[0]} both say what the sensor sees. Keep one.')
    lever = section.vector('position', 'x, y, z')
    if lever[:2].any() and not isinstance(motion, PlanarMotion):
        section.fail('position', 'An offset in x or y turns with the robot. Use model: planar.')
    if stream.is_differential and ('fields' in section or given != ['measures']):
        section.fail('differential', 'This needs `measures`, and a stock message with a pose.')

    if given == ['anchor'] or (not given and stream.type == RANGE):
        if 'anchor' not in section:
            section.fail('anchor', 'Give the [x, y, z] that this range is measured to.')
        if not set(motion.states) & set('xyz'):
            section.fail('anchor', 'A range needs a state x, y or z. Use a kinematic model.')
        anchor = section.vector('anchor', 'x, y, z')
        is_stock = stream.type == RANGE and 'fields' not in section
        fields = ('range',) if is_stock else section.names('fields')
        if len(fields) != 1:
            section.fail('fields', 'An anchor has one range. Give one field.')
        return replace(stream, fields=fields), [ranging(anchor, motion, lever, fixed_position)]
    if given == ['C']:
        stream = replace(stream, fields=section.names('fields'))
        return stream, _rows(section, len(stream.fields), motion)

    if 'fields' in section:
        stream = replace(stream, fields=section.names('fields'))
        if not given:
            section.fail(
                'C', 'Say what the fields measure: give C, or name the states in `measures`.'
            )
        states = section.names('measures', motion.states)
        if len(states) != len(stream.fields):
            section.fail('measures', f'Name one state for each of the {len(stream.fields)} fields.')
    else:
        quantities, states = _stock_quantities(section, stream, motion)
        stream = replace(stream, quantities=quantities)
    return stream, [measuring(state, motion, lever, stream.in_body_frame) for state in states]


def _rows(section: Section, count: int, motion: Motion) -> list[Observation]:
    matrix = section.matrix('C', count, len(motion.states))
    if isinstance(motion, PlanarMotion):
        if matrix[:, 2].any():
            section.fail(
                'C', 'The yaw is not linear. Leave its column 0, or use `measures: [yaw]`.'
            )
        matrix = np.insert(matrix, 2, 0.0, axis=1)
    return [Linear(row) for row in matrix]


def _stock_quantities(
    section: Section, stream: Stream, motion: Motion
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Give the quantities to read from a stock message, and the states that they measure."""
    held = quantities_of(stream.type)
    if not held:
        section.fail(
            'type',
            f'Give `fields` for this type, or use a stock one. {suggest(stream.type, STOCK)}',
        )
    if stream.is_differential:
        poses = [axis for axis in AXES if axis in held and f'v{axis}' in motion.states]
        named = section.names('measures', [*poses, *(f'v{axis}' for axis in poses)])
        if stream.in_body_frame and 'yaw' not in held:
            section.fail('differential', 'This message has no orientation. Add `frame: map`.')
        quantities = tuple(name.removeprefix('v') for name in named)
        return quantities, tuple(f'v{axis}' for axis in quantities)
    if stream.type == FIX and 'measures' not in section and {'x', 'y'} <= set(motion.states):
        return ('x', 'y'), ('x', 'y')
    states = section.names('measures', [state for state in motion.states if state in held])
    return states, states


def _device(name: str, entries: list[_Entry]) -> Sensor:
    sections = [entry.section for entry in entries]
    trusted = [section.flag('trusted') for section in sections]
    if any(trusted) and not all(trusted):
        sections[trusted.index(False)].fail('trusted', f'Trust all topics of {name}, or none.')
    channels = tuple(channel for entry in entries for channel in entry.channels)
    correlation, first = np.eye(len(channels)), 0
    for entry in entries:
        own = slice(first, first + len(entry.channels))
        correlation[own, own], first = entry.correlation, own.stop
    # A sensor with a slow error is a real one, and real ones have bad moments too.
    usual_burst = DEFAULT_OUTLIER_TIME if any(channel.bias_std for channel in channels) else 0.0
    return Sensor(
        name=name,
        channels=channels,
        correlation=correlation,
        trusted=trusted[0],
        outlier_rate=max(
            s.number('outlier_rate', DEFAULT_OUTLIER_RATE, 1e-6, 0.4) for s in sections
        ),
        outlier_time=max(s.number('outlier_time', usual_burst, 0.0, 600.0) for s in sections),
    )

"""The `sensors` section: each entry is a topic, and entries of one `device` form one sensor."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from secest_ros.config.channels import read_channels
from secest_ros.config.files import Tree
from secest_ros.config.functions import read_function
from secest_ros.config.gauges import GAUGES, PRESSURE
from secest_ros.config.geometry import measuring, ranging
from secest_ros.config.programs import array_fields
from secest_ros.config.schema import Stream
from secest_ros.config.section import Section
from secest_ros.config.stock import ANGLES, FIX, IMU, ODOMETRY, RANGE, STOCK, quantities_of
from secest_ros.core.arrays import Floats
from secest_ros.core.models.functions import Curve
from secest_ros.core.models.inertial import ATTITUDE, IMU_QUANTITIES, InertialMotion
from secest_ros.core.models.motion import Dynamics, Motion, PlanarMotion
from secest_ros.core.models.observations import Geometric, Kind, Linear, Observation
from secest_ros.core.models.rotations import from_euler
from secest_ros.core.spec import Channel, Role, Sensor
from secest_ros.errors import ConfigError, suggest

MAX_SENSORS = 256
MAX_CHANNELS = 1024
DEFAULT_OUTLIER_RATE = 0.02
DEFAULT_OUTLIER_TIME = 0.2
GROUND = 'ground'
_GROUND_STD = 0.05  # m/s
_USUAL_IN_SPACE = {FIX: ('x', 'y', 'z'), IMU: IMU_QUANTITIES}
_TOPIC_KEYS = ('topic', 'type', 'fields', 'rate', 'delay', 'stamp', 'reliable')
SENSOR_KEYS = (
    *_TOPIC_KEYS,
    *(
        'measures',
        'C',
        *('h', 'args', 'angles'),
        'anchor',
        'position',
        'rotation',
        'mount_from_tf',
        'frame',
        'differential',
        'device',
        'medium',
        'gravity_removed',
    ),
    *('std', 'R', 'use_covariance', 'scale', 'offset'),
    *('bias_std', 'bias_time', 'scale_std', 'drift_std', 'vibration', 'inflation'),
    *('outlier_rate', 'outlier_time', 'trusted', 'enabled'),
    *('frame_id', 'child_frame_id'),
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


def read_ground(model: Section, motion: Motion, others: tuple[Sensor, ...]) -> Sensor:
    """Read the constraints of a ground robot, as a trusted sensor that always reads zero."""
    if any(sensor.name == GROUND for sensor in others):
        model.fail('ground', f'A sensor is called {GROUND} too. Rename it.')
    given = model.section('ground').tree if isinstance(model.tree['ground'], dict) else {}
    if not given and not model.flag('ground'):
        model.fail('ground', 'Give true, its keys, or nothing.')
    section = Section({'measures': ['vy', 'vz'], 'std': _GROUND_STD} | given, 'model.ground.')
    section.allow(('measures', 'position', 'std', 'bias_std', 'bias_time'))
    lever, states = section.vector('position', 'x, y, z'), section.names('measures', ('vy', 'vz'))
    stream = Stream(GROUND, 'model.ground', GROUND, '', '', in_body_frame=True, in_space=True)
    observations = [measuring(state, motion, lever, True) for state in states]
    channels, correlation = read_channels(
        section, stream, observations, _roles(stream, motion, states)
    )
    constraints = tuple(replace(channel, is_constraint=True) for channel in channels)
    return Sensor(GROUND, constraints, correlation, True, DEFAULT_OUTLIER_RATE, 0.0)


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
    has_body = motion.has_body
    stream = _stream(name, device, section)
    frame = section.choice('frame', ('body', 'map')) if 'frame' in section else None
    own_frame = frame != 'map' and stream.type in (ODOMETRY, IMU)
    if frame == 'body' and not has_body and not own_frame:
        section.fail('frame', 'A body-frame velocity needs the yaw. Use model: planar.')
    stream = replace(
        stream,
        is_enabled=section.flag('enabled', True),
        uses_covariance=section.flag('use_covariance'),
        is_differential=section.flag('differential'),
        lacks_gravity=section.flag('gravity_removed'),
        in_space=isinstance(motion, InertialMotion),
        in_body_frame=has_body and frame != 'map',
        turns_to_map=own_frame and motion.continuous and not has_body,
        rotation=_rotation(section),
        awaits_mount=section.flag('mount_from_tf') and bool(mount_keys(section.tree)),
        frame_id=_pinned_frame(section, 'frame_id'),
        child_frame_id=_pinned_frame(section, 'child_frame_id'),
    )
    if stream.child_frame_id and stream.type != ODOMETRY:
        section.fail('child_frame_id', f'Only a {ODOMETRY} has this. Remove it.')
    if stream.lacks_gravity and (stream.type != IMU or 'fields' in section):
        section.fail('gravity_removed', f'Only the `measures` of a {IMU} have this. Remove it.')
    stream, observations, states = _observations(section, stream, motion, fixed_position)
    if stream.in_space and set(states) & set(IMU_QUANTITIES[3:]):
        if not set(states) >= set(IMU_QUANTITIES):
            section.fail(
                'measures',
                f'An IMU drives the model with all of {", ".join(IMU_QUANTITIES)}. Add the rest.',
            )
        stream = replace(stream, imu=tuple(states.index(each) for each in IMU_QUANTITIES))
    roles = _roles(stream, motion, states)
    return _Entry(section, stream, *read_channels(section, stream, observations, roles))


def _pinned_frame(section: Section, key: str) -> str | None:
    """Give it as it is written, since an honest message keeps its leading slash."""
    return section.text(key) if key in section and section.frame(key) else None


def _roles(stream: Stream, motion: Motion, states: tuple[str, ...]) -> list[Role]:
    is_own = stream.in_body_frame or (stream.turns_to_map and stream.type == ODOMETRY)
    roles: dict[str, Role] = {'range': 'position'}
    for axis, angle in zip('xyz', ANGLES, strict=True):
        roles |= {
            axis: 'position',
            f'v{axis}': 'speed' if is_own else 'course',
            f'v{angle}': 'turn',
        }
        roles[f'a{axis}'] = 'force' if stream.imu else 'other'
    return [roles.get(state, 'other') if motion.continuous else 'other' for state in states]


def mount_keys(entry: Tree) -> list[str]:
    """Give the parts of its mount that a sensor's entry could have, and lacks."""
    keys = ['position'] if {'fields', 'anchor'} & set(entry) else ['position', 'rotation']
    return [key for key in keys if entry.get(key) is None]


def _rotation(section: Section) -> Floats | None:
    if 'rotation' not in section:
        return None
    angles = section.vector('rotation', 'roll, pitch, yaw')
    if np.abs(angles).max() > 2 * np.pi + 0.01:
        section.fail('rotation', 'That looks like degrees. Give roll, pitch and yaw in radians.')
    if 'fields' in section or 'anchor' in section:
        section.fail('rotation', 'Only the `measures` of a stock message can be turned. Remove it.')
    return from_euler(angles)


def _observations(
    section: Section, stream: Stream, motion: Motion, fixed_position: Floats
) -> tuple[Stream, list[Observation], tuple[str, ...]]:
    """Find what is read from the message, what each number says, and the name for that."""
    given = [key for key in ('measures', 'C', 'anchor', 'h') if key in section]
    if len(given) > 1:
        section.fail(given[1], f'This and {given[0]} both say what the sensor sees. Keep one.')
    lever = section.vector('position', 'x, y, z')
    if lever[:2].any() and not motion.has_body:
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
        return (
            replace(stream, fields=fields),
            [ranging(anchor, motion, lever, fixed_position)],
            ('range',),
        )
    if given == ['h']:
        curves = _curves(section, motion)
        fields = section.names('fields') if 'fields' in section else (*array_fields(len(curves)),)
        if len(fields) != len(curves):
            section.fail('fields', f'Give one for each of the {len(curves)} numbers of h.')
        return replace(stream, fields=fields), curves, ('',) * len(curves)
    for key in {'args', 'angles'} & set(section.tree):
        section.fail(key, 'Only a sensor with `h` has this. Remove it.')
    if given == ['C']:
        stream = replace(stream, fields=section.names('fields'))
        return stream, _rows(section, len(stream.fields), motion), ('',) * len(stream.fields)

    if stream.type in GAUGES and 'fields' not in section:
        gauge = GAUGES[stream.type]
        medium = section.choice('medium', gauge.media, next(iter(gauge.media)))
        stream = replace(stream, fields=(gauge.field,), conversion=gauge.media[medium])
        if gauge.state not in motion.states:
            section.fail('type', f'This measures {gauge.state}. Use a model that has that state.')
        states = section.names('measures', [gauge.state]) if given else (gauge.state,)
    elif 'medium' in section:
        section.fail('medium', f'Only a {PRESSURE} without `fields` has this. Remove it.')
    elif 'fields' in section:
        stream = replace(stream, fields=section.names('fields'))
        if not given:
            section.fail(
                'C', 'Say what the fields measure: give C, or name the states in `measures`.'
            )
        states = section.names('measures', _measurable(motion))
        if len(states) != len(stream.fields):
            section.fail('measures', f'Name one state for each of the {len(stream.fields)} fields.')
    else:
        quantities, states = _stock_quantities(section, stream, motion)
        stream = replace(stream, quantities=quantities)
    return (
        stream,
        [measuring(state, motion, lever, stream.in_body_frame) for state in states],
        states,
    )


def _curves(section: Section, motion: Motion) -> list[Observation]:
    if not isinstance(motion, Dynamics):
        section.fail('h', 'The inertial model takes no function. Use `measures`, `C` or `anchor`.')
    function = read_function(section, 'h', 0.3 * np.sqrt(2 + np.arange(len(motion.states))))
    if not function.size:
        section.fail('h', 'This gives no number. Give one for each channel.')
    if 'angles' in section:
        places = section.rows('angles', 1).ravel()
        if not set(places) <= set(range(function.size)):
            section.fail('angles', f'Give places among the results of h: 0 to {function.size - 1}.')
        function.angles = places.astype(int).tolist()
    return [Curve(function, index, motion) for index in range(function.size)]


def _rows(section: Section, count: int, motion: Motion) -> list[Observation]:
    matrix = section.matrix('C', count, len(motion.states))
    if isinstance(motion, PlanarMotion):
        if matrix[:, 2].any():
            section.fail(
                'C', 'The yaw is not linear. Leave its column 0, or use `measures: [yaw]`.'
            )
        matrix = np.insert(matrix, 2, 0.0, axis=1)
    if isinstance(motion, InertialMotion) and matrix[:, ATTITUDE].any():
        section.fail('C', 'Angles are not linear. Leave their columns 0, or use `measures`.')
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
        poses = [axis for axis in (*'xyz', *ANGLES) if axis in held and f'v{axis}' in motion.states]
        named = section.names('measures', [*poses, *(f'v{axis}' for axis in poses)])
        if stream.in_body_frame and 'yaw' not in held:
            section.fail('differential', 'This message has no orientation. Add `frame: map`.')
        quantities = tuple(name.removeprefix('v') for name in named)
        return quantities, tuple(f'v{axis}' for axis in quantities)
    if stream.in_space and stream.type in _USUAL_IN_SPACE and 'measures' not in section:
        return _USUAL_IN_SPACE[stream.type], _USUAL_IN_SPACE[stream.type]
    if stream.type == FIX and 'measures' not in section and {'x', 'y'} <= set(motion.states):
        return ('x', 'y'), ('x', 'y')
    states = section.names(
        'measures', [each for each in _measurable(motion, stream.type == IMU) if each in held]
    )
    return states, states


def _measurable(motion: Motion, may_be_imu: bool = True) -> tuple[str, ...]:
    feels_force = may_be_imu and isinstance(motion, InertialMotion)
    return motion.states + IMU_QUANTITIES[3:] * feels_force


def _is_local(channel: Channel, entry: _Entry, is_receiver: bool) -> bool:
    """Tell an IMU's angles, a receiver's angles and velocity, and a lone height from the map's."""
    if not isinstance(observation := channel.observation, Geometric):
        return False
    if observation.kind == Kind.POINT:
        is_alone = sum(each.role == 'position' for each in entry.channels) == 1
        return observation.axis == 2 and is_alone and entry.stream.type != FIX
    is_direction = observation.kind in (Kind.ANGLE, Kind.MAP_VELOCITY)
    return is_direction and (is_receiver or entry.stream.type == IMU)


def _device(name: str, entries: list[_Entry]) -> Sensor:
    sections = [entry.section for entry in entries]
    trusted = [section.flag('trusted') for section in sections]
    if any(trusted) and not all(trusted):
        sections[trusted.index(False)].fail('trusted', f'Trust all topics of {name}, or none.')
    is_receiver = any(entry.stream.type == FIX for entry in entries)
    channels = tuple(
        replace(channel, is_local=_is_local(channel, entry, is_receiver))
        for entry in entries
        for channel in entry.channels
    )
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

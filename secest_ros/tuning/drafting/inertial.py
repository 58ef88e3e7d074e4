"""Drafts the sensors of the inertial model."""

import re

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.gauges import GAUGES, PRESSURE
from secest_ros.config.stock import ANGLES, FIX, IMU, ODOMETRY, STOCK
from secest_ros.core.models.inertial import GRAVITY, IMU_QUANTITIES
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.entries import name_of, place_datum, source_of
from secest_ros.tuning.drafting.mounts import imu_mount
from secest_ros.tuning.drafting.samples import Sample

FREQUENCY = 25.0  # every IMU sample counts whatever this is, and a slip shows within a few ticks
_SLOWEST_IMU = 15.0  # Hz
_GRAVITY_TOLERANCE = 0.2  # of g; beyond it, the message is in other units or has lost gravity
# Seconds. An odometer coasts for a minute as well as an IMU alone does for ten seconds.
_HORIZON, _SHORT_HORIZON = 60.0, 10.0
_MAP_FRAMES = ('map', 'world', 'earth', 'utm')
_IMU_STD = [0.002] * 3 + [0.02] * 3  # at rest; vibration is measured as it comes
_ANGLE_STD, _ANGLE_BIAS = 0.01, {'roll': 0.02, 'pitch': 0.02, 'yaw': 0.05}
_DEAF_GYRO, _DEAF_FORCE, _TAKEN_AS_READ = 1.0, 5.0, 0.03  # rad/s, m/s^2 and m/s
_UNDER_WATER = 3e3  # Pa of change, which in air would be 250 m


def suits(samples: list[Sample], has_ranges: bool) -> bool:
    """Tell whether there is an IMU to drive the model, and something to hold its speed."""
    aids = [each for each in samples if each.topic.type != IMU]
    holds_height = has_ranges or any(_holds_height(each) for each in aids)
    holds_speed = has_ranges or any(each.topic.type not in GAUGES for each in aids)
    return holds_height and holds_speed and any(map(_can_drive, samples))


def add_sensors(draft: Draft, samples: list[Sample], mounts: dict[str, Tree]) -> list[Sample]:
    """Add what is of use, and give that."""
    height = draft.model.get('z')
    draft.model = {'type': 'inertial'}
    if height is not None:
        middle = np.mean([each['anchor'] for each in draft.sensors.values()], axis=0).round(3)
        draft.model['initial_state'] = [*middle[:2].tolist(), height, *[0.0] * 9]
        draft.notes['model.initial_state'] = (
            'its z picks the side of the anchors that the tag is on'
        )
    wheels = next((each for each in samples if each.moves_in_body_frame), None)
    used = []
    for sample in sorted(
        samples, key=lambda each: (each.topic.type == IMU, each.topic.type in GAUGES)
    ):
        entry, notes = source_of(sample)
        mount = mounts.get(sample.own_frame, {})
        if sample.topic.type == IMU:
            mount, notes['rotation'] = imu_mount(sample, mount, wheels)
        elif sample.topic.type in (FIX, *GAUGES):
            mount = {'position': mount.get('position')}
        if (reading := _reading(sample, draft, notes)) is not None:
            draft.add(name_of(sample), entry | reading | mount, notes)
            used.append(sample)
    _join_receivers(draft)
    _settle(draft)
    return used


def complete(draft: Draft) -> None:
    """Turn entries that only say what they measure, as an EKF's file does, into inertial ones."""
    draft.model = {'type': 'inertial'}
    for entry in draft.sensors.values():
        if 'ax' in entry['measures']:
            entry |= _imu(entry['measures'][6:]) | {'use_covariance': None}
    if not any(
        'z' in each['measures'] or 'vz' in each['measures'] for each in draft.sensors.values()
    ):
        draft.model['ground'] = True
    _settle(draft)
    if not _is_placed(draft):
        _defer_to_readings(draft)


def _defer_to_readings(draft: Draft) -> None:
    """In dead reckoning no third sensor can settle a quarrel, so keep to what the EKF believed."""
    for name, entry in draft.sensors.items():
        if 'ax' in entry['measures']:
            angles = entry['measures'][6:]
            entry['std'][:6] = [
                _DEAF_GYRO if each in angles else _IMU_STD[0] for each in ANGLES
            ] + [_DEAF_FORCE] * 3
            entry['bias_std'] = entry['bias_time'] = None
            draft.notes[f'sensors.{name}.std'] = 'so wide that speeds and angles are taken as read'
        elif 'vx' in entry['measures']:
            entry['std'] = _TAKEN_AS_READ


def _settle(draft: Draft) -> None:
    entries = draft.sensors.values()
    imus = [name for name, each in draft.sensors.items() if 'ax' in each.get('measures', ())]
    if len(imus) == 1:
        draft.sensors[imus[0]]['trusted'] = True
        draft.notes[f'sensors.{imus[0]}.trusted'] = 'nothing could outvote the only IMU'
    odometers = [
        each
        for each in entries
        if each.get('differential') or ('vx' in each.get('measures', ()) and not each.get('frame'))
    ]
    draft.settings['horizon'] = _HORIZON if odometers else _SHORT_HORIZON
    if not _is_placed(draft):
        for each in odometers:
            each['scale_std'] = 0.0  # nothing in dead reckoning could show it


def _is_placed(draft: Draft) -> bool:
    return any(
        'anchor' in each or ('x' in each.get('measures', ()) and not each.get('differential'))
        for each in draft.sensors.values()
    )


def _can_drive(sample: Sample) -> bool:
    if sample.topic.type != IMU or (sample.survey['rate'] or 0.0) < _SLOWEST_IMU:
        return False
    marks = sample.numbers('angular_velocity_covariance[0]', 'linear_acceleration_covariance[0]')
    force = np.linalg.norm(np.nan_to_num(sample.vectors('acceleration')).clip(-1e6, 1e6), axis=1)
    feels_gravity = abs(np.median(force) / GRAVITY - 1) < _GRAVITY_TOLERANCE
    # An accelerometer that never changes is a placeholder.
    is_alive = sample.varies('acceleration').any() and sample.varies('turn').any()
    return bool(feels_gravity and is_alive and (marks == -1).mean(axis=0).max() < 0.5)


def _holds_height(sample: Sample) -> bool:
    if sample.topic.type == FIX:
        altitudes = sample.numbers('altitude')
        return len(np.unique(altitudes[np.isfinite(altitudes)])) > 1
    return sample.topic.type in GAUGES or sample.has_position or sample.moves_in_body_frame


def _reading(sample: Sample, draft: Draft, notes: dict[str, str]) -> Tree | None:
    """Give the keys that say what a sensor measures, and how well."""
    kind, reading = sample.topic.type, None
    if kind == FIX:
        return _fix(sample, draft, notes)
    if kind in GAUGES:
        return _gauge(sample, draft, notes)
    if _can_drive(sample):
        has_yaw = sample.varies('orientation').any() and not _is_placed(draft)
        notes['measures'] = 'add yaw if its zero is east' if not has_yaw else 'its yaw sets the map'
        return _imu(['yaw'] * int(has_yaw and sample.messages[0].orientation_covariance[0] != -1))
    if sample.has_position and (kind != ODOMETRY or sample.frame in _MAP_FRAMES):
        reading = _pose(sample) if sample.frame != 'odom' else _drifting_pose(sample, notes)
    elif sample.moves_in_body_frame:
        reading = _odometer(sample, draft)
    elif sample.has_position:
        reading = _drifting_pose(sample, notes)
    elif sample.varies('velocity').any():
        measures = ['vx', 'vy', 'vz'][: 2 + int(sample.varies('velocity')[2])]
        reading = {
            'measures': measures,
            'frame': 'map',
            'std': 0.2,
            'bias_std': 0.1,
            'bias_time': 5.0,
        }
    if reading is None:
        why = 'has no usable accelerometer or gyro' if kind == IMU else 'holds nothing of use'
        draft.left_out.append(f'{sample.topic.name}: {why}.')
    return reading


def _imu(angles: list[str]) -> Tree:
    entry: Tree = {
        'measures': [*IMU_QUANTITIES, *angles],
        'std': _IMU_STD + [_ANGLE_STD] * len(angles),
    }
    if angles:
        entry['bias_std'] = [0.001] * 3 + [0.02] * 3 + [_ANGLE_BIAS[each] for each in angles]
        entry['bias_time'] = [300.0] * 6 + [10.0] * len(angles)
    return entry


def _fix(sample: Sample, draft: Draft, notes: dict[str, str]) -> Tree | None:
    if (claims := place_datum(sample, draft)) is None:
        return None
    level = claims[0] or 2.0
    errors = np.array([level, level, claims[1] or 2 * level][: 2 + _holds_height(sample)])
    notes |= {'bias_std': 'GNSS errors wander', 'use_covariance': 'it may admit to larger errors'}
    return {
        'measures': list('xyz')[: len(errors)],
        'std': [float(f'{each / 2:.2g}') for each in errors],
        'bias_std': [float(f'{each:.2g}') for each in errors],
        'bias_time': 60.0,
        'use_covariance': True,
    }


def _gauge(sample: Sample, draft: Draft, notes: dict[str, str]) -> Tree:
    entry: Tree = {'std': 0.3, 'bias_std': 1.0, 'bias_time': 300.0}
    if sample.topic.type == PRESSURE:
        low, high = np.nan_to_num(np.quantile(sample.numbers('fluid_pressure'), [0.02, 0.98]))
        is_wet = high > 110e3 or (low > 95e3 and high - low > _UNDER_WATER)
        entry = (
            {'medium': 'water', 'std': 0.05, 'bias_std': 0.1}
            if is_wet
            else {'medium': 'air'} | entry
        )
        notes['medium'] = 'air, water or sea_water'
    if any('anchor' in each or 'z' in each.get('measures', ()) for each in draft.sensors.values()):
        entry['drift_std'], notes['drift_std'] = 1000.0, "its zero is not the map's"
    return entry


def _angles(sample: Sample) -> list[str]:
    """A flat localiser's roll and pitch are placeholders."""
    turns = sample.varies('orientation')
    return list(ANGLES) if turns[:2].any() else ['yaw'] * int(turns[2])


def _pose(sample: Sample) -> Tree:
    angles, is_flat = _angles(sample), not sample.varies('position')[2]
    return {
        'measures': [*'xyz', *angles],
        'std': [0.1, 0.1, 1.0 if is_flat else 0.1] + [0.03] * len(angles),
        'bias_std': [0.05, 0.05, 1.0 if is_flat else 0.05] + [0.0] * len(angles),
        'bias_time': 10.0,
    }


def _drifting_pose(sample: Sample, notes: dict[str, str]) -> Tree | None:
    if 'orientation' not in STOCK[sample.topic.type] or not sample.varies('position').any():
        return None
    notes |= {
        'differential': 'its frame is its own',
        'delay': 'a rate belongs midway between poses',
    }
    measures = [*'xyz'] + ['yaw'] * bool(_angles(sample))
    delay = round(0.5 / (sample.survey['rate'] or np.inf), 4)
    return {'measures': measures, 'differential': True, 'delay': delay, 'std': 0.1}


def _odometer(sample: Sample, draft: Draft) -> Tree:
    """The axes that it always gives as zero are the ground's doing, and no reading."""
    slides = [column.any() for column in np.nan_to_num(sample.vectors('velocity')).T[1:]]
    held = [axis for axis, moves in zip(('vy', 'vz'), slides, strict=True) if not moves]
    if held:
        draft.model.setdefault('ground', {'measures': held, 'std': 0.05})
    turns = ['vyaw'] * int(sample.varies('turn')[2])
    return {
        'measures': ['vx', *(each for each in ('vy', 'vz') if each not in held), *turns],
        'std': 0.05,
    }


def _join_receivers(draft: Draft) -> None:
    """A velocity in the map, from the namespace of a fix, is the same receiver's."""
    for name, fix in draft.sensors.items():
        folder = re.sub('[^/]*$', '', fix['topic'])
        for other in draft.sensors.values():
            is_beside = re.sub('[^/]*$', '', other['topic']) == folder
            if fix['type'] == FIX and other.get('frame') == 'map' and is_beside:
                fix['device'] = other['device'] = folder.strip('/').replace('/', '_') or name
                other['position'] = fix['position']

"""Drafts the sensors of the inertial model."""

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.stock import ANGLES, IMU
from secest_ros.core.models.inertial import GRAVITY, IMU_QUANTITIES
from secest_ros.tuning.drafting import entries
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.entries import Notes
from secest_ros.tuning.drafting.kinds import Kind, Source, having
from secest_ros.tuning.drafting.mounts import GRAVITY_TOLERANCE, force_scale, imu_mount
from secest_ros.tuning.drafting.samples import Sample

_FREQUENCY = 25.0  # every IMU sample counts whatever this is, and a slip shows within a few ticks
_SLOWEST_IMU = 15.0  # Hz
# Seconds. An odometer coasts for a minute as well as an IMU alone does for ten seconds.
_HORIZON, _SHORT_HORIZON = 60.0, 10.0
_IMU_STD = [0.002] * 3 + [0.02] * 3  # at rest; vibration is measured as it comes
_ANGLE_STD, _ANGLE_BIAS = 0.01, {'roll': 0.02, 'pitch': 0.02, 'yaw': 0.05}
_DEAF_GYRO, _DEAF_FORCE, _TAKEN_AS_READ = 1.0, 5.0, 0.03  # rad/s, m/s^2 and m/s


def fill(draft: Draft, sources: list[Source]) -> str | None:
    """Draft the model, or say what it lacks."""
    if lack := _lack(sources):
        return lack
    height = draft.model.get('z')
    draft.model, draft.settings['frequency'] = {'type': 'inertial'}, _FREQUENCY
    if anchors := [each.anchor.position for each in sources if each.anchor]:
        middle = np.mean(anchors, axis=0).round(3)
        draft.model['initial_state'] = [*middle[:2].tolist(), height, *[0.0] * 9]
        draft.notes['model.initial_state'] = (
            'its z picks the side of the anchors that the tag is on'
        )
    wheels = next((each.sample for each in having(sources, Kind.ODOMETER)), None)
    entries.add_all(draft, sources, lambda source, notes: _reading(source, notes, draft, wheels))
    if 'vz' in draft.model.get('ground', {}).get('measures', ()):
        draft.settings['two_d_mode'] = True
    _settle(draft)
    return None


def _lack(sources: list[Source]) -> str | None:
    """It needs an IMU to drive it, and something to hold the speed and the height."""
    imus = [each.sample for each in sources if each.sample.topic.type == IMU]
    flaws = {each.name: _flaw(each) for each in imus}
    if not flaws:
        return 'there is no IMU with a gyro and an accelerometer'
    if all(flaws.values()):
        return '. '.join(f'{name} {flaw}' for name, flaw in flaws.items())
    aids = [each for each in sources if each.kind not in (Kind.IMU, Kind.HEADING, Kind.SPEED)]
    if all(each.kind in (Kind.GAUGE, Kind.HEIGHT) for each in aids):
        return "nothing holds the IMU's speed. Record wheels, a pose or GNSS"
    if not any(map(_holds_height, aids)):
        return (
            "nothing holds the IMU's height. Record wheels, a barometer, or a pose or fix whose "
            'height changes'
        )
    return None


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
    if not draft.is_placed:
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
    imus = [name for name, each in draft.sensors.items() if 'ax' in each.get('measures', ())]
    if len(imus) == 1:
        draft.sensors[imus[0]]['trusted'] = True
        draft.notes[f'sensors.{imus[0]}.trusted'] = 'nothing could outvote the only IMU'
    odometers = [
        each
        for each in draft.sensors.values()
        if each.get('differential') or ('vx' in each.get('measures', ()) and not each.get('frame'))
    ]
    draft.settings['horizon'] = _HORIZON if odometers else _SHORT_HORIZON
    if not draft.is_placed:
        for each in odometers:
            each['scale_std'] = 0.0  # nothing in dead reckoning could show it


def _flaw(imu: Sample) -> str | None:
    """Say why an IMU cannot drive the model, and what would mend that."""
    for part, device in ('turn', 'gyro'), ('acceleration', 'accelerometer'):
        dead = [axis for axis, varies in zip('xyz', imu.varies(part), strict=True) if not varies]
        if dead:
            return f'has no {device} reading in {", ".join(dead)}. Record all six axes'
    forces = np.nan_to_num(imu.vectors('acceleration')) / force_scale(imu)
    force, steady = np.median(np.linalg.norm(forces, axis=1)), np.linalg.norm(forces.mean(axis=0))
    if abs(force / GRAVITY - 1) >= GRAVITY_TOLERANCE:
        cause = 'it seems to be in other units'
        if steady < GRAVITY / 2:
            cause = 'gravity seems to have been taken out'
        return (
            f'feels an acceleration of {force:.3g}, not {GRAVITY:.3g}: {cause}. Have its driver '
            'publish m/s^2, with gravity'
        )
    if imu.rate < _SLOWEST_IMU:
        return f'comes at {imu.rate:.3g} Hz. Record it at {_SLOWEST_IMU:g} Hz or more'
    return None


def _holds_height(source: Source) -> bool:
    if source.kind is Kind.FIX:
        altitudes = source.sample.fixes[:, 3]
        return len(np.unique(altitudes[np.isfinite(altitudes)])) > 1
    if source.kind in (Kind.MAP_POSE, Kind.DRIFTING_POSE):
        return 'z' in source.axes
    return source.kind is not Kind.MAP_VELOCITY


def _reading(source: Source, notes: Notes, draft: Draft, wheels: Sample | None) -> Tree | str:
    """Give the keys that say what a sensor measures and how well, or why it is of no use."""
    sample = source.sample
    match source.kind:
        case Kind.IMU if not _flaw(sample):
            mount, notes['rotation'] = imu_mount(sample, source.mount, wheels)
            return _in_its_units(_imu(['yaw'] * source.has_heading), sample, draft) | mount
        case Kind.IMU | Kind.HEADING if source.has_heading:
            return entries.heading()
        case Kind.FIX:
            return _fix(source, notes)
        case Kind.MAP_POSE:
            return _pose(source, notes)
        case Kind.DRIFTING_POSE:
            return entries.drifting_pose(source, source.axes, notes)
        case Kind.ODOMETER:
            return _odometer(sample, draft)
        case Kind.SPEED:
            return entries.speed(notes) if wheels else entries.NO_DIRECTION
        case Kind.MAP_VELOCITY:
            measures = ['vx', 'vy', 'vz'][: 2 + int(sample.varies('velocity')[2])]
            noise = {'std': 0.2, 'bias_std': 0.1, 'bias_time': 5.0}
            return {'measures': measures, 'frame': 'map', **noise}
        case Kind.HEIGHT:
            return entries.height(draft, notes)
        case Kind.GAUGE:
            return entries.gauge(sample, draft, notes)
        case Kind.RANGE:
            return entries.ranging(source, notes)
    return f'it {_flaw(sample)}'


def _imu(angles: list[str]) -> Tree:
    entry: Tree = {
        'measures': [*IMU_QUANTITIES, *angles],
        'std': _IMU_STD + [_ANGLE_STD] * len(angles),
    }
    if angles:
        entry['bias_std'] = [0.001] * 3 + [0.02] * 3 + [_ANGLE_BIAS[each] for each in angles]
        entry['bias_time'] = [300.0] * 6 + [10.0] * len(angles)
    return entry


def _in_its_units(entry: Tree, imu: Sample, draft: Draft) -> Tree:
    if (scale := force_scale(imu)) == 1:
        return entry
    draft.hints.append(f'The accelerometer of {imu.name} reads in g, so it has a scale.')
    scales = np.where(np.isin(entry['measures'], IMU_QUANTITIES[3:]), scale, 1.0)
    noise = {key: scales * entry[key] for key in ('std', 'bias_std') if key in entry}
    return entry | {
        key: each.round(5).tolist() for key, each in (noise | {'scale': scales}).items()
    }


def _fix(source: Source, notes: Notes) -> Tree:
    level, up = entries.claims_of(source.sample)
    errors = np.array([level, level, up][: 2 + _holds_height(source)])
    notes |= entries.FIX_NOTES
    return {
        'measures': list('xyz')[: len(errors)],
        'std': [float(f'{each / 2:.2g}') for each in errors],
        'bias_std': [float(f'{each:.2g}') for each in errors],
        'bias_time': 60.0,
        'use_covariance': True,
    }


def _pose(source: Source, notes: Notes) -> Tree:
    axes, angles = source.axes, source.sample.angles
    if 'z' not in axes:
        notes['measures'] = 'its z never changes, so that is no reading'
    return {
        'measures': [*axes, *angles],
        'std': [0.1] * len(axes) + [0.03] * len(angles),
        'bias_std': [0.05] * len(axes) + [0.0] * len(angles),
        'bias_time': 10.0,
    }


def _odometer(sample: Sample, draft: Draft) -> Tree:
    """The axes that it always gives as zero are the ground's doing, and no reading."""
    slides = sample.is_nonzero('velocity')[1:]
    held = [axis for axis, moves in zip(('vy', 'vz'), slides, strict=True) if not moves]
    if held:
        draft.model.setdefault('ground', {'measures': held, 'std': 0.05})
    turns = ['vyaw'] * int(sample.varies('turn')[2])
    return {
        'measures': ['vx', *(each for each in ('vy', 'vz') if each not in held), *turns],
        'std': 0.05,
    }

"""Drafts the sensors of the models that no IMU drives."""

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.stock import IMU
from secest_ros.core.models.rotations import from_euler
from secest_ros.tuning.drafting import entries
from secest_ros.tuning.drafting.draft import Draft, first_guess
from secest_ros.tuning.drafting.entries import Notes
from secest_ros.tuning.drafting.kinds import Kind, Source, has_twist, having
from secest_ros.tuning.drafting.mounts import levelling

_GENTLE_TURNS = [1.0, 0.01, 0.001]  # the only ones that show without a gyro or a yaw
_NEEDS_YAW = 'nothing shows which way the robot faces, so the model has no yaw'


def fill_planar(draft: Draft, sources: list[Source]) -> str | None:
    """Draft the planar model, or say what it lacks."""
    has_wheels = bool(having(sources, Kind.ODOMETER))
    is_off_centre = any(any(each.mount.get('position', ())[:2]) for each in sources)
    if not (any(map(_is_in_body_frame, sources)) or (is_off_centre and _has_yaw(sources))):
        return "nothing measures the speed in the robot's own frame. Record odometry or a twist"

    def reading(source: Source, notes: Notes) -> Tree | str:
        if source.kind is Kind.SPEED and has_wheels:
            return entries.speed(notes)
        if source.kind is Kind.ODOMETER:
            return _guessed(source, _twist(source))
        if source.kind is Kind.MAP_POSE and has_twist(source.sample):
            return _with_scale_error(source, _pose(source) + _twist(source), notes)
        if source.kind is Kind.MAP_VELOCITY:
            return _with_scale_error(source, _twist(source), notes) | {'frame': 'map'}
        return _reading(source, notes)

    entries.add_all(draft, sources, reading)
    if not any({'yaw', 'vyaw'} & {*each.get('measures', ())} for each in draft.sensors.values()):
        draft.model['process_noise'] = _GENTLE_TURNS
    return None


def fill_linear(draft: Draft, sources: list[Source]) -> str | None:
    """Draft constant velocity in the map, with a yaw if there is one; or say what it lacks."""
    usable = [each for each in sources if each.kind is Kind.MAP_POSE or not _is_in_body_frame(each)]
    if not having(
        usable, Kind.RANGE, Kind.FIX, Kind.MAP_POSE, Kind.DRIFTING_POSE, Kind.MAP_VELOCITY
    ):
        return 'nothing measures x and y. Record a fix, a pose or ranges'
    has_yaw = _has_yaw(sources)
    draft.model['type'] = 'constant_velocity'
    if has_yaw:
        draft.model['axes'] = ['x', 'y', 'yaw']

    def reading(source: Source, notes: Notes) -> Tree | str:
        if source not in usable or (source.kind is Kind.IMU and not has_yaw):
            return _NEEDS_YAW
        if source.kind is Kind.MAP_VELOCITY:
            return _with_scale_error(source, ['vx', 'vy'], notes) | {'position': None}
        keys = _reading(source, notes)
        return keys if isinstance(keys, str) else keys | {'position': None}

    entries.add_all(draft, sources, reading)
    return None


def fill_vertical(draft: Draft, sources: list[Source]) -> str | None:
    """Draft the height alone, or say what that lacks."""
    draft.model = {'type': 'constant_velocity', 'axes': ['z'], 'process_noise': 1.0}

    def reading(source: Source, notes: Notes) -> Tree | str:
        if source.kind is Kind.GAUGE:
            return entries.gauge(source.sample, draft, notes) | {'position': None}
        if source.kind is Kind.HEIGHT:
            return entries.height(draft, notes) | {'position': None}
        return 'too little to follow the robot in the plane, so the model has only a height'

    entries.add_all(draft, sources, reading)
    return None if draft.sensors else 'nothing measures the height'


def _is_in_body_frame(source: Source) -> bool:
    if source.kind is Kind.MAP_POSE:
        return has_twist(source.sample)
    return source.kind is Kind.ODOMETER or (source.kind is Kind.DRIFTING_POSE and source.turns)


def _has_yaw(sources: list[Source]) -> bool:
    return any(each.turns for each in having(sources, Kind.MAP_POSE, Kind.HEADING, Kind.IMU))


def _reading(source: Source, notes: Notes) -> Tree | str:
    """Give the keys that say what a sensor measures and how well, or why it is of no use."""
    match source.kind:
        case Kind.FIX:
            std = entries.claims_of(source.sample)[0]
            notes |= entries.FIX_NOTES
            noise = {'std': float(f'{std:.2g}'), 'bias_std': float(f'{3 * std:.2g}')}
            return {'measures': ['x', 'y'], **noise, 'bias_time': 30.0, 'use_covariance': True}
        case Kind.MAP_POSE:
            return _guessed(source, _pose(source))
        case Kind.DRIFTING_POSE:
            return entries.drifting_pose(source, 'xy', notes)
        case Kind.IMU:
            return _gyro(source, notes)
        case Kind.HEADING:
            return entries.heading()
        case Kind.RANGE:
            return entries.ranging(source, notes)
        case Kind.SPEED:
            return entries.NO_DIRECTION
    return 'the model has no height. The inertial one has'


def _pose(source: Source) -> list[str]:
    return ['x', 'y'] + ['yaw'] * source.turns


def _twist(source: Source) -> list[str]:
    return ['vx', 'vy'] + ['vyaw'] * int(source.sample.is_nonzero('turn')[2])


def _guessed(source: Source, measures: list[str]) -> Tree:
    return {'measures': measures, 'std': first_guess(measures, source.sample.topic.type)}


def _with_scale_error(source: Source, measures: list[str], notes: Notes) -> Tree:
    """Only plain wheels get their scale as a state."""
    top_speed = float(np.abs(np.nan_to_num(source.sample.vectors('velocity'))).max())
    slow = float(f'{0.01 * top_speed:.1g}')
    notes['bias_std'] = 'a scale error of 1 %'
    return _guessed(source, measures) | {'bias_std': [slow * (each == 'vx') for each in measures]}


def _gyro(source: Source, notes: Notes) -> Tree | str:
    mount = source.mount or levelling(source.sample)
    up = from_euler(np.array(mount.get('rotation', [0.0] * 3)))[2]
    if not source.sample.is_nonzero('turn')[np.abs(up).argmax()]:
        return entries.heading() if source.has_heading else 'its yaw rate is always zero'
    entry: Tree = {'measures': ['vyaw'], 'std': first_guess(['vyaw'], IMU)}
    if source.has_heading:
        yaw = entries.heading()
        entry = {
            'measures': ['vyaw', 'yaw'],
            'std': [*entry['std'], yaw['std']],
            'bias_std': [0.0, yaw['bias_std']],
            'bias_time': yaw['bias_time'],
        }
    notes['rotation'] = 'roll, pitch and yaw of the mount, from TF or else from gravity'
    return entry | {'position': None} | ({} if source.mount else mount)

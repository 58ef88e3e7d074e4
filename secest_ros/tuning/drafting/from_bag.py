"""Picks a bag's sensors, and a model that suits them."""

import re
from collections.abc import Sequence
from fnmatch import fnmatch

import numpy as np
from scipy.spatial.transform import Rotation

from secest_ros.bags.inspection import FAR
from secest_ros.bags.reader import Bag
from secest_ros.config.files import Tree
from secest_ros.config.stock import FIX, IMU, ODOMETRY, RANGE, STOCK
from secest_ros.sensors.geodesy import geodetic_of
from secest_ros.tuning.drafting.anchors import locate
from secest_ros.tuning.drafting.draft import Draft, first_guess
from secest_ros.tuning.drafting.samples import TF_STATIC, Sample

_TRUTH_LIKE = re.compile(r'truth|vrpn|mocap|vicon|optitrack|(^|[/_])gt($|[/_])', re.IGNORECASE)
_NO_SENSOR = re.compile(r'cmd|goal|filtered|initialpose|clicked_point|setpoint', re.IGNORECASE)
_ROBOT_FRAMES = ('base_link', 'base_footprint')
_FASTEST = 50.0  # ticks a second


def draft_from_bag(
    bag: Bag, samples: dict[str, Sample], patterns: Sequence[str] | None, truth: str | None
) -> Draft:
    """Draft from `samples`. `patterns` limit the sensors' topics, and `truth` names the truth's."""
    draft = Draft(bag.path.resolve().name)
    mounts = _mounts(samples.pop(TF_STATIC, None))
    truth = None if truth is None else bag.find(truth, '--truth').name
    fixed = [each for each in samples.values() if each.stands_still]
    truths, sensors = [], []
    for name, sample in samples.items():
        asked = patterns is not None and any(
            fnmatch(name.lstrip('/'), each.lstrip('/')) for each in patterns
        )
        if name == truth or (not asked and _TRUTH_LIKE.search(name)):
            truths += [sample] if sample.has_position and truth in (None, name) else []
            draft.left_out.append(f'{name}: taken for the truth, not for a sensor.')
        elif patterns is None and _NO_SENSOR.search(name):
            draft.left_out.append(f'{name}: looks like a command or an output.')
        elif asked or patterns is None:
            sensors.append(sample)

    ranges = [each for each in sensors if each.topic.type == RANGE]
    used = _add_ranges(draft, ranges, fixed, truths) if ranges else []
    others = [
        each for each in sensors if each.topic.type != RANGE and not (ranges and each.stands_still)
    ]
    planar = any(each.topic.type == IMU or _moves_in_body_frame(each) for each in others)
    if not planar:
        draft.model = {**draft.model, 'type': 'constant_velocity'}
    for sample in others:
        if (entry := _entry(sample, planar, mounts, draft)) is not None:
            draft.add(_name(sample), *entry)
            used.append(sample)
    if planar and not any('vyaw' in each.get('measures', ()) for each in draft.sensors.values()):
        draft.model['process_noise'] = [1.0, 0.01, 0.001]  # without a gyro, only gentle turns show
    _set_timing(draft, used)
    if unknown := sorted({topic.name for topic in bag.topics.values()} - {*samples, TF_STATIC}):
        draft.left_out.append(
            f'{", ".join(unknown)}: empty, or no stock sensor type. Add what you need '
            'with `fields`.'
        )
    return draft


def _name(sample: Sample) -> str:
    return re.sub(r'/(data|distance|range)$', '', sample.topic.name.lstrip('/'))


def _source(sample: Sample) -> tuple[Tree, dict[str, str]]:
    entry: Tree = {'topic': sample.topic.name, 'type': sample.topic.type}
    if sample.survey['rate']:
        entry['rate'] = float(f'{1.02 * sample.survey["rate"]:.3g}')
    stamps = sample.survey['stamps']
    if stamps and stamps['zero'] + stamps['far'] > sample.survey['messages'] / 2:
        entry['stamp'] = 'receive'
    return entry, {
        'rate': 'more messages than this gain no weight',
        'stamp': 'its own stamps are zero or far off',
    }


def _add_ranges(
    draft: Draft, ranges: list[Sample], fixed: list[Sample], truths: list[Sample]
) -> list[Sample]:
    tag = locate(ranges, fixed, truths, draft)
    if tag is None:
        return []
    for sample, position, origin in tag.anchors:
        entry, notes = _source(sample)
        entry |= {'anchor': position.round(4).tolist(), 'std': 0.1, 'bias_std': 0.15}
        draft.add(
            _name(sample),
            entry,
            notes | {'anchor': origin, 'bias_std': 'covers offsets until it is calibrated'},
        )
    heights = (
        tag.truth.vectors('position')[:, 2]
        if tag.truth
        else [each.position[2] for each in tag.anchors]
    )
    draft.model['z'] = round(float(np.nanmedian(heights)), 3)
    draft.notes['model.z'] = "the tag's height, " + (
        f'from {tag.truth.topic.name}' if tag.truth else 'a guess: correct it'
    )
    if tag.truth is not None:
        draft.hints.append(
            f'The truth that fits these ranges is {tag.truth.topic.name}; give it to --truth.'
        )
    return [anchor.sample for anchor in tag.anchors]


def _frame(sample: Sample) -> str:
    header = getattr(sample.messages[0], 'header', None)
    return '' if header is None else str(header.frame_id).lstrip('/')


def _moves_in_body_frame(sample: Sample) -> bool:
    if (
        'velocity' not in STOCK[sample.topic.type]
        or not np.nan_to_num(sample.vectors('velocity')).any()
    ):
        return False
    return sample.topic.type == ODOMETRY or _frame(sample) not in ('map', 'world', 'odom')


def _entry(
    sample: Sample, planar: bool, mounts: dict[str, Tree], draft: Draft
) -> tuple[Tree, dict[str, str]] | None:
    entry, notes = _source(sample)
    kind, parts = sample.topic.type, STOCK[sample.topic.type]
    mount = (
        mounts.get(getattr(sample.messages[0], 'child_frame_id', _frame(sample)), {})
        if planar
        else {}
    )
    if kind == FIX:
        return _fix(sample, entry | {'position': mount.get('position')}, notes, draft)
    measures = []
    if kind == IMU:
        measures = ['vyaw']
        mount = {'rotation': mount['rotation']} if mount else _levelling(sample)
        notes['rotation'] = 'roll, pitch and yaw of the mount, from TF or else from gravity'
        notes['measures'] = 'add yaw if its zero is east'
    elif 'position' in parts and not (
        kind == ODOMETRY and _moves_in_body_frame(sample) and _frame(sample) != 'map'
    ):
        measures = ['x', 'y']
    if 'velocity' in parts and np.nan_to_num(sample.vectors('velocity')).any():
        turns = planar and np.nan_to_num(sample.vectors('turn'))[:, 2].any()
        measures += ['vx', 'vy', 'vyaw'] if turns else ['vx', 'vy']
        entry['frame'] = 'map' if planar and not _moves_in_body_frame(sample) else None
        if not planar or entry['frame'] or 'x' in measures:  # plain wheels get a scale as a state
            top_speed = float(np.abs(np.nan_to_num(sample.vectors('velocity'))).max())
            slow = float(f'{0.01 * top_speed:.1g}')
            entry['bias_std'] = [slow * (each == 'vx') for each in measures]
            notes['bias_std'] = 'a scale error of 1 %'
    if not measures:
        draft.left_out.append(f'{sample.topic.name}: holds nothing that the model estimates.')
        return None
    return entry | {
        'measures': measures,
        'std': first_guess(measures, kind),
        **mount,
    }, notes


def _fix(
    sample: Sample, entry: Tree, notes: dict[str, str], draft: Draft
) -> tuple[Tree, dict[str, str]] | None:
    points = [point for point in map(geodetic_of, sample.messages) if point is not None]
    if not points:
        draft.left_out.append(f'{sample.topic.name}: never has a fix.')
        return None
    draft.settings.setdefault(
        'datum', np.median(np.nan_to_num(points[:9]), axis=0).round(7).tolist()
    )
    claimed = (
        float(np.sqrt(np.median(np.nan_to_num(sample.numbers('position_covariance[0]')).clip(0))))
        or 2.0
    )
    noise = {
        'std': float(f'{claimed:.2g}'),
        'bias_std': float(f'{3 * claimed:.2g}'),
        'bias_time': 30.0,
    }
    return entry | {'measures': ['x', 'y'], **noise}, notes | {'bias_std': 'GNSS errors wander'}


def _levelling(imu: Sample) -> Tree:
    """Give the roll and pitch that turn the mean acceleration upwards, in right angles."""
    x, y, z = np.nan_to_num(imu.vectors('acceleration')).mean(axis=0)
    if np.linalg.norm([x, y, z]) < 5:  # gravity has been taken out
        return {}
    pitch = round(np.arctan2(-x, np.hypot(y, z)) / (np.pi / 2))
    roll = 0 if pitch else round(np.arctan2(y, z) / (np.pi / 2))
    return (
        {'rotation': [round(each * np.pi / 2, 5) for each in (roll, pitch, 0)]}
        if roll or pitch
        else {}
    )


def _mounts(static: Sample | None) -> dict[str, Tree]:
    """Give the position and rotation of every frame that is fixed to the robot."""
    links = {
        each.child_frame_id.lstrip('/'): (each.header.frame_id.lstrip('/'), each.transform)
        for message in (static.messages if static else [])
        for each in message.transforms
    }
    mounts = {}
    for frame in links:
        parent, position, rotation = frame, np.zeros(3), Rotation.identity()
        for _ in links:  # bounded, in case of a loop
            if parent in _ROBOT_FRAMES or parent not in links:
                break
            parent, link = links[parent]
            shift, quaternion = link.translation, link.rotation
            turn = Rotation.from_quat(
                [quaternion.x, quaternion.y, quaternion.z, quaternion.w or 1e-12]
            )
            position, rotation = (
                turn.apply(position) + np.array([shift.x, shift.y, shift.z]),
                turn * rotation,
            )
        if parent in _ROBOT_FRAMES and frame != parent:
            mounts[frame] = {
                'position': position.round(4).tolist(),
                'rotation': rotation.as_euler('xyz').round(5).tolist(),
            }
    return mounts


def _set_timing(draft: Draft, used: list[Sample]) -> None:
    fastest = max((sample.survey['rate'] or 0.0 for sample in used), default=0.0)
    latencies = [(sample.survey['stamps'] or {}).get('latency_99') or 0.0 for sample in used]
    slowest = max((each for each in latencies if each < FAR), default=0.0)
    draft.settings = {
        'frequency': float(np.clip(10 * np.ceil(fastest / 10 - 0.05), 10, _FASTEST)),
        'max_delay': round(max(0.05, 1.2 * slowest), 3),
        **draft.settings,
    }

"""Picks a bag's sensors, and a model that suits them."""

import re
from collections.abc import Sequence
from fnmatch import fnmatch

import numpy as np

from secest_ros.bags.inspection import FAR
from secest_ros.bags.reader import Bag
from secest_ros.config.files import Tree
from secest_ros.config.stock import FIX, IMU, ODOMETRY, RANGE, STOCK
from secest_ros.tuning.drafting import inertial
from secest_ros.tuning.drafting.anchors import locate
from secest_ros.tuning.drafting.draft import Draft, first_guess
from secest_ros.tuning.drafting.entries import name_of, place_datum, source_of
from secest_ros.tuning.drafting.mounts import levelling, mounts_of
from secest_ros.tuning.drafting.samples import TF_STATIC, Sample

_TRUTH_LIKE = re.compile(r'truth|vrpn|mocap|vicon|optitrack|(^|[/_])gt($|[/_])', re.IGNORECASE)
_NO_SENSOR = re.compile(r'cmd|goal|filtered|initialpose|clicked_point|setpoint', re.IGNORECASE)
_FASTEST = 50.0  # ticks a second


def draft_from_bag(
    bag: Bag,
    samples: dict[str, Sample],
    patterns: Sequence[str] | None,
    truth: str | None,
    is_flat: bool,
) -> Draft:
    """Draft from `samples`. `patterns` limit the sensors' topics, and `truth` names the truth's.

    `is_flat` rules the inertial model out.
    """
    draft = Draft(bag.path.resolve().name)
    mounts = mounts_of(samples.pop(TF_STATIC, None))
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
    if not is_flat and inertial.suits(others, has_ranges=bool(used)):
        _set_timing(draft, used + inertial.add_sensors(draft, others, mounts), inertial.FREQUENCY)
    else:
        used += _add_flat_sensors(draft, others, mounts)
        fastest = max((sample.survey['rate'] or 0.0 for sample in used), default=0.0)
        _set_timing(draft, used, float(np.clip(10 * np.ceil(fastest / 10 - 0.05), 10, _FASTEST)))
    if unknown := sorted({topic.name for topic in bag.topics.values()} - {*samples, TF_STATIC}):
        draft.left_out.append(
            f'{", ".join(unknown)}: empty, or no stock sensor type. Add what you need '
            'with `fields`.'
        )
    return draft


def _add_flat_sensors(draft: Draft, others: list[Sample], mounts: dict[str, Tree]) -> list[Sample]:
    used, planar = [], any(each.topic.type == IMU or each.moves_in_body_frame for each in others)
    if not planar:
        draft.model = {**draft.model, 'type': 'constant_velocity'}
    for sample in others:
        if (entry := _entry(sample, planar, mounts, draft)) is not None:
            draft.add(name_of(sample), *entry)
            used.append(sample)
    if planar and not any('vyaw' in each.get('measures', ()) for each in draft.sensors.values()):
        draft.model['process_noise'] = [1.0, 0.01, 0.001]  # without a gyro, only gentle turns show
    return used


def _add_ranges(
    draft: Draft, ranges: list[Sample], fixed: list[Sample], truths: list[Sample]
) -> list[Sample]:
    tag = locate(ranges, fixed, truths, draft)
    if tag is None:
        return []
    for sample, position, origin in tag.anchors:
        entry, notes = source_of(sample)
        entry |= {'anchor': position.round(4).tolist(), 'std': 0.1, 'bias_std': 0.15}
        draft.add(
            name_of(sample),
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


def _entry(
    sample: Sample, planar: bool, mounts: dict[str, Tree], draft: Draft
) -> tuple[Tree, dict[str, str]] | None:
    entry, notes = source_of(sample)
    kind, parts = sample.topic.type, STOCK.get(sample.topic.type, {})
    mount = mounts.get(sample.own_frame, {}) if planar else {}
    if kind == FIX:
        return _fix(sample, entry | {'position': mount.get('position')}, notes, draft)
    measures = []
    if kind == IMU:
        measures = ['vyaw']
        mount = {'rotation': mount['rotation']} if mount else levelling(sample)
        notes['rotation'] = 'roll, pitch and yaw of the mount, from TF or else from gravity'
        notes['measures'] = 'add yaw if its zero is east'
    elif 'position' in parts and not (
        kind == ODOMETRY and sample.moves_in_body_frame and sample.frame != 'map'
    ):
        measures = ['x', 'y']
    if 'velocity' in parts and np.nan_to_num(sample.vectors('velocity')).any():
        turns = planar and np.nan_to_num(sample.vectors('turn'))[:, 2].any()
        measures += ['vx', 'vy', 'vyaw'] if turns else ['vx', 'vy']
        entry['frame'] = 'map' if planar and not sample.moves_in_body_frame else None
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
    if (claims := place_datum(sample, draft)) is None:
        return None
    std = claims[0] or 2.0
    noise = {
        'std': float(f'{std:.2g}'),
        'bias_std': float(f'{3 * std:.2g}'),
        'bias_time': 30.0,
    }
    return entry | {'measures': ['x', 'y'], **noise}, notes | {'bias_std': 'GNSS errors wander'}


def _set_timing(draft: Draft, used: list[Sample], frequency: float) -> None:
    latencies = [(sample.survey['stamps'] or {}).get('latency_99') or 0.0 for sample in used]
    slowest = max((each for each in latencies if each < FAR), default=0.0)
    delay = max((each.get('delay') or 0.0 for each in draft.sensors.values()), default=0.0)
    draft.settings = {
        'frequency': frequency,
        'max_delay': round(max(0.05, 1.2 * slowest + delay), 3),
        **draft.settings,
    }

"""The parts of a sensor's entry that do not depend on the model."""

import re
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.stock import ODOMETRY
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.kinds import Source
from secest_ros.tuning.drafting.samples import Sample

Notes: TypeAlias = dict[str, str]  # comments, by the entry's key

NO_DIRECTION = 'a speed with no direction, and there are no wheels to give it one'
FIX_NOTES = {'bias_std': 'GNSS errors wander', 'use_covariance': 'it may admit to larger errors'}
_PLAIN_FIX = 2.0  # metres of error, if a receiver claims none
_UNDER_WATER = 3e3  # Pa of change, which in air would be 250 m


def add_all(
    draft: Draft, sources: list[Source], reading: Callable[[Source, Notes], Tree | str]
) -> None:
    """Add each source with the keys that `reading` gives, or leave it out for its reason."""
    for source in sorted(sources, key=lambda each: each.kind.value):
        entry, notes = _arrival(source.sample)
        keys = reading(source, notes)
        if isinstance(keys, str):
            draft.leave_out(keys, source.sample.name)
            continue
        name = re.sub(r'/(data|distance|range)$', '', source.sample.name.lstrip('/'))
        mount = {key: value for key, value in source.mount.items() if key not in keys}
        name = draft.add(
            name + '_yaw' * source.is_fused_yaw,
            entry | keys | mount | {'device': source.device},
            notes,
        )
        if source.is_fused_yaw:
            draft.fused.add(name)
    for entry in draft.sensors.values():  # half of a split IMU may be of use
        draft.omitted.pop(entry['topic'], None)


def _arrival(sample: Sample) -> tuple[Tree, Notes]:
    entry: Tree = {'topic': sample.name, 'type': sample.topic.type}
    if sample.rate:
        entry['rate'] = float(f'{np.clip(1.02 * sample.rate, 1e-3, 1e6):.3g}')
    # Else the first message would choose the frames of the vetted ones, and it may be forged.
    first = sample.messages[0]
    entry['frame_id'] = getattr(getattr(first, 'header', None), 'frame_id', None) or None
    if sample.topic.type == ODOMETRY:
        entry['child_frame_id'] = first.child_frame_id or None
    stamps = sample.survey['stamps']
    if stamps and stamps['zero'] + stamps['far'] > sample.survey['messages'] / 2:
        entry['stamp'] = 'receive'
    return entry, {
        'rate': 'more messages than this gain no weight',
        'stamp': 'its own stamps are zero or far off',
        'device': "a receiver's topics lie together",
    }


def claims_of(receiver: Sample) -> tuple[float, float]:
    """Give the usual standard deviations that a receiver claims, east and up."""
    variances = np.nan_to_num(receiver.fixes[:, 4:], posinf=0.0).clip(0)
    level, up = np.sqrt(np.median(variances, axis=0)).tolist()
    level = level or _PLAIN_FIX
    return level, up or 2 * level


def heading() -> Tree:
    """Give the keys of a yaw alone."""
    return {'measures': ['yaw'], 'std': 0.03, 'bias_std': 0.05, 'bias_time': 10.0}


def speed(notes: Notes) -> Tree:
    """Give the keys of a receiver's speed over ground."""
    notes['measures'] = 'it has no sign: remove this entry if the robot reverses'
    return {'measures': ['vx'], 'std': 0.2, 'bias_std': 0.2, 'bias_time': 5.0, 'scale_std': 0.0}


def drifting_pose(source: Source, axes: str, notes: Notes) -> Tree:
    """Give the keys of a pose of which only the changes count."""
    notes |= {
        'differential': 'its frame is its own',
        'delay': 'a rate belongs midway between poses',
        'frame': "it gives no orientation, so its axes must be the map's",
    }
    return {
        'measures': [*axes] + ['yaw'] * source.turns,
        'differential': True,
        'frame': None if source.turns else 'map',
        'delay': round(0.5 / (source.sample.rate or np.inf), 4),
        'std': 0.1,
    }


def ranging(source: Source, notes: Notes) -> Tree:
    """Give the keys of a range to an anchor."""
    assert source.anchor is not None
    origin = source.anchor.origin
    notes['anchor'] = (
        f'from {origin.name}'
        if origin.stands_still
        else f'surveyed with {origin.name}; measure it if you can'
    )
    notes['bias_std'] = 'covers offsets until it is calibrated'
    return {'anchor': source.anchor.position.round(4).tolist(), 'std': 0.1, 'bias_std': 0.15}


def gauge(sample: Sample, draft: Draft, notes: Notes) -> Tree:
    """Give the keys of a barometer or a depth gauge."""
    pressures = np.nan_to_num(sample.numbers('fluid_pressure'))
    low, high = np.quantile(pressures, [0.02, 0.98])
    entry: Tree = {'medium': 'air', 'std': 0.3, 'bias_std': 1.0, 'bias_time': 300.0}
    if high > 110e3 or (low > 95e3 and high - low > _UNDER_WATER):
        entry = {'medium': 'water', 'std': 0.05, 'bias_std': 0.1}
    notes['medium'] = 'air, water or sea_water'
    return entry | _zero_of_height(draft, notes)


def height(draft: Draft, notes: Notes) -> Tree:
    """Give the keys of a position that has only a z."""
    notes['measures'] = 'its x and y never change, so they are no readings'
    return {'measures': ['z'], 'std': 0.1, 'bias_std': 0.05} | _zero_of_height(draft, notes)


def _zero_of_height(draft: Draft, notes: Notes) -> Tree:
    if any(
        {'anchor', 'medium'} & set(each) or 'z' in each['measures']
        for each in draft.sensors.values()
    ):
        notes['drift_std'] = "its zero is not the map's"
        return {'drift_std': 1000.0}
    return {}

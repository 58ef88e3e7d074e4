"""The parts of a sensor's entry that do not depend on the model."""

import re

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.sensors.geodesy import geodetic_of
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.samples import Sample


def name_of(sample: Sample) -> str:
    """Name a sensor after its topic."""
    return re.sub(r'/(data|distance|range)$', '', sample.topic.name.lstrip('/'))


def source_of(sample: Sample) -> tuple[Tree, dict[str, str]]:
    """Give the keys that say where and when its messages come, and their comments."""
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


def place_datum(receiver: Sample, draft: Draft) -> list[float] | None:
    """Let the first fixes be the datum, unless there is one.

    Give the usual standard deviations that it claims, east and up; None if it never has a fix.
    """
    fixes = [
        (point, each) for each in receiver.messages if (point := geodetic_of(each)) is not None
    ]
    if not fixes:
        draft.left_out.append(f'{receiver.topic.name}: never has a fix.')
        return None
    first = np.nan_to_num([point for point, _ in fixes[:9]])
    draft.settings.setdefault('datum', np.median(first, axis=0).round(7).tolist())
    claims = np.nan_to_num([message.position_covariance[::8] for _, message in fixes])
    return list(np.sqrt(np.median(claims.clip(0), axis=0)).tolist())

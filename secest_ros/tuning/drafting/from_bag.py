"""Picks a bag's sensors, and the richest model that they can observe."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import takewhile

import numpy as np

from secest_ros.bags.inspection import FAR
from secest_ros.bags.reader import Bag
from secest_ros.config.files import Tree
from secest_ros.config.stock import FIX, RANGE
from secest_ros.tuning.drafting import flat, inertial
from secest_ros.tuning.drafting.anchors import locate
from secest_ros.tuning.drafting.autopilots import settle_fused
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.headings import settle_headings
from secest_ros.tuning.drafting.kinds import Kind, Source, having, kind_of
from secest_ros.tuning.drafting.maps import settle_map
from secest_ros.tuning.drafting.mounts import mounts_of
from secest_ros.tuning.drafting.outputs import outputs_among
from secest_ros.tuning.drafting.receivers import device_name, receiver_of
from secest_ros.tuning.drafting.samples import TF_STATIC, Sample, sampled_topics
from secest_ros.tuning.drafting.selection import OVERRULE, require_matches, select

_FASTEST = 50.0  # ticks a second
_UNSEEN = 'the sensors leave some of its states unseen. Record a position, a speed or a yaw too'
_LACK = (
    'has nothing to follow the robot by. Record a NavSatFix, a pose, odometry, a twist, or '
    'ranges to two anchors or more, while the robot moves'
)


def draft_from_bag(
    bag: Bag,
    samples: list[Sample],
    patterns: Sequence[str] | None,
    truth: str | None,
    is_flat: bool,
) -> Draft:
    """Draft from `samples`. `patterns` limit the sensors' topics, and `truth` names the truth's.

    `is_flat` rules the inertial model out.
    """
    draft = Draft(bag.path.resolve().name)
    require_matches(patterns or (), sorted({topic.name for topic in bag.topics.values()}))
    statics = [each for each in samples if each.name.endswith(TF_STATIC)]
    others = [each for each in samples if each not in statics]
    truth = None if truth is None else bag.find(truth, '--truth').name
    sensors, truths = select(others, patterns, truth, draft)
    sources = _anchored(sensors, others, truths, draft)
    sources += _classified([each for each in sensors if each.name not in draft.omitted], draft)
    if patterns is None:
        sources = _without_outputs(sources, draft)
    _mount(sources, statics, draft)
    _list_unread(bag, samples, draft)
    return _best_model(draft, settle_fused(settle_map(sources, draft), draft), is_flat)


def _anchored(
    sensors: list[Sample], samples: list[Sample], truths: list[Sample], draft: Draft
) -> list[Source]:
    """Give the ranges whose anchors are known."""
    ranges = [each for each in sensors if each.topic.type == RANGE]
    fixed = [each for each in samples if each.stands_still and not each.gives('velocity')]
    tag = locate(ranges, fixed, truths, draft)
    if tag is None:
        return []
    draft.leave_out(
        'stands still, as an anchor does', *(each.name for each in fixed if each in sensors)
    )
    posts = (each.origin.name for each in tag.anchors if each.origin in fixed)
    draft.leave_out('no sensor; read once, as the position of an anchor', *posts)
    heights = (
        tag.truth.vectors('position')[:, 2]
        if tag.truth
        else [each.position[2] for each in tag.anchors]
    )
    draft.model['z'] = round(float(np.nanmedian(heights)), 3)
    draft.notes['model.z'] = "the tag's height, " + (
        f'from {tag.truth.name}' if tag.truth else 'a guess: correct it'
    )
    if tag.truth is not None:
        draft.hints.append(
            f'The truth that fits these ranges is {tag.truth.name}; give it to --truth.'
        )
    return [Source(each.sample, Kind.RANGE, anchor=each) for each in tag.anchors]


def _classified(sensors: list[Sample], draft: Draft) -> list[Source]:
    """Give the other sensors, with the topics of each receiver as one device."""
    fixes = [each for each in sensors if each.topic.type == FIX]
    receivers = {each: receiver_of(each, fixes) for each in sensors if each.topic.type != RANGE}
    sources = []
    for sample, fix in receivers.items():
        if kind := kind_of(sample, fix is not None):
            fix = sample if kind is Kind.FIX else fix
            sources.append(Source(sample, kind, device=device_name(fix, fixes) if fix else None))
        else:
            draft.leave_out(
                'shows no motion: all that it could give is constant, zero or absent', sample.name
            )
    return sources


def _without_outputs(sources: list[Source], draft: Draft) -> list[Source]:
    outputs = outputs_among(sources)
    for source, sign in outputs.items():
        draft.leave_out(f'looks like an output: {sign}. {OVERRULE}', source.sample.name)
    return [each for each in sources if each not in outputs]


def _mount(sources: list[Source], statics: list[Sample], draft: Draft) -> None:
    mounts = mounts_of(statics)
    antennas: dict[str | None, Tree] = {}
    for source in sorted(sources, key=lambda each: each.kind.value):
        mount = mounts.get(source.sample.own_frame, {})
        if source.kind in (Kind.RANGE, Kind.FIX, Kind.GAUGE, Kind.MAP_VELOCITY, Kind.SPEED):
            mount = {'position': mount['position']} if mount else {}  # it faces no way
            mount = antennas.setdefault(source.device, mount) if source.device else mount
        source.mount = mount
    reason = 'no sensor; read once, for the mounts'
    if not any(each.mount for each in sources):
        reason = "links no sensor's frame to base_link"
    draft.leave_out(reason, *(each.name for each in statics))


def _list_unread(bag: Bag, samples: list[Sample], draft: Draft) -> None:
    read, stock = {each.name for each in samples}, sampled_topics(bag)
    for topic in sorted(bag.topics.values(), key=lambda each: each.name):
        if topic.name not in read:
            reason = 'no stock sensor type. Add what you need with `fields`'
            draft.leave_out('no message can be read' if topic in stock else reason, topic.name)


def _best_model(draft: Draft, sources: list[Source], is_flat: bool) -> Draft:
    """Try the models in turn; then again without the ranges, which may be too few."""
    models = {} if is_flat else {'inertial': inertial.fill}
    models |= {'planar': flat.fill_planar, 'constant_velocity': flat.fill_linear}
    ranges = having(sources, Kind.RANGE)
    rest = [each for each in sources if each not in ranges]
    tries = [(*each, sources) for each in models.items()]
    tries += [(*each, rest) for each in models.items() if ranges]
    lacks: dict[str, str] = {}
    for model, fill, chosen in [*tries, ('vertical', flat.fill_vertical, sources)]:
        tried = deepcopy(draft)
        if chosen is rest:
            tried.leave_out('too few anchors', *(each.sample.name for each in ranges))
        lack = fill(tried, chosen)
        if lack is None:
            tried.name_devices()
            settle_headings(tried, chosen)
            _set_timing(tried, [e.sample for e in chosen if e.sample.name not in tried.omitted])
            if tried.is_observable():
                better = takewhile(model.__ne__, models)
                tried.hints += [f'Not the {each} model: {lacks[each]}.' for each in better]
                return tried
        lacks[model] = lack or _UNSEEN
    draft.leave_out('not enough alone', *(each.sample.name for each in sources))
    raise draft.refusal(_LACK)


def _set_timing(draft: Draft, used: list[Sample]) -> None:
    fastest = max((sample.rate for sample in used), default=0.0)
    latencies = [(sample.survey['stamps'] or {}).get('latency_99') or 0.0 for sample in used]
    slowest = max((abs(each) for each in latencies if abs(each) < FAR), default=0.0)
    delay = max((each.get('delay') or 0.0 for each in draft.sensors.values()), default=0.0)
    draft.settings = {
        'frequency': float(np.clip(10 * np.ceil(fastest / 10 - 0.05), 10, _FASTEST)),
        'max_delay': round(max(0.05, 1.2 * slowest + delay), 3),
        **draft.settings,
    }

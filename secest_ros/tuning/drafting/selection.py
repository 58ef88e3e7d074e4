"""Sets aside the topics that are no sensors, or that repeat another."""

from collections.abc import Sequence
from fnmatch import fnmatch

from secest_ros.config.stock import FIX, IMU, RANGE
from secest_ros.errors import BagError, suggest
from secest_ros.tuning.drafting import names
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.samples import Sample

OVERRULE = 'Name it in --topics if it is a sensor'


def require_matches(patterns: Sequence[str], topics: list[str]) -> None:
    """Refuse a pattern that fits no topic."""
    for pattern in patterns:
        if not any(_fits(topic, pattern) for topic in topics):
            raise BagError(f'--topics: {pattern!r} matches no topic. {suggest(pattern, topics)}')


def _fits(topic: str, pattern: str) -> bool:
    return fnmatch(topic.lstrip('/'), pattern.lstrip('/'))


def select(
    samples: list[Sample], patterns: Sequence[str] | None, truth: str | None, draft: Draft
) -> tuple[list[Sample], list[Sample]]:
    """Give the sensors, and the positions that may be the truth."""
    sensors, truths = [], []
    for sample in samples:
        name = sample.name
        asked = any(_fits(name, pattern) for pattern in patterns or ())
        if name == truth or (not asked and names.is_truth(name)):
            truths += [sample] if sample.has_position and truth in (None, name) else []
            draft.leave_out('taken for the truth, not for a sensor', name)
        elif patterns is not None and not asked:
            draft.leave_out('not among --topics', name)
        elif not asked and names.is_command(name):
            draft.leave_out(f'looks like a command or an output. {OVERRULE}', name)
        elif sample.topic.type == FIX and not len(sample.fixes):
            draft.leave_out('never has a fix', name)
        elif sample.topic.type == RANGE and not sample.reads('range'):
            draft.leave_out('never has a range', name)
        else:
            sensors.append(sample)
    if patterns is None:
        sensors = _without_estimates(sensors, draft)
    return _without_copies(_without_bases(sensors, draft), draft), truths


def _without_estimates(sensors: list[Sample], draft: Draft) -> list[Sample]:
    """What is made from a fix would second its lies."""
    raw = [each for each in sensors if not names.is_made_from_a_fix(each.name)]
    if not any(each.topic.type == FIX for each in raw):
        return sensors
    made = (each.name for each in sensors if each not in raw)
    draft.leave_out(f'an estimate that is made from the fixes. {OVERRULE}', *made)
    return raw


def _without_bases(sensors: list[Sample], draft: Draft) -> list[Sample]:
    """An RTK base gives one surveyed place, while the robot's fixes change."""
    fixes = [each for each in sensors if each.topic.type == FIX]
    bases = [each for each in fixes if len(_places(each)) == 1]
    if bases == fixes:
        return sensors
    draft.leave_out("never changes, as a base station's fix", *(each.name for each in bases))
    return [each for each in sensors if each not in bases]


def _places(fix: Sample) -> set[tuple[float, ...]]:
    return set(map(tuple, fix.fixes[:, 1:3].tolist()))


def _without_copies(sensors: list[Sample], draft: Draft) -> list[Sample]:
    """One device on two topics would vote twice. Keep the topic that holds more."""
    kept: list[Sample] = []
    for sample in sorted(sensors, key=_worth, reverse=True):
        if twin := next((each for each in kept if _repeats(sample, each)), None):
            draft.leave_out(f'the same measurement as {twin.name}', sample.name)
        else:
            kept.append(sample)
    return [each for each in sensors if each in kept]


def _worth(sample: Sample) -> tuple[int, bool, float]:
    parts = sum(bool(sample.varies(part).any()) for part in ('turn', 'acceleration'))
    return parts, 'yaw' in sample.angles, round(sample.rate)


def _repeats(sample: Sample, other: Sample) -> bool:
    if sample.topic.type != other.topic.type:
        return False
    if sample.topic.type == IMU:  # as imu/data_raw and imu/data
        is_alike = all(each.varies('turn').any() for each in (sample, other))
        return is_alike and names.device_words(sample.name) == names.device_words(other.name)
    if sample.topic.type == FIX:
        return sample.frame == other.frame and _places(sample) == _places(other)
    return False

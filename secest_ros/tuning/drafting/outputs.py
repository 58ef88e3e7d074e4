"""Finds another filter's output, which would second the lies of the sensors that fed it."""

import numpy as np

from secest_ros.config.stock import ODOMETRY
from secest_ros.core.arrays import Floats
from secest_ros.tuning.drafting import names
from secest_ros.tuning.drafting.kinds import Kind, Source, having

_ORDER = 4  # of the differences that leave a speed's noise, and none of the motion
_FEWEST_READINGS = 100
_SHARED = 0.6  # rank correlation of two noises; by chance it stays under 0.4
_SHIFTS = range(-3, 4)  # messages by which one topic may trail another


def outputs_among(sources: list[Source]) -> dict[Source, str]:
    """Give the sources that are computed from others, and what shows that."""
    filters = [each for each in sources if _has_a_filters_covariance(each)]
    others = [each for each in sources if each not in filters]
    outputs = {}
    for source in filters:
        if inputs := _alternatives(source, others):
            outputs[source] = (
                f"its covariance is a filter's, which may have read {inputs[0].sample.name}"
            )
    speeds = {
        each: each.sample.speeds()
        for each in having(sources, Kind.ODOMETER, Kind.MAP_POSE)
        if each not in outputs and each.sample.is_nonzero('velocity')[0]
    }
    # A filter smooths, so of two topics with one noise the rougher is the sensor.
    kept: list[Source] = []
    for source in sorted(speeds, key=lambda each: _roughness(speeds[each]), reverse=True):
        origin = next((each for each in kept if _share_noise(speeds[source], speeds[each])), None)
        if origin is None:
            kept.append(source)
        elif _alternatives(source, [each for each in sources if each not in outputs]):
            outputs[source] = f'its speed repeats the noise of {origin.sample.name}'
    return outputs


def _alternatives(source: Source, sources: list[Source]) -> list[Source]:
    """Give those that could have fed it. With none, it is the only word of its sensors."""
    is_placed = source.kind is Kind.MAP_POSE
    kinds = (Kind.FIX, Kind.MAP_POSE, Kind.RANGE) if is_placed else (Kind.ODOMETER,)
    return [each for each in having(sources, *kinds) if each is not source]


def _has_a_filters_covariance(source: Source) -> bool:
    """A driver states its covariance. A filter's changes, and ties the pose's axes together."""
    sample = source.sample
    if sample.topic.type != ODOMETRY or not names.is_robot_frame(sample.own_frame):
        return False
    columns = sample.numbers('twist.covariance[0]', 'pose.covariance[1]').T
    return all(len(np.unique(each[np.isfinite(each)])) > len(each) / 10 + 1 for each in columns)


def _roughness(speeds: Floats) -> float:
    noise = np.abs(np.diff(speeds[:, 1], _ORDER))
    return float(np.median(noise[noise > 0])) if noise.any() else 0.0


def _share_noise(first: Floats, second: Floats) -> bool:
    """Compare two tables of time and speed, at the times of the sparser one."""
    sparse, dense = sorted((first, second), key=len)
    own = np.diff(sparse[:, 1], _ORDER)
    # Noise changes its sign from one difference to the next. Two flawless sensors have none.
    if len(own) < _FEWEST_READINGS or _correlation(own[1:], -own[:-1]) < _SHARED:
        return False
    nearest = np.searchsorted(dense[:, 0], sparse[:, 0])
    return any(
        _correlation(own, np.diff(dense[:, 1].take(nearest + shift, mode='clip'), _ORDER)) > _SHARED
        for shift in _SHIFTS
    )


def _correlation(first: Floats, second: Floats) -> float:
    """Go by rank, since all sensors share a jolt; and leave out the times at rest."""
    is_live = (first != 0) & (second != 0)
    if is_live.sum() < _FEWEST_READINGS:
        return 0.0
    one, other = _ranks(first[is_live]), _ranks(second[is_live])
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1.0))


def _ranks(values: Floats) -> Floats:
    """Give ranks about zero; scipy.stats is slow to import."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(np.cumsum(counts) - (counts + len(values)) / 2)[places]

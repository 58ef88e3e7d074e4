"""Finds which sensor has which mistake: the likeliest explanation of how the sensors differ.

    log odds = log prior + sum over the evidence of (cost as it is - cost without the mistake)

A cost is that of Student's t, so no one comparison outweighs all others. Mistakes are mended one by
one, for as long as one has odds over 1.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from secest_ros.config.loader import changed
from secest_ros.config.schema import Config, Stream
from secest_ros.core.arrays import Floats
from secest_ros.errors import BagError
from secest_ros.tuning.calibration import mistakes
from secest_ros.tuning.calibration.comparisons import Evidence, Lag, comparisons
from secest_ros.tuning.calibration.mistakes import LONGEST_LATENCY, MISTAKES, Mistake
from secest_ros.tuning.calibration.recording import Recording
from secest_ros.tuning.calibration.series import Series, binned, is_comparable
from secest_ros.tuning.calibration.yardsticks import feels_gravity, yardsticks

_FREEDOM = 8.0
_FITS = 3.0  # standard deviations, within which an explanation must bring what it explains
_RIVAL = np.log(10)  # an explanation that is less likely by more goes unmentioned
_MOST_MISTAKES = 8
_MENDED = 'The calibrated file allows for that.'
_PUNCTUAL, _OFTEN_LATE = 0.05, 0.5  # seconds: of a gyro or wheels, and of the other sensors


class Explanation(NamedTuple):
    """Some sensors have one mistake."""

    log_odds: float
    sensors: tuple[Series, ...]
    mistake: Mistake
    number: float  # the scale, or the latency

    @property
    def names(self) -> set[str]:
        """Those of its sensors."""
        return {each.stream.name for each in self.sensors}

    def __str__(self) -> str:
        names = ', '.join('the truth' if s.is_truth else s.stream.name for s in self.sensors)
        return f'{names}: {self.mistake.words.format(self.number)}'


def diagnosed(config: Config, recording: Recording) -> tuple[Config, list[str]]:
    """Give the configuration with the sensors' mistakes mended, and a sentence on each."""
    said: list[str] = []
    while len(said) < _MOST_MISTAKES and is_comparable(config, ticks := recording.collect(config)):
        every = binned(config, ticks)
        if weightless := [e.stream for e in every if e.stream.imu and not feels_gravity(e)]:
            config = _with_gravity(config, weightless[0], recording)
            said.append(f'{weightless[0].name}: its driver takes gravity out. {_MENDED}')
            continue
        found = sorted(explanations(config, every), key=lambda each: -each.log_odds)
        if not found or found[0].log_odds <= 0:
            break
        best, entries = found[0], config.tree['sensors']
        for chosen in [best] if best.mistake.states else _with_other_latencies(best, every):
            mends = {
                each.stream.name: mistakes.mend(each, entries[each.stream.name], *chosen[2:])
                for each in chosen.sensors
            }
            config = changed(config, {'sensors': mends})
            said.append(f'{chosen}. {_MENDED}')
        rivals = [each for each in found if best.log_odds - each.log_odds < _RIVAL]
        if rival := _rival(best, rivals):
            said[-1] += (
                f' This would fit the bag too, but is rarer: {rival}. If it is so, correct the '
                'configuration and calibrate again.'
            )
    return config, said


def _with_gravity(config: Config, imu: Stream, recording: Recording) -> Config:
    """Have gravity put back by the IMU's own orientation. Refuse an IMU that has none."""
    mended = changed(config, {'sensors': {imu.name: {'gravity_removed': True}}})
    forces = recording.collect(mended).values[:, imu.first_channel + imu.imu[-1]]
    if imu.lacks_gravity or not np.isfinite(forces).any():
        raise BagError(
            f'{imu.name}: gravity seems to have been taken out of {imu.topic}, and it has no '
            'orientation to put that back by. Record the raw acceleration, or draft with '
            '`secest init --flat`.'
        )
    return mended


def explanations(config: Config, every: Sequence[Series]) -> Iterator[Explanation]:
    """Give each mistake that would bring some evidence from far off to where it should be."""
    evidence: list[Evidence] = [*yardsticks(config, every), *comparisons(every)]
    on_time = np.zeros(len(every))
    misses = np.array([each.miss(every, on_time) for each in evidence])
    for mistake, group in _suspects(every):
        own = [index for index, each in enumerate(evidence) if set(each.sensors) & set(group)]
        far = [evidence[index] for index in own if misses[index] > _FITS]
        tries = []
        for number in _numbers(mistake, group, every, far):
            mended, latencies = list(every), on_time.copy()
            for sensor in group:
                mended[sensor] = mistakes.mended(every[sensor], mistake, number)
                latencies[sensor] = number * (not mistake.states)
            left = np.array([evidence[index].miss(mended, latencies) for index in own])
            if ((misses[own] > _FITS) & (left < _FITS)).any():
                tries.append(
                    (np.log(mistake.chance_of(number)) + _cost(misses[own]) - _cost(left), number)
                )
        if tries:
            log_odds, number = max(tries)
            yield Explanation(log_odds, tuple(every[each] for each in group), mistake, number)


def _with_other_latencies(best: Explanation, every: Sequence[Series]) -> list[Explanation]:
    """Time all sensors together, by least squares, and give those that are clearly late.

    Where one topic is late, others often are, each too little to be found by itself. The best
    explanation comes last.
    """
    groups = [[i for i, each in enumerate(every) if each.stream.name in best.names]]
    groups += [[index] for index in range(len(every)) if index not in groups[0]]
    members = np.array([np.isin(range(len(every)), each) for each in groups], dtype=float).T
    spreads = [_PUNCTUAL if every[each[0]].has('vyaw') else _OFTEN_LATE for each in groups[1:]]
    information = np.diag(np.array([LONGEST_LATENCY, *spreads]) ** -2.0)
    pull = np.zeros(len(groups))
    for lag in (each for each in comparisons(every) if isinstance(each, Lag)):
        row = (members[lag.sensors[0]] - members[lag.sensors[1]]) / np.hypot(lag.error, _PUNCTUAL)
        information += np.outer(row, row)
        pull += row * lag.seconds / np.hypot(lag.error, _PUNCTUAL)
    if _PUNCTUAL not in spreads:  # only differences show, so the earliest keeps the time
        earliest = np.linalg.solve(information, pull).argmin()
        information[earliest, earliest] += _PUNCTUAL**-2
    covariance = np.linalg.inv(information)
    seconds = covariance @ pull
    is_late = seconds > np.maximum(_FITS * np.sqrt(covariance.diagonal()), _OFTEN_LATE / 2)
    others = [
        best._replace(sensors=(every[group[0]],), number=float(number))
        for group, number, late in zip(groups[1:], seconds[1:], is_late[1:], strict=True)
        if late
    ]
    return [*others, best._replace(number=float(seconds[0])) if others else best]


def _cost(misses: Floats) -> float:
    return float((_FREEDOM + 1) / 2 * np.log1p(misses**2 / _FREEDOM).sum())


def _suspects(every: Sequence[Series]) -> Iterator[tuple[Mistake, tuple[int, ...]]]:
    """One tag takes all ranges, and all topics of a device may be late together."""
    for mistake in MISTAKES:
        groups: dict[object, list[int]] = {}
        for index, each in enumerate(every):
            is_turnable = mistake.rotation is None or not each.stream.fields
            if mistake.befalls(each) and is_turnable and not (each.is_truth and mistake.states):
                groups.setdefault(-1 if each.has('range') else index, []).append(index)
                if not mistake.states:
                    groups.setdefault(each.stream.sensor, []).append(index)
        yield from ((mistake, group) for group in dict.fromkeys(map(tuple, groups.values())))


def _numbers(
    mistake: Mistake, group: tuple[int, ...], every: Sequence[Series], far: list[Evidence]
) -> list[float]:
    """Give the scales or latencies to try: the mistake's own, or what the evidence implies."""
    if mistake.scale is not None:
        return [mistake.scale] * bool(far)
    implied = [
        each.implied(every, min(set(each.sensors) & set(group)))
        for each in far
        if isinstance(each, Lag) != bool(mistake.states)
    ]
    return [each for each in implied if mistake.states or 0 < each <= 1.1 * LONGEST_LATENCY]


def _rival(best: Explanation, likely: list[Explanation]) -> Explanation | None:
    """Give the likeliest that blames other sensors, and is of the same kind as the best."""
    others = (each for each in likely if not each.names & best.names)
    kind = set(best.mistake.states)
    return next((e for e in others if bool(kind) == bool(e.mistake.states)), None)

"""Holds each tick's estimates against the truth or the clean run, once that has come."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from secest_ros.attacks.scoring import ErrorScore
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats
from secest_ros.core.estimate import Estimate
from secest_ros.evaluation.clean_run import CleanRun
from secest_ros.evaluation.truth import Truth


class Entry(NamedTuple):
    """One tick, with the state of each filter."""

    time: int
    estimate: Estimate
    states: dict[str, Floats]
    conditions: Floats
    counts: bool


class Scoreboard:
    """`rivals` are other estimators' recorded outputs, each scored where it has a value."""

    def __init__(
        self, config: Config, truth: Truth | None, clean: CleanRun | None, rivals: list[Truth]
    ) -> None:
        self._truth, self._clean, self._rivals = truth, clean, rivals
        self._sources = [each for each in (truth, clean, *rivals) if each is not None]
        self.errors, self.harm = ErrorScore(config), ErrorScore(config)
        self.compared = {each.topic.name: ErrorScore(config) for each in rivals}
        self.waiting: deque[Entry] = deque()

    def score(self, until: int) -> Iterator[tuple[Entry, Floats | None]]:
        """Give the ticks that can be scored, and those before `until`, with their reference."""
        waiting = self.waiting
        while waiting and (
            waiting[0].time < until or all(s.has_reached(waiting[0].time) for s in self._sources)
        ):
            entry, reference = waiting.popleft(), None
            for source, score in (self._clean, self.harm), (self._truth, self.errors):
                if source is not None:
                    reference = source.at(entry.time)
                    if entry.counts:
                        score.add(reference, entry.states, {'secure': entry.estimate.bound})
            for rival in self._rivals:
                state, name = rival.at(entry.time), rival.topic.name
                if entry.counts and reference is not None:
                    self.compared[name].add(reference + 0 * state, {name: state}, {})
            yield entry, reference

    def warnings(self) -> Iterator[str]:
        """Say what could not be scored."""
        if self._truth is not None and not self.errors.headline_states():
            yield f'--truth: {self._truth.topic.name} covers no tick. Check its stamps.'
            return
        ours = self.errors.headline_states()
        for name, score in self.compared.items():
            if not (theirs := score.headline_states()):
                yield f'--compare: {name} covers no tick. Check its stamps.'
            elif theirs != ours:
                yield f'--compare: the RMSE of {name} is of {", ".join(theirs)} alone.'
            elif (share := score.ticks() / self.errors.ticks()) < 0.9:
                yield f'--compare: {name} covers only {share:.0%} of the scored ticks.'
        for rival in self._rivals if self._truth else ():
            if len({rival.frame, self._truth and self._truth.frame} - {''}) > 1:
                yield (
                    f'--compare: {rival.topic.name} is in the frame {rival.frame}, and the truth '
                    'is not. Any offset between the two counts as its error.'
                )

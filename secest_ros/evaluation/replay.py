"""Runs a bag through the estimator, in constant memory."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from secest_ros.attacks.labels import Timeline
from secest_ros.attacks.scoring import ErrorScore, NamingScore, is_scored
from secest_ros.bags.injection import Injection, label_topic, labels_in
from secest_ros.bags.reader import Bag
from secest_ros.bags.running_time import LONGEST_PAUSE, RunningTime
from secest_ros.bags.storage.base import Record
from secest_ros.config.attacks import AttackPlan
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats
from secest_ros.core.estimate import Estimate
from secest_ros.core.filters.reference import REFERENCES, References
from secest_ros.errors import SecestError
from secest_ros.evaluation.alarms import Alarms
from secest_ros.evaluation.exports import Export
from secest_ros.evaluation.feed import Feed, operator_topic, with_mounts
from secest_ros.evaluation.report.trace import Trace
from secest_ros.evaluation.truth import LONGEST_GAP, Truth
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.notices import Notice
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.placement import POSE_TYPE
from secest_ros.sensors.synchronizer import Tick

_MOST_EVENTS = 1000
_LEVELS_EVERY = 5  # ticks, while the estimator keeps its opinion; the statistics are costly


class _Unscored(NamedTuple):
    """A tick that waits for the truth."""

    time: int
    estimate: Estimate
    states: dict[str, Floats]
    conditions: Floats
    counts: bool


class Replay:
    """Checks a bag against a configuration. `run` then fills the scores and the trace."""

    def __init__(
        self, bag: Bag, config: Config, plan: AttackPlan | None, truth: str | None
    ) -> None:
        self.bag = bag
        self.config = config = with_mounts(bag, config)
        self.pipeline = Pipeline(config, bag.types, LONGEST_PAUSE)
        self.running_time = RunningTime(bag, config.frequency)
        self._feed = Feed(bag, config)
        self._injection = None if plan is None else Injection(bag, plan, config)
        self.labels = self._injection.labels if self._injection else label_topic(bag)
        self._truth = (
            None if truth is None else Truth(bag, truth, config, self.pipeline.intake.datum)
        )
        self._operator = operator_topic(bag, config)
        self.topics = [*self._feed.topics, self.labels]
        self.topics += [self._operator] if self._operator else []
        self.topics += self._injection.topics.values() if self._injection else []
        self.topics += [self._truth.topic] if self._truth else []

        self.timeline = Timeline(config)
        self.errors = ErrorScore(config)
        self.namings = NamingScore(config, self.timeline)
        self.alarms = Alarms()
        self.events: list[Notice] = []
        self.trace = Trace(config)
        self.statuses: Counter[str] = Counter()
        self.named_ticks: Counter[str] = Counter()
        self.switches = self.safe_ticks = 0
        self.largest_jump = np.zeros(len(config.states))
        self._epoch = -1
        self._unscored: deque[_Unscored] = deque()
        self._conditions = np.zeros(0)
        self._opinion: object = None
        self._count = 0

    def run(self, records: Iterable[Record], exports: Sequence[Export]) -> None:
        """Estimate every tick of `records`, which are the messages of `topics`."""
        if self._injection is not None:
            records = self._injection.apply(records)
        for tick, estimate in self._ticks(records):
            for export in exports:
                export.add(tick.time, estimate)
            self._note(tick, estimate)
        self._score(until=2**63)
        self._feed.check_losses(self.pipeline.intake, self.timeline.ever_attacked())
        if self.statuses['inconsistent'] > self._count / 5:
            self.bag.warn(
                'The readings often fit no hypothesis. Either more than max_attacked sensors lie, '
                'or the noise figures are too small: fit them with `secest calibrate`.'
            )
        if self._truth is not None and not self.errors.headline_states():
            self.bag.warn(f'--truth: {self._truth.topic.name} covers no tick. Check its stamps.')

    def _ticks(self, records: Iterable[Record]) -> Iterator[tuple[Tick, Estimate]]:
        last = None
        for record in records:
            time, topic, data = record
            if topic is self.labels:
                self.timeline.note(time, labels_in(self.bag, data))
            if self._truth is not None and topic is self._truth.topic:
                self._truth.add(record)
            if topic is self._operator:
                self._set_pose(record)
            for name in self._feed.names.get(id(topic), ()):
                last = time
                self.running_time.follow(record)
                yield from self.pipeline.receive(name, data, time)
        if last is not None:
            yield from self.pipeline.advance(self._feed.closing_time(last))

    def _set_pose(self, record: Record) -> None:
        try:
            self.pipeline.set_pose(self.bag.types.decode(record.data, POSE_TYPE), record.time)
        except SecestError as error:
            self.bag.warn(f'{record.topic.name}: {error}')
        except Exception:  # a damaged message fails in many ways
            self.bag.warn(f'{record.topic.name} has a pose that cannot be decoded.')

    def _note(self, tick: Tick, estimate: Estimate) -> None:
        engine, offset = self.pipeline.engine, (tick.time - self.bag.start) / SECOND
        if self._epoch != self.pipeline.intake.epoch:
            self._epoch = self.pipeline.intake.epoch
            names = REFERENCES if self._truth else ['plain']
            self._references = References(engine.system, engine.redundancy.reckoned, names)
        if self.pipeline.placed is not None:
            self._references.filters.place(self.pipeline.placed)
        self.statuses[estimate.status] += 1
        self.safe_ticks += not estimate.unsafe
        if estimate.attacked:
            self.named_ticks.update(estimate.attacked)
        self.namings.add(tick.time, estimate)
        self.alarms.add(offset, estimate, engine)
        self.events += self.pipeline.news
        if len(self.events) > _MOST_EVENTS:
            del self.events[_MOST_EVENTS:]
            self.bag.warn(f'Only the first {_MOST_EVENTS} events are listed; see estimate.csv.')
        if estimate.switches != self.switches and estimate.jump.any():
            self.largest_jump = np.maximum(self.largest_jump, np.abs(estimate.jump))
        self.switches = estimate.switches

        opinion = estimate.status, estimate.attacked, estimate.suspected
        if self._count % _LEVELS_EVERY == 0 or opinion != self._opinion:
            self._opinion, self._conditions = opinion, self.trace.conditions(engine)
            if far := engine.system.too_far(estimate.state):
                self.bag.warn(far)
        self._count += 1
        liars = self.timeline.liars(tick.time)
        states = {'secure': estimate.state, **self._references.step(tick.readings, liars)}
        self._unscored.append(
            _Unscored(tick.time, estimate, states, self._conditions, is_scored(estimate, liars))
        )
        self._score(until=tick.time - 2 * LONGEST_GAP)

    def _score(self, until: int) -> None:
        """Score the ticks that the truth has reached, and give up on those before `until`."""
        truth, unscored = self._truth, self._unscored
        while unscored and (
            truth is None or unscored[0].time < until or truth.has_reached(unscored[0].time)
        ):
            time, estimate, states, conditions, counts = unscored.popleft()
            true = None if truth is None else truth.at(time)
            if true is not None and counts:
                self.errors.add(true, states, {'secure': estimate.bound})
            self.trace.add(
                self.running_time.closed((time - self.bag.start) / SECOND),
                estimate,
                states['plain'],
                true,
                conditions,
            )

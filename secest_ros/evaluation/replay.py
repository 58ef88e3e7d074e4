"""Runs a bag through the estimator, in constant memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from secest_ros.attacks.labels import Timeline
from secest_ros.attacks.scoring import NamingScore, is_scored
from secest_ros.bags.injection import Injection, label_topic, labels_in
from secest_ros.bags.reader import Bag
from secest_ros.bags.running_time import RunningTime
from secest_ros.bags.storage.base import Record
from secest_ros.config.attacks import AttackPlan
from secest_ros.config.schema import Config, same_topic
from secest_ros.core.estimate import Estimate
from secest_ros.core.filters.reference import REFERENCES, References
from secest_ros.errors import SecestError
from secest_ros.evaluation.alarms import Alarms
from secest_ros.evaluation.clean_run import CleanRun
from secest_ros.evaluation.exports import Export
from secest_ros.evaluation.feed import Feed, with_mounts
from secest_ros.evaluation.report.fixes import Fixes
from secest_ros.evaluation.report.trace import Trace
from secest_ros.evaluation.scoreboard import Entry, Scoreboard
from secest_ros.evaluation.truth import LONGEST_GAP, Truth
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.notices import Notice
from secest_ros.sensors.synchronizer import Tick

_MOST_EVENTS = 1000
_LEVELS_EVERY = 5  # ticks, while the estimator keeps its opinion; the statistics are costly


class Replay:
    """Checks a bag against a configuration. `run` then fills the scores and the trace.

    An attack's harm takes a second, clean run. That is made if there is no truth, or `with_harm`.
    """

    def __init__(
        self,
        bag: Bag,
        config: Config,
        plan: AttackPlan | None,
        truth: str | None,
        compare: Sequence[str] = (),
        with_harm: bool = False,
    ) -> None:
        if compare and truth is None:
            raise SecestError('--compare scores an estimator against the truth. Give --truth too.')
        self.bag = bag
        self.config = config = with_mounts(bag, config)
        self.running_time = RunningTime(bag, config.frequency)
        self._feed = feed = Feed(bag, config)
        self.pipeline = feed.pipeline()
        self._injection = None if plan is None else Injection(bag, plan, config)
        self.labels = self._injection.labels if self._injection else label_topic(bag)

        datum = self.pipeline.intake.datum
        true = None if truth is None else Truth(bag, truth, config, datum)
        rivals = [Truth(bag, name, config, datum, '--compare') for name in dict.fromkeys(compare)]
        self._clean = CleanRun(feed, datum) if plan and (with_harm or not true) else None
        self._recorded = [true, *rivals] if true else []
        self.scores = Scoreboard(config, true, self._clean, rivals)
        if rivals and plan:
            bag.warn('--compare: what the bag holds was estimated without --attack, unlike ours.')
        self.topics = [*feed.topics, self.labels, *(each.topic for each in self._recorded)]
        self.topics += [feed.operator] if feed.operator else []
        self.topics += self._injection.topics.values() if self._injection else []

        self.timeline = Timeline(config)
        self.namings = NamingScore(config, self.timeline)
        self.alarms = Alarms()
        self.events: list[Notice] = []
        self.trace, self.fixes = Trace(config), Fixes(config)
        self.statuses: Counter[str] = Counter()
        self.named_ticks: Counter[str] = Counter()
        self.switches = self.safe_ticks = 0
        self.largest_jump = np.zeros(len(config.states))
        self._epoch = -1
        self._conditions = np.zeros(0)
        self._opinion: object = None
        self._count = 0

    def run(self, records: Iterable[Record], exports: Sequence[Export]) -> None:
        """Estimate every tick of `records`, which are the messages of `topics`."""
        if self._clean is not None:
            records = self._clean.overhear(records)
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
        for warning in self.scores.warnings():
            self.bag.warn(warning)

    def idle_attacks(self) -> list[str]:
        """Name the attacks that changed nothing that the estimator reads."""
        if self._injection is None:
            return []
        read = [each.name for each in (*self._feed.topics, self._feed.operator) if each]
        idle = self._injection.idle()
        return [
            attack.name
            for attack in self._injection.plan.attacks
            if attack.name in idle
            or (attack.enabled and not any(same_topic(a, b) for a in attack.topics for b in read))
        ]

    def _ticks(self, records: Iterable[Record]) -> Iterator[tuple[Tick, Estimate]]:
        for record in records:
            time, topic, data = record
            if topic is self.labels:
                self.timeline.note(time, labels_in(self.bag, data))
            for each in self._recorded:
                if topic is each.topic:
                    each.add(record)
            if id(topic) in self._feed.names:
                self.running_time.follow(record)
            yield from self._feed.deliver(record, self.pipeline)
        yield from self._feed.deliver(None, self.pipeline)

    def _note(self, tick: Tick, estimate: Estimate) -> None:
        engine, offset = self.pipeline.engine, (tick.time - self.bag.start) / SECOND
        if self._epoch != self.pipeline.intake.epoch:
            self._epoch = self.pipeline.intake.epoch
            names = REFERENCES if self._recorded else REFERENCES[: 2 if self._clean else 1]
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
        entry = Entry(tick.time, estimate, states, self._conditions, is_scored(estimate, liars))
        self.scores.waiting.append(entry)
        self.fixes.add(self.running_time.closed(offset), tick.readings.values)
        self._score(until=tick.time - 2 * LONGEST_GAP)

    def _score(self, until: int) -> None:
        for (time, estimate, states, conditions, _), reference in self.scores.score(until):
            offset = self.running_time.closed((time - self.bag.start) / SECOND)
            others = states['plain'], states.get('gated', states['plain'])
            self.trace.add(offset, estimate, others, reference, conditions)

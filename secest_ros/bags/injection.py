"""A bag's messages with attacks applied, and labels that say when."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

from secest_ros.attacks.injector import Injector, watched_topics
from secest_ros.attacks.labels import LABEL_TOPIC, Label, label_message, labels_of, read_labels
from secest_ros.bags.reader import Bag
from secest_ros.bags.storage.base import LATCHED, Record, Topic
from secest_ros.config.attacks import AttackPlan
from secest_ros.config.schema import Config
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.outputs import DIAGNOSTICS

_USUAL_LEAD = 2.0  # seconds by which other topics may begin before the attacked ones


def label_topic(bag: Bag) -> Topic:
    """Give the bag's topic of attack labels, or a new one."""
    return bag.topics.get((LABEL_TOPIC, DIAGNOSTICS)) or Topic(
        LABEL_TOPIC, DIAGNOSTICS, qos=[LATCHED]
    )


def labels_in(bag: Bag, data: bytes) -> list[Label]:
    """Read a message of attack labels."""
    try:
        return read_labels(bag.types.decode(data, DIAGNOSTICS))
    except Exception:  # a damaged message fails in many ways
        bag.warn(f'{LABEL_TOPIC} has labels that cannot be decoded, so attacks may be misscored.')
        return []


class Injection:
    """Checks a plan against a bag. The plan's times count from the bag's first message."""

    def __init__(self, bag: Bag, plan: AttackPlan, config: Config | None) -> None:
        self._bag, self.plan = bag, plan
        self.labels = label_topic(bag)
        keys = {
            topic: f'attacks.{each.name}.topic' for each in plan.attacks for topic in each.topics
        }
        found = [
            bag.find(name, keys.get(name, 'topic'), message_type)
            for name, message_type in watched_topics(plan, config).items()
        ]
        self.topics = {topic.name: topic for topic in found}
        types = {topic.name: topic.type for topic in found}
        self._injector = Injector(plan, types, bag.types, config)
        self._injector.restart(bag.start)
        moments = {0.0} | {t for a in plan.attacks for t in (a.start, a.start + a.gap, a.end)}
        self._changes = deque(
            bag.start + math.ceil(t * SECOND) for t in sorted(moments) if t < 1e10
        )
        self._inherited: list[Label] = []
        self._check_origin()
        for attack in plan.attacks:
            if attack.start * SECOND > bag.end - bag.start and bag.end > bag.start:
                bag.warn(
                    f'attacks.{attack.name}.start: {attack.start:g} s is after the end of the bag, '
                    f'which lasts {(bag.end - bag.start) / SECOND:.1f} s. It has no effect.'
                )

    def apply(self, records: Iterable[Record]) -> Iterator[Record]:
        """Give the attacked stream. Messages that no attack touches pass byte for byte."""
        for record in records:
            time, topic, data = record
            while self._changes and self._changes[0] <= time:
                yield from self._released(self._changes[0])
                yield self._label(self._changes.popleft())
            yield from self._released(time)
            if topic is self.labels:  # the bag was attacked before
                self._inherited = labels_in(self._bag, data)
                yield self._label(time)
            elif self.topics.get(topic.name) is topic:
                for delivery in self._injector.process(topic.name, data, time):
                    yield Record(time, topic, delivery.raw)
            else:
                yield record
        yield from self._released(2**63)
        for problem in self._injector.unmatched():
            self._bag.warn(problem)

    def idle(self) -> list[str]:
        """Name the attacks that are switched on, but have changed nothing so far."""
        done = self._injector.effective
        return [each.name for each in self.plan.attacks if each.enabled and each.name not in done]

    def _check_origin(self) -> None:
        """One early message on any topic shifts all the times."""
        first = next(self._bag.records(self.topics.values()), None)
        if first and (lead := (first.time - self._bag.start) / SECOND) > _USUAL_LEAD:
            self._bag.warn(
                f"The attacks' times count from the bag's first message, at "
                f'{self._bag.start / SECOND:.3f} s on its clock. {first.topic.name} begins '
                f'{lead:.1f} s later: add that to `start` and `end` to count from there.'
            )

    def _released(self, time: int) -> Iterator[Record]:
        for delivery in self._injector.release(time):
            yield Record(delivery.time, self.topics[delivery.topic], delivery.raw)

    def _label(self, time: int) -> Record:
        types = self._bag.types
        labels = self._inherited + labels_of(self._injector.active(time))
        return Record(
            time, self.labels, types.encode(label_message(types, time, labels), DIAGNOSTICS)
        )

"""Applies an attack plan to serialised messages, for the attacker node and for bags alike."""

import heapq
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

from secest_ros.attacks.insiders import Insider, insider_for
from secest_ros.attacks.tampering import MAX_HELD, Tampering
from secest_ros.config.attacks import INSIDER_KINDS, Attack, AttackPlan
from secest_ros.config.schema import Config
from secest_ros.sensors.codecs import check_fields
from secest_ros.sensors.messages import SECOND, Wire


class Delivery(NamedTuple):
    """A message on its way to the estimator."""

    time: int
    topic: str
    raw: Any


def watched_topics(plan: AttackPlan, config: Config | None) -> dict[str, str | None]:
    """Give the topics that a plan attacks or listens to, with their types where known."""
    types: dict[str, str | None] = {}
    for attack in plan.attacks:
        for topic in attack.topics:
            types[topic] = types.get(topic) or attack.type
    insiders = any(attack.kind in INSIDER_KINDS for attack in plan.attacks)
    for stream in config.streams if config else ():
        if insiders or stream.topic in types:
            types[stream.topic] = types.get(stream.topic) or stream.type
    return types


class Injector:
    """`types` gives the type of each watched topic. A leading slash does not matter."""

    def __init__(
        self, plan: AttackPlan, types: Mapping[str, str], wire: Wire, config: Config | None = None
    ) -> None:
        self._types = {topic.lstrip('/'): each for topic, each in types.items()}
        self._wire = wire
        self._config = config
        self._configured = {
            s.topic.lstrip('/'): s.topic for s in (config.streams if config else ())
        }
        self._order = count()
        self.plan = plan
        self.restart()

    def restart(self, origin: int | None = None) -> None:
        """Count time from `origin`, or else from the next message."""
        self.origin = origin
        self._held: list[tuple[int, int, Delivery]] = []
        self._attackers: list[Tampering | Insider] = []
        self._late: dict[str, float] = {}  # by attack: seconds after its start that it was enabled
        self.change_plan(self.plan)

    def change_plan(self, plan: AttackPlan) -> None:
        """Switch to other attacks on the same topics. The clock runs on."""
        before = {each.attack.name: each for each in self._attackers}
        self._attackers = [
            self._attacker(each, plan.seed, before.get(each.name)) for each in plan.attacks
        ]
        self._insiders = [each for each in self._attackers if isinstance(each, Insider)]
        self.plan = plan

    def active(self, now: int) -> tuple[Attack, ...]:
        """Give the attacks that act at this time."""
        if self.origin is None:
            return ()
        return tuple(
            each for each in self.plan.attacks if each.is_active((now - self.origin) / SECOND)
        )

    def unmatched(self) -> list[str]:
        """Name the fields that no attacked message has had."""
        return [
            problem
            for each in self._attackers
            if isinstance(each, Tampering)
            for problem in each.unmatched.problems(f'attacks.{each.attack.name}')
        ]

    def release(self, now: int) -> Iterator[Delivery]:
        """Give the delayed messages that are due."""
        while self._held and self._held[0][0] <= now:
            yield self._sent(heapq.heappop(self._held)[2])

    def process(self, topic: str, raw: Any, now: int) -> list[Delivery]:
        """Give what is sent on at once in place of this message."""
        if self.origin is None:
            self.origin = now
        name, elapsed = topic.lstrip('/'), (now - self.origin) / SECOND
        if name not in self._types:
            return [Delivery(now, topic, raw)]
        forged, copies, delay = self._forge(name, raw, now, elapsed)
        if name in self._configured:
            for insider in self._insiders:
                insider.overhear(self._configured[name], raw, now)
        deliveries = [Delivery(now + delay, topic, forged)] * copies
        if not delay:
            return [self._sent(each) for each in deliveries]
        for each in deliveries[: MAX_HELD - len(self._held)]:
            heapq.heappush(self._held, (each.time, next(self._order), each))
        return []

    def _attacker(
        self, attack: Attack, seed: int, old: Tampering | Insider | None
    ) -> Tampering | Insider:
        if old is not None and _same_setup(old.attack, attack):
            old.attack = attack
            return old
        if self._config is not None and attack.kind in INSIDER_KINDS:
            return insider_for(attack, self._config, self._wire)
        message_type = self._types[attack.topics[0].lstrip('/')]
        check_fields(f'attacks.{attack.name}', message_type, attack.fields, self._wire)
        return Tampering(attack, seed, self._wire)

    def _forge(self, name: str, raw: Any, now: int, elapsed: float) -> tuple[Any, int, int]:
        acting = []
        for attacker in self._attackers:
            if name in attacker.attack.topics or f'/{name}' in attacker.attack.topics:
                active = attacker.attack.is_active(elapsed)
                if not attacker.attack.enabled:
                    self._late[attacker.attack.name] = max(elapsed - attacker.attack.start, 0.0)
                if isinstance(attacker, Tampering):
                    attacker.overhear(raw, now, active)
                if active:
                    acting.append(attacker)
        if not acting:
            return raw, 1, 0
        message_type, copies, delay = self._types[name], 1, 0
        try:
            message = self._wire.decode(raw, message_type)
        except Exception:  # what is already garbage goes on as it is
            return raw, 1, 0
        for attacker in acting:
            own = elapsed - self._late.get(attacker.attack.name, 0.0)  # so a drift begins at zero
            if isinstance(attacker, Insider):
                attacker.forge(self._configured[name], message, now, own)
            else:
                message, more, later = attacker.apply(message, message_type, own)
                copies, delay = min(copies * more, MAX_HELD), delay + later
        return self._wire.encode(message, message_type), copies, delay

    def _sent(self, delivery: Delivery) -> Delivery:
        topic = self._configured.get(delivery.topic.lstrip('/'))
        for insider in self._insiders if topic else ():
            insider.overhear_output(str(topic), delivery.raw, delivery.time)
        return delivery


def _same_setup(first: Attack, second: Attack) -> bool:
    keys = ('kind', 'topics', 'fields', 'sensors', 'states', 'victim')
    return all(getattr(first, key) == getattr(second, key) for key in keys)

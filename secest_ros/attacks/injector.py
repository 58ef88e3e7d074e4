"""Applies an attack plan to serialised messages, for the attacker node and for bags alike."""

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from secest_ros.attacks.insiders import Insider, insider_for
from secest_ros.attacks.links import LinkTampering, is_by_link
from secest_ros.attacks.tampering import MAX_HELD, Forgery, Tampering
from secest_ros.config.attacks import INSIDER_KINDS, Attack, AttackPlan
from secest_ros.config.schema import Config
from secest_ros.errors import ConfigError
from secest_ros.sensors.codecs import check_fields
from secest_ros.sensors.frames import TF_TYPE
from secest_ros.sensors.messages import SECOND, Wire

_Attacker: TypeAlias = Tampering | LinkTampering | Insider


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
        self._attackers: list[_Attacker] = []
        self._late: dict[str, float] = {}  # by attack: seconds after its start that it was enabled
        self.effective: set[str] = set()  # the attacks that have changed what was sent
        self.change_plan(self.plan)

    def change_plan(self, plan: AttackPlan) -> None:
        """Switch to other attacks on the same topics. The clock runs on."""
        before = {each.attack.name: each for each in self._attackers}
        self._attackers = [self._attacker(each, before.get(each.name)) for each in plan.attacks]
        self._insiders = [each for each in self._attackers if isinstance(each, Insider)]
        self.plan = plan

    def active(self, now: int) -> tuple[Attack, ...]:
        """Give the attacks that act at this time. Jamming is an outage, which needs no naming."""
        if self.origin is None:
            return ()
        elapsed = (now - self.origin) / SECOND
        return tuple(
            replace(each, kind='drop', everyday=True)
            if each.is_jamming(elapsed - self._late.get(each.name, 0.0))
            else each
            for each in self.plan.attacks
            if each.is_active(elapsed)
        )

    def unmatched(self) -> list[str]:
        """Name the fields and frames that no attacked message has had."""
        blind = [each for each in self._attackers if not isinstance(each, Insider)]
        return [problem for each in blind for problem in each.problems()]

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
        forgeries = self._forge(name, raw, now, elapsed)
        if name in self._configured:
            for insider in self._insiders:
                insider.overhear(self._configured[name], raw, now)
        at_once = []
        for forged, copies, delay in forgeries:
            deliveries = [Delivery(now + delay, topic, forged)] * copies
            if not delay:
                at_once += [self._sent(each) for each in deliveries]
            for each in deliveries[: MAX_HELD - len(self._held)] if delay else ():
                heapq.heappush(self._held, (each.time, next(self._order), each))
        return at_once

    def _attacker(self, attack: Attack, old: _Attacker | None) -> _Attacker:
        if old is not None and _same_setup(old.attack, attack):
            old.attack = attack
            return old
        if self._config is not None and attack.kind in INSIDER_KINDS:
            return insider_for(attack, self._config, self._wire)
        key, message_type = f'attacks.{attack.name}', self._types[attack.topics[0].lstrip('/')]
        check_fields(key, message_type, (), self._wire)
        if is_by_link(attack, message_type):
            return LinkTampering(attack, self._wire)
        if attack.frames:
            raise ConfigError(f'{key}.frames: only a {TF_TYPE} has links. Remove this key.')
        return Tampering(attack, message_type, self._wire)

    def _forge(self, name: str, raw: Any, now: int, elapsed: float) -> list[Forgery]:
        """Give the forgeries, serialised."""
        acting = []
        for attacker in self._attackers:
            if name in attacker.attack.topics or f'/{name}' in attacker.attack.topics:
                active = attacker.attack.is_active(elapsed)
                if not attacker.attack.enabled:
                    self._late[attacker.attack.name] = max(elapsed - attacker.attack.start, 0.0)
                if not isinstance(attacker, Insider):
                    attacker.overhear(raw, now, active)
                if active:
                    acting.append(attacker)
        if not acting:
            return [Forgery(raw)]
        try:
            parts = [Forgery(self._wire.decode(raw, self._types[name]))]
        except Exception:  # what is already garbage goes on as it is
            return [Forgery(raw)]
        for attacker in acting:
            attack = attacker.attack.name
            before = None if attack in self.effective else self._encoded(parts, name)
            own = elapsed - self._late.get(attack, 0.0)  # so that a drift begins at zero
            if isinstance(attacker, Insider):
                for part in parts:
                    attacker.forge(self._configured[name], part.message, now, own)
            else:
                parts = [
                    Forgery(message, min(part.copies * copies, MAX_HELD), part.delay + delay)
                    for part in parts
                    for message, copies, delay in attacker.apply(part.message, own)
                ]
            if before is not None and before != self._encoded(parts, name):
                self.effective.add(attack)
        return self._encoded(parts, name)

    def _encoded(self, parts: list[Forgery], topic: str) -> list[Forgery]:
        kind = self._types[topic]
        return [each._replace(message=self._wire.encode(each.message, kind)) for each in parts]

    def _sent(self, delivery: Delivery) -> Delivery:
        topic = self._configured.get(delivery.topic.lstrip('/'))
        for insider in self._insiders if topic else ():
            insider.overhear_output(str(topic), delivery.raw, delivery.time)
        return delivery


def _same_setup(first: Attack, second: Attack) -> bool:
    keys = ('kind', 'topics', 'fields', 'frames', 'sensors', 'states', 'victim')
    return all(getattr(first, key) == getattr(second, key) for key in keys)

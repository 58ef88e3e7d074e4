"""Attacks on /tf, where one message holds the transforms of any links."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from secest_ros.attacks.tampering import Forgery, Tampering
from secest_ros.config.attacks import Attack
from secest_ros.sensors.frames import TF_TYPE
from secest_ros.sensors.messages import Message, Wire

_TRANSFORM = 'geometry_msgs/msg/TransformStamped'
_MOST_LINKS = 1000


def is_by_link(attack: Attack, message_type: str) -> bool:
    """Tell whether an attack means each transform, and not the TFMessage as a whole."""
    is_whole = any(path.startswith('transforms') for path in attack.fields)
    return message_type == TF_TYPE and (bool(attack.frames) or not is_whole)


class LinkTampering:
    """Attacks the link between `frames`, or else every link, each as if it were a topic."""

    def __init__(self, attack: Attack, wire: Wire) -> None:
        self.attack, self._wire = attack, wire
        self._links: dict[tuple[str, str], Tampering | None] = {}
        Tampering(attack, _TRANSFORM, wire)  # which checks the fields

    def problems(self) -> list[str]:
        """Say so if the link never came."""
        if not self._links or any(self._links.values()):
            return []
        heard = ', '.join(f'[{parent}, {child}]' for parent, child in list(self._links)[:10])
        return [f'attacks.{self.attack.name}.frames: no transform has these. There are {heard}.']

    def overhear(self, raw: Any, now: int, active: bool) -> None:
        """See every honest message of the topic, also while the attack rests."""
        with suppress(Exception):  # garbage fails in many ways
            for transform, tampering in self._paired(self._wire.decode(raw, TF_TYPE)):
                if tampering is not None:
                    tampering.overhear(self._wire.encode(transform, _TRANSFORM), now, active)

    def apply(self, message: Message, elapsed: float) -> list[Forgery]:
        """A transform that is held back or repeated goes in a message of its own."""
        groups: dict[tuple[int, int], list[Message]] = {}
        for transform, tampering in self._paired(message):
            for each in tampering.apply(transform, elapsed) if tampering else [Forgery(transform)]:
                groups.setdefault((each.copies, each.delay), []).append(each.message)
        return [Forgery(type(message)(transforms=own), *how) for how, own in groups.items()]

    def _paired(self, message: Message) -> Iterator[tuple[Message, Tampering | None]]:
        frames = self.attack.frames
        for transform in message.transforms:
            link = transform.header.frame_id.lstrip('/'), transform.child_frame_id.lstrip('/')
            if link not in self._links and len(self._links) < _MOST_LINKS:
                own = replace(self.attack, seed=self.attack.seed + len(self._links))
                is_meant = link[2 - len(frames) :] == frames
                self._links[link] = Tampering(own, _TRANSFORM, self._wire) if is_meant else None
            if tampering := self._links.get(link):
                tampering.attack = self.attack
            yield transform, tampering

"""The attacks that need nothing but the messages of their own topic."""

import cmath
import math
import zlib
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from secest_ros.attacks.targets import target_of
from secest_ros.config.attacks import Attack
from secest_ros.core.arrays import Floats
from secest_ros.sensors.fields import Unmatched
from secest_ros.sensors.messages import SECOND, Message, Wire, field_names, set_stamp, stamp_of

MAX_HELD = 100_000  # messages that an attack may remember or hold back


class Forgery(NamedTuple):
    """A message, how many times to send it, and how many nanoseconds later."""

    message: Message
    copies: int = 1
    delay: int = 0


class Tampering:
    """One attack, with its memory and its own stream of random numbers."""

    def __init__(self, attack: Attack, message_type: str, wire: Wire) -> None:
        self.attack = attack
        self._type, self._wire = message_type, wire
        self._key = key = f'attacks.{attack.name}'
        self._targets = [target_of(p, message_type, wire, f'{key}.fields') for p in attack.fields]
        self._random = np.random.default_rng([attack.seed, zlib.crc32(attack.name.encode())])
        self._past: deque[tuple[int, Any]] = deque(maxlen=MAX_HELD)
        self._frozen: Any = None
        self._pivot: Floats | None = None  # where the track was when the attack began
        self._unmatched = Unmatched(self._targets)

    def problems(self) -> list[str]:
        """Name the fields that no attacked message has had."""
        return self._unmatched.problems(self._key)

    def overhear(self, raw: Any, now: int, active: bool) -> None:
        """See every honest message of the topic, also while the attack rests."""
        if not active:
            self._pivot = None
        if self.attack.kind == 'freeze' and (self._frozen is None or not active):
            self._frozen = raw if active else None
        elif self.attack.kind == 'replay':
            self._past.append((now, raw))
            wanted = now - self.attack.value[0] * SECOND
            while len(self._past) > 1 and self._past[1][0] <= wanted:
                self._past.popleft()

    def apply(self, message: Message, elapsed: float) -> list[Forgery]:
        """Give what is sent in place of a message."""
        kind, amount = self.attack.kind, float(self.attack.value[0])
        self._unmatched.note(message)
        if self.attack.is_jamming(elapsed):
            return []
        if kind == 'drop':
            return [Forgery(message)] * int(self._random.random() >= amount)
        if kind == 'flood':
            return [Forgery(message, copies=round(amount))]
        if kind == 'delay':
            return [Forgery(message, delay=round(amount * SECOND))]
        if kind in ('freeze', 'replay'):
            old = self._frozen if kind == 'freeze' else self._past[0][1]
            message = self._pass_off(self._wire.decode(old, self._type), message)
        elif kind == 'stamp':
            set_stamp(message, (stamp_of(message) or 0) + round(amount * SECOND))
        elif kind == 'covariance':
            _claim_variance(message, amount)
        else:
            self._rewrite(message, elapsed - self.attack.start)
        return [Forgery(message)]

    def _rewrite(self, message: Message, age: float) -> None:
        honest = [target.get(message) for target in self._targets]
        counts = [len(each) for each in honest]
        with np.errstate(all='ignore'):
            value = np.repeat(np.resize(self.attack.value, len(counts)), counts)
            forged = np.split(self._forge(np.concatenate(honest), value, age), np.cumsum(counts))
        for target, values in zip(self._targets, forged, strict=False):
            target.set(message, values)

    def _forge(self, honest: Floats, value: Floats, age: float) -> Floats:
        attack = self.attack
        match attack.kind:
            case 'bias' | 'jam':
                return honest + value
            case 'ramp':
                return honest + value * age
            case 'pull':
                return np.asarray(honest + value * age * age / 2)
            case 'scale':
                return honest * value
            case 'stretch':
                return np.asarray(honest + (value - 1) * self._travelled(honest))
            case 'veer':
                way = self._travelled(honest).reshape(2, -1)
                shift = (cmath.exp(1j * attack.value[0]) - 1) * (way[0] + 1j * way[1])
                return np.asarray(honest + np.concatenate([shift.real, shift.imag]))
            case 'noise':
                return honest + value * self._random.standard_normal(len(honest))
            case 'sine':
                return honest + value * math.sin(math.tau * attack.frequency * age)
            case 'spike':
                return honest + value if self._random.random() < attack.probability else honest
            case 'nan' | 'inf':
                return np.full(len(honest), float(attack.kind))
        return value  # constant, huge

    def _travelled(self, honest: Floats) -> Floats:
        """Give the way from the attack's first numbers to these."""
        if self._pivot is None or self._pivot.shape != honest.shape:
            self._pivot = honest
        self._pivot = np.where(np.isfinite(self._pivot), self._pivot, honest)
        return honest - self._pivot

    def _pass_off(self, old: Message, current: Message) -> Message:
        """Send old data as if it were new."""
        for target in self._targets:
            if len(values := target.get(old)) == len(target.get(current)):
                target.set(current, values)
        if self._targets:
            return current
        set_stamp(old, stamp_of(current) or 0)
        return old


def _claim_variance(message: Message, variance: float) -> None:
    for name in field_names(message):
        value = getattr(message, name)
        if name.endswith('covariance') and isinstance(value, np.ndarray):
            setattr(message, name, np.eye(math.isqrt(len(value))).ravel() * variance)
        elif name == 'variance':
            message.variance = min(variance, 1e38)
        else:
            _claim_variance(value, variance)

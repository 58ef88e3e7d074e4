"""The schema of attack files."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from secest_ros.config.addressing import namespace_of, read_parameters
from secest_ros.config.files import Tree
from secest_ros.config.keys import ATTACK_FILE_KEYS, ATTACKER_NODE, CONFIG_KEYS, ROS_KEYS
from secest_ros.config.schema import Config, same_topic
from secest_ros.config.section import Section
from secest_ros.core.arrays import Floats

MAX_FLOOD = 1000
MAX_SECONDS_HELD = 600.0

_COMMON = ('kind', 'start', 'end', 'enabled', 'everyday')
_ON_TOPIC = (*_COMMON, 'topic', 'type', 'fields', 'frames')


@dataclass(frozen=True)
class _Kind:
    """The keys of one kind of attack, and the range of its `value` if it takes one."""

    keys: tuple[str, ...] = _ON_TOPIC
    needs_fields: bool = False
    values: tuple[float, float] | None = None
    default: float | None = None


_ANY = (-1.7e308, 1.7e308)
KINDS = {
    'bias': _Kind(needs_fields=True, values=_ANY),
    'ramp': _Kind(needs_fields=True, values=_ANY),
    'pull': _Kind(needs_fields=True, values=_ANY),
    'scale': _Kind(needs_fields=True, values=_ANY),
    'stretch': _Kind(needs_fields=True, values=_ANY),
    'veer': _Kind(needs_fields=True, values=(-math.tau, math.tau)),
    'jam': _Kind((*_ON_TOPIC, 'gap'), needs_fields=True, values=_ANY),
    'noise': _Kind(needs_fields=True, values=(0.0, 1e300)),
    'sine': _Kind((*_ON_TOPIC, 'frequency'), needs_fields=True, values=_ANY),
    'constant': _Kind(needs_fields=True, values=_ANY),
    'spike': _Kind((*_ON_TOPIC, 'probability'), needs_fields=True, values=_ANY),
    'nan': _Kind(needs_fields=True),
    'inf': _Kind(needs_fields=True),
    'huge': _Kind(needs_fields=True, values=_ANY, default=1e300),
    'freeze': _Kind(),
    'replay': _Kind(values=(0.0, MAX_SECONDS_HELD)),
    'delay': _Kind(values=(0.0, MAX_SECONDS_HELD)),
    'drop': _Kind(values=(0.0, 1.0), default=1.0),
    'stamp': _Kind(values=(-4e9, 4e9)),
    'covariance': _Kind(values=(-1.0, 1e300), default=1e-12),
    'flood': _Kind(values=(1.0, MAX_FLOOD)),
    'collude': _Kind((*_COMMON, 'sensors', 'states'), values=(-1e30, 1e30)),
    'stealthy': _Kind((*_ON_TOPIC, 'sensors', 'states', 'victim'), values=(0.05, 1.0), default=0.8),
    'mirror': _Kind((*_COMMON, 'topic', 'type', 'sensors')),
}
INSIDER_KINDS = ('collude', 'stealthy', 'mirror')


@dataclass(frozen=True)
class Attack:
    """One scheduled attack. Times are seconds after the first message."""

    name: str
    kind: str
    topics: tuple[str, ...]
    value: Floats
    type: str | None = None
    fields: tuple[str, ...] = ()
    start: float = 0.0
    end: float = math.inf
    enabled: bool = True
    frequency: float = 1.0
    probability: float = 0.05
    sensors: tuple[str, ...] = ()
    states: tuple[str, ...] = ()
    victim: str | None = None
    frames: tuple[str, ...] = ()
    gap: float = 0.0
    everyday: bool = False
    seed: int = 0

    def is_active(self, elapsed: float) -> bool:
        """Tell whether it acts at this time."""
        return self.enabled and self.start <= elapsed < self.end

    def is_jamming(self, elapsed: float) -> bool:
        """Tell whether it is still silencing the sensor, ahead of its lie."""
        return self.kind == 'jam' and elapsed < self.start + self.gap


@dataclass(frozen=True)
class AttackPlan:
    """A whole attack file."""

    attacks: tuple[Attack, ...]
    seed: int = 0

    def excess(self, config: Config) -> list[str]:
        """Warn of the first moment at which it has more liars than the estimator allows for."""
        for start in sorted({each.start for each in self.attacks}):
            lies = [each for each in self.attacks if each.is_active(start) and not each.everyday]
            topics = {topic for each in lies for topic in each.topics}
            hit = {s.sensor for s in config.streams if any(same_topic(s.topic, t) for t in topics)}
            liars = [sensor.name for sensor in config.sensors if sensor.name in hit]
            trusted = [s.name for s in config.sensors if s.trusted and s.name in hit]
            if trusted:
                excess = f'{", ".join(trusted)} is attacked, though trusted'
            elif len(liars) > config.max_attacked:
                excess = f'{", ".join(liars)} lie, and max_attacked is {config.max_attacked}'
            else:
                continue
            return [f'From {start:g} s, {excess}. No guarantee covers that.']
        return []


def joined(plans: Iterable[AttackPlan]) -> AttackPlan:
    """Give the attacks of several files as one plan. A name that is taken gets a number."""
    attacks: dict[str, Attack] = {}
    for attack in (each for plan in plans for each in plan.attacks):
        names = attack.name, *(f'{attack.name}_{n + 2}' for n in range(len(attacks)))
        name = next(each for each in names if each not in attacks)
        attacks[name] = replace(attack, name=name)
    return AttackPlan(tuple(attacks.values()))


def attacker_beside(node: str) -> str:
    """Give the name of the attacker in a node's namespace."""
    return f'{namespace_of(node)}/{ATTACKER_NODE}' if node.startswith('/') else ATTACKER_NODE


def read_attack_file(path: str | os.PathLike[str], node: str = ATTACKER_NODE) -> Tree:
    """Read the parameters of an attack file."""
    return read_parameters(Path(path), 'attacks', node).parameters


def build_plan(tree: Tree, config: Config | None) -> AttackPlan:
    """Check a tree of attack parameters. `config` is what insiders know of the estimator."""
    top = Section(tree)
    top.allow((*ATTACK_FILE_KEYS, *ROS_KEYS, *(CONFIG_KEYS if 'sensors' in top else ())))
    attacks = [_attack(name, each, config) for name, each in top.section('attacks').sections()]
    seed = top.integer('seed', 0, 0, 2**53)
    return AttackPlan(tuple(replace(each, seed=seed) for each in attacks), seed)


def _attack(name: str, section: Section, config: Config | None) -> Attack:
    if 'kind' not in section:
        section.allow({'value', *(key for kind in KINDS.values() for key in kind.keys)})
    kind = section.choice('kind', KINDS)
    rules = KINDS[kind]
    section.allow((*rules.keys, 'value'))
    start = section.number('start', 0.0, low=0.0)
    open_ended = section.tree.get('end') in (None, math.inf)
    fields = section.names('fields') if rules.needs_fields or 'fields' in section else ()
    sensors: tuple[str, ...] = ()
    states: tuple[str, ...] = ()
    victim = None
    if kind in INSIDER_KINDS:
        if config is None:
            section.fail(
                'kind',
                "This attack needs the estimator's configuration. Give --config, "
                'or estimator_config for the node.',
            )
        sensors = _insiders(section, config)
        topics = tuple(dict.fromkeys(s.topic for s in config.streams if s.sensor in sensors))
        named = kind == 'collude' or 'states' in section
        states = section.names('states', config.states) if named else ()
        if 'victim' in section:
            honest = [s.name for s in config.sensors if s.name not in sensors and not s.trusted]
            victim = section.names('victim', honest)[0]
    else:
        topics = (section.topic('topic'),)

    count = len(states) if kind == 'collude' else len(fields) if rules.needs_fields else 1
    if kind == 'veer':
        count = 1
        if len(fields) != 2 or any(set(path) & set('*:') for path in fields):
            section.fail('fields', 'Give the two axes of the track, as in [east, north].')
    frames = [each.lstrip('/') for each in section.names('frames')] if 'frames' in section else []
    if len(frames) > 2:
        section.fail('frames', 'Give the parent and the child, as in [odom, base_link].')
    given = section.tree.get('value')
    if kind == 'constant' and isinstance(given, float) and not math.isfinite(given):
        value = np.full(count, given)
    elif rules.values:
        value = section.numbers('value', count, rules.default, *rules.values)
    else:
        value = np.zeros(count)
    return Attack(
        name=name,
        kind=kind,
        topics=topics,
        value=value,
        type=section.message_type('type') if 'type' in section else None,
        fields=fields,
        start=start,
        end=math.inf if open_ended else section.number('end', low=start),
        enabled=section.flag('enabled', True),
        frequency=section.number('frequency', 1.0, low=0.0),
        probability=section.number('probability', 0.05, 0.0, 1.0),
        sensors=sensors,
        states=states,
        victim=victim,
        frames=tuple(frames),
        gap=section.number('gap', 5.0, low=0.0) if kind == 'jam' else 0.0,
        everyday=section.flag('everyday'),
    )


def _insiders(section: Section, config: Config) -> tuple[str, ...]:
    if 'sensors' in section or 'topic' not in section:
        return section.names('sensors', [sensor.name for sensor in config.sensors])
    topic = section.topic('topic')
    owners = {s.sensor for s in config.streams if s.sensor and same_topic(s.topic, topic)}
    if not owners:
        section.fail('topic', 'No configured sensor has this topic. Name the `sensors` instead.')
    return tuple(sorted(owners))

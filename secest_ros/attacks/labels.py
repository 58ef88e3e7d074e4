"""The message that says which attacks are active, and the timeline that it gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from secest_ros.config.attacks import Attack, AttackPlan
from secest_ros.config.keys import ATTACKER_NODE
from secest_ros.config.schema import Config, same_topic
from secest_ros.core.arrays import Flags
from secest_ros.sensors.messages import Message, Wire
from secest_ros.sensors.outputs import ERROR, WARN, diagnostic_array, diagnostic_status

LABEL_TOPIC = f'/{ATTACKER_NODE}/active'
ATTACKED_PREFIX = '/attacked'


class Label(NamedTuple):
    """One active attack. An everyday fault need not be named."""

    name: str
    kind: str
    topics: tuple[str, ...]
    everyday: bool = False


def attacked_remappings(plan: AttackPlan, config: Config) -> dict[str, str]:
    """Give the remappings that put the attacker node between the sensors and the estimator."""
    return {
        stream.topic: f'{ATTACKED_PREFIX}/{stream.topic.lstrip("/")}'
        for stream in config.streams
        if any(
            same_topic(stream.topic, topic) for attack in plan.attacks for topic in attack.topics
        )
    }


def labels_of(attacks: Iterable[Attack]) -> list[Label]:
    """Describe some attacks."""
    return [Label(attack.name, attack.kind, attack.topics, attack.everyday) for attack in attacks]


def label_message(wire: Wire, time: int, labels: Iterable[Label]) -> Message:
    """Give one status per label: its name, its kind as the text, its topics as the hardware.

    Its level is ERROR, or WARN for an everyday fault.
    """
    statuses = [
        diagnostic_status(wire, WARN if everyday else ERROR, name, kind, ' '.join(topics))
        for name, kind, topics, everyday in labels
    ]
    return diagnostic_array(wire, time, statuses)


def read_labels(message: Message) -> list[Label]:
    """Undo `label_message`."""
    return [
        Label(each.name, each.message, tuple(each.hardware_id.split()), each.level == WARN)
        for each in message.status
    ]


@dataclass
class Episode:
    """A stretch of time in which one attack acts on some of the configured sensors."""

    label: Label
    sensors: Flags
    start: int
    end: int | None = None


class Timeline:
    """Who lies when."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.episodes: list[Episode] = []
        self.is_labelled = False
        self._open: dict[Label, Episode] = {}
        self._recent: list[Episode] = []
        self._nobody = np.zeros(len(config.sensors), dtype=bool)

    def note(self, time: int, labels: list[Label]) -> None:
        """Take the attacks that are active from `time` on."""
        self.is_labelled = True
        for label in [label for label in self._open if label not in labels]:
            self._open.pop(label).end = time
        for label in labels:
            if label not in self._open:
                self._open[label] = episode = Episode(label, self._sensors_on(label.topics), time)
                self.episodes.append(episode)
                self._recent.append(episode)

    def acting(self, time: int) -> list[Episode]:
        """Give the episodes that cover a time. Ask in order of time."""
        self._recent = [each for each in self._recent if each.end is None or time < each.end]
        return [each for each in self._recent if each.start <= time]

    def liars(self, time: int) -> Flags:
        """Tell which sensors lie at a time. Ask in order of time."""
        liars = self._nobody
        for episode in self.acting(time) if self._recent else ():
            liars = liars | episode.sensors
        return liars

    def names_of(self, episode: Episode) -> list[str]:
        """Give the sensors that an episode acts on."""
        return [self._config.sensors[index].name for index in np.flatnonzero(episode.sensors)]

    def ever_attacked(self) -> set[str]:
        """Give the sensors that any episode has acted on."""
        return {name for episode in self.episodes for name in self.names_of(episode)}

    def _sensors_on(self, topics: tuple[str, ...]) -> Flags:
        hit = {
            stream.sensor
            for stream in self._config.streams
            for topic in topics
            if same_topic(stream.topic.removeprefix(ATTACKED_PREFIX + '/'), topic)
        }
        return np.array([sensor.name in hit for sensor in self._config.sensors])

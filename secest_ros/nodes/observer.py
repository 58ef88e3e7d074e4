"""Watches a live run, and scores it against the truth and the attacker's labels."""

from collections import deque
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState

from secest_ros.attacks.labels import LABEL_TOPIC, Timeline, read_labels
from secest_ros.attacks.scoring import ErrorScore
from secest_ros.attacks.simulator import TRUTH_TOPIC
from secest_ros.config.keys import ESTIMATOR_NODE
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats
from secest_ros.core.filters.factory import system_for
from secest_ros.core.filters.reference import References
from secest_ros.core.models.groups import redundancy_of
from secest_ros.core.spec import Readings
from secest_ros.nodes.runtime import LATCHED, OUTPUT, ConfiguredNode, input_qos
from secest_ros.nodes.wire import RosWire, message_class
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND, stamp_of

_PATIENCE = SECOND // 2  # for a tick's truth and estimate to arrive


class ObserverNode(ConfiguredNode):
    """Runs a `rival` filter and the oracle on what the estimator gets, which `remapped` names."""

    def __init__(self, config: Config, remapped: dict[str, str], rival: str) -> None:
        super().__init__('observer')
        self.timeline = Timeline(config)
        self.errors = ErrorScore(config)
        self.named: list[str] = []
        self.ever_named: dict[str, None] = {}  # in order
        self.latest_errors: dict[str, float] = {}
        self.first_tick: int | None = None
        self._intake = Intake(config, RosWire())
        system = system_for(config)
        self._references = References(system, redundancy_of(system).reckoned, (rival, 'oracle'))
        self._waiting: deque[tuple[int, Readings]] = deque()
        self._states: dict[str, dict[int, Floats]] = {'truth': {}, 'secure': {}}
        for topic, source in self._intake.topics.items():
            callback = partial(self._receive, topic)
            self.create_subscription(
                message_class(source.type),
                remapped.get(topic, topic),
                callback,
                input_qos(),
                raw=True,
            )
        for name, topic in (('truth', TRUTH_TOPIC), ('secure', f'/{ESTIMATOR_NODE}/state')):
            self.create_subscription(JointState, topic, partial(self._keep, name), OUTPUT)
        self.create_subscription(DiagnosticArray, LABEL_TOPIC, self._label, LATCHED)
        self.create_subscription(
            DiagnosticArray, f'/{ESTIMATOR_NODE}/suspects', self._name, LATCHED
        )

    def is_ready(self) -> bool:
        """Tell whether the estimator and the attacker have both been heard."""
        return self.timeline.is_labelled and bool(self._states['secure'])

    def _keep(self, name: str, message: Any) -> None:
        self._states[name][stamp_of(message) or 0] = np.array(message.position)

    def _label(self, message: Any) -> None:
        self.timeline.note(stamp_of(message) or 0, read_labels(message))

    def _name(self, message: Any) -> None:
        self.named = [
            each.name + ('?' if each.message == 'suspected' else '') for each in message.status
        ]
        self.ever_named |= dict.fromkeys(name for name in self.named if not name.endswith('?'))

    def _receive(self, topic: str, raw: bytes) -> None:
        now = self.now()
        self._waiting += [
            (tick.time, tick.readings) for tick in self._intake.receive(topic, raw, now)
        ]
        self.first_tick = self.first_tick or now
        while self._waiting and self._waiting[0][0] < now - _PATIENCE:
            time, readings = self._waiting.popleft()
            states = self._references.step(readings, self.timeline.liars(time))
            truth, secure = (self._states[name].pop(time, None) for name in ('truth', 'secure'))
            # The first second is left out: some sensors are still being discovered.
            if truth is not None and secure is not None and time > self.first_tick + SECOND:
                states = {'secure': secure, **states}
                self.errors.add(truth, states, {})
                self.latest_errors = {
                    name: float(np.hypot(*(each - truth)[:2])) for name, each in states.items()
                }

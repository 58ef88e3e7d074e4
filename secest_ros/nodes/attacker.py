"""attacker_node."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult

from secest_ros.attacks.injector import Delivery, Injector, watched_topics
from secest_ros.attacks.labels import ATTACKED_PREFIX, Label, label_message, labels_of
from secest_ros.config.attacks import AttackPlan, build_plan
from secest_ros.config.files import Tree, flatten, merge, nest
from secest_ros.config.keys import ATTACKER_NODE, ESTIMATOR_NODE
from secest_ros.config.loader import load_config
from secest_ros.errors import ConfigError
from secest_ros.nodes.runtime import LATCHED, OUTPUT, STATIC, ConfiguredNode, input_qos, plain_value
from secest_ros.nodes.wire import RosWire, message_class
from secest_ros.sensors.messages import SECOND

_POLL = 0.005  # seconds; how late a delayed message or a label can be


class AttackerNode(ConfiguredNode):
    """Republishes each topic of its plan under /attacked. Setting a parameter changes the plan."""

    def __init__(self) -> None:
        super().__init__(ATTACKER_NODE)
        self._tree = self.read_tree('attacks')
        known = self._tree.pop('estimator_config', None)
        estimator = f'{self.get_namespace().rstrip("/")}/{ESTIMATOR_NODE}'
        self._config = load_config(str(known), node=estimator) if known else None
        plan = build_plan(self._tree, self._config)
        for warning in plan.excess(self._config) if self._config else ():
            self.get_logger().warning(warning)
        self._types = self._types_of(plan)
        self._wire = RosWire()
        self._injector = Injector(plan, self._types, self._wire, self._config)
        self._last_time = 0
        self._labels: list[Label] | None = None

        self._active = self.create_publisher(DiagnosticArray, '~/active', LATCHED)
        self._outputs = {}
        for topic, message_type in self._types.items():
            kind, name = (
                message_class(message_type),
                self.resolve_topic_name(topic, only_expand=True),
            )
            heard, sent = (
                [STATIC] * 2 if name.endswith('tf_static') else (input_qos(depth=100), OUTPUT)
            )
            self._outputs[topic] = self.create_publisher(kind, ATTACKED_PREFIX + name, sent)
            self.create_subscription(kind, topic, partial(self._receive, topic), heard, raw=True)
        self._expose_parameters(plan)
        self.add_on_set_parameters_callback(self._change)
        self.every(_POLL, self._poll)
        self.every(1.0, self._publish_labels)
        self._warned: set[str] = set()
        self.every(1.0, self._warn)

    def _types_of(self, plan: AttackPlan) -> dict[str, str]:
        types = watched_topics(plan, self._config)
        for attack in plan.attacks:
            if not types[attack.topics[0]]:
                raise ConfigError(
                    f'attacks.{attack.name}.type: missing. Live, give the type of '
                    f'{attack.topics[0]}.'
                )
        return {topic: str(message_type) for topic, message_type in types.items()}

    def _expose_parameters(self, plan: AttackPlan) -> None:
        """Let `ros2 param` list the plan, and take an integer where the file had a float."""
        switches: Tree = {
            f'attacks.{attack.name}.enabled': attack.enabled for attack in plan.attacks
        }
        for name, value in (flatten({'attacks': self._tree['attacks']}) | switches).items():
            descriptor = ParameterDescriptor(dynamic_typing=True)
            if self.has_parameter(name):
                self.set_descriptor(name, descriptor)
            else:
                mixed = isinstance(value, list) and len(set(map(type, value))) > 1
                self.declare_parameter(
                    name, [str(each) for each in value] if mixed else value, descriptor
                )

    def _change(self, parameters: list[Any]) -> Any:
        tree = merge(self._tree, nest({each.name: plain_value(each.value) for each in parameters}))
        try:
            plan = build_plan(tree, self._config)
            if self._types_of(plan) != self._types:
                raise ConfigError(
                    'The topics and their types are fixed at start. Restart the node.'
                )
            self._injector.change_plan(plan)
        except ConfigError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._tree = tree
        return SetParametersResult(successful=True)

    def _time(self) -> int:
        now = self.now()
        if now < self._last_time - SECOND // 10:  # a looping bag gets the same attacks again
            self._injector.restart()
        self._last_time = now
        return now

    def _receive(self, topic: str, raw: bytes) -> None:
        now = self._time()
        if now:
            self._send(self._injector.process(topic, raw, now))
        else:  # without a clock there is no schedule
            self._outputs[topic].publish(raw)

    def _poll(self) -> None:
        now = self._time()
        self._send(self._injector.release(now))
        if labels_of(self._injector.active(now)) != self._labels:
            self._publish_labels()

    def _publish_labels(self) -> None:
        now = self._time()
        self._labels = labels_of(self._injector.active(now))
        self._active.publish(label_message(self._wire, now, self._labels))

    def _warn(self) -> None:
        for problem in self._injector.unmatched():
            if problem not in self._warned:
                self._warned.add(problem)
                self.get_logger().warning(problem)

    def _send(self, deliveries: Iterable[Delivery]) -> None:
        for delivery in deliveries:
            self._outputs[delivery.topic].publish(delivery.raw)

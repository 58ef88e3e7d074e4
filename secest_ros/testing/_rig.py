"""Puts sensors, the attacker and the nodes under test together."""

import os
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias, get_args

import yaml

from secest_ros.attacks.labels import ATTACKED_PREFIX
from secest_ros.attacks.simulator import TRUTH_TOPIC
from secest_ros.config.attacks import build_plan, read_attack_file
from secest_ros.config.files import Tree, nest
from secest_ros.config.keys import ATTACKER_NODE, ESTIMATOR_NODE
from secest_ros.config.loader import load_config
from secest_ros.core.estimate import Status
from secest_ros.errors import ConfigError, suggest
from secest_ros.testing._errors import Errors, Place, has_place, place_of
from secest_ros.testing._probe import TIMEOUT, Probe
from secest_ros.testing._process import Process

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


class Rig(Probe):
    """One test's ROS domain, on loopback, and all that runs in it. Use it in a `with`.

    Call `attack` first: whatever is started later gets the attacked topics in place of the honest.
    To `play` a bag, give `use_sim_time`.
    """

    def __init__(self, *, use_sim_time: bool = False) -> None:
        super().__init__()
        self._use_sim_time = use_sim_time
        self._config: Path | None = None  # that the attacker knows
        self._remappings: dict[str, str] = {}
        self._attacks: list[str] = []
        self._errors: list[Errors] = []

    def simulate(self, config: Source, **parameters: Any) -> Process:
        """Start the simulator on a configuration. It publishes the truth on /truth."""
        self._config = self._file(config)
        load_config(self._config)
        return self._own_node('simulator', self._config, parameters)

    def play(self, bag: str | os.PathLike[str], rate: float = 1.0) -> Process:
        """Play a bag once, as soon as the nodes that have been started listen."""
        from secest_ros.bags.reader import Bag

        if not self._use_sim_time:
            raise ConfigError("A bag's stamps need its clock. Make the rig with use_sim_time=True.")
        with Bag(Path(bag)):  # which says what is wrong with it
            count = sum(each.popen.poll() is None for each in self._processes)
        self._wait(lambda: len(self.node.get_node_names()) > count, TIMEOUT, 'the nodes to start')
        player = sys.executable, '-m', 'secest_ros.testing._player'
        return self._spawn('player', [*player, str(bag), str(rate)])

    def attack(self, attacks: Source, config: Source | None = None) -> Process:
        """Start the attacker on an attack file, or on a dict of what would be under `attacks`.

        The sensors of `config`, by default the simulator's, need no `type`.
        """
        if self._attacks:
            raise ConfigError('A rig has one attacker. Give all attacks in one call.')
        is_bare = isinstance(attacks, Mapping) and 'attacks' not in attacks
        file = self._file({'attacks': attacks} if is_bare else attacks)
        known = self._config if config is None else self._file(config)
        plan = build_plan(read_attack_file(file), load_config(known) if known else None)
        process = self._own_node(
            'attacker', file, {'estimator_config': str(known)} if known else {}
        )
        self._attacks = [each.name for each in plan.attacks]
        for topic in (f'/{t.lstrip("/")}' for each in plan.attacks for t in each.topics):
            self._remappings[topic] = ATTACKED_PREFIX + topic
        return process

    def estimate(self, config: Source, **parameters: Any) -> Process:
        """Start the estimator."""
        load_config(file := self._file(config))
        return self._own_node('estimator', file, parameters, self._remappings)

    def run(self, *command: str | os.PathLike[str], **parameters: Any) -> Process:
        """Start any node by its command, such as `'ros2', 'run', 'my_package', 'my_node'`."""
        words = [os.fspath(each) for each in command]
        name = Path([each for each in words if each[:1] != '-' and ':=' not in each][-1]).stem
        return self._spawn(name[:50], [*words, *self._arguments(parameters, self._remappings)])

    def launch(self, *actions: Any) -> tuple[Any, dict[str, 'Rig']]:
        """Give what launch_testing's `generate_test_description` returns.

        The actions' nodes come behind the attacker. A test takes the rig as its argument `rig`.
        """
        from launch import LaunchDescription
        from launch.actions import RegisterEventHandler
        from launch.event_handlers import OnShutdown
        from launch_ros.actions import SetParameter, SetRemap
        from launch_testing.actions import ReadyToTest
        from launch_testing.util import KeepAliveProc

        def stop(*_: object) -> None:
            for process in reversed(self._processes):
                process.stop()

        clock = [SetParameter('use_sim_time', True)] * self._use_sim_time
        remaps = [SetRemap(*each) for each in self._remappings.items()]
        ending = RegisterEventHandler(OnShutdown(on_shutdown=stop))
        entities = [ending, *clock, *remaps, *(actions or [KeepAliveProc()]), ReadyToTest()]
        return LaunchDescription(entities), {'rig': self}

    def switch(self, attack: str, is_on: bool) -> None:
        """Switch an attack on or off, by its name. A drift begins when it is switched on."""
        if self._attacks and attack not in self._attacks:
            raise ConfigError(f'There is no attack {attack!r}. {suggest(attack, self._attacks)}')
        service = f'/{ATTACKER_NODE}/set_parameters'
        self._wait(
            lambda: service in dict(self.node.get_service_names_and_types()), TIMEOUT, service
        )
        self._wait(lambda: self.node.count_publishers(f'/{ATTACKER_NODE}/active'), TIMEOUT, service)
        answer = self.set_parameter(ATTACKER_NODE, f'attacks.{attack}.enabled', is_on)
        if not answer.successful:
            raise ConfigError(answer.reason)

    def wait_for_status(self, status: str, timeout: float = TIMEOUT) -> None:
        """Wait until the estimator has this status."""
        __tracebackhide__ = True
        if status not in get_args(Status):
            raise ConfigError(f'There is no status {status!r}. {suggest(status, get_args(Status))}')
        self._wait(lambda: self._statuses[-1:] == [status], timeout, f'the status {status}')

    def wait_for_naming(self, *sensors: str, timeout: float = TIMEOUT) -> None:
        """Wait until the estimator names just these sensors as attacked, or with none, nobody."""
        __tracebackhide__ = True
        what = f'{" and ".join(sensors) or "nobody"} to be named'
        self._wait(lambda: self._namings[-1:] == [sorted(sensors)], timeout, what)

    def measure(self, topic: str, truth: str = TRUTH_TOPIC) -> Errors:
        """Compare a pose topic with the truth from now on. Waits for the first pair."""
        __tracebackhide__ = True
        self._errors.append(errors := Errors(topic, self._places(topic), self._places(truth)))
        self._wait(
            lambda: len(errors.distances), TIMEOUT, f'{topic} and {truth} at the same stamps'
        )
        return errors

    def _places(self, topic: str) -> list[Place]:
        from secest_ros.nodes.runtime import input_qos
        from secest_ros.nodes.wire import message_class

        ask = partial(self.node.get_publishers_info_by_topic, f'/{topic.lstrip("/")}')
        kind = self._wait(ask, TIMEOUT, f'a publisher of {topic}')[0].topic_type
        if not has_place(kind):
            raise ConfigError(f'{topic} is a {kind}. Give an Odometry, or a stamped pose or point.')
        qos = input_qos(depth=1000)
        return self.listen(message_class(kind), topic, qos, partial(place_of, kind))

    @cached_property
    def _statuses(self) -> list[str]:
        return self._latched('std_msgs/msg/String', 'status', lambda message: message.data)

    @cached_property
    def _namings(self) -> list[list[str]]:
        def named(suspects: Any) -> list[str]:
            return sorted(each.name for each in suspects.status if each.message == 'attacked')

        return self._latched('diagnostic_msgs/msg/DiagnosticArray', 'suspects', named)

    def _latched(self, kind: str, name: str, keep: Any) -> list[Any]:
        from secest_ros.nodes.runtime import LATCHED
        from secest_ros.nodes.wire import message_class

        return self.listen(message_class(kind), f'/{ESTIMATOR_NODE}/{name}', LATCHED, keep)

    def _seen(self) -> list[str]:
        namings = ['+'.join(each) or 'nobody' for each in vars(self).get('_namings', [])]
        stories = {'Statuses': vars(self).get('_statuses', []), 'Named': namings}
        told = [f'{title}: {_changes(heard)}.' for title, heard in stories.items() if heard]
        return [*told, *map(repr, self._errors)]

    def _file(self, source: Source) -> Path:
        if not isinstance(source, Mapping):
            return Path(source)
        return self._write({'/**': {'ros__parameters': nest(source)}})

    def _write(self, tree: Tree) -> Path:
        file = self._folder / f'{len(list(self._folder.glob("*.yaml")))}.yaml'
        file.write_text(yaml.safe_dump(tree))
        return file

    def _own_node(
        self, name: str, file: Path, parameters: Tree, remappings: Mapping[str, str] | None = None
    ) -> Process:
        arguments = self._arguments({'config_file': str(file)} | parameters, remappings or {})
        return self._spawn(name, [sys.executable, '-m', 'secest_ros.nodes.main', name, *arguments])

    def _arguments(self, parameters: Tree, remappings: Mapping[str, str]) -> list[str]:
        parameters = ({'use_sim_time': True} if self._use_sim_time else {}) | parameters
        words = [word for pair in remappings.items() for word in ('-r', ':='.join(pair))]
        if parameters:
            words += '--params-file', str(self._write({'/**': {'ros__parameters': parameters}}))
        return ['--ros-args', *words]


def _changes(heard: Sequence[str]) -> str:
    changes = [each for index, each in enumerate(heard) if not index or each != heard[index - 1]]
    return ', then '.join(changes[-10:])

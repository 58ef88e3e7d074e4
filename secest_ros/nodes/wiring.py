"""Plans how robot_localization's nodes sit behind the guard, or says why they cannot."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from secest_ros.config.ekf_file import USUAL_NAME, Input, input_keys, inputs_of, read_nodes
from secest_ros.config.files import Tree, flatten
from secest_ros.config.keys import ESTIMATOR_NODE
from secest_ros.config.schema import Config, Stream
from secest_ros.config.section import Section
from secest_ros.config.stock import FIX, IMU, ODOMETRY
from secest_ros.errors import ConfigError, suggest
from secest_ros.sensors.coverage import untested

_OUTPUT = 'odometry/filtered'


class Planned(NamedTuple):
    """A node of robot_localization."""

    executable: str
    name: str
    parameters: Tree  # flat
    remappings: dict[str, str]


class Wiring:
    """`nodes` are to be started, and `warnings` shown. `namespace` is empty, or like /robot."""

    def __init__(self, config: Config, namespace: str, unguarded: Collection[str] = ()) -> None:
        self._config, self._namespace = config, namespace
        self._unguarded = {self._resolve(topic) for topic in unguarded}
        self.nodes: list[Planned] = []
        self.warnings: list[str] = []

    def add_file(self, path: Path, only: str = '') -> None:
        """Plan the file's filters, or `only` one, and the navsat_transform that feeds them."""
        nodes = read_nodes(path, self._namespace, only or USUAL_NAME)
        filters = {name: each for name, each in nodes.items() if input_keys(each)}
        navsat = next((n for n in nodes if n not in filters and 'navsat' in n), None)
        if only and only not in filters:
            raise ConfigError(f'ekf_name: {path} has no filter {only}. {suggest(only, filters)}')
        outputs = _outputs(filters)
        fixes: dict[
            str, tuple[str, list[str]]
        ] = {}  # navsat's topic: its reader, and what it fuses
        for name in [only] if only else filters:
            parameters = flatten(filters[name])
            for each in inputs_of(Section(filters[name], f'{name}.')):
                if streams := self._streams(name, each):
                    parameters[each.key] = self._guard(f'{name} fuses', streams, each.fused)
                elif self._resolve(each.topic) in self._unguarded:
                    self.warnings.append(f'{name} reads {each.topic} unguarded.')
                elif navsat and _is_from_navsat(each) and fixes.keys() <= {each.topic}:
                    fixes[each.topic] = name, each.fused
                else:
                    raise self._unguardable(name, each)
            remappings = {} if outputs[name] == _OUTPUT else {_OUTPUT: outputs[name]}
            executable = 'ukf_node' if 'ukf' in name else 'ekf_node'
            self.nodes.append(Planned(executable, name, parameters, remappings))
        for topic, (reader, fused) in fixes.items():
            assert navsat is not None
            imus = [each for each in inputs_of(Section(filters[reader])) if each.type == IMU]
            remappings = {'odometry/gps': topic, _OUTPUT: outputs[reader]}
            self._add_navsat(navsat, nodes[navsat], remappings, fused, imus)

    def clock(self, argument: str) -> Tree:
        """Give the use_sim_time of all nodes: the argument's, or else the files', if they say."""
        if argument:
            return {'use_sim_time': Section({'use_sim_time': argument}).flag('use_sim_time')}
        trees = {ESTIMATOR_NODE: self._config.tree} | {n.name: n.parameters for n in self.nodes}
        said = {
            Section(tree).flag('use_sim_time'): name
            for name, tree in trees.items()
            if 'use_sim_time' in tree
        }
        if len(said) > 1:
            raise ConfigError(
                f'use_sim_time is true for {said[True]}, and false for {said[False]}. '
                'Make the files agree, or give use_sim_time:=true or false.'
            )
        return {'use_sim_time': True in said} if said else {}

    def _resolve(self, topic: str) -> str:
        return topic if topic.startswith('/') else f'{self._namespace}/{topic}'

    def _streams(self, name: str, wanted: Input) -> list[Stream]:
        topic = self._resolve(wanted.topic)
        streams = [s for s in self._config.streams if s.sensor and self._resolve(s.topic) == topic]
        if streams and streams[0].type != wanted.type:
            raise ConfigError(
                f'{name}.{wanted.key} takes {topic} for a {wanted.type}, and '
                f'{streams[0].key}.type for a {streams[0].type}. Make them agree.'
            )
        return streams

    def _guard(self, who: str, streams: list[Stream], used: list[str]) -> str:
        """Give the vetted topic that tests most of what is used, and warn of the rest."""
        trusted = {sensor.name for sensor in self._config.sensors if sensor.trusted}
        gaps = [[name for name in untested(self._config, each) if name in used] for each in streams]
        stream, gap = min(zip(streams, gaps, strict=True), key=lambda pair: len(pair[1]))
        measured = {name for each in streams for name in each.quantities}
        mends = {
            False: f'Have {stream.key} measure that, or do not use it.',
            True: 'It is measured, but a lie in it may pass. Fuse it from a trusted sensor.',
        }
        for is_measured, mend in mends.items() if stream.sensor not in trusted else ():
            if names := ', '.join(name for name in gap if (name in measured) == is_measured):
                self.warnings.append(
                    f'{who} {names} of {stream.topic}, which the guard does not test. {mend}'
                )
        return f'{ESTIMATOR_NODE}/{stream.vetted_topic}'

    def _add_navsat(
        self, name: str, tree: Tree, remappings: dict[str, str], fused: list[str], imus: list[Input]
    ) -> None:
        output, section = remappings['odometry/gps'], Section(tree, f'{name}.')
        own = f'To start it yourself, give unguarded:={output}.'
        receivers = [each for each in self._config.streams if each.type == FIX]
        usual = [s for s in receivers if self._resolve(s.topic) == self._resolve('gps/fix')]
        if len({each.topic for each in usual or receivers}) != 1:
            raise ConfigError(
                f'{name} needs one receiver, and the configuration has {len(receivers)}. '
                f'Give its NavSatFix the topic gps/fix. {own}'
            )
        remappings['gps/fix'] = self._guard(f'{name} passes on', usual or receivers, fused)
        if not (section.flag('use_odometry_yaw') or section.flag('wait_for_datum')):
            if len(imus) != 1:
                raise ConfigError(f'{name} needs one IMU, and its filter has {len(imus)}. {own}')
            streams = self._streams(name, imus[0])
            remappings['imu'] = (
                self._guard(f'{name} reads', streams, ['yaw']) if streams else imus[0].topic
            )
        self.warnings.append(f'{name} is started too, on the vetted fixes. {own}')
        self.nodes.append(Planned('navsat_transform_node', name, flatten(tree), remappings))

    def _unguardable(self, name: str, wanted: Input) -> ConfigError:
        topics = [self._resolve(each.topic) for each in self._config.streams if each.sensor]
        return ConfigError(
            f'{name}.{wanted.key}: the guard does not read {self._resolve(wanted.topic)}, but '
            f'{", ".join(dict.fromkeys(topics))}. Add it under sensors, or let it through with '
            f'unguarded:={wanted.topic}.'
        )


def _is_from_navsat(wanted: Input) -> bool:
    is_position = wanted.type == ODOMETRY and set(wanted.fused) <= set('xyz')
    return is_position and any(word in wanted.topic.lower() for word in ('gps', 'gnss', 'navsat'))


def _outputs(filters: dict[str, Tree]) -> dict[str, str]:
    """Name the odometry of several filters as robot_localization's own example does."""
    if len(filters) == 1:
        return dict.fromkeys(filters, _OUTPUT)
    outputs = {}
    for name, tree in filters.items():
        odom = tree.get('odom_frame', 'odom')
        outputs[name] = f'odometry/{"local" if tree.get("world_frame", odom) == odom else "global"}'
    is_clear = len(set(outputs.values())) == len(outputs)
    return outputs if is_clear else {name: f'{name}/{_OUTPUT}' for name in filters}

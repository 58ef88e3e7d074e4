"""/diagnostics, by REP 107: the estimator, each sensor, and the everyday causes of trouble."""

import time
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import ReliabilityPolicy

from secest_ros.config.schema import Stream
from secest_ros.core.estimate import Estimate
from secest_ros.nodes.memory import Memory
from secest_ros.nodes.runtime import OUTPUT, ConfiguredNode
from secest_ros.nodes.transform import Transforms
from secest_ros.sensors.messages import Message, Wire
from secest_ros.sensors.outputs import ERROR, OK, STALE, WARN, diagnostic_array, diagnostic_status
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.tally import Tally

_LEVELS = {'ok': OK, 'initializing': WARN, 'attack': WARN, 'degraded': WARN, 'inconsistent': ERROR}
_WINDOW = 2.0  # seconds over which rates and losses are judged, at least
_GRAPH_AGE = 0.5  # seconds for which a look at the ROS graph stays good

Finding = tuple[int, str]


def describe(estimate: Estimate) -> str:
    """Put the status and the names in a line."""
    groups = ('attacked', estimate.attacked), ('suspected', estimate.suspected)
    return '; '.join(
        [estimate.status, *(f'{word}: {", ".join(names)}' for word, names in groups if names)]
    )


class Diagnostics:
    """Gathers counts as ticks pass, and publishes when asked."""

    def __init__(
        self,
        node: ConfiguredNode,
        pipeline: Pipeline,
        wire: Wire,
        transform: Transforms,
        memory: Memory | None,
    ) -> None:
        self._node, self._pipeline, self._wire, self._transform = node, pipeline, wire, transform
        self._config, self._memory = pipeline.intake.config, memory
        self.lifecycle = 'active'
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics', OUTPUT)
        self._topics = [node.resolve_topic_name(stream.topic) for stream in self._config.streams]
        self._estimate: Estimate | None = None
        self._jump: Any = None
        self._ticks = self._overruns = 0
        self._longest = self._last_overrun = 0.0
        self._overran_at = self._looked_at = -1e9
        self._graph: list[list[Finding]] = []
        # Two snapshots of the counts; the older one is between one and two windows old.
        self._snapshots = [(time.monotonic(), [Tally() for _ in self._topics])] * 2

    def note(self, estimate: Estimate, seconds: float) -> None:
        """Count a tick, and how long it took."""
        if self._estimate is not None and estimate.switches > self._estimate.switches:
            self._jump = estimate.jump
        self._estimate = estimate
        self._ticks += 1
        self._longest = max(self._longest, seconds)
        if seconds * self._config.frequency > 1:
            self._overruns += 1
            self._overran_at, self._last_overrun = time.monotonic(), seconds

    def publish(self) -> None:
        """Publish the estimator's status, and one for each of its inputs."""
        now, tallies = time.monotonic(), self._pipeline.intake.tallies
        if now - self._snapshots[1][0] >= _WINDOW:
            self._snapshots = [self._snapshots[1], (now, [replace(each) for each in tallies])]
        if now - self._looked_at > _GRAPH_AGE:
            self._looked_at = now
            self._graph = [
                self._look_at_graph(*pair)
                for pair in zip(self._config.streams, self._topics, strict=True)
            ]
        levels = dict(
            zip(
                self._pipeline.engine.system.names,
                self._pipeline.engine.sensor_ratios().tolist(),
                strict=True,
            )
        )
        inputs = [self._input(index, levels, now) for index in range(len(self._topics))]
        self._publisher.publish(
            diagnostic_array(self._wire, self._node.now(), [self._estimator(now), *inputs])
        )

    def _estimator(self, now: float) -> Message:
        estimate, config = self._estimate, self._config
        findings = (
            [(WARN, 'initializing')]
            if estimate is None
            else [(_LEVELS[estimate.status], describe(estimate))]
        )
        if not self._node.now():
            findings.append(
                (
                    ERROR,
                    'use_sim_time is set, but there is no clock. Publish /clock, as '
                    'ros2 bag play --clock does',
                )
            )
        if now - self._overran_at < 2 * _WINDOW:
            findings.append(
                (
                    WARN,
                    f'a tick overran: it took {1e3 * self._last_overrun:.1f} ms. '
                    'Lower frequency or max_attacked',
                )
            )
        problems = self._transform.problem(), self._memory and self._memory.problem
        findings += [(WARN, each) for each in problems if isinstance(each, str)]
        if self.lifecycle != 'active':
            findings.append((WARN, f'the node is {self.lifecycle}, and publishes no estimate'))
        engine = self._pipeline.engine
        if not engine.is_checked and engine.tick < config.ticks(config.horizon):
            findings.append((OK, 'cold start: the position has not been checked against anything'))
        if estimate is not None and (far := engine.system.too_far(estimate.state)):
            findings.append((WARN, far.rstrip('.')))
        values: dict[str, object] = {
            'ticks': self._ticks,
            'overruns': self._overruns,
            'longest_tick': self._longest,
        }
        values |= {'resets': self._pipeline.resets, 'position_checked': engine.is_checked}
        if estimate is not None:
            values |= {
                'status': estimate.status,
                'unsafe': estimate.unsafe,
                'horizontal_bound': estimate.horizontal_bound,
                'tolerance': estimate.tolerance,
                'switches': estimate.switches,
            }
            values |= {
                'attacked': '|'.join(estimate.attacked),
                'suspected': '|'.join(estimate.suspected),
            }
            jump = estimate.jump if self._jump is None else self._jump
            for prefix, numbers in (('bound', estimate.bound), ('last_jump', jump)):
                values |= {
                    f'{prefix}_{state}': value
                    for state, value in zip(config.states, numbers.tolist(), strict=True)
                }
        if caveat := self._pipeline.engine.redundancy.caveat():
            values['unguaranteed'] = caveat
        return self._status('estimator', self._node.get_name(), findings, values)

    def _input(self, index: int, levels: dict[str, float], now: float) -> Message:
        stream, intake, estimate = (
            self._config.streams[index],
            self._pipeline.intake,
            self._estimate,
        )
        since, earlier = self._snapshots[0]
        tally = intake.tallies[index]
        recent, span = tally.since(earlier[index]), max(now - since, 1e-3)
        findings = list(self._graph[index])
        if estimate is not None and stream.sensor in estimate.attacked:
            findings.insert(0, (ERROR, 'attacked'))
        elif estimate is not None and stream.sensor in estimate.suspected:
            findings.insert(0, (WARN, 'suspected'))
        complaint = self._pipeline.mounts.problem(index) or intake.complaint(index, recent)
        if index in intake.disabled:
            findings = [(OK, 'switched off')]
        elif complaint:
            findings.append((ERROR, complaint.rstrip('.')))
        elif stream.sensor and (
            not tally.used or self._pipeline.engine.liveness.silent[stream.channels].any()
        ):
            findings.append((STALE, 'silent'))
        if not complaint:
            findings += [(WARN, each.rstrip('.')) for each in intake.remarks(index, recent)]
        if assumed := self._pipeline.mounts.remarks.get(index):
            findings.append((WARN, assumed))
        if (frames := intake.frame_ids[index]) and frames[0] != frames[1]:
            findings.append((WARN, f'the frame id changed from {frames[0]!r} to {frames[1]!r}'))
        values = {
            'topic': self._topics[index],
            'statistic': levels.get(stream.sensor or '', 0.0),
            'threshold': 1.0,
            'received_rate': recent.received / span,
            'used_rate': recent.used / span,
            'latency': intake.latencies[index],
            **tally.counts(),
        }
        return self._status(stream.name, stream.sensor or stream.name, findings, values)

    def _look_at_graph(self, stream: Stream, topic: str) -> list[Finding]:
        publishers = self._node.get_publishers_info_by_topic(topic)
        if not publishers:
            return [(STALE, f'no publisher on {topic}')]
        findings = []
        if len(publishers) > 1:
            nodes = ', '.join(sorted(each.node_name for each in publishers)[:5])
            findings.append(
                (
                    WARN,
                    f'{len(publishers)} publishers on {topic} ({nodes}), which all '
                    'count as this one sensor',
                )
            )
        if others := {each.topic_type for each in publishers} - {stream.type}:
            findings.append(
                (ERROR, f'{topic} carries {min(others)}, but {stream.key}.type is {stream.type}')
            )
        is_reliable = any(
            each.topic_name == topic and each.qos_profile.reliability == ReliabilityPolicy.RELIABLE
            for each in self._node.subscriptions
        )
        if is_reliable and any(
            each.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for each in publishers
        ):
            key = f'{stream.key}.reliable' if stream.is_reliable else 'its qos_overrides'
            findings.append(
                (ERROR, f'incompatible QoS: the publisher is best effort. Remove {key}')
            )
        return findings

    def _status(
        self, name: str, hardware: str, findings: list[Finding], values: dict[str, object]
    ) -> Message:
        levels = [level for level, _ in findings]
        level = ERROR if ERROR in levels else max(levels, default=OK)
        text = '; '.join(text for _, text in findings) or 'ok'
        return diagnostic_status(
            self._wire, level, f'{self._node.get_name()}: {name}', text, hardware, values
        )

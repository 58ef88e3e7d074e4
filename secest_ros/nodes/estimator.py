"""estimator_node."""

import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from sensor_msgs.msg import JointState, NavSatFix
from std_srvs.srv import Trigger

from secest_ros.compiled import kernel_problem
from secest_ros.config.descriptions import description_of, parameters_of
from secest_ros.config.keys import ESTIMATOR_NODE
from secest_ros.config.loader import build_config, changed
from secest_ros.config.schema import Config
from secest_ros.config.sharing import refuse_repeats
from secest_ros.config.stock import FIX
from secest_ros.core.estimate import Estimate
from secest_ros.errors import SecestError
from secest_ros.nodes.alerts import Alerts
from secest_ros.nodes.diagnostics import Diagnostics
from secest_ros.nodes.journal import Journal
from secest_ros.nodes.latched import LatchedPoses
from secest_ros.nodes.lifecycle import Lifecycle
from secest_ros.nodes.markers import Markers
from secest_ros.nodes.memory import Memory
from secest_ros.nodes.metronome import Metronome
from secest_ros.nodes.poses import PoseTopics
from secest_ros.nodes.requests import Requests
from secest_ros.nodes.runtime import LATCHED, OUTPUT, ConfiguredNode, input_qos
from secest_ros.nodes.stopping import STOPPING
from secest_ros.nodes.transform import Transforms
from secest_ros.nodes.vetting import Vetting
from secest_ros.nodes.wire import RosWire, message_class
from secest_ros.sensors import outputs
from secest_ros.sensors.clocks import LiveClock
from secest_ros.sensors.codecs import check_streams
from secest_ros.sensors.messages import set_stamp
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.synchronizer import Tick

_POLL = 0.02  # seconds between looks at the clock, for when no message does it
_CATCHING_UP = 1.0  # seconds between diagnostics while the node works off a backlog
_LIMITS = 'alert_limit', 'warn_limit', 'warn_speed', 'stop_on_attack'
LONGEST_GAP = 10.0  # seconds that the node catches up on; after a longer jump it starts over


class EstimatorNode(ConfiguredNode):
    """Feeds the sensors' topics to the pipeline, and publishes what comes out."""

    def __init__(self) -> None:
        super().__init__(ESTIMATOR_NODE)
        config = build_config(self.read_tree('sensors'))
        refuse_repeats(config.streams, self.resolve_topic_name)  # remapping may join two topics
        self._wire = wire = RosWire()
        check_streams(config, wire)
        self._pipeline = pipeline = Pipeline(config, wire, LONGEST_GAP)
        pipeline.intake.live = LiveClock(lambda: self.is_simulated)
        transforms = Transforms(self, pipeline)
        self._memory = Memory(self, pipeline, config.state_file) if config.state_file else None
        self._diagnostics = Diagnostics(self, pipeline, wire, transforms, self._memory)
        self._journal = Journal(self, pipeline, wire)

        self._numbers = outputs.NamedNumbers(config, wire)
        self._state = self.create_publisher(JointState, '~/state', OUTPUT)
        self._bound = self.create_publisher(JointState, '~/bound', OUTPUT)
        self._poses = PoseTopics(self, pipeline, wire, transforms) if config.is_kinematic else None
        if config.is_kinematic:
            self.every(0.2, Markers(self, config, pipeline.engine, lambda: self._latest).publish)
        has_gnss = any(stream.type == FIX for stream in config.streams)
        self._datum = self.create_publisher(NavSatFix, '~/datum', LATCHED) if has_gnss else None
        self._vetting = Vetting(self, pipeline)
        self._alerts, self._limits = Alerts(self, config, wire), config
        self._latest: tuple[int, Estimate] | None = None
        self._is_active = config.autostart
        if not config.autostart:
            self._diagnostics.lifecycle = 'unconfigured'
            Lifecycle(self, self._enter)

        for topic, source in pipeline.intake.topics.items():
            qos = input_qos(any(config.streams[index].is_reliable for index in source.streams))
            self.create_subscription(
                message_class(source.type), topic, partial(self._receive, topic), qos, raw=True
            )
        LatchedPoses(self, pipeline.intake, self._receive)
        self.create_service(Trigger, '~/reset', self._reset)
        Requests(self, pipeline)
        self._declare(config)
        if config.predict_to_current_time:
            Metronome(self, pipeline.intake, self._advance)
        else:
            self.every(_POLL, self._advance)
        self.every(1 / config.diagnostics_rate, self._diagnostics.publish)
        self.every(1.0, self._publish_datum)
        for topic, side in sorted(self.qos_overrides.unused):
            self.get_logger().warning(f'qos_overrides: this node has no {side} on {topic}.')
        if caveat := pipeline.engine.redundancy.caveat():
            self.get_logger().warning(caveat)
        if slowness := kernel_problem():
            self.get_logger().warning(slowness)
        self.get_logger().info(
            f'Running {pipeline.engine.redundancy.filters} filters at {config.frequency:g} Hz.'
        )

    def _declare(self, config: Config) -> None:
        """Show every parameter to `ros2 param`, wherever it came from."""
        file = self.get_parameter('config_file').value or ''
        declared = []
        for name, value in (parameters_of(config) | {'config_file': file}).items():
            if self.has_parameter(name):
                self.undeclare_parameter(name)
            descriptor = ParameterDescriptor(
                description=description_of(name),
                additional_constraints='' if _is_live(name) else 'Read once, at start.',
                dynamic_typing=name in _LIMITS,  # so that 5 will do for 5.0
            )
            declared.append((name, value, descriptor))
        self.declare_parameters('', declared, ignore_override=True)
        self.add_on_set_parameters_callback(self._change)

    def _change(self, parameters: list[Any]) -> Any:
        changes = {each.name: each.value for each in parameters if each.name != 'use_sim_time'}
        if fixed := ', '.join(name for name in changes if not _is_live(name)):
            reason = f'{fixed}: read only at start. Change the file, and restart the node.'
            return SetParametersResult(successful=False, reason=reason)
        try:
            self._limits = changed(self._limits, changes)
        except SecestError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._pipeline.engine.alert.set_limits(self._limits)
        self._alerts.set_limits(self._limits)
        self._pipeline.switch(self._limits)
        return SetParametersResult(successful=True)

    def _enter(self, state: str) -> None:
        """The filters run in every state, so that no transition makes them forget a liar."""
        self._is_active, self._diagnostics.lifecycle = state == 'active', state
        self._latest = None
        self._alerts.hold()

    def _receive(self, topic: str, raw: bytes) -> None:
        if now := self._clock_time():
            self._publish(self._pipeline.receive(topic, raw, now), now)

    def _advance(self) -> None:
        if now := self._clock_time():
            self._publish(self._pipeline.advance(now), now)

    def _clock_time(self) -> int:
        if (now := self.now()) and self._memory is not None:
            self._memory.recall(now)
        return now

    def _publish(self, results: Iterable[tuple[Tick, Estimate]], now: int) -> None:
        started = reported = time.perf_counter()
        for tick, estimate in results:
            if STOPPING.is_set():  # an overloaded node may have a long way to catch up
                return
            if self._is_active:
                self._publish_tick(tick, estimate)
            finished = time.perf_counter()
            self._diagnostics.note(estimate, finished - started)
            if self._journal.judged(tick.time, estimate):
                self._diagnostics.publish()
                if self._memory is not None:
                    self._memory.save()
            elif finished - reported > _CATCHING_UP:  # no timer gets its turn meanwhile
                self._diagnostics.publish()
                reported = finished
            started = finished
        if self._poses is not None:
            self._poses.advance(now, self._is_active)

    def _publish_tick(self, tick: Tick, estimate: Estimate) -> None:
        # Publishing costs nearly as much as the filters do, so skip what nobody hears.
        if self._state.get_subscription_count():
            self._state.publish(self._numbers.fill(tick.time, estimate.state))
        if self._poses is not None:
            self._poses.judged(tick.time, estimate)
        if self._bound.get_subscription_count():
            self._bound.publish(self._numbers.fill(tick.time, estimate.bound))
        self._alerts.judged(tick.time, estimate)
        self._vetting.forward(tick, estimate)
        self._latest = tick.time, estimate

    def _publish_datum(self) -> None:
        origin = self._pipeline.intake.datum.origin
        if self._datum is not None and origin is not None:
            latitude, longitude, altitude = origin.tolist()
            fix = NavSatFix(latitude=latitude, longitude=longitude, altitude=altitude)
            fix.header.frame_id, fix.status.status = self._limits.frames.map, fix.status.STATUS_FIX
            set_stamp(fix, self.now())
            self._datum.publish(fix)

    def _reset(self, request: Any, response: Any) -> Any:
        self._pipeline.reset()
        if self._memory is not None:
            self._memory.forget()
        response.success, response.message = True, 'Every filter starts over.'
        return response

    def destroy_node(self) -> Any:
        """As in rclpy, after a last checkpoint."""
        if self._memory is not None:
            self._memory.close()
        return super().destroy_node()


def _is_live(name: str) -> bool:
    """Tell whether a parameter may be set at any time."""
    return name in _LIMITS or (name.startswith('sensors.') and name.endswith('.enabled'))

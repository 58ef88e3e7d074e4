"""~/vetted/<sensor>: each sensor's messages, while they are believed."""

from itertools import cycle
from typing import Any

from secest_ros.core.estimate import Estimate
from secest_ros.nodes.runtime import OUTPUT, ConfiguredNode
from secest_ros.nodes.wire import RosWire, message_class
from secest_ros.sensors.coverage import untested
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.synchronizer import Tick
from secest_ros.sensors.vetter import Vetter


class Vetting:
    """Passes a message on only once its tick is judged, so that no lie slips through first."""

    def __init__(self, node: ConfiguredNode, pipeline: Pipeline) -> None:
        config, engine = pipeline.intake.config, pipeline.engine
        self._engine, self._mounts = engine, pipeline.mounts
        self._unmounted = {i for i, stream in enumerate(config.streams) if stream.awaits_mount}
        self._outputs: dict[int, tuple[Any, Vetter, int]] = {}
        gaps = []
        for index, stream in enumerate(config.streams):
            if stream.sensor is None:
                continue
            kind, vetter = message_class(stream.type), Vetter(config, index, RosWire())
            publisher = node.create_publisher(kind, f'~/{stream.vetted_topic}', OUTPUT)
            self._outputs[index] = publisher, vetter, engine.system.names.index(stream.sensor)
            if not vetter.is_trusted and (names := untested(config, stream)):
                gaps.append(f'{stream.name}: {", ".join(names)}')
        if gaps:
            node.get_logger().info(f'Passed on untested in ~/vetted: {"; ".join(gaps)}.')
        self._turns = cycle(self._outputs.values())
        self._is_wanted = False
        self._unpinned = set(self._outputs)

    def forward(self, tick: Tick, estimate: Estimate) -> None:
        """Publish the believed messages of the tick that the engine has just judged."""
        # Until somebody listens, asking one publisher a tick keeps the cost down.
        self._is_wanted = self._is_wanted or next(self._turns)[0].get_subscription_count() > 0
        # Frames are pinned at the start, though, before an attacker who comes later can.
        streams = tick.messages.keys() if self._is_wanted else self._unpinned & tick.messages.keys()
        if not streams:
            return
        believed = self._engine.believed()
        for index in streams:
            publisher, vetter, sensor = self._outputs[index]
            if index in self._unmounted:  # it is heard only once it has its mount
                self._unmounted.remove(index)
                vetter = Vetter(self._mounts.config, index, RosWire(), self._mounts.frames[index])
                self._outputs[index] = publisher, vetter, sensor
            if believed[sensor]:
                for raw in vetter.vet(tick):
                    publisher.publish(raw)
                if index in self._unpinned and vetter.is_pinned:
                    self._unpinned.remove(index)
            else:
                for raw in vetter.stand_in(tick, estimate):
                    publisher.publish(raw)

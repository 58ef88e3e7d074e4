"""~/vetted/<sensor>: each sensor's messages, while they are believed."""

from itertools import cycle
from typing import Any

from secest_ros.config.schema import Config
from secest_ros.core.engine import Engine
from secest_ros.nodes.runtime import OUTPUT, ConfiguredNode
from secest_ros.nodes.wire import message_class
from secest_ros.sensors.synchronizer import Tick


class Vetting:
    """Passes a message on only once its tick is judged, so that no lie slips through first."""

    def __init__(self, node: ConfiguredNode, config: Config, engine: Engine) -> None:
        self._engine = engine
        self._outputs: dict[int, tuple[Any, int]] = {
            index: (
                node.create_publisher(
                    message_class(stream.type), f'~/{stream.vetted_topic}', OUTPUT
                ),
                engine.system.names.index(stream.sensor),
            )
            for index, stream in enumerate(config.streams)
            if stream.sensor is not None
        }
        self._turns = cycle(self._outputs.values())
        self._is_wanted = False

    def forward(self, tick: Tick) -> None:
        """Publish the believed messages of the tick that the engine has just judged."""
        # Until somebody listens, asking one publisher a tick keeps the cost down.
        self._is_wanted = self._is_wanted or next(self._turns)[0].get_subscription_count() > 0
        if self._is_wanted:
            believed = self._engine.believed()
            for index, raw in tick.messages.items():
                publisher, sensor = self._outputs[index]
                if believed[sensor]:
                    publisher.publish(raw)

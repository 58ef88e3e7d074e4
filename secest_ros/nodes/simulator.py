"""simulator_node."""

from secest_ros.attacks.simulator import Simulator
from secest_ros.config.loader import build_config
from secest_ros.config.section import Section
from secest_ros.nodes.driving import Driving
from secest_ros.nodes.runtime import OUTPUT, ConfiguredNode
from secest_ros.nodes.wire import RosWire, message_class
from secest_ros.sensors.codecs import check_streams
from secest_ros.sensors.synchronizer import TickGrid

_LONGEST_CATCH_UP = 1.0  # seconds; after a longer jump of the clock it goes on from there


class SimulatorNode(ConfiguredNode):
    """Plays the configured model: its sensors on their topics, and the true state."""

    def __init__(self) -> None:
        super().__init__('simulator')
        tree = self.read_tree('sensors')
        config, wire = build_config(tree), RosWire()
        check_streams(config, wire)
        self._simulator = Simulator(config, wire, Section(tree).integer('seed', 0, 0, 2**53))
        self._outputs = {
            topic: self.create_publisher(message_class(message_type), topic, OUTPUT)
            for topic, message_type in self._simulator.types.items()
        }
        self._driving = Driving(self, config, self._simulator) if 'simulation' in tree else None
        self._grid = TickGrid(config.frequency)
        self._catch_up = config.ticks(_LONGEST_CATCH_UP) + 1
        self._next = 0
        self.every(min(0.25 / config.frequency, 0.005), self._play)

    def _play(self) -> None:
        now = self.now()
        if abs(self._grid.nearest(now) - self._next) > self._catch_up:
            self._next = self._grid.nearest(now) + 1
        while now and self._grid.time_of(self._next) <= now:
            for topic, raw in self._simulator.step(self._grid.time_of(self._next)):
                self._outputs[topic].publish(raw)
            if self._driving is not None:
                self._driving.tick(self._grid.time_of(self._next))
            self._next += 1

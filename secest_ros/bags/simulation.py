"""A bag's worth of simulated messages."""

from collections.abc import Iterator

from secest_ros.attacks.simulator import Simulator
from secest_ros.bags.storage.base import Record, Topic
from secest_ros.bags.types import BagTypes
from secest_ros.config.schema import Config
from secest_ros.sensors.codecs import check_streams
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.synchronizer import TickGrid

START = 1_700_000_000 * SECOND  # fixed, so that a seed gives one bag


def simulate(config: Config, types: BagTypes, seconds: float, seed: int) -> Iterator[Record]:
    """Give the messages of every sensor, and the truth."""
    check_streams(config, types)
    simulator = Simulator(config, types, seed)
    topics = {name: Topic(name, message_type) for name, message_type in simulator.types.items()}
    grid = TickGrid(config.frequency)
    first = grid.nearest(START)
    for tick in range(first, first + config.ticks(seconds)):
        time = grid.time_of(tick)
        for name, raw in simulator.step(time):
            yield Record(time, topics[name], raw)

"""The true state from a topic of the bag, or another estimator's."""

import math
from collections import deque

import numpy as np

from secest_ros.bags.reader import Bag
from secest_ros.bags.storage.base import Record, Topic
from secest_ros.config.files import Tree
from secest_ros.config.schema import Config
from secest_ros.config.section import Section
from secest_ros.config.sensors import read_sensors
from secest_ros.config.stock import FIX, quantities_of
from secest_ros.core.arrays import Floats, wrap
from secest_ros.errors import BagError
from secest_ros.evaluation.clocks import is_timed_by_arrival
from secest_ros.sensors.codecs import codec_for
from secest_ros.sensors.geodesy import Datum
from secest_ros.sensors.messages import SECOND, Message, field_names, stamp_of
from secest_ros.sensors.outputs import JOINT_STATE

LONGEST_GAP = 2 * SECOND  # the truth is not interpolated across more than this
_LONGEST_LAG = 60 * SECOND  # a stamp further from its arrival is from another clock
_SAMPLES = 50_000


def truth_entry(bag: Bag, name: str, config: Config, flag: str = '--truth') -> tuple[Topic, Tree]:
    """Find the truth's topic, and describe it as if it were a sensor."""
    topic = bag.find(name, flag)
    first = next(bag.records([topic]), None)
    if first is None:
        raise BagError(f'{flag}: {topic.name} has no messages. Give another topic.')
    message = bag.types.decode(first.data, topic.type)
    entry: Tree = {'topic': topic.name, 'type': topic.type, 'std': 1.0, 'trusted': True}
    entry['measures'] = [state for state in config.states if state in quantities_of(topic.type)]
    if not entry['measures']:
        paths = _paths_by_name(message, topic.type, config)
        entry |= {'measures': list(paths), 'fields': list(paths.values())}
    if not entry['measures']:
        raise BagError(
            f'{flag}: {topic.name} is a {topic.type}, which holds none of the states '
            f'({", ".join(config.states)}). Give a stock pose or twist, or a '
            'JointState that names them.'
        )
    if is_timed_by_arrival(bag, topic, config):
        entry['stamp'] = 'receive'
    return topic, entry


def _paths_by_name(message: Message, message_type: str, config: Config) -> dict[str, str]:
    if message_type == JOINT_STATE:
        return {state: f'position[{state}]' for state in config.states if state in message.name}
    fields = field_names(message)
    if 'data' in fields and isinstance(message.data, np.ndarray):
        return {
            state: f'data[{index}]'
            for index, state in enumerate(config.states[: len(message.data)])
        }
    if 'data' in fields:
        return {config.states[0]: 'data'}
    return {state: state for state in config.states if state in fields}


class Truth:
    """Interpolates the truth to the ticks, as the bag streams by."""

    def __init__(
        self, bag: Bag, name: str, config: Config, datum: Datum, flag: str = '--truth'
    ) -> None:
        self.topic, entry = truth_entry(bag, name, config, flag)
        self.frame = ''  # of its poses
        alone = Section({'truth': entry}, 'sensors.')
        self._stream = read_sensors(alone, config.motion, config.fixed_position)[1][0]
        self._codec = codec_for(self._stream, bag.types, datum)
        self._types, self._datum = bag.types, datum
        self._states = [config.states.index(state) for state in entry['measures']]
        self._angles = config.motion.angles
        self.unknown = np.full(len(config.states), np.nan)
        self._lag: int | None = None  # of the last sound stamp, which stands in for a stray one
        self._samples: deque[tuple[int, Floats]] = deque(maxlen=_SAMPLES)

    def add(self, record: Record) -> None:
        """Take one of the truth's messages."""
        if self.topic.type == FIX and self._datum.origin is None:
            return  # the truth has no vote on the origin
        try:
            message = self._types.decode(record.data, self.topic.type)
        except Exception:  # a damaged message fails in many ways
            return
        if not self.frame and self.topic.type != FIX and hasattr(message, 'header'):
            self.frame = message.header.frame_id.lstrip('/')
        stamp = record.time if self._stream.uses_receive_time else stamp_of(message)
        if stamp is not None and abs(record.time - stamp) < _LONGEST_LAG:
            self._lag = record.time - stamp
        if self._lag is None:
            return
        time = record.time - self._lag
        values = self._codec.read(message, time)
        in_order = not self._samples or time > self._samples[-1][0]
        if in_order and any(map(math.isfinite, values)):
            state = self.unknown.copy()
            state[self._states] = values
            self._samples.append((time, np.where(np.isfinite(state), state, np.nan)))

    def has_reached(self, time: int) -> bool:
        """Tell whether more messages could not change the truth at a time."""
        return bool(self._samples) and self._samples[-1][0] >= time

    def at(self, time: int) -> Floats:
        """Give the truth at a time, with NaN for what is unknown. Ask in order of time."""
        samples = self._samples
        while len(samples) > 1 and samples[1][0] <= time:
            samples.popleft()
        if samples and samples[0][0] == time:
            return samples[0][1]
        if len(samples) < 2 or samples[0][0] > time or samples[1][0] - samples[0][0] > LONGEST_GAP:
            return self.unknown
        (start, before), (end, after) = samples[0], samples[1]
        change = after - before
        if self._angles:
            change[self._angles] = wrap(change[self._angles])
        return np.asarray(before + change * ((time - start) / (end - start)))

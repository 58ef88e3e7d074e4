"""A thinned sample of a bag's sensor topics, to draft from."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from secest_ros.bags.inspection import inspect
from secest_ros.bags.reader import Bag
from secest_ros.bags.running_time import RunningTime
from secest_ros.bags.storage.base import Record, Topic
from secest_ros.config.gauges import GAUGES
from secest_ros.config.stock import ANGLES, FIX, IMU, RANGE, STOCK
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.rotations import angles_of, matrix_of
from secest_ros.sensors.fields import Field
from secest_ros.sensors.geodesy import geodetic_of
from secest_ros.sensors.messages import Message
from secest_ros.sensors.views import Decoder

TF_STATIC = '/tf_static'
_MOST_MESSAGES = 2000
_MOST_IN_A_BIN = 100
_LARGEST = 1e12  # of a number that can be a reading
_STILL = 0.05  # metres
_ROUNDING = 1e-5  # of an angle that has been through single precision
BIN, _MOST_BINS = 0.25, 2400  # seconds; the motion of the first ten minutes is kept unthinned


@dataclass(eq=False)
class Sample:
    """Messages that are spread evenly over a topic, and what `inspect` says of all of it."""

    topic: Topic
    decode: Decoder
    times: list[float] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    survey: dict[str, Any] = field(default_factory=dict)
    _bins: dict[int, list[list[float]]] = field(default_factory=dict)
    _vectors: dict[str, Floats] = field(default_factory=dict)
    _seen: int = 0
    _stride: int = 1

    def numbers(self, *paths: str) -> Floats:
        """Give one column per path."""
        fields = [Field(path) for path in paths]
        table = np.array([[each.get(message) for each in fields] for message in self.messages])
        return np.where(np.abs(table) < _LARGEST, table, np.nan)

    def vectors(self, part: str) -> Floats:
        """Give x, y and z of a stock message's part."""
        if part not in self._vectors:
            path = STOCK[self.topic.type][part].path
            self._vectors[part] = self.numbers(*(f'{path}.{axis}' for axis in 'xyz'))
        return self._vectors[part]

    def yaws(self, mount: Floats) -> Floats:
        """Give the robot's yaw by each orientation, of a sensor that is turned by `mount`."""
        orientation = attrgetter(STOCK[self.topic.type]['orientation'].path)
        turned = mount.tolist()
        return np.array([angles_of(matrix_of(orientation(m)), turned)[2] for m in self.messages])

    @cached_property
    def angles(self) -> list[str]:
        """The angles of its orientation that change; the others are placeholders."""
        if not self.varies('orientation').any():
            return []
        orientation = attrgetter(STOCK[self.topic.type]['orientation'].path)
        matrices = np.array([*filter(None, map(matrix_of, map(orientation, self.messages)))])
        if not len(matrices):
            return []
        up, forward = matrices[:, 2], matrices[:, :2, 0] @ [1, 1j]
        if np.abs(forward).max() < _ROUNDING:  # with x upright, roll and yaw are one
            return ['yaw']
        pointers = up[:, 2] + 1j * up[:, 1], np.abs(forward) - 1j * up[:, 0], forward
        return [
            name
            for name, each in zip(ANGLES, pointers, strict=True)
            if np.abs(np.angle(each * each[0].conj())).max() > _ROUNDING
        ]

    def binned(self) -> Floats:
        """Give the means in each `BIN`: an IMU's rate and force, or else velocity and rate."""
        means = np.full((max(self._bins, default=0) + 1, 6), np.nan)
        for index, rows in self._bins.items():
            means[index] = np.mean(rows, axis=0)[1:]
        return np.where(np.abs(means) < 1e6, means, np.nan)

    def speeds(self) -> Floats:
        """Give a twist's time and forward speed, unthinned as far as the bins keep them."""
        table = np.reshape([row[:2] for rows in self._bins.values() for row in rows], (-1, 2))
        table = table[np.abs(table[:, 1]) < _LARGEST]
        return np.asarray(table[np.argsort(table[:, 0], kind='stable')])

    def gives(self, part: str) -> bool:
        """Tell whether its type has a part, and it does not mark that as absent."""
        found = STOCK.get(self.topic.type, {}).get(part)
        if found is None or self.topic.type != IMU:
            return found is not None
        return bool((self.numbers(f'{found.covariance}[0]') == -1).mean() < 0.5)

    def varies(self, part: str) -> Flags:
        """Tell for each axis of a part whether it has more than one value."""
        return self._spread(part) > 1e-9

    def is_nonzero(self, part: str) -> Flags:
        """Tell for each axis of a part whether it is ever other than zero."""
        if not self.gives(part):
            return np.zeros(3, dtype=bool)
        return np.asarray(np.nan_to_num(self.vectors(part)).any(axis=0))

    def reads(self, path: str) -> bool:
        """Tell whether a number is ever other than zero."""
        return bool(np.nan_to_num(self.numbers(path)).any())

    def _spread(self, part: str) -> Floats:
        if not self.gives(part):
            return np.zeros(3)
        values = self.vectors(part)
        return np.asarray(np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values)))

    @property
    def name(self) -> str:
        """Its topic's name."""
        return self.topic.name

    @property
    def rate(self) -> float:
        """Messages a second while none is lost; 0 if that is unknown."""
        return float(self.survey['usual_rate'] or 0.0)

    @cached_property
    def fixes(self) -> Floats:
        """A row for each real fix: time, latitude, longitude, altitude, east and up variance."""
        rows = [
            [time, *point, *message.position_covariance[::8]]
            for time, message in zip(self.times, self.messages, strict=True)
            if (point := geodetic_of(message)) is not None
        ]
        return np.reshape(rows, (-1, 6))

    @property
    def frame(self) -> str:
        """The frame in its header."""
        header = getattr(self.messages[0], 'header', None)
        return '' if header is None else str(header.frame_id).lstrip('/')

    @property
    def own_frame(self) -> str:
        """The frame of the sensor itself."""
        return str(getattr(self.messages[0], 'child_frame_id', self.frame)).lstrip('/')

    @property
    def has_position(self) -> bool:
        """Whether it is a point or a pose in some Cartesian frame."""
        return self.topic.type != FIX and 'position' in STOCK.get(self.topic.type, {})

    @property
    def stands_still(self) -> bool:
        """Whether it is a position that never changes."""
        return self.has_position and bool(self._spread('position').max() < _STILL)

    def offer(self, time: float, record: Record) -> None:
        """Keep every so many of the messages."""
        with suppress(Exception):  # a draft can do without a broken message
            message = self.decode(record.data)
            if self._seen % self._stride == 0:
                self.messages.append(message)
                self.times.append(time)
            if 0 <= time < BIN * _MOST_BINS:
                self._bin(time, message)
        self._seen += 1
        if len(self.messages) >= _MOST_MESSAGES:
            self.messages, self.times, self._stride = (
                self.messages[::2],
                self.times[::2],
                2 * self._stride,
            )

    def _bin(self, time: float, message: Message) -> None:
        index, parts = int(time / BIN), STOCK.get(self.topic.type, {})
        names = ('turn', 'acceleration') if self.topic.type == IMU else ('velocity', 'turn')
        if names[0] in parts and len(rows := self._bins.setdefault(index, [])) < _MOST_IN_A_BIN:
            first, second = (attrgetter(parts[name].path)(message) for name in names)
            rows.append([time, first.x, first.y, first.z, second.x, second.y, second.z])


def sampled_topics(bag: Bag) -> list[Topic]:
    """Give the topics that could be sensors, anchors or mounts."""
    return [
        each
        for each in bag.topics.values()
        if each.type in (*STOCK, *GAUGES, RANGE) or each.name.endswith(TF_STATIC)
    ]


def take_samples(bag: Bag, records: Iterable[Record]) -> list[Sample]:
    """Sample the `records`, which are those of `sampled_topics`."""
    samples = {
        (topic.name, topic.type): Sample(topic, Decoder(bag.types, topic.type))
        for topic in sampled_topics(bag)
    }

    running = RunningTime(bag)

    def tapped() -> Iterator[Record]:
        for record in records:
            samples[record.topic.name, record.topic.type].offer(running.follow(record), record)
            yield record

    for survey in inspect(bag, tapped())['topics']:
        if sample := samples.get((survey['name'], survey['type'])):
            sample.survey = survey
    return [samples[key] for key in sorted(samples) if samples[key].messages]

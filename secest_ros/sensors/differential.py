"""Reads and writes a drifting pose as its rate of change."""

import math

import numpy as np

from secest_ros.config.schema import Stream
from secest_ros.config.stock import ANGLES, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.core.models.rotations import exponential, from_euler, logarithm, to_euler
from secest_ros.sensors.geodesy import Datum
from secest_ros.sensors.messages import SECOND, Message
from secest_ros.sensors.stock_codec import StockCodec

_LONGEST_DIFFERENCE = 5 * SECOND


class DifferentialCodec:
    """Reads a pose that drifts as the velocity between two of its messages."""

    _AXES = ('x', 'y', 'z', 'yaw')

    def __init__(self, stream: Stream, datum: Datum) -> None:
        self._in_body_frame = stream.in_body_frame
        self._axes = self._AXES if 'orientation' in STOCK[stream.type] else self._AXES[:3]
        self._poses = StockCodec(stream, self._axes, datum)
        self._picks = [self._AXES.index(quantity) for quantity in stream.quantities]
        self._read: tuple[int, Floats] | None = None
        self._written: tuple[int, Floats] | None = None

    def _pose(self, message: Message, time: int) -> Floats:
        pose = np.array([*self._poses.read(message, time), 0.0][:4])
        return np.where(np.abs(pose) < 1e100, pose, np.nan)

    def _body_to_map(self, yaw: float) -> complex:
        return complex(np.exp(1j * yaw)) if self._in_body_frame else 1.0

    def read(self, message: Message, time: int) -> list[float]:
        pose, before = self._pose(message, time), self._read
        if before is None or time != before[0]:
            self._read = time, pose
        if before is None or not 0 < time - before[0] <= _LONGEST_DIFFERENCE:
            return [math.nan] * len(self._picks)
        change = pose - before[1]
        change[3] = (change[3] + math.pi) % math.tau - math.pi
        travel = complex(*change[:2]) * self._body_to_map(change[3] / 2 - pose[3])
        change[:2] = travel.real, travel.imag
        return list(change[self._picks] * SECOND / (time - before[0]))

    def variances(self, message: Message) -> list[float]:
        return [0.0] * len(self._picks)  # a drifting pose's covariance says nothing of its rate

    def write(self, message: Message, time: int, values: Floats) -> None:
        since, pose = self._written or self._read or (time, np.zeros(4))
        change = np.zeros(4)
        change[self._picks] = values * (time - since) / SECOND
        travel = complex(*change[:2]) * self._body_to_map(pose[3] + change[3] / 2)
        change[:2] = travel.real, travel.imag
        self._written = time, pose + change
        self._poses.write(message, time, self._written[1][: len(self._axes)])


class SpatialDifferentialCodec:
    """The same in three dimensions, for the inertial model."""

    _AXES = (*'xyz', *ANGLES)

    def __init__(self, stream: Stream, datum: Datum) -> None:
        self._in_body_frame = stream.in_body_frame
        self._axes = self._AXES if 'orientation' in STOCK[stream.type] else self._AXES[:3]
        self._poses = StockCodec(stream, self._axes, datum)
        self._picks = [self._AXES.index(quantity) for quantity in stream.quantities]
        self._read: tuple[int, Floats, Floats] | None = None
        self._written: tuple[int, Floats, Floats] | None = None

    def read(self, message: Message, time: int) -> list[float]:
        pose, before = np.array([*self._poses.read(message, time), 0.0, 0.0, 0.0][:6]), self._read
        if not (np.abs(pose) < 1e100).all():
            return [math.nan] * len(self._picks)
        attitude = from_euler(pose[3:])
        if before is None or time != before[0]:
            self._read = time, pose[:3], attitude
        if before is None or not 0 < time - before[0] <= _LONGEST_DIFFERENCE:
            return [math.nan] * len(self._picks)
        turn, travel = logarithm(before[2].T @ attitude), pose[:3] - before[1]
        if self._in_body_frame:
            travel = travel @ before[2] @ exponential(turn / 2)
        return list(np.append(travel, turn)[self._picks] * SECOND / (time - before[0]))

    def variances(self, message: Message) -> list[float]:
        return [0.0] * len(self._picks)

    def write(self, message: Message, time: int, values: Floats) -> None:
        since, position, attitude = self._written or self._read or (time, np.zeros(3), np.eye(3))
        change = np.zeros(6)
        change[self._picks] = values * (time - since) / SECOND
        half = exponential(change[3:] / 2)
        position = position + (attitude @ half @ change[:3] if self._in_body_frame else change[:3])
        self._written = time, position, attitude @ half @ half
        self._poses.write(
            message, time, np.append(position, to_euler(self._written[2]))[: len(self._axes)]
        )

"""Reads and writes the vectors and orientations of stock messages."""

import math
from collections.abc import Callable, Sequence
from operator import add, attrgetter
from typing import TypeAlias

import numpy as np

from secest_ros.config.schema import Stream
from secest_ros.config.stock import FIX, IMU, QUANTITIES, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.core.models.earth import EQUATORIAL_RADIUS
from secest_ros.core.models.inertial import GRAVITY
from secest_ros.core.models.rotations import (
    Matrix,
    angles_of,
    from_euler,
    matrix_of,
    rotate,
    set_rotation,
    turn,
)
from secest_ros.sensors.geodesy import Datum, set_local
from secest_ros.sensors.messages import Message
from secest_ros.sensors.views import Picker

_STEEPEST = math.radians(80)  # pitch, beyond which Euler angles are too sensitive to use
_MISSING, _UNCLAIMED = (math.nan,) * 3, (0.0,) * 3
_ABSENT = -1  # an Imu's first covariance, for a part that it does not have
_LEVEL = np.eye(3).tolist()

_Reader: TypeAlias = Callable[[Message, int], Sequence[float]]  # of a part's three numbers


class StockCodec:
    """Brings a stock message's vectors into the frame that the model takes them in."""

    def __init__(self, stream: Stream, quantities: tuple[str, ...], datum: Datum) -> None:
        self._stream = stream
        self._datum = datum
        self._lean = 0.0, 0.0  # of the last fix's vertical along x and y, squared
        self._parts = STOCK[stream.type]
        self._mount: Matrix | None = None if stream.rotation is None else stream.rotation.tolist()
        self._getters = {
            name: attrgetter(part.path) if part.path else lambda message: message
            for name, part in self._parts.items()
        }
        self._places = [QUANTITIES[quantity] for quantity in quantities]
        # Orientation first: the other parts may be turned by it.
        self._needed = sorted(
            {part for part, _ in self._places}, key=lambda p: (p != 'orientation', p)
        )
        self._readers = {part: self._reader(part) for part in self._needed}
        self._picks = [3 * self._needed.index(part) + axis for part, axis in self._places]
        self._diagonals = {
            name: Picker(*(f'{part.covariance}.{index}' for index in part.diagonal))
            for name, part in self._parts.items()
            if part.covariance is not None
        }

    def read(self, message: Message, time: int) -> list[float]:
        numbers: list[float] = []
        for reader in self._readers.values():
            numbers += reader(message, time)
        return [numbers[index] for index in self._picks]

    def variances(self, message: Message) -> list[float]:
        numbers: list[float] = []
        for part in self._needed:
            x, y, z = self._diagonals[part].pick(message) if part in self._diagonals else _UNCLAIMED
            if self._stream.type == FIX:  # its vertical is the one where it is
                east, north = self._lean
                taller = [z - each if each < z < math.inf else 0.0 for each in (x, y)]
                numbers += x + east * taller[0], y + north * taller[1], z
            elif (rotation := self._rotation(message, part)) is None:
                numbers += x, y, z
            else:
                numbers += (a * a * x + b * b * y + c * c * z for a, b, c in rotation)
        return [numbers[index] for index in self._picks]

    def write(self, message: Message, time: int, values: Floats) -> None:
        for part in self._needed:
            vector = [
                0.0 if math.isnan(each) else each for each in self._readers[part](message, time)
            ]
            for (name, axis), value in zip(self._places, values, strict=True):
                if name == part:
                    vector[axis] = float(value)
            self._set_vector(message, part, vector)

    def _attitude(self, message: Message) -> Matrix | None:
        """Give the sensor's orientation in the map, if the message has one."""
        if 'orientation' not in self._parts:
            return None
        if self._stream.type == IMU and message.orientation_covariance[0] == _ABSENT:
            return None
        return matrix_of(self._getters['orientation'](message))

    def _turns_to_map(self, part: str) -> bool:
        return self._stream.turns_to_map and part in ('velocity', 'acceleration')

    def _mount_for(self, part: str) -> Matrix | None:
        return None if part == 'position' else self._mount

    def _rotation(self, message: Message, part: str) -> Matrix | None:
        """Give the rotation from the message's frame to the model's, if there is any."""
        attitude = self._attitude(message) if self._turns_to_map(part) else None
        return attitude or self._mount_for(part)

    def _gravity(self, part: str) -> float:
        """Give what to take out of the vertical, for a model that wants the acceleration."""
        stream = self._stream
        has_gravity = part == 'acceleration' and stream.type == IMU and not stream.lacks_gravity
        return GRAVITY if has_gravity and not stream.in_space else 0.0

    def _is_weightless(self, part: str) -> bool:
        return part == 'acceleration' and self._stream.lacks_gravity and self._stream.in_space

    def _weight(self, message: Message) -> Sequence[float]:
        """Give what a driver has taken out of the specific force: R' (0, 0, g)."""
        attitude = self._attitude(message)
        return [GRAVITY * each for each in attitude[2]] if attitude else _MISSING

    def _reader(self, part: str) -> _Reader:
        """Settle once what is the same for every message."""
        if self._stream.type == FIX:
            return self._locate
        if part == 'orientation':
            return self._angles
        path, covariance, _ = self._parts[part]
        is_imu, to_map = self._stream.type == IMU, self._turns_to_map(part)
        axes = [f'{path}.{axis}'.lstrip('.') for axis in 'xyz']
        pick = Picker(*axes, f'{covariance}.0' if is_imu else axes[0]).pick
        mount, gravity = self._mount_for(part), self._gravity(part)
        is_weightless = self._is_weightless(part)

        def vector(message: Message, time: int) -> Sequence[float]:
            x, y, z, mark = pick(message)
            if is_imu and mark == _ABSENT:
                return _MISSING
            if is_weightless:
                x, y, z = map(add, (x, y, z), self._weight(message))
            if rotation := self._rotation(message, part) if to_map else mount:
                x, y, z = rotate(rotation, x, y, z)
            return x, y, z - gravity

        return vector

    def _locate(self, fix: Message, time: int) -> Sequence[float]:
        x, y, z = self._datum.locate(fix, self._stream.sensor, time).tolist()
        if math.hypot(x, y) < EQUATORIAL_RADIUS:
            self._lean = (x / EQUATORIAL_RADIUS) ** 2, (y / EQUATORIAL_RADIUS) ** 2
        return x, y, z

    def _angles(self, message: Message, time: int) -> Sequence[float]:
        angles = angles_of(self._attitude(message), self._mount or _LEVEL)
        return _MISSING if abs(angles[1]) > _STEEPEST else angles

    def _set_vector(self, message: Message, part: str, vector: list[float]) -> None:
        holder = self._getters[part](message)
        if self._stream.type == FIX:
            if self._datum.origin is not None:
                set_local(message, np.array(vector), self._datum.origin)
        elif part == 'orientation' and self._stream.in_space:
            set_rotation(holder, (from_euler(np.array(vector)) @ (self._mount or _LEVEL)).tolist())
        elif part == 'orientation':
            if self._mount is not None:
                set_rotation(holder, self._mount)
            turn(holder, vector[2] - np.nan_to_num(self._angles(message, 0)[2]))
        else:
            vector[2] += self._gravity(part)
            rotation = self._rotation(message, part)
            vector = vector if rotation is None else np.dot(vector, rotation).tolist()
            if self._is_weightless(part):
                vector = (vector - np.nan_to_num(self._weight(message))).tolist()
            holder.x, holder.y, holder.z = vector

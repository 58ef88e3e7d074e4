"""Reads and writes the vectors and orientations of stock messages."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from secest_ros.config.schema import Stream
from secest_ros.config.stock import FIX, IMU, QUANTITIES, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.core.models.inertial import GRAVITY
from secest_ros.core.models.rotations import from_euler
from secest_ros.sensors.geodesy import Datum, set_local
from secest_ros.sensors.messages import Message
from secest_ros.sensors.rotations import (
    Matrix,
    angles_of,
    matrix_of,
    rotate,
    set_rotation,
    turn,
)

_STEEPEST = math.radians(80)  # pitch, beyond which Euler angles are too sensitive to use
_MISSING = (math.nan,) * 3
_LEVEL = np.eye(3).tolist()


class StockCodec:
    """Brings a stock message's vectors into the frame that the model takes them in."""

    def __init__(self, stream: Stream, quantities: tuple[str, ...], datum: Datum) -> None:
        self._stream = stream
        self._datum = datum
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

    def read(self, message: Message, time: int) -> list[float]:
        vectors = {part: self._vector(message, part, time) for part in self._needed}
        return [vectors[part][axis] for part, axis in self._places]

    def variances(self, message: Message) -> list[float]:
        variances: list[Any] = []
        for name, axis in self._places:
            part = self._parts[name]
            diagonal = np.zeros(3)
            if part.covariance is not None:
                diagonal = np.take(attrgetter(part.covariance)(message), part.diagonal)
            rotation = None if name == 'position' else self._rotation(message, name)
            with np.errstate(all='ignore'):
                variances.append(
                    diagonal[axis] if rotation is None else np.square(rotation[axis]) @ diagonal
                )
        return variances

    def write(self, message: Message, time: int, values: Floats) -> None:
        for part in self._needed:
            vector = [
                0.0 if math.isnan(each) else each for each in self._vector(message, part, time)
            ]
            for (name, axis), value in zip(self._places, values, strict=True):
                if name == part:
                    vector[axis] = float(value)
            self._set_vector(message, part, vector)

    def _is_absent(self, message: Message, part: str) -> bool:
        return (
            self._stream.type == IMU
            and getattr(message, str(self._parts[part].covariance))[0] == -1
        )

    def _attitude(self, message: Message) -> Matrix | None:
        """Give the sensor's orientation in the map, if the message has one."""
        if 'orientation' not in self._parts or self._is_absent(message, 'orientation'):
            return None
        return matrix_of(self._getters['orientation'](message))

    def _rotation(self, message: Message, part: str) -> Matrix | None:
        """Give the rotation from the message's frame to the model's, if there is any."""
        to_map = self._stream.turns_to_map and part in ('velocity', 'acceleration')
        attitude = self._attitude(message) if to_map else None
        return self._mount if attitude is None else attitude

    def _gravity(self, part: str) -> float:
        is_force = part == 'acceleration' and self._stream.type == IMU
        return GRAVITY if is_force and not self._stream.in_space else 0.0

    def _vector(self, message: Message, part: str, time: int) -> Sequence[float]:
        if self._stream.type == FIX:
            return tuple(self._datum.locate(message, self._stream.sensor, time).tolist())
        if part == 'orientation':
            angles = angles_of(self._attitude(message), self._mount or _LEVEL)
            return _MISSING if abs(angles[1]) > _STEEPEST else angles
        if self._is_absent(message, part):
            return _MISSING
        holder = self._getters[part](message)
        rotation = None if part == 'position' else self._rotation(message, part)
        x, y, z = holder.x, holder.y, holder.z
        if rotation is not None:
            x, y, z = rotate(rotation, x, y, z)
        return x, y, z - self._gravity(part)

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
            turn(holder, vector[2] - np.nan_to_num(self._vector(message, part, 0)[2]))
        else:
            vector[2] += self._gravity(part)
            rotation = None if part == 'position' else self._rotation(message, part)
            holder.x, holder.y, holder.z = (
                vector if rotation is None else np.dot(vector, rotation).tolist()
            )

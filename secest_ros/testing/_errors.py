"""How far a live pose topic is from the truth."""

import math
from typing import Any

import numpy as np

from secest_ros.config.stock import FIX, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.sensors.messages import SECOND, stamp_of
from secest_ros.sensors.outputs import JOINT_STATE

Place = tuple[float, float, float]  # seconds, x and y


class Errors:
    """Horizontal distances in metres, which grow in number while the rig spins.

    The truth is interpolated to each pose's stamp. With nothing to compare, all are NaN, which
    fails any limit.
    """

    def __init__(self, topic: str, poses: list[Place], truth: list[Place]) -> None:
        self._topic, self._poses, self._truth = topic, poses, truth

    @property
    def distances(self) -> Floats:
        """One for each pose since the measuring began."""
        if not (self._poses and self._truth):
            return np.zeros(0)
        (times, *poses), (known, *truth) = np.array(self._poses).T, np.array(sorted(self._truth)).T
        x, y = (own - np.interp(times, known, true) for own, true in zip(poses, truth, strict=True))
        return np.asarray(np.hypot(x, y)[(known[0] <= times) & (times <= known[-1])])

    @property
    def worst(self) -> float:
        """The largest."""
        return float(distances.max()) if len(distances := self.distances) else math.nan

    @property
    def rmse(self) -> float:
        """Their root mean square."""
        return math.sqrt((distances**2).mean()) if len(distances := self.distances) else math.nan

    def __repr__(self) -> str:
        count = len(self.distances)
        return f'<{self._topic}: {count} poses, RMSE {self.rmse:.3g} m, worst {self.worst:.3g} m>'


def has_place(message_type: str) -> bool:
    """Tell whether `place_of` can read a type."""
    is_stamped = message_type.endswith(('Stamped', 'Odometry')) and message_type != FIX
    return message_type == JOINT_STATE or (is_stamped and 'position' in STOCK.get(message_type, ()))


def place_of(message_type: str, message: Any) -> Place:
    """Read a stock message with a position, or a JointState with an x and a y."""
    seconds = (stamp_of(message) or 0) / SECOND
    if message_type == JOINT_STATE:
        named = dict(zip(message.name, message.position, strict=False))
        return seconds, named.get('x', math.nan), named.get('y', 0.0)
    for step in STOCK[message_type]['position'].path.split('.'):
        message = getattr(message, step)
    return seconds, message.x, message.y

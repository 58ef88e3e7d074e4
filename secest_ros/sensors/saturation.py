"""Tells when an IMU has reached the end of its range, which no message states."""

from collections.abc import Sequence
from operator import eq, mul

from secest_ros.sensors.messages import Message
from secest_ros.sensors.views import Picker

# A little under the narrowest ranges that are made: 125 degrees a second, and 2 g.
_NARROWEST = (2.1, 2.1, 2.1, 19.0, 19.0, 19.0)
_AXES = [f'{part}.{axis}' for part in ('angular_velocity', 'linear_acceleration') for axis in 'xyz']


class Saturation:
    """An axis is clipped when it repeats a large value exactly, as noise never does."""

    def __init__(self, scales: Sequence[float]) -> None:
        """`scales` are the gyro's and the accelerometer's, which give their units."""
        self._narrowest = [abs(each) for each in map(mul, scales, _NARROWEST)]
        self._axes = Picker(*_AXES)
        self._before: tuple[float, ...] = ()

    def is_clipped(self, imu: Message) -> bool:
        """Look at the next Imu message."""
        now, before = self._axes.pick(imu), self._before
        self._before = now
        return any(map(eq, now, before)) and any(
            a == b and abs(a) > least
            for a, b, least in zip(now, before, self._narrowest, strict=False)
        )

"""Tells when an IMU has reached the end of its range, which no message states."""

from secest_ros.sensors.messages import Message

# A little under the narrowest ranges that are made: 125 degrees a second, and 2 g.
_NARROWEST = (2.1, 2.1, 2.1, 19.0, 19.0, 19.0)


class Saturation:
    """An axis is clipped when it repeats a large value exactly, as noise never does."""

    def __init__(self) -> None:
        self._before: tuple[float, ...] = ()

    def is_clipped(self, imu: Message) -> bool:
        """Look at the next Imu message."""
        rate, force, before = imu.angular_velocity, imu.linear_acceleration, self._before
        self._before = now = rate.x, rate.y, rate.z, force.x, force.y, force.z
        return any(
            a == b and abs(a) > least for a, b, least in zip(now, before, _NARROWEST, strict=False)
        )

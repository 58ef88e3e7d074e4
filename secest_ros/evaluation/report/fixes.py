"""What the position sensors said, at a density that fits a page."""

import math

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats

_MOST = 1024  # of each sensor


class Fixes:
    """`by_sensor` holds evenly thinned rows of the time, x and y."""

    def __init__(self, config: Config) -> None:
        self._channels = {
            stream.name: [stream.first_channel + stream.quantities.index(axis) for axis in 'xy']
            for stream in config.streams
            if {'x', 'y'} <= set(stream.quantities) and not stream.is_differential
        }
        self.by_sensor: dict[str, list[tuple[float, ...]]] = {name: [] for name in self._channels}
        self._counts, self._strides = (
            dict.fromkeys(self._channels, 0),
            dict.fromkeys(self._channels, 1),
        )

    def add(self, time: float, values: Floats) -> None:
        """Take one tick's readings."""
        for name, (x, y) in self._channels.items():
            if math.isfinite(values.item(x) + values.item(y)):
                rows = self.by_sensor[name]
                if self._counts[name] % self._strides[name] == 0:
                    rows.append((time, values.item(x), values.item(y)))
                self._counts[name] += 1
                if len(rows) > _MOST:
                    del rows[1::2]
                    self._strides[name] *= 2

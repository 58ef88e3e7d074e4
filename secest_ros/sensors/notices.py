"""The estimator's events, in the user's names, units and time."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from secest_ros.config.schema import Config
from secest_ros.core.events import Event, Standing
from secest_ros.core.models.system import System
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.units import labels

_REASONS = {
    'bias': 'it is off by {size}',
    'noise': 'it scatters by {size}',
    'outliers': 'its readings are outliers, off by {size}',
    'separation': 'it is {size} from the dead reckoning',
    'slip': 'it slips by {size}',
    'block_residue': 'it is off by {size}',
    'checkpoint': 'it was off by {size} before the restart',
    'probation': 'it agrees again, after being off by {size}',
    'reset': 'its verdict is forgotten, after being off by {size}',
}


class Notice(NamedTuple):
    """Times are in nanoseconds."""

    time: int
    kind: Standing
    sensor: str
    test: str
    axis: str
    size: float
    unit: str
    onset: int

    def reason(self) -> str:
        """Say why, in a clause."""
        size = f'{self.size:.3g} {self.unit}'.rstrip() + f' in {self.axis}'
        lasted = (self.time - self.onset) / SECOND
        return f'{_REASONS[self.test].format(size=size)} ({self.test}; onset {lasted:.1f} s before)'

    def values(self, zero: int) -> dict[str, Any]:
        """Give the fields, with the times in seconds after `zero`."""
        times = {'time': (self.time - zero) / SECOND, 'onset': (self.onset - zero) / SECOND}
        return self._asdict() | times

    def __str__(self) -> str:
        return f'{self.sensor} is {self.kind}: {self.reason()}.'


class Notices:
    """Keeps the last one of each sensor that is not believed."""

    def __init__(self, config: Config, system: System) -> None:
        self._labels, self._period = labels(config, system), SECOND / config.frequency
        self.standing: dict[str, Notice] = {}

    def take(self, events: Iterable[Event], time: int) -> list[Notice]:
        """Translate the events of the tick at `time`."""
        notices = []
        for event in events:
            if label := self._labels.get(event.channel):  # the ground has none
                onset = time - round(event.age * self._period)
                told = event.test, label.axis, event.size, label.unit, onset
                notices.append(notice := Notice(time, event.kind, label.sensor, *told))
                self.standing[label.sensor] = notice
                if event.kind == 'believed':
                    del self.standing[label.sensor]
        return notices

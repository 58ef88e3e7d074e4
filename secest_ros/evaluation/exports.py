"""The files that a replay writes tick by tick: CSV, a TUM trajectory, and a bag."""

import csv
import io
from functools import lru_cache
from operator import attrgetter
from typing import Protocol, TextIO

import numpy as np

from secest_ros.bags.storage.base import LATCHED, Topic
from secest_ros.bags.types import BagTypes
from secest_ros.bags.writer import BagWriter
from secest_ros.config.keys import ESTIMATOR_NODE
from secest_ros.config.schema import Config
from secest_ros.config.stock import ODOMETRY
from secest_ros.core.estimate import Estimate
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.notices import Notices
from secest_ros.sensors.outputs import (
    DIAGNOSTICS,
    JOINT_STATE,
    NamedNumbers,
    Odometry,
    Poses,
    suspects,
)

_ALERT = 'horizontal_bound', 'nominal_bound', 'unsafe', 'along_track_bound', 'cross_track_bound'
_alert_of, _ALERT_FORMAT = attrgetter(*_ALERT), ',%.9g' * len(_ALERT) + '\n'


class Export(Protocol):
    """Takes every tick's estimate."""

    def add(self, time: int, estimate: Estimate) -> None:
        """Write one tick."""


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.startswith(('=', '+', '-', '@', '\t', '\r')) else cell


@lru_cache(maxsize=64)
def _row(*cells: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(as_text, cells))
    return line.getvalue().removesuffix('\r\n')


def _seconds(time: int) -> str:
    seconds, nanoseconds = divmod(abs(time), SECOND)
    return f'{"-" * (time < 0)}{seconds}.{nanoseconds:09d}'


class CsvExport:
    """estimate.csv: one row per tick."""

    def __init__(self, file: TextIO, config: Config) -> None:
        self._file = file
        numbers = [prefix + state for prefix in ('', 'std_', 'bound_') for state in config.states]
        file.write(_row('time', *numbers, 'status', 'attacked', 'suspected', *_ALERT) + '\n')
        self._numbers = ',%.13g' * len(config.states) + ',%.9g' * 2 * len(config.states) + ','

    def add(self, time: int, estimate: Estimate) -> None:
        std = np.sqrt(np.abs(estimate.covariance.diagonal()))
        numbers = self._numbers % (
            *estimate.state.tolist(),
            *std.tolist(),
            *estimate.bound.tolist(),
        )
        verdict = _row(estimate.status, '|'.join(estimate.attacked), '|'.join(estimate.suspected))
        self._file.write(_seconds(time) + numbers + verdict + _ALERT_FORMAT % _alert_of(estimate))


class TumExport:
    """The path as evo reads it: time x y z qx qy qz qw."""

    def __init__(self, file: TextIO, config: Config) -> None:
        self._file = file
        self._poses = Poses(config)

    def add(self, time: int, estimate: Estimate) -> None:
        if estimate.status != 'initializing':
            numbers = (
                *self._poses.pose(estimate.state)[:3],
                *self._poses.orientation(estimate.state),
            )
            print(_seconds(time), *(f'{number:.13g}' for number in numbers), file=self._file)


class BagExport:
    """The topics that the node would publish."""

    def __init__(self, writer: BagWriter, config: Config, notices: Notices) -> None:
        self._writer, self._notices = writer, notices
        self._types = types = BagTypes()
        self._numbers = NamedNumbers(config, types)
        self._odometry = Odometry(config, types) if config.is_kinematic else None
        self._topics = {
            'state': Topic(f'/{ESTIMATOR_NODE}/state', JOINT_STATE),
            'bound': Topic(f'/{ESTIMATOR_NODE}/bound', JOINT_STATE),
            'suspects': Topic(f'/{ESTIMATOR_NODE}/suspects', DIAGNOSTICS, qos=[LATCHED]),
            'odometry': Topic('/odometry/filtered', ODOMETRY),
        }
        self._last_suspects: object = None

    def add(self, time: int, estimate: Estimate) -> None:
        self._write('state', time, self._numbers.fill(time, estimate.state))
        self._write('bound', time, self._numbers.fill(time, estimate.bound))
        if self._odometry is not None:
            self._write('odometry', time, self._odometry.fill(time, estimate))
        current = time // SECOND, estimate.attacked, estimate.suspected
        if current != self._last_suspects:
            self._last_suspects = current
            message = suspects(self._types, time, estimate, self._notices.standing)
            self._write('suspects', time, self._types.encode(message, DIAGNOSTICS))

    def _write(self, role: str, time: int, raw: bytes) -> None:
        self._writer.write(self._topics[role], time, raw)

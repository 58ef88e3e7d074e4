"""Each sensor's minimal detectable bias and drift, and their effect: its external reliability."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats
from secest_ros.core.engine import Engine
from secest_ros.core.integrity.cusum import SequentialDetector
from secest_ros.core.models.system import System
from secest_ros.core.spec import Readings
from secest_ros.sensors.units import labels
from secest_ros.tuning.sensitivity import detection
from secest_ros.tuning.sensitivity.response import respond
from secest_ros.tuning.sensitivity.trade import Choice, choices


class Lie(NamedTuple):
    """The smallest lie of one shape that is caught, on the axis where that is hardest."""

    # In the reading's unit, and per second for a drift. Infinite if none is caught, and NaN if the
    # sensor was silent.
    size: float
    shift: float  # the furthest that a lie just short of it moves the estimate


class Figures(NamedTuple):
    """Those of one sensor's channels of one kind."""

    sensor: str
    kind: str
    unit: str  # empty if only the user knows it
    channels: list[int]
    jump: Lie
    drift: Lie


class Sensitivity(NamedTuple):
    """A lie is caught if the status leaves `ok` within `seconds`, about every other time."""

    figures: list[Figures]
    moved: tuple[str, ...]  # the states in which a shift is measured, as one distance
    unit: str  # of those states; empty if only the user knows it
    start: float  # seconds into the recording, at which the lies begin
    seconds: float
    lacks_copies: bool  # a sensor needs them, and the recording had not revealed every state yet
    has_slips: bool  # the filter lets go of wheels that its IMU contradicts, which is not linear
    horizons: list[Choice]


def sensitivity(config: Config, ticks: Sequence[Readings]) -> Sensitivity:
    """Work out what the `sequential` detector would catch, had a sensor lied in this clean run."""
    engine = Engine(replace(config, detector='sequential'))
    system, detector, watched = engine.system, engine.evidence.detector, engine.hypotheses.watched
    assert isinstance(detector, SequentialDetector)
    response = respond(system, engine.redundancy.reckoned, ticks)
    by_innovations = detection.by_innovations(system, detector, response)
    sizes = np.minimum.reduce(
        [
            by_innovations,
            detection.by_gate(system, detector, response),
            detection.by_copies(system, watched, response),
        ]
    )
    sizes[:, ~response.heard.any(axis=1)] = np.nan
    moved, unit = _moved(config)
    reach = np.linalg.norm(response.shift[:, :, np.isin(config.states, moved)], axis=2).max(axis=2)
    shifts = np.where(reach > 0, sizes, 0.0) * reach
    return Sensitivity(
        [
            Figures(*name, channels, *_hardest(sizes[:, channels], shifts[:, channels]))
            for name, channels in _groups(config, system).items()
        ],
        moved,
        unit,
        response.start / config.frequency,
        response.heard.shape[1] / config.frequency,
        bool(watched.any()) and not response.is_settled,
        bool(len(system.errors.slip.channels)),
        choices(engine, response, by_innovations),
    )


def _hardest(sizes: Floats, shifts: Floats) -> tuple[Lie, Lie]:
    jump, drift = map(Lie, sizes.max(axis=1).tolist(), shifts.max(axis=1).tolist())
    return jump, drift


def _moved(config: Config) -> tuple[tuple[str, ...], str]:
    """Choose the states in which a shift is measured, and give their unit if it is known."""
    for unit, names in ('m', ('x', 'y', 'z')), ('m/s', ('vx', 'vy', 'vz')):
        if config.is_kinematic and (states := tuple(s for s in config.states if s in names)):
            return states, unit
    return config.states, ''


def _groups(config: Config, system: System) -> dict[tuple[str, str, str], list[int]]:
    """Give the channels of each sensor, kind and unit."""
    groups: dict[tuple[str, str, str], list[int]] = {}
    for channel, label in labels(config, system).items():
        groups.setdefault((label.sensor, label.kind, label.unit), []).append(channel)
    return groups

"""Runs the estimator in this process, with the same estimates as `secest replay` gives."""

import gc
from contextlib import contextmanager
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from proving_ground.messages import nanoseconds, records
from proving_ground.track import Track, by_topic
from secest_ros.core.engine import Engine
from secest_ros.sensors.intake import Intake

_POSE = 'x', 'y', 'yaw'


class Tick(NamedTuple):
    time: float  # seconds of the run
    readings: tuple  # what `Engine.step` takes


class _Unserialised:
    """A wire whose messages are objects already."""

    def decode(self, raw, message_type):
        return raw

    def blank(self, message_type):
        return None  # it has no fields, so no decoder expects bytes


def ticks_of(config, run):
    """Take a run's messages through the sensors' layer."""
    intake, topics = Intake(config, _Unserialised()), {each.topic for each in config.streams}
    zero, ticks = nanoseconds(0), []

    def keep(closed):
        for tick in closed:
            ticks.append(Tick((tick.time - zero) / 1e9, tick.readings))

    with _no_collection():
        for time, topic, message in records({key: run[key] for key in run if key in topics}):
            keep(intake.receive(topic, message, time))
    keep(intake.advance(time + round((config.max_delay + 0.999 / config.frequency) * 1e9)))
    return ticks


def track_of(config, ticks):
    """Run the estimator."""
    return _track(config, ticks, _steps(Engine(config), ticks))


def tracks_of(config, ticks, others):
    """Run the estimator on two lists of ticks, and only once on what they begin with."""
    pairs = enumerate(zip(ticks, others, strict=False))
    fork = next((index for index, pair in pairs if _differ(*pair)), min(len(ticks), len(others)))
    engine = Engine(config)
    shared = _steps(engine, ticks[:fork])
    branches = (deepcopy(engine), ticks), (engine, others)
    return tuple(_track(config, own, shared + _steps(each, own[fork:])) for each, own in branches)


def _differ(tick, other):
    def content(readings):
        return [None if part is None else part.tobytes() for part in readings]

    return tick.time != other.time or content(tick.readings) != content(other.readings)


def _steps(engine, ticks):
    return [engine.step(tick.readings) for tick in ticks]


def _track(config, ticks, estimates):
    def pose(rows):
        table, states = np.array(rows), list(config.states)
        absent = np.full(len(table), np.nan)
        columns = [table[:, states.index(key)] if key in states else absent for key in _POSE]
        return np.transpose(columns)

    state = pose([each.state for each in estimates])
    sensors = [(stream.topic, stream.sensor) for stream in config.streams]
    return Track(
        time=np.array([tick.time for tick in ticks]),
        position=state[:, :2],
        yaw=state[:, 2],
        bound=pose([each.bound for each in estimates]),
        status=np.array([each.status for each in estimates]),
        named=by_topic(sensors, [each.attacked for each in estimates]),
        suspected=by_topic(sensors, [each.suspected for each in estimates]),
    )


@contextmanager
def _no_collection():
    """A run's messages are half a million objects, which the collector would walk many times."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()

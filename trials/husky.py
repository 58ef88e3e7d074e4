"""Spoofs the one GPS of the Husky recording. Attacks branch off a single clean run."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from secest_ros import load_config
from secest_ros.bags.reader import Bag
from secest_ros.cli.main import main
from secest_ros.config.loader import changed
from secest_ros.core.engine import Engine
from secest_ros.evaluation.feed import Feed
from secest_ros.sensors.intake import Intake

BAG, GPS, WHEELS = 'husky_gps.bag', 'fix', 'husky_velocity_controller_odom'
AFTERMATH = 25  # seconds that an attack is followed for after its end


def configure(recordings, folder):
    """Draft, and calibrate on the first 150 s, as a user would. Give the file."""
    bag, draft, fitted = recordings / BAG, folder / 'draft.yaml', folder / 'husky.yaml'
    for command in (
        ['init', bag, '--trust', '/imu/data', '--out', draft],
        ['calibrate', bag, '--config', draft, '--end', 150, '--out', fitted],
    ):
        if main([str(each) for each in command]):
            raise RuntimeError(f'secest {command[0]} failed')
    return fitted


class Outcome(NamedTuple):
    """Times are seconds into the attack, and infinite for never."""

    noticed: float  # the status left `ok`
    named: float
    furthest: float  # metres from the clean run
    back: float  # from the attack's end until the status stays `ok`
    others: set  # the other sensors that were named
    is_bounded: bool  # the clean run stayed within the bound


class Husky:
    """The clean run, with the estimator kept as it was at each of `starts`."""

    def __init__(self, recordings, file, starts, trust_wheels=False):
        config = changed(load_config(file), {f'sensors.{WHEELS}.trusted': trust_wheels})
        self.rate, self.ticks = round(config.frequency), []
        with Bag(recordings / BAG) as bag:
            feed, intake = Feed(bag, config), Intake(config, bag.types)
            for time, topic, data in bag.records(feed.topics):
                for name in feed.names[id(topic)]:
                    self.ticks += [tick.readings for tick in intake.receive(name, data, time)]
        engine, self._engines, self.clean = Engine(config), {}, []
        self._gps = engine.system.slices[GPS]
        for tick, readings in enumerate(self.ticks):
            if tick / self.rate in starts:
                self._engines[tick // self.rate] = deepcopy(engine)
            self.clean.append(engine.step(readings))

    def spoof(self, start, seconds, degrees, jump=0.0, drift=0.0):
        """Move the fixes, in a direction that counts from east to north."""
        engine, first = deepcopy(self._engines[start]), start * self.rate
        direction = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        estimates = []
        for readings in self.ticks[first : first + (seconds + AFTERMATH) * self.rate]:
            values, age = readings.values.copy(), len(estimates) / self.rate
            values[self._gps] += direction * (jump + drift * age) * (age < seconds)
            estimates.append(engine.step(readings._replace(values=values)))
        ages = np.arange(len(estimates)) / self.rate
        pairs = zip(estimates, self.clean[first:], strict=False)
        apart = np.array([ours.state[:2] - clean.state[:2] for ours, clean in pairs])
        alarmed = np.array([each.status != 'ok' for each in estimates])
        named = np.array([GPS in each.attacked for each in estimates])
        return Outcome(
            noticed=ages[alarmed & (ages < seconds)].min(initial=np.inf),
            named=ages[named & (ages < seconds)].min(initial=np.inf),
            furthest=np.linalg.norm(apart, axis=1).max(),
            back=np.inf if alarmed[-1] else ages[alarmed].max(initial=seconds) - seconds,
            others={name for each in estimates for name in each.attacked} - {GPS},
            is_bounded=bool((np.abs(apart) <= [each.bound[:2] for each in estimates]).all()),
        )

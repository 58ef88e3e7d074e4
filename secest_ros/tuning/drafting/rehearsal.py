"""Runs a draft on its bag, and blunts it until it accuses nobody.

Its figures are guesses, and it knows of no latency or lever arm. So a sensor that fails its tests
is far more likely misjudged than lying. The guesses stay, for `calibrate` to start from.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

from secest_ros.bags.reader import Bag
from secest_ros.config.loader import build_config
from secest_ros.config.schema import Config
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from secest_ros.evaluation.feed import Feed
from secest_ros.sensors.intake import Intake
from secest_ros.tuning.drafting.draft import Draft

_LONGEST = 600.0  # seconds of the bag
_STEP, ROUNDS = 2.5, 4  # factor on a sensor's errors, and how often it may get that
_NOTE = 'the guesses fail on this bag: blunt until it is calibrated'


def blunt(draft: Draft, bag: Bag) -> Iterator[None]:
    """Give an `inflation` to each sensor that the draft would accuse. Yield after each round."""
    config = build_config(draft.tree())
    ticks, steps = list(islice(_ticks(config, bag), config.ticks(_LONGEST))), dict[str, int]()
    while accused := _accused(build_config(draft.tree()), ticks):
        if not (accused := [each for each in accused if steps.get(each, 0) < ROUNDS]):
            break
        steps |= {each: steps.get(each, 0) + 1 for each in accused}
        for stream in (each for each in config.streams if each.sensor in accused):
            draft.sensors[stream.name]['inflation'] = round(_STEP ** steps[str(stream.sensor)], 1)
            draft.notes[f'sensors.{stream.name}.inflation'] = _NOTE
        yield


def _ticks(config: Config, bag: Bag) -> Iterator[Readings]:
    feed, intake = Feed(bag, config), Intake(config, bag.types)
    for time, topic, data in bag.records(feed.topics):
        for name in feed.names[id(topic)]:
            yield from (tick.readings for tick in intake.receive(name, data, time))


def _accused(config: Config, ticks: Iterable[Readings]) -> list[str]:
    """Give the first sensors that are named, or else suspected of a lie."""
    suspected: list[str] = []
    for estimate in map(Engine(config).step, ticks):
        if estimate.attacked:
            return list(estimate.attacked)
        if estimate.status in ('attack', 'inconsistent'):
            suspected = suspected or list(estimate.suspected)
    return suspected

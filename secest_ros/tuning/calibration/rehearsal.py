"""Runs the estimator with a calibration's result, which should accuse nobody on its own bag.

The fit sees one filter, with a known start. The estimator must also find its heading, and coast. So
it may just fail where the fit just passed, and then that sensor gets a small `inflation`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from itertools import product
from typing import NamedTuple

from secest_ros.config.files import Tree
from secest_ros.config.loader import build_config
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings

_INFLATIONS = 1.5, 2.0, 3.0  # what needs more is no matter of margins, and is reported instead
_MOST_ALONE = 3  # entries that are tried singly; each try is a pass over the bag

Runs = Sequence[tuple[range, Iterator[Readings]]]
Doubts = dict[tuple[str, ...], list[int]]  # the ticks on which these sensors were doubted


class Rehearsal(NamedTuple):
    """The parameters to write, and what the estimator made of the uninflated ones."""

    tree: Tree
    doubts: Doubts
    inflation: float | None = None
    inflated: Sequence[str] = ()  # the entries that got it


def rehearse(tree: Tree, runs: Callable[[], Runs]) -> Rehearsal:
    """Inflate the doubted sensors as little as ends all doubt, or else leave them as they are."""
    doubts: Doubts = {}
    for tick, sensors in _doubted(tree, runs()):
        doubts.setdefault(sensors, []).append(tick)
    names = {name for sensors in doubts for name in sensors}
    streams = [each for each in build_config(tree).streams if each.sensor in names]
    entries = [each.name for each in sorted(streams, key=lambda each: 'x' in each.quantities)]
    # One topic may be enough. Positions come last, since they decide which lies are caught.
    choices = [*([name] for name in entries[:_MOST_ALONE]), *[entries] * (len(entries) > 1)]
    for chosen, inflation in product(choices, _INFLATIONS):
        trial = deepcopy(tree)
        for name in chosen:
            trial['sensors'][name]['inflation'] = inflation
        if not any(_doubted(trial, runs())):
            return Rehearsal(trial, doubts, inflation, chosen)
    return Rehearsal(tree, doubts)


def _doubted(tree: Tree, runs: Runs) -> Iterable[tuple[int, tuple[str, ...]]]:
    config = build_config(tree)
    for ticks, readings in runs:
        for tick, estimate in zip(ticks, map(Engine(config).step, readings), strict=True):
            if estimate.status in ('attack', 'inconsistent'):
                yield tick, estimate.attacked or estimate.suspected

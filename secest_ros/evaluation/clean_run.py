"""The estimate without the attacks, by which their harm is measured where there is no truth."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from secest_ros.bags.storage.base import Record
from secest_ros.core.arrays import Floats
from secest_ros.evaluation.feed import Feed
from secest_ros.sensors.geodesy import Datum, to_local


class CleanRun:
    """Stands where a `Truth` does. `datum` is the attacked run's, which a liar may have moved."""

    def __init__(self, feed: Feed, datum: Datum) -> None:
        self._feed, self._pipeline, self._datum = feed, feed.pipeline(), datum
        config = self._pipeline.intake.config
        self._axes = [config.states.index(each) for each in 'xyz' if each in config.states]
        self._unknown = np.full(len(config.states), np.nan)
        self._states: deque[tuple[int, Floats]] = deque()

    def overhear(self, records: Iterable[Record]) -> Iterator[Record]:
        """Estimate from the honest messages on their way to the attacker."""
        for record in records:
            self._keep(record)
            yield record
        self._keep(None)

    def has_reached(self, time: int) -> bool:
        """Tell whether the tick at this time has been estimated."""
        return bool(self._states) and self._states[-1][0] >= time

    def at(self, time: int) -> Floats:
        """Give the state at a tick, or NaN. Ask in order of time."""
        while self._states and self._states[0][0] < time:
            self._states.popleft()
        if not self._states or self._states[0][0] != time:
            return self._unknown
        state = self._states.popleft()[1]
        own, other = self._pipeline.intake.datum.origin, self._datum.origin
        if own is not None and other is not None and (own != other).any():
            state[self._axes] += to_local(own, other)[: len(self._axes)]
        return state

    def _keep(self, record: Record | None) -> None:
        for tick, estimate in self._feed.deliver(record, self._pipeline):
            is_known = estimate.status != 'initializing'
            self._states.append((tick.time, (estimate.state if is_known else self._unknown).copy()))

"""Running scores of an estimator against the truth and against the attacks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from secest_ros.attacks.labels import Episode, Timeline
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Flags, Floats, wrap
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.reference import ReferenceFilter
from secest_ros.core.spec import Readings
from secest_ros.sensors.messages import SECOND

REFERENCES = ('plain', 'gated', 'oracle')
_GRACE = 10  # probations after an attack in which naming its sensor is still right


class References:
    """Some of the plain, the gated and the oracle filter, run on the same ticks."""

    def __init__(self, engine: Engine, names: Iterable[str] = REFERENCES) -> None:
        self._filters = {
            name: ReferenceFilter(engine.system, engine.redundancy.reckoned, gated=name == 'gated')
            for name in names
        }

    def step(self, readings: Readings, liars: Flags) -> dict[str, Floats]:
        """Give each filter's state. Only the oracle is told the liars."""
        return {
            name: each.step(readings, liars if name == 'oracle' else None)
            for name, each in self._filters.items()
        }


class ErrorScore:
    """Squared errors per filter and state. NaN in the truth marks a state that it lacks."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._squares: dict[str, Floats] = {}
        self._counts = np.zeros(len(config.states))
        self.violations: dict[str, int] = {}

    def add(self, truth: Floats, states: dict[str, Floats], bounds: dict[str, Floats]) -> None:
        """Score one tick."""
        known = np.isfinite(truth)
        errors = np.where(known, np.array(list(states.values())) - truth, 0.0)
        if angles := self._config.motion.angles:
            errors[:, angles] = wrap(errors[:, angles])
        self._counts += known
        for name, error in zip(states, np.clip(errors, -1e100, 1e100), strict=True):
            self._squares[name] = self._squares.get(name, 0.0) + error**2
            if name in bounds:
                broken = bool((np.abs(error) > bounds[name]).any())
                self.violations[name] = self.violations.get(name, 0) + broken

    def mean_squares(self) -> dict[str, Floats]:
        """Give each filter's mean squared error per state."""
        return {name: total / np.maximum(self._counts, 1) for name, total in self._squares.items()}

    def headline_states(self) -> list[str]:
        """Give the states that `rmse` covers: the position if the truth has one, else all it has."""
        known = [
            state for state, count in zip(self._config.states, self._counts, strict=True) if count
        ]
        return [state for state in known if state in ('x', 'y', 'z')] or known

    def summary(self) -> dict[str, Any]:
        """Give each filter's root mean squared error, in all and per state."""
        states = self._config.states
        headline = np.isin(states, self.headline_states())
        return {
            name: {
                'rmse': float(np.sqrt(squares[headline].sum())),
                'states': {
                    states[i]: float(np.sqrt(squares[i])) for i in np.flatnonzero(self._counts)
                },
            }
            for name, squares in self.mean_squares().items()
        }


@dataclass
class NamingScore:
    """How soon each liar is named, and how often an honest sensor is."""

    config: Config
    timeline: Timeline
    wrong: int = 0
    first_named: dict[str, int] = field(default_factory=dict)
    _named_after: dict[tuple[int, str], int] = field(default_factory=dict)
    _before: tuple[str, ...] = ()

    def add(self, time: int, estimate: Estimate) -> None:
        """Score one tick."""
        for name in estimate.attacked:
            self.first_named.setdefault(name, time)
            sensor = [each.name for each in self.config.sensors].index(name)
            for episode in self.timeline.acting(time):
                if episode.sensors[sensor]:
                    self._named_after.setdefault((id(episode), name), time - episode.start)
            if name not in self._before and not self._has_lied(sensor, time):
                self.wrong += 1
        self._before = estimate.attacked

    def time_to_name(self, episode: Episode) -> float | None:
        """Give the seconds until all of an episode's sensors were named; None if one never was."""
        delays = [
            self._named_after.get((id(episode), name)) for name in self.timeline.names_of(episode)
        ]
        return None if not delays or None in delays else max(each or 0 for each in delays) / SECOND

    def _has_lied(self, sensor: int, time: int) -> bool:
        since = time - _GRACE * self.config.probation * SECOND
        return any(
            each.sensors[sensor] and each.start <= time and (each.end is None or each.end >= since)
            for each in self.timeline.episodes
        )

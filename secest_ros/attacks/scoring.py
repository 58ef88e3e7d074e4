"""Running scores of an estimator against the truth and against the attacks."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from secest_ros.attacks.labels import Episode, Timeline
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Flags, Floats, wrap
from secest_ros.core.estimate import Estimate
from secest_ros.sensors.messages import SECOND

_POSITION = 'x', 'y', 'z'
_BATCH = 256  # ticks that are scored in one go
_GRACE = 10  # probations after an attack in which naming its sensor is still right


def is_scored(estimate: Estimate, liars: Flags) -> bool:
    """Tell whether a tick counts. Under attack, so does one that is `initializing` but bounded."""
    if estimate.status != 'initializing':
        return True
    return bool(liars.any() and np.isfinite(estimate.bound).all())


class ErrorScore:
    """Squared errors per filter and state. NaN in the truth marks a state that it lacks."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._squares: dict[str, Floats] = {}
        self._counts = np.zeros(len(config.states))
        self._violations: Counter[str] = Counter()
        self._beyond: dict[str, Floats] = {}  # the same, for each state
        self._worst: dict[str, Floats] = {}  # squared: of the position, and of all states
        self._position = np.isin(config.states, _POSITION)
        self._pending: list[tuple[Floats, dict[str, Floats], dict[str, Floats]]] = []

    def add(self, truth: Floats, states: dict[str, Floats], bounds: dict[str, Floats]) -> None:
        """Score one tick."""
        self._pending.append((truth, states, bounds))
        if len(self._pending) >= _BATCH:
            self._flush()

    def violations(self, name: str) -> int:
        """Count the ticks on which a filter's error passed its bound."""
        self._flush()
        return self._violations[name]

    def broken_states(self, name: str) -> dict[str, int]:
        """Count the same for each state that has any."""
        self._flush()
        counts = zip(self._config.states, self._beyond.get(name, ()), strict=False)
        return {state: int(count) for state, count in counts if count}

    def ticks(self) -> int:
        """Count the ticks that were scored."""
        self._flush()
        return int(self._counts.max())

    def mean_squares(self) -> dict[str, Floats]:
        """Give each filter's mean squared error per state."""
        self._flush()
        return {name: total / np.maximum(self._counts, 1) for name, total in self._squares.items()}

    def headline_states(self) -> list[str]:
        """Give the states that `rmse` covers: the position if the truth has one, or else all."""
        self._flush()
        known = [self._config.states[index] for index in np.flatnonzero(self._counts)]
        return [state for state in known if state in _POSITION] or known

    def _flush(self) -> None:
        if not self._pending:
            return
        truths, states, bounds = zip(*self._pending, strict=True)
        self._pending = []
        truth = np.array(truths)
        self._counts += np.isfinite(truth).sum(axis=0)
        for name in states[0]:
            errors = np.nan_to_num(np.array([each[name] for each in states]) - truth).clip(
                -1e100, 1e100
            )
            if angles := self._config.motion.angles:
                errors[:, angles] = wrap(errors[:, angles])
            squares = errors**2
            self._squares[name] = self._squares.get(name, 0.0) + squares.sum(axis=0)
            worst = [each.sum(axis=1).max() for each in (squares[:, self._position], squares)]
            self._worst[name] = np.maximum(self._worst.get(name, 0.0), worst)
            if name in bounds[0]:
                beyond = np.abs(errors) > np.array([each[name] for each in bounds])
                self._violations[name] += int(beyond.any(axis=1).sum())
                self._beyond[name] = self._beyond.get(name, 0.0) + beyond.sum(axis=0)

    def summary(self) -> dict[str, Any]:
        """Give each filter's worst and root mean squared error, the latter also per state."""
        states = self._config.states
        headline = np.isin(states, self.headline_states())
        return {
            name: {
                'rmse': float(np.sqrt(squares[headline].sum())),
                'worst': float(np.sqrt(self._worst[name][int(not self._position[headline].any())])),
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

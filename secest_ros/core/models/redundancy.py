"""How many liars a configuration can outvote, and what is missing when that is too few."""

from collections.abc import Iterable
from itertools import combinations
from math import comb

import numpy as np

from secest_ros.core.arrays import Flags
from secest_ros.core.models.observability import Observability
from secest_ros.core.models.sensor_errors import SensorErrors
from secest_ros.core.models.system import System
from secest_ros.core.spec import Spec
from secest_ros.errors import ConfigError, GuaranteeError, SizeError

MAX_FILTERS = 5000
MANY_SENSORS, MAX_FILTERS_OF_MANY = 64, 500  # beyond these, each filter is slow too
MAX_BANK_NUMBERS = 50_000_000  # filters x states x (states + channels): 400 MB
_INVOLVED = 1e-6  # of a state in a unit direction


def count_filters(spec: Spec) -> int:
    """Count the hypotheses. Raises `SizeError` for a bank that is too large to run."""
    fallible = sum(not sensor.trusted for sensor in spec.sensors)
    filters = sum(comb(fallible, size) for size in range(min(spec.max_attacked, fallible) + 1))
    most = MAX_FILTERS if len(spec.sensors) <= MANY_SENSORS else MAX_FILTERS_OF_MANY
    if filters > (limit := min(most, room_for_filters(spec))):
        raise SizeError(
            f'max_attacked: {spec.max_attacked} of {fallible} sensors needs a bank of '
            f'{filters:.6g} filters, and the limit is {limit}. Lower max_attacked, mark sensors as '
            'trusted, or merge sensors into devices.'
        )
    return filters


def room_for_filters(spec: Spec) -> int:
    """Give how many filters fit into memory, with the sensors' slow errors among their states."""
    errors = SensorErrors(spec)
    states = spec.motion.size + len(errors.std)
    return MAX_BANK_NUMBERS // (states * (states + len(errors.bias_std)))


def why_no_groups(spec: Spec) -> str | None:
    """Say why groups of sensors cannot take the bank's place, if the model alone shows that."""
    if spec.motion.has_body:
        return 'A vote among groups would need fewer, but not with the planar or inertial model.'
    if spec.detector != 'sequential':
        return 'A vote among groups would need fewer, with detector: sequential.'
    if 4 * (2 * spec.max_attacked + 2) > room_for_filters(spec):  # its tests take room too
        return 'The slow errors of so many sensors would not fit into a vote among groups either.'
    return None


def refuse_too_large(spec: Spec) -> None:
    """Refuse what neither a bank nor groups could run, before anything large is built."""
    try:
        count_filters(spec)
    except SizeError as error:
        if reason := why_no_groups(spec):
            raise ConfigError(f'{error} {reason}') from None


class Redundancy:
    """The paper's sparse observability, counted over the sensors that are not trusted.

    A nonlinear system is linearised at a generic state, so the result is local.
    """

    def __init__(self, system: System) -> None:
        self.filters = count_filters(system.spec)
        self._survey(system)
        distance = self.observability.distance(self.fallible, self.trusted)
        self.distance = len(self.fallible) + 1 if distance is None else distance
        self.observable = self.distance > 0
        self.theta = len(self.fallible) + 1 - self.distance
        self.detectable = max(self.distance - 1, 0)
        self.correctable = max(self.tolerance(range(len(system.names))), 0)
        self.guaranteed = self.observable and self.correctable >= self.liars

    def _survey(self, system: System) -> None:
        """Find who may lie, and what each sensor sees."""
        self._system, spec = system, system.spec
        self.trusted = frozenset(i for i, sensor in enumerate(spec.sensors) if sensor.trusted)
        self.fallible = frozenset(range(len(spec.sensors))) - self.trusted
        self.liars = min(spec.max_attacked, len(self.fallible))

        transition, matrix = system.outline()
        sensors = [matrix[own] for own in system.slices.values()]
        self.observability = Observability(transition, sensors)
        self._states = spec.states
        self.reckoned = np.zeros(len(spec.states), dtype=bool)
        hidden = self.observability.hidden(range(len(sensors)))
        unseen = np.abs(hidden).max(axis=1, initial=0.0) > _INVOLVED
        if spec.best_effort and 0 < unseen.sum() == hidden.shape[1] < len(unseen):
            # Whole states that nothing sees are dead-reckoned from where they start.
            self.reckoned, seen = unseen, ~unseen
            self._states = tuple(np.array(spec.states)[seen].tolist())
            self.observability = Observability(
                transition[np.ix_(seen, seen)], [each[:, seen] for each in sensors]
            )

    def tolerance(self, live: Iterable[int]) -> int:
        """Give how many liars the live sensors can outvote; -1 if they miss a state."""
        speaking = frozenset(live)
        fallible = speaking & self.fallible
        distance = self.observability.distance(fallible, speaking & self.trusted)
        return len(fallible) if distance is None else (distance - 1) // 2

    def exclusions(self) -> Flags:
        """Give one row per hypothesis, fewest exclusions first: which sensors it leaves out."""
        excluded = np.zeros((self.filters, len(self._system.names)), dtype=bool)
        groups = (
            group
            for size in range(self.liars + 1)
            for group in combinations(sorted(self.fallible), size)
        )
        for row, group in zip(excluded, groups, strict=True):
            row[list(group)] = True
        return excluded

    def is_blind(self, excluded: Flags) -> bool:
        """Tell whether leaving these sensors out hides a state."""
        lost = frozenset(np.flatnonzero(excluded).tolist())
        return any(spot.seen_by <= lost for spot in self.observability.blind_spots)

    def exposed_sensors(self) -> Flags:
        """Find the sensors that see some state with too few others to be outvoted."""
        exposed = frozenset().union(*self.weak_spots())
        return np.array([sensor in exposed for sensor in range(len(self._system.names))])

    def unguaranteed(self) -> tuple[str, ...]:
        """Give the states that the configured number of liars could shift unopposed."""
        exposed = {state for states in self.weak_spots().values() for state in states}
        exposed |= set(self._system.spec.states) - set(self._states)
        return tuple(state for state in self._system.spec.states if state in exposed)

    def shortfall(self) -> str:
        """Say that the sensors are too few, and what would mend that."""
        return (
            f'max_attacked: {self._system.spec.max_attacked} is out of reach; these sensors can '
            f'correct {self.correctable}. Each state must be seen by {2 * self.liars + 1} of them. '
            + self._gaps()
        )

    def _gaps(self) -> str:
        """Say which states rest on too few sensors, and which sensors to add."""
        names, liars = self._system.names, self.liars
        spots = sorted(self.weak_spots().items(), key=lambda spot: (len(spot[0]), sorted(spot[0])))
        reasons = []
        for seen_by, states in spots[:3]:
            hidden = ', '.join(states)
            sensors = ', '.join(names[sensor] for sensor in sorted(seen_by))
            loss = f'Nothing but {sensors} sees {hidden}' if seen_by else f'No sensor sees {hidden}'
            missing = 2 * liars + 1 - len(seen_by)
            more = (
                '1 more sensor that measures'
                if missing == 1
                else (f'{missing} more sensors that measure')
            )
            reasons.append(f'{loss}. To outvote a liar, add {more} {hidden}, or a trusted one.')
        if len(spots) > 3:
            reasons.append(f'There are {len(spots) - 3} more such groups.')
        return ' '.join(reasons)

    def caveat(self) -> str | None:
        """Say which states a best-effort configuration has no guarantee for, and why."""
        if not (exposed := self.unguaranteed()):
            return None
        reckoned = [state for state in self._system.spec.states if state not in self._states]
        reasons = [f'No sensor sees {", ".join(reckoned)}: dead-reckoned.'] if reckoned else []
        if not self.guaranteed:
            horizon = self._system.spec.horizon
            reasons += [
                'The sensors are too few to outvote a liar, so the error bound covers only lies '
                f'that began in the last {horizon:g} s (horizon).',
                self._gaps(),
            ]
        return f'Best effort: no guarantee for {", ".join(exposed)}. {" ".join(reasons)}'

    def require(self) -> None:
        """Refuse a configuration that cannot keep its promises."""
        if not self.guaranteed and not (self.observable and self._system.spec.best_effort):
            mend = ' Or lower max_attacked, or set best_effort: true.' if self.observable else ''
            raise GuaranteeError(self.shortfall() + mend)

    def weak_spots(self) -> dict[frozenset[int], list[str]]:
        """Give the groups of sensors that are too few to outvote a liar, and what only they see."""
        return {
            spot.seen_by: [
                state
                for state, part in zip(self._states, spot.directions, strict=True)
                if np.abs(part).max() > _INVOLVED
            ]
            for spot in self.observability.blind_spots
            if not spot.seen_by & self.trusted and len(spot.seen_by) <= 2 * self.liars
        }

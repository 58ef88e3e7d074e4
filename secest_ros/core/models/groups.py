"""With too many sensors for a bank: 2k + 1 disjoint groups, each of which sees the whole state.

At most k groups hold a liar, so among any k + 1 there is an honest one.
"""

from collections.abc import Iterable

import numpy as np

from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.observations import Distance
from secest_ros.core.models.redundancy import Redundancy, why_no_groups
from secest_ros.core.models.system import System
from secest_ros.errors import ConfigError, SizeError


def redundancy_of(system: System) -> Redundancy:
    """Give that of the full bank, or of groups if the bank would be too large."""
    try:
        return Redundancy(system)
    except SizeError as error:
        if reason := why_no_groups(system.spec):
            raise ConfigError(f'{error} {reason}') from None
        return Groups(system, str(error))


class Groups(Redundancy):
    """`members` tells, per group, which sensors it uses. All groups use the trusted ones."""

    def __init__(self, system: System, refusal: str) -> None:
        """`refusal` is why there is no bank."""
        self._survey(system)
        count = 2 * self.liars + 1
        self.members = self._split(count)
        if (whole := sum(map(self._sees_all, self.members))) < count or self.reckoned.any():
            raise ConfigError(
                f'{refusal} A vote would need fewer, if the sensors made {count} groups that each '
                f'see every state. Split {count} ways, {whole * (not self.reckoned.any())} do.'
            )
        self.filters, self.distance, self.theta = count + 1, count, len(self.fallible) + 1 - count
        self.detectable, self.correctable = count - 1, self.liars
        self.observable = self.guaranteed = True

    def tolerance(self, live: Iterable[int]) -> int:
        speaking = np.isin(range(len(self._system.names)), list(live))
        if not self._sees_all(speaking):
            return -1
        return max(sum(self._sees_all(each & speaking) for each in self.members) - 1, 0) // 2

    def exclusions(self) -> Flags:
        """Whom the published filter leaves out is decided as it goes."""
        return np.zeros((1, len(self._system.names)), dtype=bool)

    def weak_spots(self) -> dict[frozenset[int], list[str]]:
        return {}

    def is_blind(self, excluded: Flags) -> bool:
        return not self._sees_all(~excluded)

    def _sees_all(self, sensors: Flags) -> bool:
        return self._unseen(sensors) == 0

    def _unseen(self, sensors: Flags) -> int:
        return int(self.observability.hidden(np.flatnonzero(sensors).tolist()).shape[1])

    def _split(self, count: int) -> Flags:
        """Give each sensor to the group that it shows most, and then that has least like it."""
        system, alone = self._system, np.eye(len(self._system.names), dtype=bool)
        members, likeness = np.tile(system.is_trusted, (count, 1)), _likeness(system)
        unseen = np.array([self._unseen(each) for each in members])
        for sensor in sorted(self.fallible, key=lambda each: (self._unseen(alone[each]), each)):
            left = [
                n and self._unseen(each | alone[sensor])
                for n, each in zip(unseen, members, strict=True)
            ]
            group = np.lexsort((members @ likeness[sensor], left - unseen))[0]
            members[group, sensor], unseen[group] = True, left[group]
        return members


def _likeness(system: System) -> Floats:
    """Sensors are alike if they see the same directions, and anchors if they stand close."""
    rows = system.outline()[1]
    rows = rows / np.linalg.norm(rows, axis=0).clip(1e-300)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
    likeness = (rows @ rows.T) ** 2 + 1 / rows.shape[1]
    observations = (each.observation for each in system.channels)
    if len(
        anchors := np.array([each.anchor for each in observations if isinstance(each, Distance)])
    ):
        squares = ((anchors[:, None] - anchors) ** 2).sum(axis=2)
        likeness[np.ix_(system.ranging, system.ranging)] = 1 / (squares + 1e-6) ** 2
    for axis in 0, 1:
        likeness = np.add.reduceat(likeness, system.first_channel, axis=axis)
    return np.asarray(likeness)

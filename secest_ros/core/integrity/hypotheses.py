"""The fault hypotheses: each is a set of rows from the table of faults."""

import numpy as np

from secest_ros.core.arrays import Flags
from secest_ros.core.integrity import faults
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.system import System


class Hypotheses:
    """One row each. Row 0 has no fault.

    There is one for every set of up to k liars, and one for the everyday fault of each rate
    sensor that cannot be a liar. Where memory stands in for missing sensors, the last has the mild
    faults alone.
    """

    def __init__(self, system: System, redundancy: Redundancy) -> None:
        self._system, self._is_blind = system, redundancy.is_blind
        attacks, odds = redundancy.exclusions(), faults.priors(system, is_attack=False)
        is_sequential = system.spec.detector == 'sequential'  # the paper's knows only of attacks
        # Per sensor. One is watched if too few others can outvote it.
        self.has_faults = np.isfinite(odds) & is_sequential
        self.may_lie = np.isfinite(faults.priors(system, is_attack=True)) & (redundancy.liars > 0)
        self.watched = redundancy.exposed_sensors() & system.is_absolute
        # In pure dead reckoning nothing could tell which of two is at fault, or stand in for it.
        is_checked = not (redundancy.reckoned & (np.array(system.spec.states) != 'z')).any()
        is_fallible = is_checked and is_sequential and bool(self.watched.any())
        self.mild = faults.MildFaults.of(system, is_fallible and system.motion.has_body)

        self.has_faults &= ~system.is_ground | is_fallible
        faulty = np.eye(len(odds), dtype=bool)[self.has_faults & ~self.may_lie & is_checked]
        nobody = np.zeros((int(self.mild.sensors.any()), len(odds)), dtype=bool)
        self.excluded = excluded = np.vstack([attacks, faulty, nobody])
        rows = np.arange(len(excluded))
        self.is_ride, self.spoilt = excluded @ system.is_ground, faults.spoilt(system, excluded)
        self.uses = ~self.spoilt[:, system.owner] & ~np.outer(rows > 0, self.mild.unheard)
        self.sizes = excluded.sum(axis=1)
        self.is_attack, self.is_mild = rows < len(attacks), rows >= len(attacks) + len(faulty)
        self.touched = self.spoilt & ~system.is_ground | np.outer(self.is_mild, self.mild.sensors)
        self._ranks = 2 * self.sizes + self.is_mild
        self.is_largest = self.is_attack & (self.sizes == redundancy.liars)
        # The guarantee rests on one of these never having heard a liar.
        self.is_vital = self.is_largest & (self.sizes > 0) & redundancy.guaranteed
        self.is_everyday = (self.sizes == 1) & (excluded @ self.has_faults) | self.is_mild
        self.priors = excluded @ np.where(self.has_faults, odds, 0.0) * self.is_everyday
        # Doing without one of several IMUs costs next to nothing, whether it is at fault or not.
        is_spare = (self.sizes == 1) & (excluded @ system.is_imu) & (system.is_imu.sum() > 1)
        self.is_cheap = self.is_everyday | is_spare
        self.is_slip = self.is_everyday & (excluded @ system.is_odometer) & ~self.is_ride
        # With no sign of its fault, a hypothesis counts only if other sensors limit that fault.
        has_spare_gyro = (sum(each.role == 'turn' for each in system.channels) > 1) & ~self.is_ride
        self.is_limited = self.is_attack | self.is_mild | self.is_slip | has_spare_gyro
        # Among few anchors, the offsets learnt before a lie are worth rolling back to, so the
        # others have sub-filters too.
        self.remembered = system.any_channel(system.ranging) & ~self.watched
        self.remembered &= not redundancy.guaranteed
        # Faults, and what cannot find the state on its own, have a copy of another's filter.
        self.is_copied = ~self.is_attack & ~self.is_mild
        if not redundancy.guaranteed:
            self.is_copied |= [redundancy.is_blind(row) for row in excluded]
            # Without its wheels, an inertial filter is slow to find the yaw.
            self.is_copied |= (excluded @ system.is_odometer) & system.is_imu.any()
        self.coasts = self.is_copied & (excluded @ ~system.is_rate_sensor)

        self._rows = {each.tobytes(): row for row, each in enumerate(excluded[~self.is_mild])}
        self._parents = np.zeros((len(excluded), self.sizes.max() + 1), dtype=int)
        for row in np.flatnonzero(self.sizes).tolist():
            sensors, mild = np.flatnonzero(excluded[row]).tolist(), rows[self.is_mild].tolist()
            parents = [self.with_sensor(row, each) for each in sensors] + mild
            self._parents[row] = np.resize(parents, self._parents.shape[1])

    def __len__(self) -> int:
        return len(self.excluded)

    def can_coast(self, excluded: Flags) -> bool:
        """With too few ranges and no dead reckoning, a filter strays beyond its linearisation."""
        system = self._system
        has_ranges = system.motion.linear and (system.ranging & ~excluded[system.owner]).any()
        return not (has_ranges and self._is_blind(excluded))

    def with_sensor(self, row: int, sensor: int) -> int:
        """Give the hypothesis that is `row` with one sensor put back in."""
        excluded = self.excluded[row].copy()
        excluded[sensor] = False
        return self._rows[excluded.tobytes()]

    def without_sensor(self, row: int, sensor: int) -> int | None:
        """Give the hypothesis that leaves out one sensor more than `row`, if there is one."""
        excluded = self.excluded[row].copy()
        excluded[sensor] = True
        return self._rows.get(excluded.tobytes())

    def within(self, row: int) -> Flags:
        """Find the hypotheses that leave out no sensor but those of `row`."""
        return np.asarray(~(self.excluded @ ~self.excluded[row]))

    def implied_by(self, rows: Flags) -> Flags:
        """Add to `rows` those that leave out more: a sensor that may lie may also behave."""
        implied = rows | rows[0]
        for _ in range(self._parents.shape[1] - 1):
            implied |= implied[self._parents].any(axis=1)
        return np.asarray(implied)

    def simplest(self, rows: Flags) -> Flags:
        """Keep those of `rows` that have the fewest faults."""
        return np.asarray(rows & (self._ranks == self._ranks[rows].min()))

"""What becomes of a slip that the filters follow by themselves, as the inertial model's do."""

import numpy as np

from secest_ros.core.arrays import Flags
from secest_ros.core.filters.bank import FilterBank
from secest_ros.core.integrity.coasting import Coasting
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import BRIEF_FAULT, NEVER, LifeCycle


class Slips:
    """A filter that follows a slip has in effect left that sensor out, and fails no test for it.

    So the rule for naming is the usual one: every standing hypothesis must do without the sensor.
    """

    def __init__(
        self, bank: FilterBank, hypotheses: Hypotheses, life: LifeCycle, coasting: Coasting
    ) -> None:
        self._bank, self._hypotheses, self._life, self._coasting = bank, hypotheses, life, coasting
        self._nobody: Flags = np.zeros(len(bank.system.names), dtype=bool)
        self.slipping = self.suspected = self.attacked = self._nobody
        self.is_calm = True  # nobody is suspected or named
        self.agreed_at = NEVER  # the last tick on which every hypothesis saw a long slip

    def update(self, tick: int, published: int) -> None:
        """Look at the filters after a tick."""
        seconds, hypotheses = self._bank.slipped(), self._hypotheses
        self.slipping = self._nobody if seconds is None else seconds[published] > 0
        self.is_calm = seconds is None or seconds[published].max() <= BRIEF_FAULT
        if seconds is None or self.is_calm:
            self.suspected = self.attacked = self._nobody
            return
        rows = np.flatnonzero(self._life.standing)
        speakers = [self._coasting.speaker(row) for row in rows.tolist()]
        doing_without = hypotheses.excluded[rows] | (seconds[speakers] > 2 * BRIEF_FAULT)
        self.suspected = seconds[published] > BRIEF_FAULT
        is_sure = self.attacked | (doing_without.all(axis=0) & (len(rows) > 0))
        self.attacked = self.suspected & hypotheses.may_lie & is_sure
        if (self.suspected & is_sure).any():
            self.agreed_at = tick

"""Which IMUs and odometers each inertial filter hears. That seldom changes, so it is kept."""

import numpy as np

from secest_ros.core.arrays import Flags
from secest_ros.core.models.inertial_system import InertialSystem


class Hearing:
    """Its arrays have a row per filter."""

    def __init__(self, system: InertialSystem, uses: Flags, speeds: Flags) -> None:
        """`speeds` are the odometers' channels."""
        self._imus, self._speeds, self._case = system.imus[:, 0], speeds, (b'', b'')
        self.update(uses, np.ones(len(speeds), dtype=bool))

    def update(self, uses: Flags, present: Flags) -> None:
        """Take the channels that each filter uses, and those that have a reading."""
        present = present[self._imus]
        if (case := (uses.tobytes(), present.tobytes())) == self._case:
            return
        self._case, self.heard = case, uses[:, self._imus] & present
        self.shares = np.repeat(self.heard[:, :, None].astype(float), 6, axis=2)  # of a lone IMU
        self.is_blind = np.asarray(~self.heard.any(axis=1))
        self.is_free = is_free = ~(uses @ self._speeds)
        self.is_in_use = np.asarray(uses.any(axis=1))
        self.is_pushed = is_free & ~self.is_blind  # only an IMU tells how it moves
        self.modes = np.column_stack([np.zeros_like(is_free), is_free])  # of a robot that moves
        self.has_blind = bool((self.is_blind & self.is_in_use).any())
        self.has_free = bool((is_free & self.is_in_use).any())

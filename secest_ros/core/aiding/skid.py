"""Tells when the wheels' yaw rate is not worth having: in a turn, beside a gyro.

A skid-steer overstates every turn, by a factor that changes with the ground. On a straight the
wheels still test the gyro, and so they do whenever only one of the two reports a turn. A
`scale_std` says that the factor is steady; it is a state then, and the turns count too.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags
from secest_ros.core.models.system import Screened, System


class Skid:
    """Follows the yaw rates of all gyros and odometers."""

    def __init__(self, system: System) -> None:
        turns = [each.role == 'turn' and not each.scale_std for each in system.channels]
        wheels = system.is_odometer[system.owner] & turns
        self._pairs = system.gyro_channels[:, None] & wheels
        self._is_possible = bool(self._pairs.any())
        self._share = np.minimum(1 / (thresholds.SKID_AVERAGING_TIME * system.rates), 1.0)
        self._rates = np.zeros(len(turns))

    def update(self, tick: Screened, uses: Flags) -> Flags | None:
        """Give the channels that each filter should do without; None if there are none."""
        if not self._is_possible:
            return None
        values = np.minimum(
            np.maximum(tick.values, -thresholds.SKID_FASTEST_TURN), thresholds.SKID_FASTEST_TURN
        )
        self._rates += self._share * tick.present * (values - self._rates)
        gyro = self._rates[:, None]
        skidding = (
            self._pairs
            & (np.abs(gyro) > thresholds.SKID_LEAST_TURN)
            & (2 * self._rates * gyro > gyro**2)
        )
        return np.asarray(uses @ skidding) if np.count_nonzero(skidding) else None

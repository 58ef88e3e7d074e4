"""The wheels' yaw rate, beside a gyro.

    z = k w + noise,    1 / K <= k <= K

A skid-steer overstates every turn, by a factor k that changes with the ground. So in a turn the
reading corrects nothing, and is only tested against that range. On a straight, k does not matter.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.models.inertial import RATE
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.system import Screened, System


def is_beyond_skid(readings: Floats, rates: Floats, slack: Floats, variance: Floats) -> Flags:
    """Find the readings that no skid explains, if the true rates are within `slack` of these."""
    along, sizes, factor = (
        np.copysign(1.0, rates) * readings,
        np.abs(rates),
        thresholds.SKID_LARGEST,
    )
    least = np.minimum((sizes - slack) / factor, (sizes - slack) * factor)
    excess = np.maximum(along - (sizes + slack) * factor, least - along)
    return np.asarray(excess > thresholds.SKID_GATE * np.sqrt(variance))


def stand_in(system: InertialSystem, tick: Screened, hears: Flags, weights: Floats) -> None:
    """Let the wheels' yaw rate steer the inertial filters that hear it, for want of an IMU."""
    skid = thresholds.SKID_NOISE * system.rates * tick.values**2
    weights += (hears & system.backups & tick.present) / (tick.variance + skid)


def contradicted(system: InertialSystem, tick: Screened, state: Floats, unsteady: Floats) -> Flags:
    """Find the wheels' rates that no skid explains, per inertial filter and channel.

    `unsteady` has the squares of each filter's change of rate in a tick.
    """
    change = np.sqrt(unsteady @ system.rows[:, RATE].T ** 2) * system.spec.frequency
    rates, slack = state @ system.rows.T, thresholds.SKID_LAG * change
    return np.asarray(system.backups & is_beyond_skid(tick.values, rates, slack, tick.variance))


class Skid:
    """Tells when the planar model's wheels and gyros both report a turn.

    At other times the wheels correct the filters, and so test the gyro. So do wheels with a
    `scale_std`, which says that k is steady, and makes it a state.
    """

    def __init__(self, system: System) -> None:
        turns = [each.role == 'turn' and not each.scale_std for each in system.channels]
        wheels = system.is_odometer[system.owner] & turns
        self._pairs = np.argwhere(system.gyro_channels[:, None] & wheels).tolist()
        self._gains = np.minimum(1 / (thresholds.SKID_AVERAGING_TIME * system.rates), 1.0).tolist()
        self._slow = [each.bias_std**2 + each.drift_std**2 for each in system.channels]
        self._rates = {channel: 0.0 for pair in self._pairs for channel in pair}  # averaged
        # The reported states end as the internal ones do.
        states, size = system.motion.states, system.motion.size
        self._place = size - len(states) + states.index('vyaw') if 'vyaw' in states else 0
        self._turning: list[tuple[int, int]] = []

    def update(self, tick: Screened, uses: Flags) -> Flags | None:
        """Give the readings that each filter should only test; None if there are none."""
        rates, fastest = self._rates, thresholds.SKID_FASTEST_TURN
        for channel, rate in rates.items():
            if tick.present[channel]:
                value = min(max(tick.values.item(channel), -fastest), fastest)
                rates[channel] += self._gains[channel] * (value - rate)
        self._turning = [
            (gyro, wheels)
            for gyro, wheels in self._pairs
            if abs(rates[gyro]) > thresholds.SKID_LEAST_TURN
            and rates[wheels] / rates[gyro] > 1 / thresholds.SKID_LARGEST
            and tick.present[wheels]
        ]
        if not self._turning:
            return None
        skidding = np.zeros(uses.shape, dtype=bool)
        for gyro, wheels in self._turning:
            skidding[:, wheels] |= uses[:, gyro] & uses[:, wheels]
        return skidding

    def drop(self, tick: Screened, uses: Flags, state: Floats, dropped: Flags) -> None:
        """Mark those readings that no skid explains, given the corrected states."""
        rates = state[:, self._place]
        for gyro, wheels in self._turning:
            reading, averaged = tick.values[wheels], self._rates[gyro]
            if not 1 / thresholds.SKID_LARGEST <= reading / averaged <= thresholds.SKID_LARGEST:
                # Wheels lead or lag the body, so any rate since the average's time will do.
                slack, variance = (
                    np.abs(rates - averaged),
                    tick.variance[wheels] + self._slow[wheels],
                )
                is_wild = is_beyond_skid(reading, rates, slack, variance)
                dropped[:, wheels] |= is_wild & uses[:, gyro] & uses[:, wheels]

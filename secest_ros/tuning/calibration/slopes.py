"""How fast each reading changes, which is how a delay shows in a model that no IMU drives."""

from itertools import product

import numpy as np
from scipy.ndimage import correlate1d, median_filter

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Flags, Floats, Indices, times
from secest_ros.core.models.state_space import StateSpace
from secest_ros.tuning.calibration.recording import Ticks
from secest_ros.tuning.calibration.series import factor

_REACH = 0.1  # seconds to either side
_MOST_STATES = 2000  # that a regression uses


def of_readings(config: Config, ticks: Ticks) -> Floats:
    """Give them by the readings; NaN for a position or an angle, whose rate is a state."""
    system, table = StateSpace(config), np.zeros(ticks.values.shape)
    is_modelled = _is_modelled(system)
    for run, channel in product(ticks.runs, np.flatnonzero(~is_modelled & _have_peers(config))):
        column = ticks.values[run.start : run.stop, channel] / system.scales[channel]
        if len(heard := np.flatnonzero(np.abs(column) < 1e12)) > 1:
            # As far ahead as back, so that a reading's noise says nothing of its slope.
            reach = max(round(_REACH * config.frequency / np.median(np.diff(heard))), 2)
            sides = np.repeat([-1.0, 0.0, 1.0], [reach, 1, reach])
            steady = median_filter(column[heard], 5, mode='nearest'), heard / config.frequency
            rise, seconds = (correlate1d(each, sides, mode='nearest') for each in steady)
            table[run.start + heard, channel] = rise / seconds
    return np.where(is_modelled, np.nan, system.mixed(table))


def hidden_delay(system: StateSpace, states: Floats, channels: Indices) -> float:
    """Give the delay that some channels' slow errors clearly stand for: bias = -delay * slope."""
    bias, size = system.errors.bias, system.motion.size
    channels = channels[np.isin(channels, bias.channels) & _is_modelled(system)[channels]]
    if not len(channels):
        return 0.0
    states = states[:: len(states) // _MOST_STATES + 1].astype(float)
    rows = system.observe(states)[1][..., channels, :size]
    pair = (
        states[:, bias.states[bias.channels.searchsorted(channels)]],
        times(rows, system.motion.rate(states[:, :size])),
    )
    return -(factor(*((each - each.mean(axis=0)).ravel() for each in pair)) or 0.0).real


def _is_modelled(system: StateSpace) -> Flags:
    has_rates = bool({'vx', 'vy', 'vz'} & set(system.motion.states))
    is_angle = np.isin(range(len(system.channels)), system.angles)
    return np.asarray((system.is_position | is_angle) & has_rates)


def _have_peers(config: Config) -> Flags:
    """A speed or a turn can only be late against another topic's. Wheels skid into their turns."""
    roles = np.array([c.role for sensor in config.sensors for c in sensor.channels])
    roles[roles == 'course'] = 'speed'
    found = ~np.isin(roles, ['speed', 'turn'])
    for own in (stream.channels for stream in config.streams if stream.sensor):
        found[own] |= np.isin(roles[own], np.delete(roles, own))
    is_wheel = np.array([each.is_odometer for each in config.sensors for _ in each.channels])
    return np.asarray(found & ~(is_wheel & (roles == 'turn')))

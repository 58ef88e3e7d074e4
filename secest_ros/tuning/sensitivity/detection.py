"""The smallest lie that fails each of the estimator's tests, given the filter's response to it.

Every function gives one size per shape (jump, drift) and channel; infinite if no lie would do.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from secest_ros.core import chi_square, margins
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.integrity.cusum import SequentialDetector, longest_bursts
from secest_ros.core.models.system import System
from secest_ros.core.thresholds import BRIEF_FAULT, RETURN_GATE
from secest_ros.tuning.sensitivity.response import Response

_WITNESSES = 3  # channels tried for each lie: those in which it shows most
_RANGE, _HALVINGS = 1e3, 8  # of the search, from a lie that shows by one standard deviation in all
_ROUNDING = 1e-3  # standard deviations in all; a lie of the sensor's noise that shows less does not


def by_innovations(system: System, detector: SequentialDetector, response: Response) -> Floats:
    """Hold the innovations of the filter that follows the lie against the CUSUM tests."""
    shown = np.sqrt(np.maximum(response.sudden**2, response.lasting**2).sum(axis=3))
    shapes, liars, _ = np.indices(shown.shape)[..., :_WITNESSES].reshape(3, -1)
    channels = (-shown).argsort(axis=2)[..., :_WITNESSES].ravel()
    runs = shapes, liars, channels
    sudden, lasting = response.sudden[runs], response.lasting[runs]

    def fails(sizes: Floats) -> Flags:
        signals = sizes[:, None] * sudden, sizes[:, None] * lasting
        return _fails(system, detector, response, channels, *signals)

    noise = np.sqrt(system.variance[liars]) * np.abs(system.scales[liars])
    least = _ROUNDING / noise * np.where(shapes, system.spec.horizon, 1.0)
    factor = _RANGE
    sizes = factor / np.maximum(shown[runs], least)
    is_caught = fails(sizes) & (shown[runs] > least)
    for _ in range(_HALVINGS):
        factor = np.sqrt(factor)
        sizes = np.where(fails(sizes / factor), sizes / factor, sizes)
    return np.asarray(np.where(is_caught, sizes, np.inf).reshape(*shown.shape[:2], -1).min(axis=2))


def _fails(
    system: System,
    detector: SequentialDetector,
    response: Response,
    channels: Indices,
    sudden: Floats,
    lasting: Floats,
) -> Flags:
    heard, slow = response.heard[channels], response.slow[channels]
    failing = margins.rehearse(detector, channels, sudden, lasting, slow, heard)
    fails = np.asarray(failing.any(axis=1))
    # A rate sensor is forgiven, and counts only if it fails again once a brief fault would be over.
    again = fails & (system.is_rate_sensor & ~system.is_ground)[system.owner[channels]]
    over = failing[again].argmax(axis=1) + system.spec.ticks(BRIEF_FAULT)
    later = heard[again] & (np.arange(heard.shape[1]) >= over[:, None])
    repeats = margins.rehearse(
        detector, channels[again], sudden[again], lasting[again], slow[again], later
    )
    fails[again] = repeats.any(axis=1)
    return fails


def by_gate(system: System, detector: SequentialDetector, response: Response) -> Floats:
    """Find the jump that is dropped as an outlier, and stays dropped until that fails a test."""
    assert detector.gates is not None
    sizes = np.full(response.sudden.shape[:2], np.inf)
    for channel, sensor in enumerate(system.owner):
        shown = np.abs(response.sudden[0, channel, channel])
        ticks = np.flatnonzero(response.heard[channel] & np.logical_or.accumulate(shown > 0))
        last = int(margins.tolerated_outliers(detector)[sensor])
        if system.is_rate_sensor[sensor]:
            last += round(BRIEF_FAULT * system.rates[channel])
        if len(ticks) > last and not system.is_imu[sensor]:
            sizes[0, channel] = max(
                detector.gates[channel] / shown[ticks[0]],
                RETURN_GATE * response.coasted[channel, ticks[last]],
            )
    return sizes


def by_copies(system: System, watched: Flags, response: Response) -> Floats:
    """Hold the lie against the copy that stopped listening to the sensor just before it began."""
    spec, sizes = system.spec, np.full(response.sudden.shape[:2], np.inf)
    for channel in np.flatnonzero(watched[system.owner] & response.is_settled):
        ticks = np.flatnonzero(response.heard[channel])
        persistence = int(longest_bursts(system)[channel] + 1)
        if len(ticks) > persistence:
            # The copies' shares of this risk move the limit by a few per cent only.
            risk = spec.false_alarms_per_tick * spec.frequency / system.rates[channel]
            limit = chi_square.threshold(
                len(spec.sensors[system.owner[channel]].channels), min(risk, 0.1)
            )
            lies = np.array([np.ones(len(ticks)), ticks / spec.frequency])
            misses = lies / response.coasted[channel, ticks]
            lasting = sliding_window_view(misses, persistence, axis=1).min(axis=2).max(axis=1)
            sizes[:, channel] = np.sqrt(limit) / lasting
    return sizes

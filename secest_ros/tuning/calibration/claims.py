"""The slow errors that one bag cannot rule out, such as what a receiver says it has."""

import numpy as np

from secest_ros.config.loader import changed
from secest_ros.config.schema import Config
from secest_ros.config.stock import FIX, IMU
from secest_ros.core.arrays import Floats
from secest_ros.tuning.calibration.recording import TRUTH, Ticks

_NEXT_COMPASS = 0.03  # rad; elsewhere, other iron is near
_USUAL = 0.75  # quantile
_NEGLIGIBLE = 0.15  # of the white noise
_LONGEST_MEMORY = 120.0  # seconds; a calm hour does not show that a receiver is always that slow


def claiming(config: Config) -> Config:
    """Give a configuration whose ticks carry the receivers' claims."""
    fixes = [stream.name for stream in config.streams if stream.type == FIX]
    return changed(config, {'sensors': {name: {'use_covariance': True} for name in fixes}})


def usual(config: Config, ticks: Ticks) -> Floats:
    """Give the variance that each channel usually claims. An IMU's scatter is no claim."""
    scales = np.array([channel.scale for each in config.sensors for channel in each.channels])
    claims = np.zeros(ticks.values.shape)
    for row, readings in zip(claims, ticks.readings, strict=True):
        if readings.variances is not None:
            row[:] = readings.variances
    claims = np.nan_to_num(claims, copy=False).clip(0, 1e12) / scales**2
    claims[:, np.array(config.imus, dtype=int)] = 0.0
    heard = zip(claims.T, np.isfinite(ticks.values).T, strict=True)
    return np.array([np.quantile(a[b], _USUAL) if b.any() else 0.0 for a, b in heard])


def kept_variances(given: Config, claims: Floats) -> Floats:
    """Give the least variance that each channel keeps, given what it usually claims.

    Without truth, a receiver that claims no error keeps the configured one, on all its topics.
    """
    kept = claims.copy()
    configured = np.array([c.std**2 + c.bias_std**2 for s in given.sensors for c in s.channels])
    receivers = {stream.sensor for stream in given.streams if stream.type == FIX}
    for own in (stream.channels for stream in given.streams if stream.sensor in receivers):
        if TRUTH not in given.tree['sensors'] and not kept[own].any():
            kept[own] = configured[own]
    for stream in (each for each in given.streams if each.type == IMU and 'yaw' in each.quantities):
        index = stream.first_channel + stream.quantities.index('yaw')
        kept[index] = max(kept[index], _NEXT_COMPASS**2)
    return kept


def slow_error(std: float, bias_std: float, bias_time: float, kept: float) -> tuple[float, float]:
    """Give `bias_std` and `bias_time` for a total variance of at least `kept`.

    A short bag shows the pace of a slow error, but not how far it goes.
    """
    slow = kept - std**2
    if slow <= max(bias_std, _NEGLIGIBLE * std) ** 2:
        return bias_std, bias_time
    at_same_pace = bias_time * slow / bias_std**2 if bias_std else np.inf
    longest = max(bias_time, _LONGEST_MEMORY)
    return float(np.sqrt(slow)), float(min(at_same_pace, longest))

"""Widens a calibration until the estimator's own tests are calm on the clean bag."""

import numpy as np

from secest_ros.core import margins
from secest_ros.core.arrays import Floats, Indices
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.integrity.cusum import SequentialDetector
from secest_ros.core.spec import Readings
from secest_ros.tuning.calibration.calibrator import WIDEST
from secest_ros.tuning.calibration.disagreements import LONGEST_BURST
from secest_ros.tuning.calibration.smoothing.parameters import Parameters

# The highest level that a clean run may reach. A sensor that is not white has heavy tails too,
# and the next run will have a worse moment than this one had.
_WHITE_PEAK, _REAL_PEAK = 0.9, 0.5
_SLOWNESS = 0.1, 0.6  # slow error over white noise, between which a sensor turns from white to real
_FUTILE = 2.2  # times the likeliest std
_BURSTY_OUTLIERS = 0.03  # share of the readings
_FEWEST_READINGS = 3  # a burst this short is always forgiven
_EAGERNESS = 1.5  # power of the excess by which a round widens; at 1 it would never quite arrive
_CLOSE_ENOUGH = 1.03
_SAME_HARDWARE = 2.5  # the largest ratio of noise between sensors that count as alike


class Peaks:
    """Watches each channel's highest level in the quick, the lasting and the outlier tests."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._highest = engine, np.zeros((3, len(engine.system.channels)))
        # A filter that lacks a gyro or wheels is no measure of the other sensors' noise.
        self._rows = np.flatnonzero(~engine.hypotheses.is_copied & ~engine.hypotheses.is_mild)

    def note(self, index: int, readings: Readings, estimate: Estimate) -> None:
        evidence, system, rows = self._engine.evidence, self._engine.system, self._rows
        assert isinstance(evidence.detector, SequentialDetector)
        levels = margins.peaks(evidence.detector, rows)
        if evidence.separation.watches:
            # Any margin here is paid for in drift that goes unnoticed, so these only have to pass.
            drifts = evidence.separation.levels(rows).max(axis=0)[system.owner]
            levels[1] = np.maximum(levels[1], drifts * _REAL_PEAK / _WHITE_PEAK)
        # Outliers count against a sensor; find its worst channel.
        if (residuals := evidence.residuals) and (levels[2] > self._highest[2]).any():
            misses = (residuals.innovation**2 / (residuals.spread + system.variance))[0]
            misses *= np.isfinite(readings.values)
            levels[2] *= (misses > 0) & (misses >= system.largest_channel(misses)[system.owner])
        np.maximum(self._highest, levels, out=self._highest)

    def levels(self) -> Floats:
        """Give them, a row for each test."""
        system, peaks = self._engine.system, self._highest.copy()
        # The tests cannot tell whether the gyro or the wheels are off, but it is wheels that skid.
        turns = [each.role == 'turn' for each in system.channels]
        skidding = system.is_odometer[system.owner] & turns
        if skidding.any() and system.gyro_channels.any():
            peaks[:, skidding] = np.maximum(
                peaks[:, skidding], peaks[:, system.gyro_channels].max(axis=1, keepdims=True)
            )
            peaks[:, system.gyro_channels] = 0.0
        return peaks


def widen(fit: Parameters, likeliest: Parameters, peaks: Floats, rates: Floats) -> bool:
    """Loosen whatever made a test come too close to failing. Tell whether anything did.

    Each step grows from nothing with the excess, so that a slightly different bag gives a slightly
    different fit. `likeliest` is the fit before any widening.
    """
    ends = np.cumsum([len(each.channels) for each in fit.config.sensors])
    channels = np.split(np.arange(len(fit.std)), ends)
    std, outlier_time = fit.std.copy(), fit.outlier_time.copy()
    worst, widest = 1.0, WIDEST * np.hypot(likeliest.std, likeliest.bias_std)
    for index, own in enumerate(channels[: np.searchsorted(ends, peaks.shape[1], side='right')]):
        slowness = (likeliest.bias_std / likeliest.std)[own].max() + (
            likeliest.outlier_time[index] > 0
        )
        limit = np.interp(slowness, _SLOWNESS, [_WHITE_PEAK, _REAL_PEAK])
        excess = np.maximum(peaks[:, own] / limit, 1.0)
        worst = max(worst, excess.max())
        quick, lasting, outliers = excess**_EAGERNESS
        burst, shortest = np.maximum(quick, outliers), _FEWEST_READINGS / rates[own].min()
        if burst.max() > 1:
            # A longer burst is forgiven as far as that goes, and wider noise does the rest.
            present = max(outlier_time[index], shortest)
            longer = max(min(present * burst.max(), LONGEST_BURST), present)
            rest = np.maximum(burst * present / longer, 1.0)
            fit.std[own] = np.maximum(
                fit.std[own], np.minimum(np.sqrt(rest) * std[own], widest[own])
            )
            # The bump that one wheel met, the others will meet too. An anchor's shadow is its own.
            is_shared = all(c.role != 'position' for c in fit.config.sensors[index].channels)
            factor = (fit.std / likeliest.std)[own]
            for other in _alike(fit, index, channels, std):
                fit.outlier_time[other] = max(fit.outlier_time[other], longer * (longer > shortest))
                same = np.minimum(fit.std[own], factor**3 * likeliest.std[channels[other]])
                fit.std[channels[other]] = np.maximum(fit.std[channels[other]], same * is_shared)
            # The less more white noise has helped, the more it is the slow error that moves.
            futility = np.clip(fit.std[own] / likeliest.std[own] - _FUTILE + 1, 0.0, 1.0)
            fit.bias_time[own] = np.maximum(fit.bias_time[own] / burst**futility, shortest)
        # Larger and slower at the same pace, so that a sudden lie stands out as before.
        lasting = np.minimum(
            lasting, (widest[own] / fit.bias_std[own].clip(1e-300)).clip(1, 1e3) ** 2
        )
        fit.bias_time[own] *= lasting
        least = 0.2 * std[own] * np.sqrt(np.minimum(lasting - 1, 1.0))
        fit.bias_std[own] = np.maximum(np.sqrt(lasting) * fit.bias_std[own], least)
    # Where bad readings come in bursts, one bag says little of how many there will be.
    burstiness = np.minimum(fit.outlier_time / LONGEST_BURST, 1.0)
    fit.outlier_rate[:] = np.maximum(fit.outlier_rate, _BURSTY_OUTLIERS * burstiness)
    return bool(worst > _CLOSE_ENOUGH)


def _alike(fit: Parameters, index: int, channels: list[Indices], std: Floats) -> list[int]:
    """Find the sensors that read the same fields of the same type, with similar noise."""
    kinds = [
        [
            (each.type, each.fields, each.quantities)
            for each in fit.config.streams
            if each.sensor == sensor.name
        ]
        for sensor in fit.config.sensors
    ]
    return [
        other
        for other, kind in enumerate(kinds)
        if kind == kinds[index]
        and (
            np.abs(np.log(std[channels[other]] / std[channels[index]])) < np.log(_SAME_HARDWARE)
        ).all()
    ]

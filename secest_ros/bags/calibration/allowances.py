"""Widens a calibration until the estimator's own tests are calm on the clean bag."""

from collections.abc import Sequence

import numpy as np

from secest_ros.bags.calibration.parameters import Parameters
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats, Indices
from secest_ros.core.engine import Engine
from secest_ros.core.sequential import SequentialDetector
from secest_ros.core.spec import Readings

# The highest level that a clean run may reach. A sensor that is not white has heavy tails too,
# and the next run will have a worse moment than this one had.
_WHITE_PEAK, _REAL_PEAK = 0.9, 0.55
_LONGEST_BURST = 0.6  # seconds; longer disturbances widen the noise instead
_FEWEST_READINGS = 4
_SAME_HARDWARE = 2.5  # the largest ratio of noise between sensors that count as alike


def peak_levels(config: Config, ticks: Sequence[Readings]) -> Floats:
    """Give each sensor's highest level in the quick, the lasting and the outlier tests."""
    engine = Engine(config)
    assert isinstance(engine.detector, SequentialDetector)
    peaks = np.zeros((3, len(config.sensors)))
    for readings in ticks:
        engine.step(readings)
        peaks = np.maximum(peaks, engine.detector.peaks())
    return peaks


def widen(fit: Parameters, peaks: dict[str, Floats], rates: Floats) -> bool:
    """Loosen whatever made a test come too close to failing. Tell whether anything did."""
    sensors = fit.config.sensors
    channels = np.split(
        np.arange(len(fit.std)), np.cumsum([len(each.channels) for each in sensors])
    )
    std, outlier_time = fit.std.copy(), fit.outlier_time.copy()
    widened = False
    for index, sensor in enumerate(sensors):
        own = channels[index]
        is_real = fit.bias_std[own].any() or outlier_time[index] > 0
        limit = _REAL_PEAK if is_real else _WHITE_PEAK
        quick, lasting, outliers = peaks.get(sensor.name, np.zeros(3)) / limit
        burst = max(quick, outliers)
        if burst > 1:
            shortest = _FEWEST_READINGS / rates[own].min()
            longer = 1.2 * burst * max(outlier_time[index], shortest)
            # The bump that one wheel met, the others will meet too.
            for other in _alike(fit, index, channels, std):
                if shortest < _LONGEST_BURST:
                    fit.outlier_time[other] = max(
                        fit.outlier_time[other], min(longer, _LONGEST_BURST)
                    )
                if longer > _LONGEST_BURST:
                    wider = 1.1 * np.sqrt(burst) * std[own]
                    fit.std[channels[other]] = np.maximum(fit.std[channels[other]], wider)
        if lasting > 1:
            # Larger and slower at the same pace, so that a sudden lie stands out as before.
            fit.bias_time[own] *= 1.1 * lasting
            fit.bias_std[own] = np.maximum(
                np.sqrt(1.1 * lasting) * fit.bias_std[own], 0.2 * std[own]
            )
        widened |= max(burst, lasting) > 1
    return widened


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

"""Widens an inertial calibration until the estimator's own tests are calm on the clean bag."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.loader import build_config
from secest_ros.config.schema import Config, Stream
from secest_ros.config.sensors import GROUND
from secest_ros.core import margins
from secest_ros.core.arrays import Floats, diagonal
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.integrity.cusum import SequentialDetector
from secest_ros.core.models.inertial import VELOCITY
from secest_ros.core.spec import Readings, Sensor
from secest_ros.core.thresholds import CUSUM_WEIGHT, PRE_ALARM
from secest_ros.tuning.calibration.calibrator import WIDEST
from secest_ros.tuning.calibration.disagreements import LONGEST_BURST
from secest_ros.tuning.calibration.inertial.unknowns import (
    channels_by_entry,
    entry_of,
    noise_groups,
)

# Of a threshold, on the clean bag. A higher one would count as evidence against an everyday fault.
_PEAK, _COASTING_PEAK = PRE_ALARM / CUSUM_WEIGHT, PRE_ALARM
_CLOSE_ENOUGH = 1.12
# Powers of each test's excess. Those that count bad readings hardly feel a wider noise.
_EAGERNESS = np.array([4.0, 2.0, 4.0, 1.2])[:, None]
_LARGEST_STEP = 4.0  # factor on a variance, in one round
_LOOK_EVERY = 2  # ticks


class _Factors(NamedTuple):
    """What each kind of test asks of each channel's variance."""

    burst: Floats  # the quick tests and the outliers
    lasting: Floats
    drift: Floats  # against the sub-filters


class Peaks:
    """Watches each channel's highest levels in the tests, and against the sub-filters."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self._rows = (
            engine,
            np.flatnonzero(
                ~engine.hypotheses.coasts & ~engine.hypotheses.is_mild & ~engine.hypotheses.is_ride
            ),
        )
        channels = len(engine.system.channels)
        self.tests, self.coasting = np.zeros((3, channels)), np.zeros(channels)

    def note(self, index: int, readings: Readings, estimate: Estimate) -> None:
        if index % _LOOK_EVERY == 0:
            evidence, rows = self.engine.evidence, self._rows
            assert isinstance(evidence.detector, SequentialDetector)
            self.tests = np.maximum(self.tests, margins.peaks(evidence.detector, rows))
            self.coasting = np.maximum(
                self.coasting, margins.separation_peaks(evidence.separation, rows)
            )


def shaken(ticks: Iterable[Readings], collected: Config, config: Config) -> Iterator[Readings]:
    """Give ticks that were collected with one `vibration` as they would be with another."""
    then, now = (
        np.array([channel.vibration for sensor in each.sensors for channel in sensor.channels])
        for each in (collected, config)
    )
    gains = np.where(then > 0, now / then.clip(1e-9), 1.0) ** 2
    return (each._replace(variances=each.variances * gains) for each in ticks)


def widen(tree: Tree, likeliest: Tree, peaks: Peaks) -> bool:
    """Loosen whatever made a test come too close to failing. Tell whether anything did.

    `likeliest` is the fit before any widening.
    """
    config = build_config(tree)
    entries, sensors = channels_by_entry(config), {each.name: each for each in config.sensors}
    quick_blame, blame = _own_share(peaks.engine)
    excess = np.vstack([peaks.tests / _PEAK, peaks.coasting / _COASTING_PEAK])
    for stream in config.streams:
        for places in noise_groups(stream, entries[stream.name]):
            own = stream.first_channel + np.array(places)
            excess[:, own] = excess[:, own].max(axis=1, keepdims=True)
    quick, lasting, outliers, drifts = np.clip(excess**_EAGERNESS, 1.0, _LARGEST_STEP)
    factors = _Factors(np.maximum(quick, outliers), lasting, drifts ** (1 - blame / 2))

    # An innovation does not say whether the reading or the prediction was off.
    reckoning = (drifts ** (blame**2)).max()
    for stream in config.streams:
        sensor, own = sensors[str(stream.sensor)], stream.channels
        rate = min(stream.rate or np.inf, config.frequency)
        _widen_entry(
            tree, likeliest, stream, sensor, rate, _Factors(*(each[own] for each in factors))
        )
        if not stream.imu and not sensor.is_rate_sensor:
            reckoning = max(
                reckoning, (np.maximum(factors.burst, lasting) ** quick_blame)[own].max()
            )
    if GROUND in entries:
        ground, own = entry_of(tree, GROUND), slice(config.streams[-1].channels.stop, None)
        _multiply(ground, ['std'], np.sqrt(factors.burst[own]))
        _multiply(ground, ['bias_std'], np.sqrt(np.maximum(quick, lasting)[own]))
    for name, channels in entries.items():
        roles, factor = np.array([channel.role for channel in channels]), np.sqrt(reckoning)
        if 'force' in roles:
            _multiply(
                entry_of(tree, name), ['vibration', 'scale_std'], factor ** (roles == 'force')
            )
        _multiply(
            entry_of(tree, name), ['bias_std'], factor ** np.isin(roles, ('speed', 'turn', 'force'))
        )
        _limit(entry_of(tree, name), entry_of(likeliest, name))
    return bool(excess.max() > _CLOSE_ENOUGH)


def _widen_entry(
    tree: Tree, likeliest: Tree, stream: Stream, sensor: Sensor, rate: float, factors: _Factors
) -> None:
    entry, burst = tree['sensors'][stream.name], factors.burst
    forgiven = max(sensor.outlier_time, 3 / rate)
    if burst.max() > 1 and forgiven < LONGEST_BURST:
        entry['outlier_time'] = float(min(forgiven * burst.max(), LONGEST_BURST))
    slow = np.sqrt(np.maximum(factors.lasting, factors.drift))
    least = 0.2 * np.array(likeliest['sensors'][stream.name]['std']) * np.sqrt(slow - 1)
    least[list(stream.imu)] = 0.0
    entry['bias_std'] = np.maximum(slow * entry['bias_std'], least).tolist()
    if stream.imu:
        _multiply(entry, ['std', 'vibration', 'scale_std'], np.sqrt(burst))
    elif sensor.is_rate_sensor:
        _multiply(entry, ['std'], np.sqrt(burst))
    else:  # a slow error that moves faster and goes no further hides no long drift
        _multiply(entry, ['std'], burst**0.25)
        _multiply(entry, ['bias_time'], burst**-0.5)


def _limit(entry: Tree, likeliest: Tree) -> None:
    widest = WIDEST * np.hypot(likeliest['std'], likeliest['bias_std'])
    for key in 'std', 'bias_std':
        entry[key] = np.minimum(entry[key], widest).tolist()


def _multiply(entry: Tree, keys: list[str], factors: Floats | float) -> None:
    for key in keys:
        largest = 0.5 if key == 'scale_std' else 100.0 if key == 'vibration' else np.inf
        entry[key] = np.minimum(np.array(entry[key]) * factors, largest).tolist()


def _own_share(engine: Engine) -> Floats:
    """Give the dead reckoning's share in each channel's drift, over a second and a horizon."""
    system, variance = engine.system, diagonal(engine.bank.covariance)
    coasted = variance[np.flatnonzero(engine.hypotheses.coasts), :3].max(axis=0, initial=0.0)
    is_up = system.matrix[:, 2] == 1
    longer = np.where(is_up, *np.maximum(coasted - variance[0, :3], 0.0)[[2, 0]])
    grown = np.array([np.full(len(longer), variance[0, VELOCITY].mean()), longer])
    pace = np.array([2 * each.bias_std**2 / each.bias_time for each in system.channels])
    return np.asarray(
        grown / (grown + np.outer([1.0, system.spec.horizon], pace) + system.variance)
    )

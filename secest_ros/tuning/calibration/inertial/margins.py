"""What a calibration adds to the likeliest figures, because the next drive will be another."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.loader import build_config
from secest_ros.config.schema import Config
from secest_ros.config.sensors import GROUND
from secest_ros.config.stock import FIX
from secest_ros.core.arrays import Floats, diagonal
from secest_ros.core.engine import Engine
from secest_ros.core.integrity.cusum import SequentialDetector
from secest_ros.core.models.inertial import VELOCITY
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.spec import Readings
from secest_ros.tuning.calibration.inertial.scoring import Score
from secest_ros.tuning.calibration.inertial.unknowns import (
    PRECISE,
    channels_by_entry,
    entry_of,
    noise_groups,
)

# How far the next power-up may be from this one: rad/s, m/s^2, and a share.
_NEXT_BIAS, _NEXT_SCALE = {'turn': 0.003, 'force': 0.08}, 0.01
_NEGLIGIBLE_BIAS = 0.15  # of the white noise
_PEAK, _COASTING_PEAK, _CLOSE_ENOUGH = 0.7, 0.7, 1.12  # of a threshold, on the clean bag
_LONGEST_BURST = 0.6  # seconds; longer disturbances widen the noise instead
# Powers of each test's excess. Those that count bad readings hardly feel a wider noise.
_EAGERNESS = np.array([4.0, 2.0, 4.0, 1.2])[:, None]
_LARGEST_STEP = 4.0  # factor on a variance, in one round
_SMOOTHING = 1.0  # seconds
_LONGEST_MEMORY = 120.0  # seconds; a calm hour does not show that a receiver is always that slow
_LOOK_EVERY = 2  # ticks


def keep_for_next_time(
    tree: Tree, config: Config, system: InertialSystem, found: Score, claims: Floats
) -> None:
    """Write the scales and biases that were found, and keep what this bag cannot rule out.

    `claims` are the variances that each channel's messages usually state.
    """
    scales, drifts = (
        dict(zip(*kind, strict=True)) for kind in (system.errors.scale, system.errors.drift)
    )
    biases = dict(zip(*system.errors.bias, strict=True))
    for stream in config.streams:
        entry = tree['sensors'][stream.name]
        for place, index in enumerate(range(stream.channels.start, stream.channels.stop)):
            channel, size = system.channels[index], abs(system.scales[index])
            if index in scales:
                entry['scale'][place] *= 1 + found.errors[scales[index]]
                entry['scale_std'][place] = float(
                    np.sqrt(found.variances[scales[index]] + _NEXT_SCALE**2)
                )
            if place in stream.imu:
                entry['offset'][place] += found.errors[drifts[index]] * channel.scale
                left = np.sqrt(found.variances[drifts[index]] + _NEXT_BIAS[channel.role] ** 2)
                entry['drift_std'][place] = float(left * size)
            elif channel.role not in ('speed', 'turn'):
                # A receiver that smooths its fixes has no white noise, but leaps now and then.
                pace = 2 * entry['bias_std'][place] ** 2 / entry['bias_time'][place]
                entry['std'][place] = max(entry['std'][place], float(np.sqrt(pace * _SMOOTHING)))
                if stream.type == FIX and index in biases and claims[index] > PRECISE**2:
                    _shrink_to_swing(entry, place, found.swings[biases[index]] * size**2)
                _keep_claim(entry, place, claims[index] * size**2)


def _shrink_to_swing(entry: Tree, place: int, swing: float) -> None:
    """Smoothed fixes look like a random walk from one to the next, yet they stay near the track."""
    share = np.clip(swing / entry['bias_std'][place] ** 2, 1e-3, 1.0)
    entry['bias_time'][place] *= float(share)
    entry['bias_std'][place] *= float(np.sqrt(share))


def _keep_claim(entry: Tree, place: int, claim: float) -> None:
    """A short bag shows the pace of a slow error, but not how far it goes."""
    white, slow = entry['std'][place] ** 2, entry['bias_std'][place] ** 2
    if claim - white > slow > 0:
        longest = max(entry['bias_time'][place], _LONGEST_MEMORY)
        entry['bias_time'][place] = min(entry['bias_time'][place] * (claim - white) / slow, longest)
        entry['bias_std'][place] = float(np.sqrt(claim - white))
    elif slow < _NEGLIGIBLE_BIAS**2 * white:
        entry['bias_std'][place] = 0.0


def widen(tree: Tree, likeliest: Tree, collected: Config, ticks: Sequence[Readings]) -> bool:
    """Loosen whatever made a test come too close to failing. Tell whether anything did."""
    config = build_config(tree)
    peaks, coasting, (quick_blame, blame) = _peak_levels(config, ticks, collected)
    excess = np.vstack([peaks / _PEAK, coasting / _COASTING_PEAK])
    for stream in config.streams:
        for places in noise_groups(stream, channels_by_entry(config)[stream.name]):
            own = stream.first_channel + np.array(places)
            excess[:, own] = excess[:, own].max(axis=1, keepdims=True)
    quick, lasting, outliers, drifts = np.clip(excess**_EAGERNESS, 1.0, _LARGEST_STEP)
    names, reckoning = [sensor.name for sensor in config.sensors], (drifts ** (blame**2)).max()
    for stream in config.streams:
        entry, own, index = (
            tree['sensors'][stream.name],
            stream.channels,
            names.index(str(stream.sensor)),
        )
        burst, sensor = np.maximum(quick[own], outliers[own]), config.sensors[index]
        present = max(sensor.outlier_time, 3 / min(stream.rate or np.inf, config.frequency))
        if burst.max() > 1 and present < _LONGEST_BURST:
            entry['outlier_time'] = float(min(present * burst.max(), _LONGEST_BURST))
        slow = np.sqrt(np.maximum(lasting[own], drifts[own] ** (1 - blame[own] / 2)))
        least = 0.2 * np.array(likeliest['sensors'][stream.name]['std']) * np.sqrt(slow - 1)
        least[list(stream.imu)] = 0.0
        entry['bias_std'] = np.maximum(slow * entry['bias_std'], least).tolist()
        if stream.imu or sensor.is_rate_sensor:
            _multiply(
                entry, ['std', 'vibration', 'scale_std'][: 3 if stream.imu else 1], np.sqrt(burst)
            )
        else:  # a slow error that moves faster and goes no further hides no long drift
            _multiply(entry, ['std'], burst**0.25)
            _multiply(entry, ['bias_time'], burst**-0.5)
        if not stream.imu and not sensor.is_rate_sensor:
            # An innovation does not say whether the reading or the prediction was off.
            reckoning = max(reckoning, (np.maximum(burst, lasting[own]) ** quick_blame[own]).max())
    if GROUND in channels_by_entry(config):
        own = slice(config.streams[-1].channels.stop, None)
        _multiply(entry_of(tree, GROUND), ['std'], np.sqrt(np.maximum(quick[own], outliers[own])))
        _multiply(
            entry_of(tree, GROUND), ['bias_std'], np.sqrt(np.maximum(quick[own], lasting[own]))
        )
    for name, channels in channels_by_entry(config).items():
        if any(pushes := [channel.role == 'force' for channel in channels]):
            _multiply(
                entry_of(tree, name),
                ['vibration', 'scale_std'],
                np.sqrt(reckoning) ** np.array(pushes),
            )
        reckons = np.array([channel.role in ('speed', 'turn', 'force') for channel in channels])
        _multiply(entry_of(tree, name), ['bias_std'], np.sqrt(reckoning) ** reckons)
    return bool(excess.max() > _CLOSE_ENOUGH)


def _multiply(entry: Tree, keys: list[str], factors: Floats | float) -> None:
    for key in keys:
        largest = 0.5 if key == 'scale_std' else 100.0 if key == 'vibration' else np.inf
        entry[key] = np.minimum(np.array(entry[key]) * factors, largest).tolist()


def _peak_levels(
    config: Config, ticks: Sequence[Readings], collected: Config
) -> tuple[Floats, Floats, Floats]:
    """Give each channel's highest levels in the tests and against the copies, and how much of a
    coasting copy's misfit is the copy's own."""
    engine = Engine(config)
    detector, system = engine.monitor.detector, engine.system
    assert isinstance(detector, SequentialDetector)
    then = np.array(
        [channel.vibration for sensor in collected.sensors for channel in sensor.channels]
    )
    gains = (
        np.where(then > 0, [each.vibration for each in system.channels] / then.clip(1e-9), 1.0) ** 2
    )
    rows = np.flatnonzero(~engine.hypotheses.coasts)
    peaks, coasting = np.zeros((3, len(system.channels))), np.zeros(len(system.channels))
    for index, readings in enumerate(ticks):
        engine.step(readings._replace(variances=readings.variances * gains))
        if index % _LOOK_EVERY == 0:
            peaks = np.maximum(peaks, detector.peaks(rows))
            coasting = np.maximum(coasting, engine.monitor.coasting.channel_levels(rows))
    return peaks, coasting, _own_share(engine)


def _own_share(engine: Engine) -> Floats:
    """Give the dead reckoning's share in each channel's drift, over a second and a horizon."""
    system, variance = engine.system, diagonal(engine.monitor.bank.covariance)
    coasted = variance[np.flatnonzero(engine.hypotheses.coasts), :3].max(axis=0, initial=0.0)
    is_up = system.matrix[:, 2] == 1
    longer = np.where(is_up, *np.maximum(coasted - variance[0, :3], 0.0)[[2, 0]])
    grown = np.array([np.full(len(longer), variance[0, VELOCITY].mean()), longer])
    pace = np.array([2 * each.bias_std**2 / each.bias_time for each in system.channels])
    return np.asarray(
        grown / (grown + np.outer([1.0, system.spec.horizon], pace) + system.variance)
    )


def rounded(tree: Tree) -> Tree:
    """Give the parameters as a person would write them."""
    tree = deepcopy(tree)
    tree['max_delay'] = round(tree['max_delay'], 3)
    for name in channels_by_entry(build_config(tree)):
        entry = entry_of(tree, name)
        for key in entry.keys() & {'position', 'rotation', 'delay'}:
            if entry[key] is not None:
                entry[key] = (np.round(np.array(entry[key], dtype=float), 4) + 0.0).tolist() or None
        for key in entry.keys() - {'position', 'rotation', 'delay', 'anchor', 'C', 'rate'}:
            if isinstance(np.ravel(entry[key])[0], np.floating):
                digits = 5 if key in ('scale', 'offset') else 3
                numbers = [float(f'{each:.{digits}g}') for each in np.ravel(entry[key])]
                entry[key] = numbers if len(set(numbers)) > 1 else numbers[0]
        for key, usual in (('scale', 1.0), ('offset', 0.0), ('drift_std', 0.0)):
            entry[key] = None if entry.get(key) == usual else entry.get(key)
        if 'vx' not in entry.get('measures', ()) and 'x' not in entry.get('measures', ()):
            entry['scale_std'] = entry.get('scale_std') or None
        for key in [key for key, value in entry.items() if value is None]:
            del entry[key]
    return tree

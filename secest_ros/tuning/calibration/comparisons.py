"""Holds each two sensors against each other, on whatever both of them show of the motion.

    a(t) = g b(t - lag)

No filter is needed, so the sensors may be off by any factor. Vectors in the plane are complex
numbers, and one may be the other's mirror image.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np

from secest_ros.core.arrays import Flags, Floats
from secest_ros.tuning.calibration.mistakes import DEGREES, LONGEST_LATENCY
from secest_ros.tuning.calibration.series import BIN, Series

_SPANS = 4, 16  # bins over which a quantity is averaged: a coarse receiver needs the longer
_WITNESS, _MOST_WITNESSES = 5.0, 40.0  # seconds that count as one; real errors hardly average out
_RELATED = 0.6  # the least correlation of two sensors that show the same thing
_CLEAR_RELATION = 4.0  # standard errors; the best of some forty lags is taken
_FAMILIAR = 0.25  # of a factor's logarithm
_MIRRORED = 1.5  # factor by which the mirror image must fit better
_CLEAR_LEG = 5.0  # standard deviations, from which a leg of the way has a direction
_FEWEST_BINS = 16
_OUTLIER = 4.0  # times the median miss
# How far sound sensors differ before they are calibrated: a logarithm, radians and seconds.
_USUAL_SCALE, _USUAL_WHEELS, _USUAL_SKID, _USUAL_ANGLE, _USUAL_LAG = 0.02, 0.06, 0.35, 0.15, 0.12


class Evidence(Protocol):
    """One figure that some sensors give together."""

    @property
    def sensors(self) -> Sequence[int]:
        """Their places among all."""

    def miss(self, every: Sequence[Series], latencies: Floats) -> float:
        """Give how far it is from that of sound sensors, in standard deviations."""

    def implied(self, every: Sequence[Series], sensor: int) -> float:
        """Give the scale or the latency of one of them that would make it right."""


def _mean(values: Floats, span: int) -> Floats:
    """Average the bins from each one on."""
    return np.append(np.convolve(values, np.ones(span) / span, 'valid'), [np.nan] * (span - 1))


def _rate(values: Floats, span: int) -> Floats:
    """Give the mean rate over those same bins."""
    edges = np.concatenate([[np.nan], (values[1:] + values[:-1]) / 2, [np.nan] * span])
    return np.asarray((edges[span:] - edges[:-span]) / (span * BIN))


def _ahead(values: Floats, bins: int) -> Floats:
    padding = np.full(abs(bins), np.nan)
    return np.concatenate([padding, values, padding])[abs(bins) + bins :][: len(values)]


def _velocity(sensor: Series, span: int) -> Floats | None:
    if sensor.has('x', 'y'):
        return _rate(sensor.pair('x', 'y'), span)
    if sensor.has('vx', 'vy') and not sensor.stream.in_body_frame:
        return _mean(sensor.pair('vx', 'vy'), span)
    return None


def _clear_velocity(sensor: Series, span: int) -> Floats | None:
    """Give it while it stands out from its noise, which the bins' own scatter shows."""
    if (velocity := _velocity(sensor, span)) is None:
        return None
    jitter = np.abs(np.diff(velocity, 2))
    noise = np.median(jitter[np.isfinite(jitter)]) if np.isfinite(jitter).any() else np.inf
    return np.where(np.abs(velocity) > _CLEAR_LEG * noise, velocity, np.nan)


def _forward(sensor: Series, span: int) -> Floats | None:
    if sensor.has('vx') and sensor.stream.in_body_frame:
        return _mean(sensor.values['vx'], span)
    if sensor.has('x', 'y', 'yaw'):
        facing = _mean(np.exp(-1j * sensor.values['yaw']), span)
        return np.asarray((_rate(sensor.pair('x', 'y'), span) * facing).real)
    return None


def _speed(sensor: Series, span: int) -> Floats | None:
    if (velocity := _clear_velocity(sensor, span)) is None and sensor.has('vx'):
        velocity = _mean(sensor.pair('vx', 'vy'), span)
    return None if velocity is None else np.abs(velocity)


def _turn_rate(sensor: Series, span: int) -> Floats | None:
    """Give the change of the mean yaw from one span to the next, by a gyro or by wheels."""
    if not sensor.has('vyaw'):
        return None
    rate = sensor.values['vyaw']
    return _mean(_mean((rate + _ahead(rate, 1)) / 2, span), span)


def _turn_of_yaw(sensor: Series, span: int) -> Floats | None:
    if not sensor.has('yaw'):
        return None
    yaw = _mean(sensor.values['yaw'], span)
    return np.asarray((_ahead(yaw, span) - yaw) / (span * BIN))


def _turn_of_track(sensor: Series, span: int) -> Floats | None:
    if (velocity := _clear_velocity(sensor, span)) is None:
        return None
    # Squared, since a robot that reverses has not turned.
    return np.asarray(np.angle((_ahead(velocity, span) * velocity.conj()) ** 2) / (2 * span * BIN))


def _push(sensor: Series, span: int) -> Floats | None:
    """Give the change of the acceleration in the robot's axes, which leaves out a slope."""
    if sensor.stream.imu:
        push = _mean(sensor.pair('ax', 'ay'), span)
    elif sensor.has('vx', 'vyaw') and sensor.stream.in_body_frame:
        speed, turn = sensor.values['vx'], sensor.values['vyaw']
        push = _rate(speed, span) + 1j * _mean(speed * turn, span)
    else:
        return None
    change = _ahead(push, span) - push
    known = change[np.isfinite(change)]
    # Whitened, or the gentle pushes of a bend would count for nothing beside a start and a stop.
    size, skew = np.abs(known) @ np.abs(known), known @ known
    lean = skew / (size + np.sqrt(max(size**2 - abs(skew) ** 2, 0.0)) or 1.0)
    return np.asarray(change - lean * change.conj())


class _Quantity(NamedTuple):
    """Something that several kinds of sensor show, and what a comparison of it can tell."""

    signals: tuple[Callable[[Series, int], Floats | None], ...]
    has_bias: bool = False
    tells_size: bool = False
    tells_direction: bool = True
    noise_bias: float = 0.5  # of the gain, over the share that is not explained


_TURN = _Quantity((_turn_rate, _turn_of_yaw, _turn_of_track), has_bias=True, tells_size=True)
_QUANTITIES = (
    _TURN,
    _Quantity((_speed,), tells_size=True, noise_bias=3.0),  # noise lengthens every leg
    _Quantity((_velocity,)),
    _Quantity((_forward,)),
    # The IMU may face any way, but it must not be left-handed.
    _Quantity((_push,), has_bias=True, tells_direction=False),
)


class _View(NamedTuple):
    """One sensor's signal."""

    sensor: int
    signal: Callable[[Series, int], Floats | None]
    span: int

    def of(self, every: Sequence[Series]) -> Floats:
        values = self.signal(every[self.sensor], self.span)
        assert values is not None
        return values


class _Fit(NamedTuple):
    gain: complex
    correlation: float
    is_mirrored: bool


def _fit(first: Floats, second: Floats, counts: Flags, has_bias: bool) -> _Fit:
    """Both are noisy, so the gain's size is the ratio of their sizes."""
    counts = counts & np.isfinite(first + second)
    if counts.sum() < _FEWEST_BINS:
        return _Fit(1.0, 0.0, False)
    a, b = (each[counts] - has_bias * each[counts].mean() for each in (first, second))
    plain, mirrored, sizes = a @ b.conj(), a @ b, (np.linalg.norm(a), np.linalg.norm(b))
    is_mirrored = bool(abs(mirrored) > _MIRRORED * abs(plain))
    if not (product := mirrored if is_mirrored else plain):
        return _Fit(1.0, 0.0, False)
    gain = product / abs(product) * sizes[0] / sizes[1]
    return _Fit(complex(gain), float(abs(product) / sizes[0] / sizes[1]), is_mirrored)


class Gain(NamedTuple):
    """The factor between two sensors' signals, once their lag is taken out."""

    quantity: _Quantity
    views: tuple[_View, _View]
    shift: int  # bins by which the first is late
    counts: Flags  # per bin: it is no outlier
    usual: float  # the standard deviation of a sound pair's factor, as a logarithm

    @property
    def sensors(self) -> Sequence[int]:
        return [each.sensor for each in self.views]

    def fit(self, every: Sequence[Series]) -> _Fit:
        first, second = (each.of(every) for each in self.views)
        return _fit(first, _ahead(second, -self.shift), self.counts, self.quantity.has_bias)

    def miss(self, every: Sequence[Series], latencies: Floats) -> float:
        gain, correlation, is_mirrored = self.fit(every)
        correlation = max(correlation, _RELATED)
        left = abs(correlation**-2 - 1)
        error = np.hypot(self.quantity.noise_bias * left, np.sqrt(left / _witnesses(self.counts)))
        size = np.log(abs(gain)) / np.hypot(error, self.usual) * self.quantity.tells_size
        angle = np.pi if is_mirrored else np.angle(gain) * self.quantity.tells_direction
        return float(np.hypot(size, angle / np.hypot(error, _USUAL_ANGLE)))

    def implied(self, every: Sequence[Series], sensor: int) -> float:
        gain = self.fit(every).gain
        size = np.copysign(abs(gain), gain.real) if self.quantity.tells_size else 1.0
        return float(size if sensor == self.sensors[0] else 1 / size)


class Lag(NamedTuple):
    """The seconds by which the first of two sensors is later than the second."""

    sensors: Sequence[int]
    seconds: float
    error: float

    def miss(self, every: Sequence[Series], latencies: Floats) -> float:
        first, second = latencies[list(self.sensors)]
        return float(abs(self.seconds - first + second) / np.hypot(self.error, _USUAL_LAG))

    def implied(self, every: Sequence[Series], sensor: int) -> float:
        return self.seconds if sensor == self.sensors[0] else -self.seconds


def comparisons(every: Sequence[Series]) -> Iterator[Gain | Lag]:
    """Give each gain that the bag shows, and for each two sensors the clearest lag."""
    lags: dict[tuple[int, ...], Lag] = {}
    for quantity in _QUANTITIES:
        shown = [
            (sensor, signal)
            for sensor, each in enumerate(every)
            for signal in quantity.signals
            if signal(each, _SPANS[0]) is not None
        ]
        for first, second in combinations(shown, 2):
            tries = (_compare(every, quantity, _View(*first, s), _View(*second, s)) for s in _SPANS)
            if not (found := [each for each in tries if _is_real(each[0], every)]):
                continue
            yield max((gain for gain, _ in found), key=lambda each: each.fit(every).correlation)
            for _, lag in found if first[0] != second[0] else ():
                known = lags.setdefault(tuple(lag.sensors), lag)
                lags[tuple(lag.sensors)] = min(known, lag, key=lambda each: each.error)
    yield from (each for each in lags.values() if each.error < LONGEST_LATENCY)


def _is_real(gain: Gain, every: Sequence[Series]) -> bool:
    """Tell a relation from the chance likeness of two short signals, by Fisher's transformation."""
    factor, correlation, _ = gain.fit(every)
    freedom = max(gain.counts.sum() / gain.views[0].span - 3, 0.0)
    is_clear = np.arctanh(min(correlation, 1 - 1e-9)) * np.sqrt(freedom) > _CLEAR_RELATION
    has_one_track = sum(each.signal is _turn_of_track for each in gain.views) == 1
    if has_one_track and not any(each.rolls for each in every):
        # A drone need not turn with its track. One that does shows it by a familiar factor.
        is_clear &= np.abs(np.abs(np.log(abs(factor))) - np.log([1, DEGREES])).min() < _FAMILIAR
    return bool(is_clear and correlation > _RELATED)


def _compare(every: Sequence[Series], quantity: _Quantity, *views: _View) -> tuple[Gain, Lag]:
    first, second = (each.of(every) for each in views)
    counts, sensors = np.ones(len(first), dtype=bool), [each.sensor for each in views]
    for _ in range(2):  # first with the outliers, and then without
        lag = Lag(sensors, *_lag(first, second, counts))
        shift = round(lag.seconds / BIN)
        counts = _without_outliers(first, _ahead(second, -shift), counts, quantity.has_bias)
    usual = np.linalg.norm([_usual(every[each.sensor], quantity) for each in views])
    return Gain(quantity, (views[0], views[1]), shift, counts, float(usual)), lag


def _usual(sensor: Series, quantity: _Quantity) -> float:
    if not (sensor.has('vx') and sensor.stream.in_body_frame) or sensor.is_truth:
        return _USUAL_SCALE
    return _USUAL_SKID if quantity is _TURN else _USUAL_WHEELS


def _lag(first: Floats, second: Floats, counts: Flags) -> tuple[float, float]:
    """Give the seconds at which the share that is not explained is least, and their error."""
    reach = round(LONGEST_LATENCY / BIN) + 2
    fits = (_fit(first, _ahead(second, -each), counts, True) for each in range(-reach, reach + 1))
    left = 1 - np.array([each.correlation for each in fits]) ** 2
    best = int(left.argmin())
    if not 0 < best < 2 * reach or left[best] > 1 - _RELATED**2:
        return 0.0, np.inf
    before, least, after = left[best - 1 : best + 2]
    curvature = max(before - 2 * least + after, 1e-12)
    bins = best - reach + (before - after) / (2 * curvature)
    error = np.sqrt(2 * max(least, 0.0) / (_witnesses(np.isfinite(first + second)) * curvature))
    return float(bins * BIN), float(error * BIN)


def _witnesses(counts: Flags) -> float:
    return float(np.clip(counts.sum() * BIN / _WITNESS, 1.0, _MOST_WITNESSES))


def _without_outliers(first: Floats, second: Floats, counts: Flags, has_bias: bool) -> Flags:
    """Find the bins that fit about as well as most of those in which something happens."""
    gain, _, is_mirrored = _fit(first, second, counts, has_bias)
    expected = gain * (second.conj() if is_mirrored else second)
    if (known := np.isfinite(first + expected)).sum() < _FEWEST_BINS:
        return counts
    misses = np.abs(first - expected - has_bias * (first - expected)[known].mean())
    sizes = np.abs(expected - has_bias * expected[known].mean())
    is_lively = known & (sizes >= sizes[known].mean())
    return np.asarray(
        misses <= _OUTLIER * np.median(misses[is_lively if is_lively.any() else known])
    )

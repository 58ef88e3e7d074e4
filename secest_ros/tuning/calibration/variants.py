"""The estimator's filter of all sensors, once for each of several configurations.

All but the first differ from it slightly, so their innovations give derivatives. They test nothing
and exclude nobody: what they show depends on the model and the readings alone.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.bank import FilterBank, Layout
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.models.system import Screened, System
from secest_ros.core.spec import Readings
from secest_ros.core.thresholds import RETURN_GATE, RETURN_STREAK
from secest_ros.tuning.calibration.recording import Ticks

FURTHEST = 4.0  # standard deviations; a reading that is further off is an outlier
_WIDE_GATE = 5.0  # the same, at the gate of a sensor that has no bursts
_DROPPED = 1e3  # factor on the variance of a reading that the gate stops
LONGEST_BURST = 0.6  # seconds of bad readings that a calibration forgives as outliers
_SETTLING = 2.0  # seconds that do not count, or a tenth of a run
_BATCH = 256  # ticks


class Batch(NamedTuple):
    """Some ticks. The first tables have a row for each reading, and a column for each filter."""

    ticks: Indices  # of each reading
    channels: Indices
    innovations: Floats  # against the prediction
    spreads: Floats  # the variances of that prediction
    noises: Floats  # the readings' own variances
    residuals: Floats  # against the prediction and the tick's other readings
    variances: Floats  # of those
    is_at_rest: Flags  # it is an exact zero, or a gyro that is being zeroed
    is_dropped: Flags  # at the filter's gate
    # Of the first filter:
    rows: Floats  # of the Jacobian, one for each reading
    span: range
    states: Floats  # predicted, one for each tick of the span
    covariances: Floats
    corrections: Floats  # of those states by the readings, and their variances


class Setting(NamedTuple):
    """What the filters need to know of their ticks, and of their purpose."""

    collected: Config  # with which the ticks were made
    reckoned: Flags
    usual: Floats | None  # a reading is worse by what it claims beyond this, or beyond its noise
    is_fitting: bool  # no wrong figure may lock a sensor out, and no slip excuse one


class Variants(FilterBank):
    """What both kinds of model share."""

    def __init__(
        self, configs: Sequence[Config], systems: Sequence[System], setting: Setting
    ) -> None:
        system = systems[0]
        excluded = np.zeros((len(systems), len(system.names)), dtype=bool)
        super().__init__(system, Layout(excluded, setting.reckoned))
        is_bursty = np.array([each.outlier_time > 0 for each in system.spec.sensors])
        self._gates = np.where(is_bursty, FURTHEST, _WIDE_GATE)[system.owner]
        self._outliers = np.zeros(len(system.channels))  # in a row
        self._patience = LONGEST_BURST * system.rates + 1
        self._is_fitting = setting.is_fitting
        self._priors = np.array([each.prior_variance for each in systems])
        self._widest = np.maximum(self._widest, 2 * self._priors.max(axis=0))
        self._variance = np.array([each.variance for each in systems])
        self._shifts = system.mixed(system.offsets - np.array([each.offsets for each in systems]))
        self._delays = np.array([_delays(each) for each in configs]) - _delays(setting.collected)
        self._usual, self._squares = setting.usual, system.scales**2
        self._heeds = np.array([c.uses_covariance or bool(c.vibration) for c in system.channels])
        self._none = np.zeros(len(system.channels), dtype=bool)
        self._excess, self._index = np.zeros(len(system.channels)), 0
        self._under_way = 0  # the tick from which the velocity is roughly known

    def batches(self, ticks: Ticks, run: range) -> Iterator[Batch]:
        """Go through some ticks, from the start."""
        liveness = Liveness(self.system)
        settled = run.start + min(self.system.spec.ticks(_SETTLING), len(run) // 10)
        self._under_way = (run.start + settled) // 2
        for first in run[::_BATCH]:
            span, steps = range(first, min(first + _BATCH, run.stop)), []
            for self._index, readings in zip(span, ticks.of(span), strict=True):
                tick = self._screen(readings)
                if (returned := liveness.update(readings.values, tick)) is not None:
                    # Only filters with a response are helped, and these need none.
                    self.response, none = np.zeros((len(self.state), 0, 0)), self.response
                    self.welcome(returned, liveness.latest())
                    self.response = none
                steps.append(self._take(tick))
                self.predict(readings.control)
            yield _batch(span, settled, *map(np.array, zip(*steps, strict=True)))

    def _screen(self, readings: Readings) -> Screened:
        errors, self._excess = self.system.errors, 0 * self._excess
        tick = self.system.screen(Readings(*readings[:2]), exact=self._is_fitting)
        if readings.variances is None:
            return tick
        claimed = np.fmin(np.fmax(readings.variances, 0.0), 1e12) / self._squares * self._heeds
        self._excess = (
            errors.excess(claimed) if self._usual is None else np.maximum(claimed - self._usual, 0)
        )
        return tick._replace(claims=errors.admitted(self._excess))

    def _take(self, tick: Screened) -> tuple[Floats | Flags, ...]:
        innovation, jacobian, weights = self.linearise(tick)
        state, covariance = self.state[0].copy(), self.covariance[0].copy()
        rows, heard = (jacobian if jacobian.ndim == 2 else jacobian[0]).copy(), weights > 0
        noise = 1 / np.maximum(weights, 1e-300)
        variance = (rows @ covariance * rows).sum(axis=1) + noise[0]
        squares = innovation[0] ** 2 * heard[0]
        # An outlier moves the filters as if it were no further off than it may be.
        gentle = np.maximum(squares / FURTHEST**2 - variance, 0.0)
        is_dropped = (
            self._none if self._is_fitting else self._gate_for_a_while(squares / variance, heard[0])
        )
        gentle += is_dropped * _DROPPED * np.minimum(variance, 1e290)
        found = self.absorb(innovation, jacobian, heard / (noise + gentle))
        counts, is_at_rest = self._counts(heard[0])
        changes = np.array([self.state[0] - state, (covariance - self.covariance[0]).diagonal()])
        tables = innovation, found.spread, noise, found.sudden, found.sudden_scale
        return (
            np.array(tables),
            gentle,
            np.array([counts, is_at_rest, is_dropped]),
            rows,
            state,
            covariance,
            changes,
        )

    def _gate_for_a_while(self, squares: Floats, heard: Flags) -> Flags:
        """Drop outliers as the estimator's filters do, but for no longer than a burst."""
        is_far = squares > np.where(self._outliers >= RETURN_STREAK, RETURN_GATE, self._gates) ** 2
        self._outliers = np.where(heard, (self._outliers + 1) * is_far, self._outliers)
        return np.asarray(is_far & (self._outliers <= self._patience))

    @abstractmethod
    def _counts(self, heard: Flags) -> tuple[Flags, Flags]:
        """Give the readings of this tick that say anything, and those taken at rest."""


def _batch(
    span: range,
    settled: int,
    tables: Floats,
    gentle: Floats,
    flags: Flags,
    rows: Floats,
    states: Floats,
    covariances: Floats,
    corrections: Floats,
) -> Batch:
    counts, is_at_rest, is_dropped = flags.swapaxes(0, 1)
    early = slice(max(settled - span.start, 0))
    counts[early], corrections[early] = False, 0.0
    ticks, channels = where = np.nonzero(counts)
    innovations, spreads, noises, sudden, scales = tables[ticks, :, :, channels].swapaxes(0, 1)
    # A reading that the filters just follow, or that accuses nobody, has only its innovation.
    is_tested = ((sudden != 0) & (scales > 0)).all(axis=1, keepdims=True)
    scales, marginal = np.where(is_tested, scales, 1.0), spreads + noises
    return Batch(
        ticks + span.start,
        channels,
        innovations,
        spreads,
        noises,
        np.where(is_tested, sudden * scales, innovations),
        np.where(is_tested, np.maximum(scales**2 - gentle[where][:, None], noises), marginal),
        is_at_rest[where],
        is_dropped[where],
        rows[where],
        span,
        states,
        covariances,
        corrections,
    )


def _delays(config: Config) -> Floats:
    delays = np.zeros(sum(len(sensor.channels) for sensor in config.sensors))
    for stream in (each for each in config.streams if each.sensor):
        delays[stream.channels] = stream.delay
    return delays

"""The paper's algorithms in batch form, as written: they see a whole window before they choose.

Mishra, Shoukry, Karamchandani, Diggavi, Tabuada: Secure State Estimation: Optimal Guarantees
against Sensor Attacks in the Presence of Noise.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from secest_ros.core.arrays import Flags, Floats, times
from secest_ros.core.filters.steady_state import steady_state
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.paper.blocks import blocks_of
from secest_ros.core.spec import Readings, Spec
from secest_ros.errors import SecestError

_EXACT = 1e-9  # relative misfit below which noiseless readings agree


@dataclass(frozen=True)
class ResidueTest:
    """The block residue test of one group of sensors, against the filter of one subset."""

    subset: tuple[str, ...]
    group: tuple[str, ...]
    means: Floats
    """The mean squared residue in each of the paper's groups of ticks, G_l."""
    expected: float
    epsilon: float


@dataclass(frozen=True)
class BatchEstimate:
    """The outcome of a window. `subset` and `states` are None if no subset passes."""

    subset: tuple[str, ...] | None
    states: Floats | None
    """One row per tick of the window."""
    passing: tuple[tuple[str, ...], ...]
    tests: tuple[ResidueTest, ...]


@dataclass(frozen=True)
class Recovery:
    """Every initial state that explains the readings with at most `max_attacked` liars."""

    candidates: tuple[Floats, ...]
    liars: tuple[tuple[str, ...], ...]
    """For each candidate, the sensors that must have lied."""
    state: Floats | None
    """The initial state; None if no state fits, or more than one does."""


def secure_batch(
    config: Spec,
    readings: Mapping[str, ArrayLike] | ArrayLike,
    start: int = 0,
    controls: ArrayLike | None = None,
) -> BatchEstimate:
    """Run Algorithm 2 (`mode: predict`) or 3 (`mode: filter`); Algorithm 1 is the scalar case.

    `readings` has one row per tick for every sensor, or is one table of them all. The steady-state
    filters begin at the zero state; the window begins at tick `start`, and ends where the last
    block still fits.
    """
    system = _linear_system(config)
    redundancy = Redundancy(system)
    redundancy.require()
    blocks = blocks_of(system, redundancy)
    values, driven = _without_control(system, readings, controls)
    longest = max(block.length for block in blocks)
    stop = len(values) - longest + 1
    if start < 0 or stop - start < longest:
        raise SecestError(f'start: {start} leaves no window in {len(values)} ticks. Give more.')

    excluded = redundancy.exclusions()
    excluded = excluded[excluded.sum(axis=1) == redundancy.liars]
    subsets = [_names(system, ~row) for row in excluded]
    filtering = config.mode == 'filter'
    steady = steady_state(system, excluded)
    estimates = _run_filters(system, excluded, steady.filtered, values, filtering)[start:stop]

    tests, worst = [], np.full(len(excluded), -np.inf)
    for block in blocks:
        stacked = np.hstack(
            [values[start + i : stop + i, block.channels] for i in range(block.length)]
        )
        residues = (stacked @ block.inverse.T)[:, None] - estimates @ block.error_map.T
        squares = (residues**2).sum(axis=2)
        means = np.array([squares[i :: block.length].mean(axis=0) for i in range(block.length)])
        expected = block.expectation(steady[filtering], filtering)
        risk = config.false_alarms_per_tick * len(squares) / (len(blocks) * block.length)
        epsilon = block.epsilon(*steady, filtering, len(squares) // block.length, min(risk, 0.01))
        if config.epsilon:
            epsilon[:] = config.epsilon
        group = tuple(system.names[sensor] for sensor in block.sensors)
        for row in np.flatnonzero(~excluded[:, block.sensors].any(axis=1)):
            tests.append(
                ResidueTest(subsets[row], group, means[:, row], expected[row], epsilon[row])
            )
            worst[row] = max(worst[row], (means[:, row].max() - expected[row]) / epsilon[row])

    passing = tuple(subsets[row] for row in np.flatnonzero(worst <= 1))
    if not passing:
        return BatchEstimate(None, None, passing, tuple(tests))
    best = int(worst.argmin())
    states = (estimates[:, best] + driven[start:stop])[:, : config.motion.size]
    return BatchEstimate(subsets[best], states, passing, tuple(tests))


def recover_initial_state(
    config: Spec, readings: Mapping[str, ArrayLike] | ArrayLike, controls: ArrayLike | None = None
) -> Recovery:
    """Decode x(0) from noiseless readings, one row per tick, of which `max_attacked` may lie."""
    system = _linear_system(config)
    redundancy = Redundancy(system)
    values, _ = _without_control(system, readings, controls)
    size = config.motion.size
    powers = [np.linalg.matrix_power(system.transition, tick) for tick in range(len(values))]
    code = (system.matrix @ np.array(powers))[:, :, :size] * system.scale

    found: dict[tuple[str, ...], Floats] = {}
    unique = True
    for lost in combinations(sorted(redundancy.fallible), redundancy.liars):
        used = ~np.isin(system.owner, lost)
        rows, wanted = code[:, used].reshape(-1, size), values[:, used].ravel()
        scaled, _, rank, _ = np.linalg.lstsq(rows, wanted, rcond=None)
        tolerance = _EXACT * (np.abs(code) @ np.abs(scaled)).max(axis=0) + 1e-300
        tolerance = np.maximum(tolerance, _EXACT * np.abs(wanted).max(initial=0.0))
        wrong = (np.abs(code @ scaled - values) > tolerance).any(axis=0)
        if not wrong[used].any():
            found.setdefault(_names(system, system.any_channel(wrong)), scaled * system.scale)
            unique &= bool(rank == size)
    candidates = tuple(found.values())
    state = candidates[0] if unique and len(candidates) == 1 else None
    return Recovery(candidates, tuple(found), state)


def _linear_system(config: Spec) -> StateSpace:
    if not config.motion.linear or not (system := StateSpace(config)).linear:
        raise SecestError("The paper's algorithms need a linear model. Use SecureEstimator.")
    return system


def _names(system: StateSpace, sensors: Flags) -> tuple[str, ...]:
    return tuple(system.names[sensor] for sensor in np.flatnonzero(sensors))


def _table(system: StateSpace, readings: Mapping[str, ArrayLike] | ArrayLike) -> Floats:
    if isinstance(readings, Mapping):
        widths = {name: own.stop - own.start for name, own in system.slices.items()}
        return np.hstack([np.asarray(readings[n], float).reshape(-1, widths[n]) for n in widths])
    table, order = np.asarray(readings, dtype=float), np.argsort(system.spec.listed_channels)
    if not table.ndim or np.prod(table.shape[1:]) != len(order):
        raise ValueError(f'an array needs a row of {len(order)} numbers for each tick')
    return table.reshape(-1, len(order))[:, order]


def _without_control(
    system: StateSpace, readings: Mapping[str, ArrayLike] | ArrayLike, controls: ArrayLike | None
) -> tuple[Floats, Floats]:
    """Give the readings less the effect of the known input, and that input's part of the state."""
    try:
        table = _table(system, readings)
        inputs = None if controls is None else np.reshape(controls, (len(table), -1))
    except (KeyError, TypeError, ValueError) as error:
        raise SecestError(
            f'Give the same number of ticks for each of {", ".join(system.names)} ({error}).'
        ) from None
    # A liar may send anything; what is not a number counts as wildly wrong.
    table = np.nan_to_num(table, nan=1e300)
    values = np.array([system.screen(Readings(row)).values for row in table])
    driven = np.zeros((len(table), system.size))
    if inputs is not None:
        for tick in range(1, len(table)):
            driven[tick] = system.move(driven[tick - 1 : tick], inputs[tick - 1])[0]
    return values - driven @ system.matrix.T, driven


def _run_filters(
    system: StateSpace, excluded: Flags, filtered: Floats, values: Floats, filtering: bool
) -> Floats:
    weights = ~excluded[:, system.owner] / system.variance
    gains = filtered @ system.matrix.T * weights[:, None, :]
    state = np.zeros((len(excluded), system.size))
    estimates = np.empty((len(values), *state.shape))
    for tick, reading in enumerate(values):
        corrected = state + times(gains, reading - state @ system.matrix.T)
        estimates[tick] = corrected if filtering else state
        state = corrected @ system.transition.T
    return estimates

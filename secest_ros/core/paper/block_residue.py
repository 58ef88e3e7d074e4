"""The paper's block residue test, online: over a sliding window, from the past alone."""

from collections import deque
from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.filters.steady_state import SteadyState, steady_state
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.models.system import Screened, System
from secest_ros.core.paper.blocks import Block, blocks_of
from secest_ros.errors import ConfigError

MAX_WINDOW_NUMBERS = 20_000_000


class _Past(NamedTuple):
    tick: Screened
    state: Floats
    covariance: Floats
    control: Floats | None  # that led to this tick
    valid: Flags  # per filter: it had settled, and has not started over since


class _Window:
    """The excess of one block's residues over their expectation, in units of epsilon."""

    def __init__(
        self, block: Block, system: StateSpace, excluded: Flags, steady: SteadyState, blocks: int
    ) -> None:
        spec = system.spec
        self.block = block
        self.applies = ~excluded[:, block.sensors].any(axis=1)
        self._filtering = spec.mode == 'filter'
        count = max(1, spec.window // block.length)
        self._steady = block.expectation(steady[self._filtering], self._filtering)
        risk = spec.false_alarms_per_tick / blocks
        epsilon = spec.epsilon or block.epsilon(*steady, self._filtering, count, risk)
        self._unit = count * epsilon
        # One ring for each of the paper's groups G_l, whose blocks do not overlap.
        self.excess = np.zeros((block.length, count, len(excluded)))
        self.levels = np.zeros((block.length, len(excluded)))

    def add(self, tick: int, start: _Past, misfit: Floats | None) -> None:
        """Add the block that began with `start`. `misfit` is Y - O xhat, or None if incomplete."""
        group, place = tick % self.block.length, tick // self.block.length % self.excess.shape[1]
        excess = 0.0
        if misfit is not None:
            expected = self.block.expectation(start.covariance, self._filtering)
            squares = ((misfit @ self.block.inverse.T) ** 2).sum(axis=1)
            # Rescaled, so that a filter that is still converging meets the same epsilon.
            excess = (squares / expected - 1) * self._steady / self._unit
            excess = excess * (self.applies & start.valid)
        self.excess[group, place] = excess
        self.levels[group] = self.excess[group].sum(axis=0)


class BlockResidueDetector:
    """Algorithms 2 and 3 of the paper, with one epsilon per subset."""

    gates: Floats | None = None

    def __init__(self, system: System, redundancy: Redundancy) -> None:
        if not isinstance(system, StateSpace):
            raise ConfigError('detector: block_residue needs a linear model. Use sequential.')
        self._system = system
        # The witness is not tested.
        excluded = redundancy.exclusions()
        excluded = np.vstack([excluded, excluded[0]])
        blocks = blocks_of(system, redundancy)
        longest = MAX_WINDOW_NUMBERS // (len(blocks) * len(excluded))
        if system.spec.window > longest:
            raise ConfigError(
                f'window: {system.spec.window} ticks take too much memory. Use at most {longest}.'
            )
        steady = steady_state(system, excluded, at_own_rates=True)
        self._windows = [_Window(block, system, excluded, steady, len(blocks)) for block in blocks]
        self._members = np.array([np.isin(range(len(system.names)), b.sensors) for b in blocks])
        self._past: deque[_Past] = deque(maxlen=max(block.length for block in blocks))
        self._levels = np.zeros((len(excluded), len(blocks)))
        self._tick = 0

    def expect(self, bank: FilterBank, tick: Screened) -> None:
        if self._system.spec.mode == 'predict':
            self._remember(bank, tick)

    def test(self, bank: FilterBank, tick: Screened, residuals: Residuals) -> Floats | None:
        if self._system.spec.mode == 'filter':
            self._remember(bank, tick)
        misfits = {length: self._misfits(length) for length in range(1, len(self._past) + 1)}
        for index, window in enumerate(self._windows):
            block = window.block
            if block.length in misfits:
                misfit, present = misfits[block.length]
                complete = present[:, block.channels].all()
                own = misfit[:, :, block.channels].reshape(len(misfit), -1) if complete else None
                window.add(self._tick, self._past[-block.length], own)
                self._levels[:, index] = window.levels.max(axis=0)
        self._tick += 1
        failed = (self._levels > 1) @ self._members
        return np.where(failed, self._system.spec.window, np.inf) if failed.any() else None

    def _remember(self, bank: FilterBank, tick: Screened) -> None:
        state, covariance = bank.state.copy(), bank.covariance.copy()
        self._past.append(_Past(tick, state, covariance, bank.control, bank.settled))

    def _misfits(self, length: int) -> tuple[Floats, Flags]:
        """Compare the last `length` ticks with each filter's forecast from the first of them."""
        state = self._past[-length].state
        misfits = []
        for age in range(-length, 0):
            if age > -length:
                state = self._system.move(state, self._past[age].control)
            misfits.append(self._system.residual(state, self._past[age].tick)[0])
        present = np.array([self._past[age].tick.present for age in range(-length, 0)])
        return np.stack(misfits, axis=1), present

    def forget(self, rows: Indices, sensors: Flags | None = None) -> None:
        self._levels[rows] = 0.0
        for past in self._past:
            past.valid[rows] = False
        for window in self._windows:
            window.excess[:, :, rows] = window.levels[:, rows] = 0.0

    def refutes(self, rows: Indices) -> Flags:
        return np.ones(len(rows), dtype=bool)

    def levels(self, rows: Indices) -> Floats:
        return np.asarray((self._levels[rows, :, None] * self._members).max(axis=1).clip(0.0))

    def evidence(self, rows: Indices) -> Floats:
        return np.asarray(self._levels[rows].max(axis=1))

    def blame(self, rows: Indices) -> Floats:
        return self.levels(rows)

    def worst_tests(self, rows: Indices) -> list[str]:
        return ['block_residue'] * len(rows)

    def is_pre_alarmed(self, row: int) -> bool:
        return False

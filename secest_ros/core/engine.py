"""One tick of the secure estimator: filter, test, judge, report."""

from statistics import NormalDist

import numpy as np

from secest_ros.core.arrays import Flags, Floats, diagonal, transpose, wrap
from secest_ros.core.estimate import Estimate, Status
from secest_ros.core.filters.bank import FilterBank, Residuals
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.integrity.cusum import SequentialDetector
from secest_ros.core.integrity.detector import Detector
from secest_ros.core.integrity.life_cycle import CALM, Jury
from secest_ros.core.models.redundancy import Redundancy, count_filters
from secest_ros.core.models.system import System
from secest_ros.core.paper.block_residue import BlockResidueDetector
from secest_ros.core.spec import Readings, Spec

_WITNESS_AGILITY = 400.0  # times the process noise: manoeuvres 20 times as hard as the model's


class Engine:
    """Runs one filter per hypothesis and publishes the most plausible one."""

    def __init__(self, spec: Spec) -> None:
        count_filters(spec)
        self.spec = spec
        self.system = System(spec)
        self.redundancy = Redundancy(self.system)
        self.redundancy.require()
        self._excluded = self.redundancy.exclusions()
        self._blind = np.zeros(0, dtype=int)
        if not self.redundancy.guaranteed:
            self._blind = np.flatnonzero([self.redundancy.is_blind(row) for row in self._excluded])
        # A tenth of the risk is for the two tails, half for the detector, and the rest is spare.
        self._deviations = -NormalDist().inv_cdf(spec.integrity_risk / 20)
        self.reset()

    def reset(self) -> None:
        """Forget every reading and every verdict."""
        spec, system, excluded = self.spec, self.system, self._excluded
        self.detector: Detector
        self._witness, agility = None, None
        if spec.detector == 'sequential':
            self._witness = len(excluded)
            largest = np.flatnonzero(excluded.sum(axis=1) == self.redundancy.liars)
            self.detector = SequentialDetector(system, len(excluded) + 1, largest)
            agility = np.append(np.zeros(len(excluded)), _WITNESS_AGILITY)
            excluded = np.vstack([excluded, excluded[0]])
        else:
            self.detector = BlockResidueDetector(system, self.redundancy)
        self.bank = FilterBank(
            system,
            excluded,
            self.redundancy.reckoned,
            len(excluded),
            agility,
            self.detector.gates,
        )
        self.jury = Jury(system, self._excluded, self.detector, self._witness)
        self.liveness = Liveness(system)
        self.tick = 0
        self._row_excludes = excluded.copy()
        self._initialized = False
        self._published = self._switches = 0
        self._silent = self.liveness.silent
        self._tolerance = self.redundancy.correctable
        self.residuals: Residuals | None = None
        self._named = self.jury.attacked

    def step(self, readings: Readings) -> Estimate:
        """Take one tick's readings and give the estimate."""
        if not self.tick and not np.isfinite(readings.values).any():
            return self._report()  # the filters' time begins with the first reading
        predicted = self._report() if self.spec.mode == 'predict' else None
        tick = self.system.screen(readings)
        returned = self.liveness.update(readings.values, tick)
        self._restart_filters(returned)
        self.detector.expect(self.bank, tick)
        self.residuals = residuals = self.bank.correct(tick)
        alarm = self.detector.test(self.bank, tick, residuals)
        self.jury.deliberate(self.tick, alarm, self.bank, residuals, self._pace() if alarm else 1.0)
        estimate = predicted or self._report()
        self.bank.predict(readings.control)
        self.tick += 1
        return estimate

    def believed(self) -> Flags:
        """Tell for each sensor whether its reading of the last tick was believed."""
        jury = self.jury
        doubted = jury.excluded[jury.chosen]
        if self._witness is None:  # the paper's detector leaves sensors out without accusing them
            doubted = doubted & (jury.attacked | jury.suspected)
        dropped = self.residuals and self.residuals.dropped
        return np.asarray(~doubted if dropped is None else ~doubted & ~dropped[jury.chosen])

    def _pace(self) -> float:
        """Give the ticks per reading of the slowest sensor that is speaking."""
        return float(self.liveness.periods[~self.liveness.silent].max(initial=1.0))

    def _restart_filters(self, returned: Flags | None) -> None:
        jury = self.jury
        published = self._excluded[jury.chosen]
        trustworthy = jury.passing[jury.chosen]
        if len(jury.refuted):
            # A filter may only inherit from one that never used the sensors it excludes.
            rows = jury.refuted
            heirs = trustworthy & ~(self._row_excludes[rows] & ~published).any(axis=1)
            self.bank.copy(rows[heirs], jury.chosen)
            self.bank.restart(rows[~heirs], self.liveness.latest(), jury.chosen)
        if returned is not None:
            self.bank.restart(self.bank.lost(returned), self.liveness.latest(), jury.chosen)
        if self._witness is not None and jury.attacked is not self._named:
            self._brief_witness(self._witness)
        if len(self._blind) and trustworthy:
            self._refresh_blind_filters()

    def _brief_witness(self, witness: int) -> None:
        """Let the witness leave out the named sensors, so that it can speak about the others."""
        self._named = named = self.jury.attacked
        if (self._row_excludes[witness] != named).any():
            self._row_excludes[witness] = named
            self.bank.leave_out(witness, named)
            self.detector.forget(np.array([witness]))
            self.bank.copy(np.array([witness]), self.jury.chosen)

    def _refresh_blind_filters(self) -> None:
        """Best effort: a filter that cannot see every state coasts on from a recent calm moment."""
        chosen = self.jury.chosen
        rows = self._blind[self._blind != chosen]
        stale = self.bank.ages()[rows] >= self.spec.ticks(self.spec.probation)
        rows = rows[stale | ~self.bank.settled[rows]]
        if len(rows) and self.detector.levels(np.array([chosen])).max() < CALM:
            self.bank.copy(rows, chosen)

    def _report(self) -> Estimate:
        bank, jury, motion = self.bank, self.jury, self.spec.motion
        count, size, chosen = len(self._excluded), motion.size, jury.chosen
        states, jacobian = motion.report(bank.state[:count, :size])
        covariances = bank.covariance[:count, :size, :size]
        if jacobian is not None:
            covariances = jacobian @ covariances @ transpose(jacobian)
        separation = states - states[chosen]
        if motion.angles:
            separation[:, motion.angles] = wrap(separation[:, motion.angles])

        previous = self._published if self._initialized else chosen
        self._switches += previous != chosen
        self._published = chosen
        if not self._initialized and self.tick >= jury.warm_up:
            self._initialized = bool(bank.settled[chosen])
        status = self._status()
        names = self.system.names
        quiet = jury.all_passing
        return Estimate(
            state=states[chosen].copy(),
            covariance=covariances[chosen].copy(),
            bound=self._bound(separation, diagonal(covariances), status),
            status=status,
            attacked=() if quiet else tuple(names[i] for i in np.flatnonzero(jury.attacked)),
            suspected=() if quiet else tuple(names[i] for i in np.flatnonzero(jury.suspected)),
            tolerance=max(self._tolerance, 0),
            switches=self._switches,
            jump=0.0 - separation[previous],
        )

    def _bound(self, separation: Floats, variances: Floats, status: Status) -> Floats:
        """Cover every filter that may be the honest one, with that filter's own error."""
        if status == 'inconsistent':
            return np.full(separation.shape[1], np.inf)
        reach = np.abs(separation) + self._deviations * np.sqrt(np.maximum(variances, 0.0))
        reach[variances >= self.system.unknown_variance] = np.inf
        if not self.jury.all_passing:
            reach = reach[self.jury.vouching(self.tick)]
        return np.asarray(reach.max(axis=0))

    def _status(self) -> Status:
        jury, silent = self.jury, self.liveness.silent
        if silent is not self._silent and (silent != self._silent).any():
            speaking = np.flatnonzero(~self.system.any_channel(silent))
            self._tolerance = self.redundancy.tolerance(speaking.tolist())
        self._silent = silent
        if not jury.passing[jury.chosen]:
            return 'inconsistent'
        is_undecided = self.tick < jury.warm_up and not jury.attacked.any()
        if not jury.passing[0] and not is_undecided:
            return 'attack'
        if not self._initialized:
            return 'initializing'
        promised = min(self.redundancy.liars, self.redundancy.correctable)
        return 'ok' if self._tolerance >= promised else 'degraded'

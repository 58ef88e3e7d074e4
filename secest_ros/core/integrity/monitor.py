"""Fault detection and exclusion: runs the filters and their tests, and acts on the verdicts."""

from collections.abc import Callable

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.bank import Layout, Residuals
from secest_ros.core.filters.factory import bank_for
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.integrity import everyday
from secest_ros.core.integrity.coasting import Coasting, count_copies, lineages
from secest_ros.core.integrity.detector import CALM, Detector
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import LifeCycle
from secest_ros.core.integrity.naming import Naming
from secest_ros.core.integrity.recovery import Recovery
from secest_ros.core.integrity.selection import Selection
from secest_ros.core.integrity.slips import Slips
from secest_ros.core.integrity.standoff import Standoff
from secest_ros.core.integrity.witness import AGILITY, Witness
from secest_ros.core.models.system import Screened, System

_COPIES_SHARE = 0.5  # of the false alarms, where there are copies
_BARELY_CALM = 0.7  # of a threshold; it will do when no hypothesis stands


class Monitor:
    """The bank's rows are the hypotheses, then the witness, then the coasting copies."""

    def __init__(
        self,
        system: System,
        hypotheses: Hypotheses,
        reckoned: Flags,
        liveness: Liveness,
        make_detector: Callable[[float], Detector],
    ) -> None:
        """`make_detector` takes the detector's share of the false alarms."""
        self._system, self._hypotheses, self._liveness = system, hypotheses, liveness
        count, kin = len(hypotheses), lineages(hypotheses)
        self.detector = detector = make_detector(1 - _COPIES_SHARE * bool(kin))
        excluded = np.zeros((count + 1 + count_copies(kin), len(system.names)), dtype=bool)
        excluded[:count] = hypotheses.excluded
        agility = AGILITY * (np.arange(len(excluded)) == count)
        self.bank = bank = bank_for(
            system, Layout(excluded, reckoned, count + 1, agility, detector.gates)
        )
        self.life = life = LifeCycle(system, hypotheses)
        self.coasting = Coasting(bank, kin, life, _COPIES_SHARE)
        self.selection = Selection(bank, hypotheses, life, detector)
        self.naming = Naming(system, hypotheses, life)
        self.slips = Slips(bank, hypotheses, life, self.coasting)
        self._recovery = Recovery(bank, hypotheses, life, detector, self.coasting, liveness)
        self._standoff = Standoff(bank)
        self._witness = Witness(bank, detector, count)
        self._gap = everyday.Assessment(True, np.zeros(count, dtype=bool), 0)
        self._past_levels = np.zeros(hypotheses.excluded.shape)
        self._anchoring = system.is_absolute[system.owner]
        # With no sign of a fault, it counts only while other sensors limit what it could do.
        is_limited = hypotheses.is_slip | hypotheses.has_second_yaw_rate
        self._covered_in_order = np.flatnonzero(hypotheses.is_attack | is_limited)
        self._covered_in_outage = np.flatnonzero(hypotheses.is_attack)
        self._all_pass = np.full((count + 1, len(system.names)), np.inf)
        self.switch: Floats | None = None  # the states before and after, if the last tick had one
        self.is_quiet = True  # every hypothesis stands, and passes
        self.is_episode = False  # the everyday fault of a rate sensor is the published explanation

    @property
    def published(self) -> int:
        """The row of the bank that is the estimate."""
        return self.coasting.speaker(self.selection.chosen)

    @property
    def attacked(self) -> Flags:
        """The sensors that are named."""
        return np.asarray(self.naming.attacked | self.slips.attacked)

    @property
    def suspected(self) -> Flags:
        """The others that one of the simplest explanations does without."""
        return np.asarray((self.naming.suspected | self.slips.suspected) & ~self.attacked)

    def step(self, tick: int, readings: Screened, returned: Flags | None) -> Residuals:
        """Take in one tick. `returned` are the channels that speak for the first time, or again."""
        self.switch = None
        if returned is not None:
            self.bank.welcome(returned, self._liveness.latest(), self.published)
        self.bank.take_side(self.published, readings)
        self.detector.expect(self.bank, readings)
        residuals = self.bank.correct(readings)
        failures = self._test(tick, readings, residuals)
        if failures is not self._all_pass or not self.is_quiet or self.selection.is_open(tick):
            before = self.published
            left = self.bank.report(np.array([before]))[0]
            self._judge(tick, failures)
            self._act(tick, residuals, before)
            if self.published != before:
                self.switch = np.vstack([left, self.bank.report(np.array([self.published]))[0]])
        if tick >= self.selection.warm_up and (replaced := self.coasting.renew(tick)):
            self._recovery.forget(np.array(replaced))
        self.slips.update(tick, self.published)
        return residuals

    def covered(self, tick: int) -> Indices:
        """Give the rows that the error bound covers."""
        if not self.life.is_in_order(tick):
            return np.flatnonzero(self.life.standing | self.life.in_doubt)
        is_outage = not np.count_nonzero(self._anchoring > self._liveness.silent)
        return self._covered_in_outage if is_outage else self._covered_in_order

    def levels(self) -> Floats:
        """Give each sensor's statistic over its threshold, in the best filter that uses it."""
        chosen, sensors = self.selection.chosen, np.arange(len(self._system.names))
        rows = np.full(len(sensors), chosen)
        for sensor in np.flatnonzero(self._hypotheses.excluded[chosen]).tolist():
            rows[sensor] = self._hypotheses.with_sensor(chosen, sensor)
        return np.asarray(np.maximum(self._levels(rows), self._past_levels[rows])[sensors, sensors])

    def _levels(self, rows: Indices) -> Floats:
        return np.asarray(np.maximum(self.detector.levels(rows), self.coasting.levels(rows)))

    def _test(self, tick: int, readings: Screened, residuals: Residuals) -> Floats:
        """Give the ticks that each failure takes to catch, per tested row and sensor."""
        failures = self.detector.test(self.bank, readings, residuals)
        if failures is not None:
            failures = failures * self._system.largest_channel(self._liveness.periods)
        for copies in self.coasting.test(tick, residuals):
            failures = self._all_pass.copy() if failures is None else failures
            place = copies.lineage.parent, copies.lineage.sensor
            failures[place] = min(failures[place], copies.ticks_to_catch)
        if not self.is_quiet and (apart := self._standoff.is_apart).any():
            failures = self._all_pass.copy() if failures is None else failures
            hearing = self.life.halfway(tick)[:, None] & ~self._hypotheses.excluded
            failures[: self._witness.row][hearing & apart] = 0.0
        return self._all_pass if failures is None else failures

    def _judge(self, tick: int, failures: Floats) -> None:
        life, recovery = self.life, self._recovery
        if (quickest := failures[self._witness.row].min()) < np.inf:
            self._witness.note_failure(tick, float(life.term(quickest)))
        verdict = life.judge(tick, failures[: self._witness.row])
        if verdict.forgiven.any():
            self.detector.forget(np.flatnonzero(verdict.forgiven), self._system.is_rate_sensor)
        if len(failed := np.flatnonzero(verdict.rejected | verdict.relapsed)):
            self._past_levels[failed] = self._levels(failed)
            self._reject(verdict.rejected, failures)
            recovery.stop(verdict.relapsed)
        if verdict.rejected[0]:
            self._gap = everyday.assess(
                tick, self.bank, self._hypotheses, life, self.coasting, self.slips.agreed_at
            )
            ruled_out = self._gap.ruled_out | self.coasting.unfounded()
            self._reject(life.reject(tick, ruled_out), failures)
        if life.in_doubt.any():
            refuted = life.in_doubt.copy()
            refuted[refuted] = self.detector.refutes(np.flatnonzero(refuted))
            recovery.stop(refuted)
        self._readmit(tick, verdict.stuck)

    def _readmit(self, tick: int, stuck: Flags) -> None:
        life, implied = self.life, stuck
        if len(served := np.flatnonzero(life.served(tick) & ~self.coasting.unfounded())):
            limit = CALM if life.standing.any() else _BARELY_CALM
            implied = implied | life.readmit(
                served[self.detector.levels(served).max(axis=1) < limit]
            )
            self._past_levels[life.standing] = 0.0
            self.coasting.release()
        if implied.any():
            self._recovery.reinstate(implied)

    def _reject(self, rejected: Flags, failures: Floats) -> None:
        if len(rows := np.flatnonzero(rejected)):
            self.selection.note_blame(rows, self.coasting.levels(rows))
            self.coasting.roll_back(rejected, failures)
            self._recovery.stop(rejected & ~self.life.in_doubt)

    def _act(self, tick: int, residuals: Residuals, before: int) -> None:
        life, selection = self.life, self.selection
        # A gap that lasts is no slip, but wheels that were felt to be wrong stay the likelier liar.
        has_lapsed = life.has_outlasted_horizon(tick) and not self._gap.was_felt
        is_everyday = self._gap.is_everyday and not has_lapsed
        any_stands = life.standing.any()
        if not any_stands:
            has_fallen = life.rejected_at[selection.chosen] == tick
            self._recovery.try_all(tick, before, selection.chosen if has_fallen else None)
        plausible = life.standing
        if not life.standing[0] and not self._gap.is_everyday:
            plausible = everyday.plausible(tick, self.bank, self._hypotheses, life, self.coasting)
        selection.choose(tick, residuals, plausible, is_everyday)
        chosen = selection.chosen
        if any_stands and not life.standing[0]:
            self._recovery.try_heirs(tick, plausible, selection.explanation, chosen, self._gap.age)

        self._watch_excluded(residuals)
        self._name(tick, plausible, is_everyday)
        if self._witness.brief(tick, self.naming.attacked):
            rows = np.array([self._witness.row])
            if any_stands:
                self.bank.copy(rows, self.published)
            else:
                self.bank.restart(rows, self._liveness.latest(), before)
        self.is_quiet = bool(life.standing[0] and not life.failing.any())

    def _watch_excluded(self, residuals: Residuals) -> None:
        """Copies have rules of their own for a sensor's return."""
        row, hypotheses, system = self.selection.explanation, self._hypotheses, self._system
        counts = self.life.standing[row] and not hypotheses.is_copied[row]
        left_out = hypotheses.excluded[row, system.owner] & system.ranging & counts
        self._standoff.update(self.coasting.speaker(row), left_out, residuals)

    def _name(self, tick: int, plausible: Flags, is_everyday: bool) -> None:
        life, hypotheses, chosen = self.life, self._hypotheses, self.selection.chosen
        witnessed = self._witness.confirms(tick, after=life.failed_at[chosen])
        is_shaky = self.detector.is_startled(chosen) or self.coasting.has_snapped_back(chosen)
        self.naming.update(tick, plausible, chosen, witnessed, is_steady=not is_shaky)
        is_fault = life.standing[chosen] and not life.standing[0] and hypotheses.is_everyday[chosen]
        may_be_lie = not is_everyday and (life.standing & hypotheses.is_attack).any()
        self.is_episode = bool(is_fault and not may_be_lie and not self.naming.attacked.any())
        if self.is_episode:
            self.naming.suspected = hypotheses.excluded[chosen]

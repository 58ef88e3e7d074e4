"""Fault detection and exclusion: the one owner of the hypotheses' filters and their resets.

A tick is: correct the filters, gather the evidence, judge each hypothesis, decide, and start anew
the filters that are to be tried. A filter only inherits from a standing one, and from nothing if
none stands.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.detectors import detector_for
from secest_ros.core.filters.bank import Layout, Residuals
from secest_ros.core.filters.factory import bank_for
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.integrity.coasting import Coasting
from secest_ros.core.integrity.decision import Case, Decision, decide
from secest_ros.core.integrity.evidence import Evidence
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import LifeCycle
from secest_ros.core.integrity.separation import Separation
from secest_ros.core.integrity.trails import plan_trails
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.system import Screened, System

_NOTHING = -1


class Monitor:
    """The bank's rows are the hypotheses, the high-Q reference filter, and the sub-filters.

    The reference follows any manoeuvre. When it fails too, it is the sensors that disagree with
    each other, and not the model that broke. It leaves out the named ones, to speak of the others.
    """

    def __init__(
        self, system: System, redundancy: Redundancy, hypotheses: Hypotheses, liveness: Liveness
    ) -> None:
        self._system, self._hypotheses, self._liveness = system, hypotheses, liveness
        count, trails = len(hypotheses), plan_trails(system, hypotheses)
        share = 1 - thresholds.SEPARATION_SHARE * bool(trails)  # of the false alarms
        self._detector = detector = detector_for(system, redundancy, count + 1, share)
        rows = count + 1 + sum(len(trail.slots) for trail in trails)
        excluded = np.zeros((rows, len(system.names)), dtype=bool)
        q_scale = thresholds.REFERENCE_Q_SCALE * (np.arange(rows) == count)
        layout = Layout(excluded, redundancy.reckoned, count + 1, q_scale, detector.gates)
        self.bank = bank = bank_for(system, layout)
        bank.uses[:count] = hypotheses.uses
        bank.let_walk(np.flatnonzero(hypotheses.is_mild), hypotheses.mild.walk, system.spec.horizon)
        self.life = LifeCycle(system.spec, hypotheses)
        self.evidence = Evidence(bank, hypotheses, detector, Separation(bank, trails))
        self.decision = Decision.first(hypotheses)
        self.switch: Floats | None = None  # the states before and after, if the last tick had one
        self._coasting = Coasting(trails, self.life, self.evidence)
        self.open_lies = self._coasting.open_lies
        self._is_absolute = system.is_absolute[system.owner]
        self._aligning = [0, *np.flatnonzero(hypotheses.is_mild).tolist()]  # each finds its own yaw
        self._sources = np.zeros(count, dtype=int)  # of the filters on probation
        self.is_quiet = False  # every hypothesis stands and passes, and nobody is suspected

    @property
    def published(self) -> int:
        """The row of the bank that is the estimate."""
        return int(self.evidence.outputs[self.decision.chosen])

    def step(self, tick: int, readings: Screened, returned: Flags | None) -> None:
        """Take in one tick. `returned` are the channels that speak for the first time, or again."""
        bank, evidence, before, self.switch = self.bank, self.evidence, self.published, None
        if returned is not None:
            bank.welcome(returned, self._liveness.latest(), before)
        bank.take_side(before, readings)
        self._detector.expect(bank, readings)
        residuals = bank.correct(readings)
        failures = evidence.gather(tick, readings, residuals, self._liveness.periods)
        is_open = not self.is_quiet or evidence.has_long_slip
        if failures is not None or (is_open and self._has_news(tick, readings)):
            if evidence.has_long_slip:
                bank.end_slips(before, self._liveness.silent)
            left = bank.report(np.array([before]))[0]
            self._judge(tick, evidence.all_pass.copy() if failures is None else failures, residuals)
            self._act(tick, before)
            if self.published != before:
                self.switch = np.vstack([left, bank.report(np.array([self.published]))[0]])
        if tick >= self.life.warm_up:
            bank.count_knowledge(self._aligning)
            if replaced := self._coasting.renew(tick, self.decision.chosen):
                self._forget(np.array(replaced))

    def recall(self, tick: int, named: Flags, is_apart: bool) -> None:
        """Take the filters for a memory that has named these. It may be apart from the sensors."""
        self._coasting.recall(tick, named | (self._hypotheses.watched & is_apart))
        if named.any():
            failures = self.evidence.all_pass.copy()
            failures[:-1][~self._hypotheses.spoilt & named] = 0.0
            self._judge(tick, failures, None)
            self.evidence.failed_tests[~self.life.standing] = 'checkpoint'
            self.decision = self.decision._replace(attacked=named)
            self._act(tick, 0)

    def _has_news(self, tick: int, readings: Screened) -> bool:
        """Between two positions, a dead reckoning that passes its tests changes next to nothing."""
        is_due = tick < self.life.opening or tick % self.life.warm_up == 0
        is_due = is_due or not self.evidence.separation.watches
        return is_due or bool(readings.present @ self._is_absolute)

    def _judge(self, tick: int, failures: Floats, residuals: Residuals | None) -> None:
        life, evidence, hypotheses = self.life, self.evidence, self._hypotheses
        if (quickest := failures[-1].min()) < np.inf:
            evidence.reference_failed = tick, tick + float(life.term(quickest))
        failures = failures[:-1]
        if residuals and not life.standing[0] and (apart := self._apart(tick, residuals)).any():
            failures[life.halfway(tick)[:, None] & ~hypotheses.excluded & apart] = 0.0
        verdict = life.judge(tick, failures)
        rejected = verdict.rejected
        if rejected[0]:
            rejected = rejected | life.reject(tick, self._coasting.unfounded())
        if verdict.forgiven.any():
            self._detector.forget(np.flatnonzero(verdict.forgiven), self._system.is_rate_sensor)
        if rejected.any():
            evidence.note_failure(np.flatnonzero(rejected))
        if not life.standing[0] or (rejected | verdict.relapsed).any():
            self._coasting.roll_back(tick, rejected, failures, self.decision.chosen)
            evidence.gap = self._coasting.describe_gap(tick, is_new=rejected[0])
        stopped = verdict.relapsed | rejected & ~life.in_doubt
        if len(doubted := np.flatnonzero(life.in_doubt)):
            stopped[doubted] |= self._detector.refutes(doubted)
        self._stop(stopped)
        self._readmit(tick, verdict.stuck)
        evidence.losers = self._coasting.losers()

    def _apart(self, tick: int, residuals: Residuals) -> Flags:
        """Find the sensors that the way back leaves out, and that fail a post-exclusion test."""
        row, system, evidence = self.decision.way_back, self._system, self.evidence
        excluded = self._hypotheses.excluded[row]
        apart = excluded & self._coasting.follow(tick, row, residuals)
        if system.ranging.any():
            counts = self.life.standing[row] and not self._hypotheses.is_copied[row]
            left_out = excluded[system.owner] & system.ranging & ~self._liveness.silent & counts
            evidence.range_test.update(evidence.outputs[row], left_out, residuals)
            apart = apart | system.any_channel(evidence.range_test.is_apart)
        return np.asarray(apart)

    def _readmit(self, tick: int, implied: Flags) -> None:
        life, evidence = self.life, self.evidence
        test = evidence.gap_tests.get(self.decision.way_back)
        if len(served := np.flatnonzero(life.served(tick, bool(test and test.has_landed)))):
            limit = thresholds.CALM if life.standing.any() else thresholds.BARELY_CALM
            levels = self._detector.levels(served)
            if not evidence.separation.watches:  # the others outvote one that comes back lying
                levels[:, ~self._system.any_channel(~self._liveness.silent)] = 0.0
            is_calm = levels.max(axis=1) < limit
            implied = implied | life.readmit(served[is_calm & ~self._coasting.unfounded()[served]])
            evidence.last_ratios[life.standing] = 0.0
            self._coasting.release(tick)
        if implied.any():
            self._reinstate(implied)

    def _act(self, tick: int, before: int) -> None:
        life, evidence, last = self.life, self.evidence, self.decision
        if not (any_stands := life.standing.any()):
            self._try_all(tick, before)
        evidence.compare(tick, life)
        self.decision = decision = decide(Case(tick, self._hypotheses, life, evidence), last)
        if any_stands and not life.standing[0]:
            self._try_simpler(tick)
        reference, named = np.array([len(life.standing)]), decision.attacked
        uses = ~(named & (decision.accused_at >= 0))[self._system.owner]  # it follows a slip itself
        if evidence.reference_failed[0] == tick or (self.bank.uses[reference] != uses).any():
            self.bank.uses[reference] = uses
            self._detector.forget(reference)
            if any_stands:
                self.bank.copy(reference, self.published)
            else:
                self.bank.restart(reference, self._liveness.latest(), before)
        is_open = self._system.spec.detector == 'block_residue' or tick < life.opening
        is_troubled = life.failing.any() or (decision.attacked | decision.suspected).any()
        self.is_quiet = bool(life.standing[0] and not is_troubled and not is_open)

    def _try_simpler(self, tick: int) -> None:
        """Put on probation the hypotheses that take back what the way back leaves out.

        If that is not published, they keep the published heading and take only its position. They
        must then pass for twice the age of the gap, so that a drift shows again.
        """
        life, bank, hypotheses = self.life, self.bank, self._hypotheses
        chosen, way_back, plausible = self.decision[:3]
        is_given_up = ~plausible | hypotheses.is_cheap & ~hypotheses.is_cheap[way_back]
        orphans = life.on_probation & ((self._sources == _NOTHING) | is_given_up[self._sources])
        self._stop(orphans)
        rows = np.flatnonzero(hypotheses.within(way_back) & ~life.standing & ~life.on_probation)
        if not len(rows):
            return
        self._sources[rows], bank.uses[rows] = way_back, hypotheses.uses[rows]
        if bank.is_lost(self.published):
            bank.restart(rows, self._liveness.latest(), self.published)
        else:
            bank.copy(rows, self.published)
        # A fault that was no slip, or outlasts a first try, has left another scale or bias.
        gap, faulty = self.evidence.gap, hypotheses.excluded[way_back] & hypotheses.has_faults
        has_lasted = life.failed_at[rows] > life.rejected_at[rows]
        has_lasted |= gap.was_felt is False and not gap.began_in_slip
        bank.reopen_errors(rows[has_lasted], faulty)
        ticks_to_catch = self._coasting.reacquire(tick, rows, way_back)
        if way_back != chosen:
            ticks_to_catch = gap.age
            bank.reopen_position(rows, self.evidence.outputs[way_back])
        life.begin_probation(tick, rows, orphans[rows], ticks_to_catch)

    def _try_all(self, tick: int, published: int) -> None:
        """With no hypothesis standing, start each from its own sensors, or from the row given."""
        life, bank, hypotheses = self.life, self.bank, self._hypotheses
        rows = np.flatnonzero(~life.on_probation | (self._sources != _NOTHING))
        if not len(rows):
            return
        self._sources[rows], bank.uses[rows] = _NOTHING, hypotheses.uses[rows]
        life.begin_probation(tick, rows, np.ones(len(rows), dtype=bool), 0)
        inherits = hypotheses.is_copied[rows]
        bank.copy(rows[inherits], published)
        bank.restart(rows[~inherits], self._liveness.latest(), published)
        self._forget(rows)

    def _reinstate(self, implied: Flags) -> None:
        """Make each of these a copy of the simplest hypothesis that implies it."""
        hypotheses, life, rows = self._hypotheses, self.life, np.flatnonzero(implied)
        sound, waiting = np.flatnonzero(life.standing & ~life.failing & ~implied), implied.copy()
        for source in sound[hypotheses.sizes[sound].argsort(kind='stable')]:
            heirs = waiting & hypotheses.implied_by(np.arange(len(hypotheses)) == source)
            self.bank.copy(np.flatnonzero(heirs), self.evidence.outputs[source])
            waiting &= ~heirs
            if not waiting.any():
                break
        self.bank.uses[rows] = hypotheses.uses[rows]
        self._forget(rows)

    def _stop(self, hypotheses: Flags) -> None:
        """Let filters rest, since what they have heard is of no more use."""
        if len(rows := np.flatnonzero(hypotheses)):
            self.life.on_probation[rows] = self.life.in_doubt[rows] = self.bank.uses[rows] = False
            self._detector.forget(rows)

    def _forget(self, rows: Indices) -> None:
        """Drop the evidence and the trails of filters that have been replaced."""
        self._detector.forget(rows)
        self._coasting.clear(rows)

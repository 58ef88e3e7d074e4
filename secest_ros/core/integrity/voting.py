"""Fault detection and exclusion among more sensors than a bank of hypotheses can hold.

The published filter has the usual tests. A sensor that fails them is suspected, and left out. It
is named only when k + 1 groups vote against it, since one of those is honest. Either way it is
taken back after a probation in which it has agreed with the published filter.
"""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters.bank import Layout, Residuals
from secest_ros.core.filters.gains import expected_spread
from secest_ros.core.filters.groups import PUBLISHED, GroupBank
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.integrity.cusum import SequentialDetector
from secest_ros.core.integrity.decision import Decision, decide_by_vote
from secest_ros.core.integrity.evidence import Evidence
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import NEVER, LifeCycle
from secest_ros.core.integrity.separation import Separation
from secest_ros.core.integrity.votes import VoteTest
from secest_ros.core.models.groups import Groups
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.models.system import Screened, System

_EVERY = slice(None)


class VotingEvidence(Evidence):
    """It has the one hypothesis that is published, so what failed is kept per sensor."""

    def __init__(
        self, bank: GroupBank, hypotheses: Hypotheses, detector: SequentialDetector
    ) -> None:
        super().__init__(bank, hypotheses, detector, Separation(bank, []))
        self.votes = VoteTest(bank, thresholds.VOTE_SHARE)
        self.offences = np.full(len(bank.system.names), '', dtype=object)  # of those left out

    def sensor_ratios(self, chosen: int) -> Floats:
        own, voted = self.detector.levels(PUBLISHED)[0], self.votes.levels()
        return np.asarray(np.max([own, voted, self.offences != ''], axis=0))

    def failed_test(self, sensor: int, without: int, standing: Flags) -> str:
        return str(self.offences[sensor])


class VotingMonitor:
    """Stands where `Monitor` does."""

    published, switch = 0, None

    def __init__(
        self, system: System, groups: Groups, hypotheses: Hypotheses, liveness: Liveness
    ) -> None:
        self._system, self._liveness, self._members = system, liveness, groups.members
        assert isinstance(system, StateSpace)  # `why_no_groups` refuses the others
        excluded = np.vstack([groups.exclusions(), ~groups.members])
        self._detector = SequentialDetector(system, len(excluded), 1 - thresholds.VOTE_SHARE)
        layout = Layout(excluded, groups.reckoned, len(excluded), None, self._detector.gates)
        self.bank = GroupBank(system, layout)
        self.life, self.decision = LifeCycle(system.spec, hypotheses), Decision.first(hypotheses)
        self.evidence = VotingEvidence(self.bank, hypotheses, self._detector)
        self.is_quiet, self._groups = True, np.arange(1, len(excluded))
        self._due = np.full(len(system.names), NEVER)  # the end of each one's probation
        self._terms = np.zeros(len(system.names), dtype=int)
        # Per channel on probation: the sums of 1, z, z^2, and the filter's share of z's variance.
        self._trial = np.zeros((4, len(system.channels)))
        self._restarted_at = NEVER

    def open_lies(self) -> list[tuple[int, int]]:
        """No filter coasts, so none holds a lie open."""
        return []

    def recall(self, tick: int, named: Flags, is_apart: bool) -> None:
        """Go on from a memory that has named these."""
        self._act(tick, named, named & False, np.zeros(len(named)), 'checkpoint')

    def step(self, tick: int, readings: Screened, returned: Flags | None) -> None:
        """Take in one tick. `returned` are the channels that speak for the first time, or again."""
        bank, evidence, votes = self.bank, self.evidence, self.evidence.votes
        if returned is not None:
            bank.welcome(returned, self._liveness.latest())
            self._forget(np.flatnonzero(bank.ages() == 0))
        prior = bank.covariance.copy()
        residuals = bank.correct(readings)
        failures = evidence.gather(tick, readings, residuals, self._liveness.periods)
        votes.test(prior[1:], residuals)
        if failures is not None and len(
            lost := self._groups[np.isfinite(failures[1:]).any(axis=1)]
        ):
            bank.reseed(lost)
            self._forget(lost)
        if not self.is_quiet:
            self._try(tick, prior[:1], residuals)
        convicted, to_catch = self._convicted()
        failed = convicted & False if failures is None else np.isfinite(failures[0])
        if failures is not None and failed.any():
            to_catch = np.where(convicted, to_catch, failures[0])
        if failed.any():
            self._act(tick, convicted, failed, to_catch, self._detector.worst_tests(PUBLISHED)[0])
        elif convicted.any():
            self._act(tick, convicted, failed, to_catch, 'bias')
        if tick >= self.life.warm_up:
            bank.count_knowledge([0])

    def _convicted(self) -> tuple[Flags, Floats]:
        """Count the votes. A group that its own sensors object to abstains, as in a manoeuvre."""
        votes, system = self.evidence.votes, self._system
        if ((convicted := votes.convicted()) & ~self.decision.attacked).any():
            is_unsure = self._detector.levels(self._groups).max(axis=1) > thresholds.PRE_ALARM
            votes.forget(np.flatnonzero(is_unsure))
            convicted = votes.convicted()
        to_catch = np.zeros(len(convicted))
        for sensor in (convicted > self.decision.attacked).nonzero()[0].tolist():
            period = self._liveness.periods[system.owner == sensor].max()
            to_catch[sensor] = votes.readings_to_catch(sensor) * period
        return convicted, to_catch

    def _act(self, tick: int, convicted: Flags, failed: Flags, to_catch: Floats, test: str) -> None:
        system, last = self._system, self.decision
        self.evidence.votes.forget(_EVERY, np.flatnonzero(convicted[system.owner]))
        if not failed.any() and not (convicted & ~last.attacked).any():
            self._begin_trials(tick, convicted)
            return
        blame = self._detector.blame(PUBLISHED)[0] * failed * ~system.is_trusted + failed
        decision, is_explained = decide_by_vote(tick, system, last, convicted, blame)
        is_new = (decision.attacked | decision.suspected) & (self.evidence.offences == '')
        self.evidence.offences[is_new] = np.where(failed | (test == 'checkpoint'), test, 'bias')[
            is_new
        ]
        self._terms[is_new] = self.life.term(to_catch[is_new])
        self._begin_trials(tick, is_new | convicted)
        reach = np.sqrt(system.variance) * self._detector.gates  # anything more was dropped
        self.bank.discount(is_new[system.owner], reach)
        self._adopt(decision)
        if len(cleared := self._groups[self._members @ (decision.attacked & ~last.attacked)]):
            self.bank.reseed(cleared)
            self._forget(cleared)
        if not is_explained:
            self._start_over(tick)
        elif is_new.any():  # the others' tests have felt the pull of those who are out now
            self._detector.forget(PUBLISHED, is_new if failed.any() else None)

    def _start_over(self, tick: int) -> None:
        """Once, that may be a manoeuvre. If it is needed again at once, nothing fits."""
        self.life.standing[0] = tick - self._restarted_at > self.life.probation
        self._restarted_at, self.is_quiet = tick, False
        self.bank.restart(PUBLISHED, self._liveness.latest())
        self._forget(np.flatnonzero(self.bank.ages() == 0))

    def _try(self, tick: int, prior: Floats, residuals: Residuals) -> None:
        """Hold those who are left out against the published filter: the post-exclusion test."""
        system, last = self._system, self.decision
        self.life.standing[0] |= tick - self._restarted_at > self.life.probation
        if len(heard := ((residuals.weights > 0) > self.bank.uses[0]).nonzero()[0]):
            spread = expected_spread(prior, residuals.jacobian[heard])[0]
            variance, gate = spread + 1 / residuals.weights[heard], self._detector.gates[heard]
            misses = residuals.innovation[0, heard] / np.sqrt(variance)
            misses = np.minimum(np.maximum(misses, -gate), gate)
            self._trial[:, heard] += [np.ones(len(heard)), misses, misses**2, spread / variance]
        if (is_due := (last.attacked | last.suspected) & (tick >= self._due)).any():
            count = self._trial[0].clip(1)
            mean, square, share = self._trial[1:] / count
            is_off = mean**2 > thresholds.TRIAL_MEAN**2 * (share + 1 / count)
            is_off |= square - mean**2 > thresholds.TRIAL_SCATTER
            stays = ~is_due | system.any_channel(is_off)
            self._begin_trials(tick, is_due)
            self.evidence.votes.forget(_EVERY, np.flatnonzero(~stays[system.owner]))
            self._adopt(last.keeping(stays))
        self.is_quiet = bool(self.life.standing[0] and not self.decision.is_attack)

    def _begin_trials(self, tick: int, sensors: Flags) -> None:
        self._due[sensors] = tick + self._terms[sensors]
        self._trial[:, sensors[self._system.owner]] = 0.0

    def _adopt(self, decision: Decision) -> None:
        """A suspect stays in its group, which must owe nothing to a test that liars can sway."""
        self.decision, owner, is_out = (
            decision,
            self._system.owner,
            decision.attacked | decision.suspected,
        )
        self.bank.uses[0] = ~is_out[owner]
        self.bank.uses[1:] = (self._members & ~decision.attacked)[:, owner]
        self.evidence.offences[~is_out] = ''
        self.is_quiet = self.is_quiet and not decision.is_attack

    def _forget(self, rows: Indices) -> None:
        self._detector.forget(rows)
        self.evidence.votes.forget(rows[rows > 0] - 1)

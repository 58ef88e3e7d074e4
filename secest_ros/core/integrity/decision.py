"""The decision: what is published, who is named, and what is passed on.

These are pure functions of the hypotheses' standing, the evidence and the last decision. The choice
is made anew on every tick. Priors and weak evidence choose only what is published; a sensor is
named when every plausible explanation does without it.
"""

from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices, diagonal
from secest_ros.core.integrity.evidence import Evidence
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.life_cycle import NEVER, LifeCycle
from secest_ros.core.models.system import System


class Case(NamedTuple):
    """All that a decision may look at."""

    tick: int
    hypotheses: Hypotheses
    life: LifeCycle
    evidence: Evidence


class Decision(NamedTuple):
    """Flags are per sensor, but for `plausible`."""

    chosen: int  # the hypothesis that is published
    way_back: int  # the one that readmission starts from: an everyday fault, if one fits
    plausible: Flags
    attacked: Flags
    suspected: Flags
    accused_at: Indices  # since when every plausible hypothesis has left it out
    is_attack: bool = False  # something is wrong, and an everyday fault is not the likeliest cause

    @classmethod
    def first(cls, hypotheses: Hypotheses) -> 'Decision':
        """Give the decision before any evidence."""
        nobody = np.zeros(hypotheses.excluded.shape[1], dtype=bool)
        return cls(0, 0, np.ones(len(hypotheses), dtype=bool), nobody, nobody, nobody + NEVER)

    def keeping(self, sensors: Flags) -> 'Decision':
        """Give the same with all other sensors believed again."""
        attacked, suspected = self.attacked & sensors, self.suspected & sensors
        is_attack = bool(attacked.any() or suspected.any())
        return self._replace(attacked=attacked, suspected=suspected, is_attack=is_attack)


def decide(case: Case, last: Decision) -> Decision:
    """Choose a hypothesis, and name the sensors that are left without an excuse."""
    hypotheses, life = case.hypotheses, case.life
    plausible = _plausible(case, last)
    chosen, way_back, is_everyday = _choose(case, plausible, last)
    accused = suspected = np.zeros_like(last.attacked)
    if plausible.any():
        accused = np.asarray(hypotheses.spoilt[plausible].all(axis=0) & hypotheses.may_lie)
        suspected = np.asarray(hypotheses.excluded[hypotheses.simplest(plausible)].any(axis=0))
    accused_at = np.where(accused, last.accused_at, NEVER)
    accused_at[accused & (accused_at == NEVER)] = case.tick
    attacked = accused & last.attacked
    for sensor in np.flatnonzero(accused & ~attacked).tolist():
        attacked[sensor] = _is_confirmed(case, chosen, sensor, accused_at[sensor])
    if is_everyday and not attacked.any():
        suspected = hypotheses.touched[chosen]
    slipping, is_sure = _slipping(case, plausible, chosen, last)
    attacked, suspected = attacked | is_sure, suspected | slipping
    is_undecided = case.tick < life.warm_up
    is_attack = attacked.any() or not (life.standing[0] or is_everyday or is_undecided)
    suspected = suspected & ~attacked
    return Decision(chosen, way_back, plausible, attacked, suspected, accused_at, bool(is_attack))


def decide_by_vote(
    tick: int, system: System, last: Decision, convicted: Flags, blame: Floats
) -> tuple[Decision, bool]:
    """Name those whom k + 1 groups contradict, and suspect the worst that fails a published test.

    `blame` is 0 for a sensor that passes. Also tell whether k liars can explain all this.
    """
    room = system.spec.max_attacked
    attacked = last.attacked | convicted
    if not (is_explained := attacked.sum() <= room):
        attacked = last.attacked
    failed = (blame > 0) & ~attacked
    suspected = last.suspected & ~attacked
    if (attacked | suspected).sum() > room:  # the liars have had honest sensors suspected
        suspected = np.zeros_like(suspected)
    if failed.any() and (attacked == last.attacked).all():
        worst = np.arange(len(blame)) == (blame * failed).argmax()
        is_explained &= (attacked | suspected | failed).sum() <= room
        is_explained &= not system.is_trusted @ worst
        suspected = suspected | worst & is_explained
    accused_at = np.where(attacked & ~last.attacked, tick, last.accused_at)
    decision = last._replace(attacked=attacked, suspected=suspected, accused_at=accused_at)
    return decision.keeping(attacked | suspected), bool(is_explained)


def vetted(evidence: Evidence, decision: Decision) -> Flags:
    """Find the sensors whose readings of the last tick may be passed on."""
    row = evidence.outputs[decision.chosen]
    doubted = evidence.hypotheses.spoilt[decision.chosen] | (evidence.slip_times(row) > 0)
    if evidence.bank.system.spec.detector == 'block_residue':  # it excludes without accusing
        doubted = doubted & (decision.attacked | decision.suspected)
    return np.asarray(~doubted & evidence.bank.passed(row, evidence.residuals))


def _plausible(case: Case, last: Decision) -> Flags:
    """Find the standing hypotheses that count as explanations. The bound covers the others too."""
    tick, hypotheses, life, evidence = case
    if life.standing[0]:
        return life.standing
    gap, is_fault = evidence.gap, hypotheses.is_everyday & ~hypotheses.is_attack
    unlikely = is_fault & life.has_outlasted_horizon(tick)  # a fault ends
    if gap.metres > thresholds.NARROW_GAP and not (gap.was_felt or gap.is_sequel):
        is_ruled_out = np.where(hypotheses.is_slip, not gap.fits_slip, hypotheses.is_limited)
        unlikely |= is_fault & is_ruled_out
        # Wheels that an accelerometer has borne out could only have lied very smoothly.
        if gap.was_felt is False and tick - life.rejected_at[0] >= life.brief:
            unlikely |= hypotheses.is_slip
    # A ride fits any gentle drift, so the IMU must have felt it before a liar was named.
    if not hypotheses.is_ride[last.way_back]:
        unguided = evidence.peaks[life.standing & (hypotheses.excluded @ hypotheses.watched)]
        is_felt = ((unguided > thresholds.PRE_ALARM) @ evidence.bank.system.is_odometer).all()
        unlikely |= hypotheses.is_ride & (not is_felt or last.attacked @ hypotheses.watched)
    # The mild faults explain a gap only if they leave little of it.
    for row in np.flatnonzero(hypotheses.is_mild).tolist():
        is_slipping = evidence.slip_times(row).max() > thresholds.BRIEF_FAULT
        has_failed = tick - life.failed_at[row] < life.probation
        unlikely[row] = is_slipping or has_failed or _is_strained(case, last)[row]
    has_other = (life.standing & ~unlikely).any()
    return np.asarray(life.standing & ~(unlikely & has_other))


def _is_strained(case: Case, last: Decision, rival: float = 0.0) -> Flags:
    """Find the hypotheses that a watched sensor has lately come near to failing.

    They must also have come nearer than the test ratio of their `rival`.
    """
    _, hypotheses, _, evidence = case
    limit = max(thresholds.PRE_ALARM, rival)
    if last.way_back and not hypotheses.is_cheap[last.way_back] and rival < limit:
        limit = thresholds.ALL_CLEAR
    return np.asarray((evidence.peaks * hypotheses.watched).max(axis=1) > limit)


def _choose(case: Case, plausible: Flags, last: Decision) -> tuple[int, int, bool]:
    """Give the hypothesis to publish, the way back, and whether an everyday fault is likeliest."""
    tick, hypotheses, life, evidence = case
    bank, gap = evidence.bank, evidence.gap
    if not life.standing.any():
        return _least_bad(case, last.chosen), last.way_back, False
    rows = np.flatnonzero(life.standing & ~life.failing & hypotheses.is_largest)
    if bank.system.spec.detector == 'block_residue' and len(rows):  # the paper leaves k out
        variances = diagonal(bank.covariance)[rows, : bank.system.motion.size].sum(axis=1)
        return (row := int(rows[variances.argmin()])), row, False
    if life.standing[0]:
        row = _furthest_from_all(case) if tick < life.opening else 0
        return row, row, False
    simplest = hypotheses.simplest(plausible)
    faults, lies = simplest & hypotheses.is_cheap, simplest & ~hypotheses.is_cheap
    lie = _likeliest(case, lies, last.chosen) if lies.any() else None
    if lie is not None:
        # Evidence decides: what the watched sensor has against a fault, and the rest against a lie.
        against_lie = max(evidence.peaks[lie].max(), thresholds.BARELY_CALM * bool(gap.was_felt))
        if not (faults := faults & ~_is_strained(case, last, against_lie)).any():
            return lie, lie, False
    # Priors break the tie.
    fault = _likeliest(case, faults, last.way_back)
    is_narrow = gap.metres <= thresholds.NARROW_GAP and not life.has_outlasted_horizon(tick)
    is_likely = is_narrow or gap.was_felt or gap.is_sequel or hypotheses.is_mild[fault]
    if lie is not None and not is_likely:
        return lie, fault, False
    is_likely = is_likely or not (life.standing & hypotheses.is_attack).any()
    return fault, fault, bool(is_likely and hypotheses.is_everyday[fault])


def _likeliest(case: Case, candidates: Flags, holder: int) -> int:
    """Give the one whose exclusions look most at fault, and whose other sensors look least so."""
    _, hypotheses, _, evidence = case
    rows = np.flatnonzero(candidates)
    if len(rows) > 1 and (settled := evidence.bank.settled[rows]).any():
        rows = rows[settled]
    if len(rows) == 1:
        return int(rows[0])
    places, sensors = np.nonzero(hypotheses.excluded[rows])
    parents = list(map(hypotheses.with_sensor, rows[places].tolist(), sensors.tolist()))
    blame = evidence.blame[parents, sensors].reshape(len(rows), -1).sum(axis=1)
    merit = blame - evidence.detector.evidence(rows) + hypotheses.priors[rows]
    merit += thresholds.HYSTERESIS * (rows == holder)
    return int(rows[(merit - merit.max()).round(6).argmax()])  # so that units break no tie


def _furthest_from_all(case: Case) -> int:
    """Give the one whose exclusions matter most, or hypothesis 0 if none matter much.

    This is for the first ticks, when a sensor may have lied all along and no test can tell yet.
    Such a lie stands further apart with every tick, and chance does not, so the bar rises.
    """
    tick, hypotheses, life, evidence = case
    bank, size = evidence.bank, evidence.bank.system.motion.size
    rows = np.flatnonzero(~life.failing & ~hypotheses.is_copied & ~hypotheses.is_mild)
    rows, variance = rows[bank.settled[rows]], diagonal(bank.covariance)[:, :size]
    gained = variance[rows] - variance[0]
    separation = bank.state[rows, :size] - bank.state[0, :size]
    distance = (separation**2 / np.where(gained > 1e-6 * variance[0], gained, np.inf)).max(axis=1)
    bar = thresholds.STANDS_APART[0] + thresholds.STANDS_APART[1] * tick
    return int(rows[distance.round(6).argmax()]) if distance.max(initial=0.0) > bar else 0


def _least_bad(case: Case, holder: int) -> int:
    """With none standing, give the one that has been calm the longest, or else hypothesis 0."""
    tick, hypotheses, life, evidence = case
    rows = np.flatnonzero((tick - life.calm_since >= thresholds.PROMISING) & ~hypotheses.is_copied)
    limits = np.where(rows == holder, 1, thresholds.CALM)
    rows = rows[evidence.detector.levels(rows).max(axis=1) < limits]
    if not len(rows):
        return 0
    return holder if holder in rows else int(rows[life.calm_since[rows].argmin()])


def _is_confirmed(case: Case, chosen: int, sensor: int, accused_at: int) -> bool:
    """The best sensor is also the first to see a hard manoeuvre, and wheels slip. Both pass.

    So a sensor is confirmed if it fails again a while later, or if the reference filter objects.
    """
    tick, hypotheses, life, evidence = case
    system, gap_test = evidence.bank.system, evidence.gap_tests.get(chosen)
    if evidence.detector.is_pre_alarmed(chosen) or (gap_test and not gap_test.is_apart):
        return False
    waited = life.failed_at[hypotheses.with_sensor(chosen, sensor)] - accused_at
    if system.spec.detector == 'block_residue':
        return True
    if system.is_rate_sensor[sensor]:
        return bool(waited >= life.brief)
    is_plain = evidence.confirmed(tick, life.failed_at[chosen])[sensor]
    return bool(is_plain or 2 * waited >= life.probation)


def _slipping(case: Case, plausible: Flags, chosen: int, last: Decision) -> tuple[Flags, Flags]:
    """Find the odometers in a long slip, and those of them that are named.

    A filter that follows a slip has in effect left that sensor out, and fails no test for it.
    """
    _, hypotheses, _, evidence = case
    nobody, rows = np.zeros_like(last.attacked), np.flatnonzero(plausible)
    if evidence.slips is None or not len(rows):
        return nobody, nobody
    seconds = evidence.slip_times(evidence.outputs[rows])
    # A hypothesis's own filter may be older than its output, and have seen the slip begin.
    seconds = np.maximum(seconds, evidence.slip_times(rows) * (rows != chosen)[:, None])
    published = evidence.slip_times(evidence.outputs[chosen])
    is_left_out = hypotheses.excluded[chosen] & seconds.any(axis=0)
    slipping = is_left_out | (published > thresholds.BRIEF_FAULT)
    without = hypotheses.spoilt[rows] | (seconds > 2 * thresholds.BRIEF_FAULT)
    # A filter with no position may stay in a slip that has ended, so row 0 must see it too.
    is_sure = without.all(axis=0) & (evidence.slip_times(0) > 0)
    return slipping, slipping & hypotheses.may_lie & (is_sure | last.attacked)

"""One tick of the secure estimator: filter, test, exclude, report."""

import math
from itertools import compress

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.alert import Alert
from secest_ros.core.arrays import Flags, Floats, wrap
from secest_ros.core.checkpoint import Checkpoint, Recall
from secest_ros.core.estimate import Estimate, Status
from secest_ros.core.events import Event, Explainer
from secest_ros.core.filters.bank import FilterBank
from secest_ros.core.filters.factory import system_for
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.integrity.decision import Decision, vetted
from secest_ros.core.integrity.evidence import Evidence
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.monitor import Monitor
from secest_ros.core.integrity.protection import Horizontal, ProtectionLevel, VotedProtectionLevel
from secest_ros.core.integrity.voting import VotingMonitor
from secest_ros.core.models.groups import Groups, redundancy_of
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.system import System
from secest_ros.core.spec import Placement, Readings, Spec


class Engine:
    """Runs one filter per hypothesis and publishes the most plausible one."""

    def __init__(self, spec: Spec) -> None:
        self.spec, (self.system, self.redundancy) = spec, _checked(spec)
        self.hypotheses = Hypotheses(self.system, self.redundancy)
        level = VotedProtectionLevel if isinstance(self.redundancy, Groups) else ProtectionLevel
        self._protection_level = level(self.system, self.hypotheses)
        self.alert = Alert(spec)
        self.switched_off = np.zeros(len(spec.sensors), dtype=bool)  # silent, whatever they did
        self.events: list[Event] = []  # of the last tick
        self._explainer = Explainer()
        self.reset()

    @property
    def bank(self) -> FilterBank:
        """The filters. The first rows are the hypotheses'."""
        return self._monitor.bank

    @property
    def published(self) -> int:
        """The row of the bank that is the estimate."""
        return self._monitor.published

    @property
    def standing(self) -> Flags:
        """Per hypothesis: whether its tests have not rejected it."""
        return self._monitor.life.standing

    @property
    def evidence(self) -> Evidence:
        """What the tests say."""
        return self._monitor.evidence

    @property
    def decision(self) -> Decision:
        """What was made of that on the last tick."""
        return self._monitor.decision

    def reset(self) -> None:
        """Forget every reading and every verdict."""
        self.liveness = Liveness(self.system)
        self._replace_monitor()
        self.tick = self._deaf_until = 0
        self.is_checked = self.redundancy.guaranteed  # the position, against more than its sensor
        self._pending: tuple[Checkpoint, float] | None = None  # with its age on tick 0
        self._radius = math.inf
        self._control: Floats | None = None  # the last usable input
        self._initialized = self._is_aligned = False
        self._switches = 0
        self._silent = self.liveness.silent.tobytes()
        self._tolerance = self.redundancy.correctable

    def restart_from(self, placement: Placement) -> None:
        """Forget every verdict, and go on from a pose that the operator vouches for."""
        self._place(placement)
        self.tick = max(self.tick, self._monitor.life.warm_up)
        self._deaf_until = self.tick + self.spec.ticks(thresholds.CATCHING_UP)

    def checkpoint(self) -> tuple[Checkpoint, float] | None:
        """Give what should outlast a restart, and its age in seconds; None if nothing is known."""
        if self._pending is not None:
            return self._pending[0], self._pending[1] + self.tick / self.spec.frequency
        decision, evidence = self.decision, self.evidence
        is_known = self._initialized or (self.is_checked and self.tick > self._monitor.life.warm_up)
        if not is_known or not self.standing[decision.chosen]:
            return None
        row, liars = self.published, decision.attacked & (decision.accused_at >= 0)  # not a slip
        slots = [each.slot for each in evidence.gap_tests.values() if liars[each.trail.sensor]]
        # One that is back only because the memory had grown vague may still be lying.
        for sensor, slot in self._monitor.open_lies()[: not liars.any()]:
            row, slots, liars[sensor] = evidence.separation.first_row + slot, [slot], True
        lie = float(evidence.separation.gap(np.array(slots, dtype=int))[0].max(initial=0.0))
        is_checked = self.is_checked or self._is_aligned
        verdicts = self._explainer.offences(liars)
        return Checkpoint.of(self.bank, row, self._radius, is_checked, verdicts, lie), 0.0

    def resume(self, checkpoint: Checkpoint, seconds: float) -> None:
        """Start over, and take up a checkpoint of that age once the velocity is known again."""
        self.reset()
        self._pending = checkpoint, seconds

    def remount(self, spec: Spec) -> None:
        """Go on with a `spec` that differs only in the mount of a sensor not heard so far.

        Every filter and every verdict stays, since none of them rests on that sensor.
        """
        system, self.redundancy = _checked(spec)
        self.spec = spec
        self.system.adopt(system)

    def _replace_monitor(self) -> None:
        system, redundancy, hypotheses = self.system, self.redundancy, self.hypotheses
        self._monitor: Monitor | VotingMonitor = (
            VotingMonitor(system, redundancy, hypotheses, self.liveness)
            if isinstance(redundancy, Groups)
            else Monitor(system, redundancy, hypotheses, self.liveness)
        )
        self._explainer.watch(self.evidence)

    def _place(self, placement: Placement) -> None:
        bank, row = self.bank, self.published
        self._replace_monitor()
        self.bank.inherit(bank, row)
        self.bank.place(placement)
        # A given heading is often wrong, and must name nobody until motion has confirmed it.
        if np.isfinite(placement.pose[-1]):
            self.bank.reopen_yaw(np.flatnonzero(self.hypotheses.is_mild))
        self.is_checked, self._pending = True, None

    def _recall(self, checkpoint: Checkpoint, seconds: float) -> None:
        """Make a checkpoint the oldest sub-filter, as soon as it is clear what it is worth."""
        system, hypotheses = self.system, self.hypotheses
        recall = Recall(checkpoint, seconds, self.bank, self.published, self.redundancy.reckoned)
        is_located, is_apart = bool(self.bank.known_for[0, 0]), False
        # Only a position can tell whether a robot that stands has been moved meanwhile.
        if not is_located and (recall.has_stayed or self.tick < self._monitor.life.probation):
            return
        self._pending, has_stayed = None, recall.has_stayed
        counts = (checkpoint.is_checked or checkpoint.verdicts) and (has_stayed or recall.is_recent)
        if counts and system.motion.continuous:
            placement, is_apart = recall.parked() if has_stayed else recall.adrift()
            self._place(placement)
            sigma = self._protection_level.sigma_of(checkpoint.radius)
            self.bank.reach(np.flatnonzero(hypotheses.coasts), sigma)
        # The mild faults' filter stands for errors that a power-up has changed.
        rows = np.setdiff1d(np.arange(len(self.bank.state)), np.flatnonzero(hypotheses.is_mild))
        self.bank.learn(rows, *checkpoint.learnt(system, seconds))
        if counts:
            self._monitor.recall(self.tick, checkpoint.named(system), is_apart)
            self._explainer.recall(checkpoint.verdicts, self.spec.ticks(seconds))
            self.bank.welcome(system.ranging & ~self.liveness.silent, self.liveness.latest())

    def step(self, readings: Readings) -> Estimate:
        """Take one tick's readings and give the estimate."""
        if readings.control is not None and np.isfinite(readings.control).all():
            self._control = readings.control
        if not self.tick and not np.isfinite(readings.values).any():
            return self._report()  # the filters' time begins with the first reading
        predicted = self._report() if self.spec.mode == 'predict' else None
        tick = self.system.screen(readings)
        returned = self.liveness.update(readings.values, tick)
        if self.tick < self._deaf_until:
            hears = ~self.system.is_absolute[self.system.owner]
            values = np.where(hears, readings.values, np.nan)
            tick = self.system.screen(readings._replace(values=values))
            returned = None if returned is None else returned & hears
        if self._pending is not None and self.tick > self._monitor.life.warm_up:
            self._recall(self._pending[0], self._pending[1] + self.tick / self.spec.frequency)
        self._monitor.step(self.tick, tick, returned)
        self._explainer.note()
        estimate = predicted or self._report()
        self._monitor.bank.predict(self._control)
        self.tick += 1
        return estimate

    def sensor_ratios(self) -> Floats:
        """Give each sensor's statistic over its threshold, in the best filter that uses it."""
        return self.evidence.sensor_ratios(self.decision.chosen)

    def innovations(self) -> Floats:
        """Give each channel's last reading less the published filter's expectation, or NaN."""
        if (residuals := self.evidence.residuals) is None:
            return np.full(len(self.system.channels), np.nan)
        misses = self.system.as_read(residuals.innovation[self.published])
        return np.where(residuals.weights > 0, misses, np.nan)

    def believed(self) -> Flags:
        """Tell for each sensor whether its reading of the last tick was believed."""
        believed = vetted(self.evidence, self.decision)
        if self._pending is not None:
            believed &= ~self._pending[0].named(self.system)
        return believed

    def _report(self) -> Estimate:
        monitor, motion = self._monitor, self.spec.motion
        bank, row = monitor.bank, monitor.published
        life, silent = monitor.life, self.liveness.silent
        rows = self._protection_level.covered(self.tick, row, life, monitor.evidence, silent)
        is_early = self.spec.mode == 'predict'
        states, covariances = bank.foresee(rows) if is_early else bank.report(rows)
        if images := bank.mirror_images(rows, is_open=not life.standing[0]):
            states, covariances = map(
                np.concatenate, zip((states, covariances), images, strict=True)
            )
        jump = np.zeros(len(motion.states))
        if monitor.switch is not None and self._initialized:
            self._switches += 1
            jump = monitor.switch[1] - monitor.switch[0]
            jump[motion.angles] = wrap(jump[motion.angles])

        decision = monitor.decision
        if not self._is_aligned and self.tick >= life.warm_up and self._pending is None:
            self._is_aligned = bool(bank.settled[row])
            is_located = bank.known_for[0, decision.chosen] >= life.unaligned
            self._initialized |= bool(self._is_aligned or is_located)
        status, is_quiet = self._status(), monitor.is_quiet
        bound, horizontal = self._protection_level(states, covariances)
        if status == 'inconsistent' or self._pending is not None:
            bound, horizontal = bound + np.inf, Horizontal()
        self._radius, self.events = horizontal.radius, []
        if (not is_quiet or self._explainer.doubted) and self._pending is None:
            levels = (2 * decision.attacked + decision.suspected) * ~self.switched_off
            self.events = self._explainer.explain(decision, life.standing, levels)
        unsafe, slow_down = self.alert.judge(status, bound, horizontal.radius)
        return Estimate(
            state=states[0].copy(),
            covariance=covariances[0].copy(),
            bound=bound,
            status=status,
            attacked=() if is_quiet else self._names(decision.attacked),
            suspected=() if is_quiet else self._names(decision.suspected),
            tolerance=max(self._tolerance, 0),
            switches=self._switches,
            jump=jump,
            horizontal_bound=horizontal.radius,
            along_track_bound=horizontal.along,
            cross_track_bound=horizontal.across,
            nominal_bound=horizontal.nominal,
            unsafe=unsafe,
            slow_down=slow_down,
        )

    def _names(self, sensors: Flags) -> tuple[str, ...]:
        return tuple(compress(self.system.names, (sensors > self.switched_off).tolist()))

    def _status(self) -> Status:
        monitor, silent = self._monitor, self.liveness.silent
        if silent.tobytes() != self._silent:
            self._silent = silent.tobytes()
            speaking = np.flatnonzero(~self.system.any_channel(silent))
            self._tolerance = self.redundancy.tolerance(speaking.tolist())
        decision = monitor.decision
        if not self.standing[decision.chosen]:
            return 'inconsistent'
        if decision.is_attack:
            doubted = decision.attacked | decision.suspected
            return 'degraded' if doubted.any() and self.switched_off[doubted].all() else 'attack'
        if not self._initialized:
            return 'initializing'
        promised = min(self.redundancy.liars, self.redundancy.correctable)
        is_whole = self._is_aligned and self._tolerance >= promised and self.standing[0]
        return (
            'ok' if is_whole and (monitor.is_quiet or not decision.suspected.any()) else 'degraded'
        )


def _checked(spec: Spec) -> tuple[System, Redundancy]:
    """Build the equations, and refuse sensors that cannot keep the promises."""
    system = system_for(spec)
    redundancy = redundancy_of(system)
    redundancy.require()
    return system, redundancy

"""One tick of the secure estimator: filter, test, exclude, report."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.alert import Alert
from secest_ros.core.arrays import Flags, Floats, wrap
from secest_ros.core.estimate import Estimate, Status
from secest_ros.core.filters.bank import FilterBank
from secest_ros.core.filters.factory import system_for
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.integrity.decision import Decision, vetted
from secest_ros.core.integrity.evidence import Evidence
from secest_ros.core.integrity.hypotheses import Hypotheses
from secest_ros.core.integrity.monitor import Monitor
from secest_ros.core.integrity.protection import Horizontal, ProtectionLevel
from secest_ros.core.models.redundancy import Redundancy, count_filters
from secest_ros.core.models.system import System
from secest_ros.core.spec import Placement, Readings, Spec


class Engine:
    """Runs one filter per hypothesis and publishes the most plausible one."""

    def __init__(self, spec: Spec) -> None:
        self.spec, (self.system, self.redundancy) = spec, _checked(spec)
        self.hypotheses = Hypotheses(self.system, self.redundancy)
        self._protection_level = ProtectionLevel(self.system, self.hypotheses)
        self.alert = Alert(spec)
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
        self._monitor = self._new_monitor()
        self.tick = self._deaf_until = 0
        self._initialized = self._is_aligned = False
        self._switches = 0
        self._silent = self.liveness.silent.tobytes()
        self._tolerance = self.redundancy.correctable

    def restart_from(self, placement: Placement) -> None:
        """Forget every verdict, and go on from a pose that the operator vouches for."""
        old, self._monitor = self._monitor, self._new_monitor()
        self.bank.inherit(old.bank, old.published)
        self.bank.place(placement)
        # A click is often a poor heading, and must name nobody until motion has confirmed it.
        self.bank.reopen_yaw(np.flatnonzero(self.hypotheses.is_mild))
        self.tick = max(self.tick, self._monitor.life.warm_up)
        self._deaf_until = self.tick + self.spec.ticks(thresholds.CATCHING_UP)

    def remount(self, spec: Spec) -> None:
        """Go on with a `spec` that differs only in the mount of a sensor not heard so far.

        Every filter and every verdict stays, since none of them rests on that sensor.
        """
        system, self.redundancy = _checked(spec)
        self.spec = spec
        self.system.adopt(system)

    def _new_monitor(self) -> Monitor:
        return Monitor(self.system, self.redundancy, self.hypotheses, self.liveness)

    def step(self, readings: Readings) -> Estimate:
        """Take one tick's readings and give the estimate."""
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
        self._monitor.step(self.tick, tick, returned)
        estimate = predicted or self._report()
        self._monitor.bank.predict(readings.control)
        self.tick += 1
        return estimate

    def sensor_ratios(self) -> Floats:
        """Give each sensor's statistic over its threshold, in the best filter that uses it."""
        return self.evidence.sensor_ratios(self.decision.chosen)

    def believed(self) -> Flags:
        """Tell for each sensor whether its reading of the last tick was believed."""
        return vetted(self.evidence, self.decision)

    def _report(self) -> Estimate:
        monitor, motion = self._monitor, self.spec.motion
        bank, row = monitor.bank, monitor.published
        life, silent = monitor.life, self.liveness.silent
        covered = self._protection_level.covered(self.tick, life, monitor.evidence, silent)
        rows = np.concatenate([[row], covered])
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
        if not self._is_aligned and self.tick >= life.warm_up:
            self._is_aligned = bool(bank.settled[row])
            is_located = bank.known_for[0, decision.chosen] >= life.unaligned
            self._initialized |= bool(self._is_aligned or is_located)
        status, is_quiet = self._status(), monitor.is_quiet
        bound, horizontal = self._protection_level(states, covariances)
        if status == 'inconsistent':
            bound, horizontal = bound + np.inf, Horizontal()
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
        return tuple(self.system.names[each] for each in np.flatnonzero(sensors))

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
            return 'attack'
        if not self._initialized:
            return 'initializing'
        promised = min(self.redundancy.liars, self.redundancy.correctable)
        is_whole = self._is_aligned and self._tolerance >= promised and self.standing[0]
        return (
            'ok' if is_whole and (monitor.is_quiet or not decision.suspected.any()) else 'degraded'
        )


def _checked(spec: Spec) -> tuple[System, Redundancy]:
    """Build the equations, and refuse sensors that cannot keep the promises."""
    count_filters(spec)
    system = system_for(spec)
    redundancy = Redundancy(system)
    redundancy.require()
    return system, redundancy

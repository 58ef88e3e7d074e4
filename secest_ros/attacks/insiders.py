"""The attacks that know the estimator's configuration and hear all of its sensors."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from secest_ros.config.attacks import Attack
from secest_ros.config.loader import changed
from secest_ros.config.schema import Config
from secest_ros.core import margins
from secest_ros.core.arrays import Floats, wrap
from secest_ros.core.filters.factory import system_for
from secest_ros.core.filters.gains import Prior, compute_gains
from secest_ros.core.filters.reference import References
from secest_ros.core.integrity.cusum import SequentialDetector
from secest_ros.core.models.groups import redundancy_of
from secest_ros.core.models.state_space import StateSpace
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND, Message, Wire
from secest_ros.sensors.pipeline import Pipeline

_PUSHES = np.linspace(-3, 4, 141)  # the lies that the stealthy attacker weighs, in deviations
_FOLLOWED = 0.1  # share of a reading that the filter takes over at once
_SPENT = 0.9  # of the largest error so far; below it, a push has run its course


class Insider(ABC):
    """Tracks the true state from the honest messages, and rewrites its own sensors' readings."""

    def __init__(self, attack: Attack, config: Config, wire: Wire) -> None:
        self.attack = attack
        self._config = config
        self._system = system_for(config)
        self._honest = Intake(config, wire)
        self._truth = References(self._system, redundancy_of(self._system).reckoned, ['oracle'])
        self._unheard = np.zeros(len(config.sensors), dtype=bool)  # what `_truth` does without

    def overhear(self, topic: str, raw: Any, now: int) -> None:
        """See an honest message of a configured topic."""
        for tick in self._honest.receive(topic, raw, now):
            self._truth.step(tick.readings, self._unheard)

    def overhear_output(self, topic: str, raw: Any, now: int) -> None:  # noqa: B027
        """See a message as the estimator will get it."""

    def forge(self, topic: str, message: Message, now: int, elapsed: float) -> None:
        """Rewrite a message in place."""
        for index in self._honest.topics[topic].streams:
            stream, codec = self._config.streams[index], self._honest.codecs[index]
            if stream.sensor in self.attack.sensors:
                time = self._honest.time_of(index, message, now)
                honest = np.array(codec.read(message, time))
                forged = self._lie(honest, stream.channels, time, elapsed - self.attack.start)
                if forged is not None and np.isfinite(forged).all():
                    codec.write(message, time, forged)

    def _expected(self, time: int, shift: Floats | None = None) -> Floats:
        """Give the readings that the honest messages so far predict, with the states shifted."""
        ahead = (time - self._honest.synchronizer.open_time) / SECOND
        return self._truth.filters.expect(0, ahead, shift)

    @abstractmethod
    def _lie(self, honest: Floats, channels: slice, time: int, age: float) -> Floats | None:
        """Give the false values of some channels; None to stay honest."""


class Collusion(Insider):
    """Several sensors report one false state, which moves as the model says that it should."""

    def _lie(self, honest: Floats, channels: slice, time: int, age: float) -> Floats:
        system, motion = self._system, self._config.motion
        shift = np.zeros(len(motion.states))
        shift[[motion.states.index(state) for state in self.attack.states]] = self.attack.value
        if isinstance(system, StateSpace) and motion.linear:
            transition = system.transition[: motion.size, : motion.size]
            with np.errstate(all='ignore'):
                shift = (
                    np.linalg.matrix_power(transition, round(age * self._config.frequency)) @ shift
                )
        with np.errstate(all='ignore'):
            change = self._expected(time, shift) - self._expected(time, 0 * shift)
            return np.asarray(honest + change[channels])


class Mirror(Insider):
    """Sends 2 * (what the other sensors predict) - (its true reading).

    Its residuals against the others are the honest ones with the sign changed, so no test can tell.
    Yet it pushes the estimate further the way that the others err.
    """

    def __init__(self, attack: Attack, config: Config, wire: Wire) -> None:
        super().__init__(attack, config, wire)
        self._unheard = np.isin(self._system.names, attack.sensors)

    def _lie(self, honest: Floats, channels: slice, time: int, age: float) -> Floats | None:
        if not self._truth.filters.settled[0]:
            return None
        return np.asarray(2 * self._expected(time)[channels] - honest)


class Stealth(Insider):
    """Runs a copy of the estimator, and tells the largest lie that its tests would let pass.

    It sends no noise of its own, so all of every test's allowance goes into the lie. When the
    tests stop it from pushing further, it pushes the other way, which also drains them. With a
    `victim` it keeps only the hypothesis alive that blames the victim.
    """

    def __init__(self, attack: Attack, config: Config, wire: Wire) -> None:
        super().__init__(attack, config, wire)
        self._shadow = Pipeline(changed(config, {'detector': 'sequential'}), wire)
        self._shadow.mounts.topics.clear()  # it hears no TF
        names = np.array(self._system.names)
        self._own = np.isin(names, attack.sensors)[self._system.owner]
        excluded = self._shadow.engine.hypotheses.excluded
        self._row = int((excluded == (names == attack.victim)).all(axis=1).argmax())
        self._targets = self._target_states()
        self._sign, self._peak = 1.0, 0.0
        self._plan: tuple[int, Floats | None] = -1, None

    def overhear_output(self, topic: str, raw: Any, now: int) -> None:
        for _ in self._shadow.receive(topic, raw, now):
            pass

    def _target_states(self) -> Floats:
        """Give the direction in which to push: the named states, or what the first channel sees."""
        system, size = self._system, self._config.motion.size
        targets = np.zeros(system.size)
        if self.attack.states:
            targets[:size] = system.internal(np.isin(self._config.states, self.attack.states))
        else:
            seen = system.matrix[self._own][0, :size] * system.scale
            targets[np.abs(seen).argmax()] = 1.0
        targets[:size] /= system.scale
        return targets

    def _lie(self, honest: Floats, channels: slice, time: int, age: float) -> Floats | None:
        engine = self._shadow.engine
        if self._plan[0] != engine.tick:
            ready = engine.standing[self._row] and engine.bank.settled[self._row]
            self._plan = engine.tick, self._best_lie() if ready else None
        if self._plan[1] is None:
            return None
        return np.asarray(self._expected(time) + self._plan[1] * self._system.scales)[channels]

    def _best_lie(self) -> Floats:
        """Give what to add to the true readings."""
        system, engine, row = self._system, self._shadow.engine, self._row
        bank = engine.bank
        assert isinstance(engine.evidence.detector, SequentialDetector)
        true = self._truth.filters.state[0]
        expected, jacobian = bank.observe(row)
        gap = self._truth.filters.observe(0)[0] - expected
        gap[system.angles] = wrap(gap[system.angles])
        prior = Prior(bank.covariance[row, None], bank.response[row, None])
        weights = bank.uses[row] / system.variance
        gains = compute_gains(prior, jacobian, weights[None])
        gain = gains.covariance[0] @ jacobian.T * weights

        error = self._sign * self._targets @ (bank.state[row] - true)
        self._peak = max(self._peak, error)
        deviations = np.sqrt(system.variance)
        leverage = self._targets @ gain * deviations * self._own
        direction = self._sign * deviations * leverage / (np.abs(leverage).max() or 1.0)

        # A sensor that the filter follows closely wastes the tests' allowance by pushing hard.
        is_followed = (np.diag(jacobian @ gain) * self._own).max() > _FOLLOWED
        pushes = _PUSHES[_PUSHES <= 1] if is_followed else _PUSHES
        innovations = gap + pushes[:, None] * direction
        misfit = weights * (innovations - innovations @ gain.T @ jacobian.T)
        lasting = misfit - misfit @ jacobian @ prior.response[0]
        sudden = misfit * gains.sudden_scale
        levels = margins.preview(
            engine.evidence.detector, row, sudden, lasting * gains.lasting_scale
        )
        safe = levels <= max(self.attack.value[0], levels.min() + 1e-3)
        push = pushes[safe].max()
        if error < _SPENT * self._peak and not safe[-1]:
            self._sign, self._peak = -self._sign, 0.0
        return np.asarray(push * direction)


def insider_for(attack: Attack, config: Config, wire: Wire) -> Insider:
    """Build the attack of this kind."""
    kinds: dict[str, type[Insider]] = {'collude': Collusion, 'mirror': Mirror, 'stealthy': Stealth}
    return kinds[attack.kind](attack, config, wire)

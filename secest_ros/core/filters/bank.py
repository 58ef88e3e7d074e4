"""A bank of Kalman filters that run as one batch, each on its own subset of the sensors."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices, diagonal, transpose
from secest_ros.core.filters import kernel
from secest_ros.core.filters.checks import Checks
from secest_ros.core.models.inertial import POSE
from secest_ros.core.models.system import Screened, System
from secest_ros.core.spec import PLACED, Placement


class Residuals(NamedTuple):
    """One tick's evidence, per filter and channel. `kernel.Evidence` explains the first five."""

    sudden: Floats
    lasting: Floats
    lasting_scale: Floats
    spread: Floats
    dropped: Flags | None  # per filter and sensor; None if nothing was
    innovation: Floats  # reading minus prediction, as it is
    jacobian: Floats
    weights: Floats  # per channel


class Layout(NamedTuple):
    """Which filters a bank has."""

    excluded: Flags  # per filter and sensor
    reckoned: Flags  # states that no sensor sees: they start at the initial guess, exactly
    tested: int = 0  # only this many, the first, give a `lasting` residual
    q_scale: Floats | None = None  # per filter: adds that many times the process noise
    gates: Floats | None = None  # per channel: the outlier limit in standard deviations


class FilterBank(ABC):
    """Call `correct` and then `predict` on every tick."""

    system: System
    _settled_variance: Floats
    _widest: Floats

    def __init__(self, system: System, layout: Layout) -> None:
        self.system = system
        self.uses = np.ascontiguousarray(~layout.excluded[:, system.owner])
        count, channels = self.uses.shape
        self.state = np.zeros((count, system.size))
        self.covariance = np.zeros((count, system.size, system.size))
        self.response = np.zeros((layout.tested, system.size, channels))
        limits = np.full(self.uses.shape, np.inf if layout.gates is None else layout.gates)
        self._gate = kernel.Gate(limits, system.outlier_groups, system.spec.max_attacked + 1)
        self._usual_gate = self._gate
        self._narrowed = np.minimum(
            limits, np.inf if layout.gates is None else thresholds.RETURN_GATE
        )
        self.streaks = np.zeros(self.uses.shape, dtype=int)  # of readings that were dropped
        self.control: Floats | None = None  # the input of the last prediction
        self._has_settled = False
        self._tick, self._correct = 0, kernel.correct
        self._started_at = np.zeros(count, dtype=int)
        # Ticks for which each filter has known every state but the yaw, and every state.
        self.known_for = np.zeros((2, count), dtype=int)
        self._is_learning, self._probation = True, system.spec.ticks(system.spec.probation)
        self._stacked = kernel.Stack(self.state, self.covariance, self.response)
        self._walkers, self._walk = np.zeros(0, dtype=int), np.zeros(0)
        motion, self._yaw = system.motion, slice(0)
        if motion.has_body:  # the planar model keeps its yaw in two states
            first = motion.states.index('yaw')
            self._yaw = slice(first, first + 1 + motion.size - len(motion.states))

    @property
    def settled(self) -> Flags:
        """Per filter: whether the readings have revealed every state of the motion."""
        limit = self._settled_variance
        return np.asarray((diagonal(self.covariance)[:, : len(limit)] < limit).all(axis=1))

    def count_knowledge(self, rows: list[int]) -> None:
        """Add a tick to `known_for`. Once `rows` know all, a look in every probation will do."""
        if self._is_learning or self._tick % self._probation == 0:
            limit = self._settled_variance
            is_known = diagonal(self.covariance)[:, : len(limit)] < limit
            is_settled, is_known[:, self._yaw] = is_known.all(axis=1), True
            # A filter that was located stays so, though its tilt or a rate grows vague for a while.
            is_located = (self.known_for[0] > 0) & (self.ages() > self._probation)
            is_located &= is_known[:, self.system.positions].all(axis=1)
            self.known_for = (self.known_for + 1) * [is_located | is_known.all(axis=1), is_settled]
            self._is_learning = any(self.known_for[1, row] < 2 * self._probation for row in rows)

    @abstractmethod
    def linearise(self, tick: Screened) -> tuple[Floats, Floats, Floats]:
        """Begin a tick. Give each filter's innovation, Jacobian and inverse variances."""

    def absorb(self, innovation: Floats, jacobian: Floats, weights: Floats) -> kernel.Evidence:
        """Correct the filters, with an inverse variance for each filter and channel."""
        evidence = self._correct(self._stack(), jacobian, innovation, weights, self._gate)
        self._has_settled = self._has_settled or bool(self.settled[0])
        return evidence

    def correct(self, tick: Screened) -> Residuals:
        """Take in one tick's readings."""
        if len(self._walkers):
            self.covariance.put(self._walkers, self.covariance.take(self._walkers) + self._walk)
        innovation, jacobian, weights = self.linearise(tick)
        evidence = self.absorb(innovation, jacobian, weights)
        has_dropped = np.count_nonzero(evidence.dropped)
        if has_dropped or self._gate is not self._usual_gate:
            self._narrow_gates(evidence, tick)
        dropped = self.system.any_channel(evidence.dropped) if has_dropped else None
        return Residuals(*evidence[:4], dropped, innovation, jacobian, tick.weights)

    @abstractmethod
    def checks(self) -> Checks:
        """Tell which readings of the last tick each filter has tested, and which it dropped."""

    def passed(self, row: int, residuals: Residuals | None) -> Flags:
        """Find the sensors whose last readings a filter has tested, and has not dropped.

        A trusted one needs no test, nor can the IMU that drives have one. That IMU's compass must
        not cost it its gyro.
        """
        system, (tested, dropped) = self.system, (each[row] for each in self.checks())
        if residuals is None:
            return np.ones(len(system.names), dtype=bool)
        failed = system.any_channel((residuals.weights > 0) & ~tested) & ~system.is_trusted
        failed = (failed | system.any_channel(dropped)) & ~system.is_imu
        return np.asarray(
            ~failed if residuals.dropped is None else ~failed & ~residuals.dropped[row]
        )

    @abstractmethod
    def predict(self, control: Floats | None = None) -> None:
        """Move on to the next tick. Without a usable control input, the last one holds."""

    @abstractmethod
    def report(self, rows: Indices) -> tuple[Floats, Floats]:
        """Give the states that users see, and their covariances."""

    def foresee(self, rows: Indices) -> tuple[Floats, Floats]:
        """Give the same for the coming tick, before its readings."""
        return self.report(rows)

    def slipped(self) -> Floats | None:
        """Give the seconds for which each filter has seen each sensor slip; None if none has."""
        return None

    def end_slips(self, published: int, silent: Flags) -> None:  # noqa: B027
        """Let filters with no position go back to their odometers, once the IMU may be off."""

    def open_slips(self, rows: Indices) -> None:  # noqa: B027
        """Let these filters find their velocity anew, whatever the odometers and the ground say."""

    def take_side(self, published: int, tick: Screened) -> None:  # noqa: B027
        """Let the filters that cannot tell mirror images apart follow the published one."""

    def mirror_images(self, rows: Indices, is_open: bool) -> tuple[Floats, Floats] | None:
        """Report the other states that these filters may be in. A suspect leaves that open."""
        return None

    def is_lost(self, row: int) -> bool:
        """Tell whether a filter has coasted beyond what its linearisation holds for."""
        return False

    def has_grip(self, row: int) -> bool | None:
        """Tell whether a filter's odometers have gripped lately; None if no IMU could feel it."""
        return None

    @abstractmethod
    def expect(self, row: int, ahead: float, shift: Floats | None = None) -> Floats:
        """Give the readings that a filter expects, `ahead` seconds from the coming tick.

        `shift` moves its reported states first.
        """

    @abstractmethod
    def observe(self, row: int) -> tuple[Floats, Floats]:
        """Give what a filter expects of the coming tick's screened readings, and the Jacobian."""

    @abstractmethod
    def restart(self, rows: Indices, latest: Floats, published: int = 0) -> None:
        """Make filters forget everything, and centre them on their own sensors' latest readings.

        They take the dead-reckoned states from the `published` one.
        """

    @abstractmethod
    def welcome(self, returned: Flags, latest: Floats, published: int = 0) -> None:
        """Help the tested filters that are too unsure to take in channels that speak up."""

    def copy(self, rows: Indices, source: int) -> None:
        """Give filters the knowledge of another one."""
        self._overwrite(rows, self.state[source], self.covariance[source])

    def inherit(self, other: 'FilterBank', source: int) -> None:
        """Give every filter the knowledge of one in another bank of the same states."""
        self._overwrite(np.arange(len(self.state)), other.state[source], other.covariance[source])
        self._has_settled = other._has_settled

    def place(self, placement: Placement) -> None:
        """Move every filter to a pose. It keeps its rates, and what it knows of rate sensors."""
        system, errors, names = self.system, self.system.errors, self.system.spec.states
        everyone, variances = np.arange(len(self.state)), diagonal(self.covariance).copy()
        is_stale = np.zeros(self.state.shape, dtype=bool)
        for channels, states in errors.bias, errors.drift, errors.claim:
            is_stale[:, states] = system.is_absolute[system.owner[channels]]
        fresh = system.prior_variance.copy()
        rates = system.motion.size - 1 - np.arange(sum(name not in POSE for name in names))
        is_stale[:, rates] = variances[:, rates] >= system.settled_variance[rates]
        fresh[rates] = np.minimum(thresholds.UNKNOWN_RATE, system.settled_variance[rates] / 10)
        self.state[is_stale] = 0.0
        self.covariance *= ~is_stale[:, :, None] & ~is_stale[:, None]
        self.covariance += (is_stale * fresh)[:, :, None] * np.eye(system.size)

        given = [i for i, name in enumerate(PLACED) if name in names]
        given = [i for i in given if np.isfinite(placement.pose[i])]
        places, poses = [names.index(PLACED[i]) for i in given], self.report(everyone)[0]
        if 'z' in names and PLACED.index('z') not in given:  # the ground there has another height
            gaps = (poses[:, places] - placement.pose[given])[:, np.less(given, 2)]
            height = names.index('z')
            self.covariance[:, height, height] += thresholds.SLOPE**2 * (gaps**2).sum(axis=1)
        poses[:, places] = placement.pose[given]
        touched, jacobian = self._move_to(poses, places)
        self.covariance[:, touched] = self.covariance[:, :, touched] = 0.0
        self.covariance += jacobian @ placement.covariance[np.ix_(given, given)] @ jacobian.T
        self._overwrite(everyone, self.state, self.covariance)
        self.known_for[:] = self._probation  # the operator vouches for it
        self._has_settled = self._is_learning = True

    @abstractmethod
    def _move_to(self, poses: Floats, places: list[int]) -> tuple[list[int], Floats]:
        """Set the reported states, of which `places` are new and the same in every filter.

        Give the internal states that hold those, and their Jacobian.
        """

    def learn(self, rows: Indices, states: list[int], means: Floats, variances: Floats) -> None:
        """Correct filters with a direct measurement of some states."""
        shared = self.covariance[rows][:, states]
        gain = transpose(np.linalg.solve(shared[..., states] + np.diag(variances), shared))
        self.state[rows] += (gain @ (means - self.state[rows][:, states])[..., None])[..., 0]
        narrowed = self.covariance[rows] - gain @ shared
        self._overwrite(rows, self.state[rows], (narrowed + transpose(narrowed)) / 2)

    def let_walk(self, rows: Indices, walk: Floats, seconds: float) -> None:
        """Add a variance per second to some filters' states, up to that of so many seconds."""
        states = np.flatnonzero(walk)
        places = np.ravel_multi_index((rows[:, None], states, states), self.covariance.shape)
        self._walkers = places.ravel()
        self._walk = np.tile(walk[states], len(rows)) / self.system.spec.frequency
        self._widest += walk * seconds

    def inflate(self, rows: Indices, metres: float, walk: Floats, seconds: float) -> None:
        """Let filters doubt a dead reckoning that has missed by `metres`.

        Their states may have made a random walk for so many seconds. A gyro's walk q has then
        added q t^3 / 3 to the yaw's variance.
        """
        added, (channels, states) = walk * seconds, self.system.errors.drift
        gyros = walk[states[self.system.gyro_channels[channels]]]
        added[self._yaw] += gyros.max(initial=0.0) * seconds**3 / 3
        added[self.system.positions] += metres**2
        self.covariance[rows] += np.diag(added)

    def reach(self, rows: Indices, sigma: float) -> None:
        """Let filters doubt their x and y by this much more."""
        for axis in self.system.spec.horizontal_states:
            self.covariance[rows, axis, axis] += min(sigma**2, self._widest[axis])

    def reopen_yaw(self, rows: Indices) -> None:
        """Let filters find their yaw anew."""
        for state in np.arange(self.system.size)[self._yaw]:
            self.covariance[rows, state, state] = self._widest[state]

    def reopen_errors(self, rows: Indices, sensors: Flags) -> None:
        """Let filters learn the scale and the drift of these sensors anew, after a fault."""
        system = self.system
        for kind in system.errors.scale, system.errors.drift:
            for place in kind.states[sensors[system.owner[kind.channels]]]:
                self.covariance[rows, place, place] = self._widest[place]

    def reopen_position(self, rows: Indices, source: int) -> None:
        """Move filters to the position of another, and let them doubt it as far as they came."""
        axes = self.system.positions
        for row in rows:
            gap = self.state[source, axes] - self.state[row, axes]
            self.state[row, axes] += gap
            self.covariance[row, axes, axes] += gap @ gap

    def ages(self) -> Indices:
        """Give the ticks since each filter was last restarted or copied."""
        return self._tick - self._started_at

    def _narrow_gates(self, evidence: kernel.Evidence, tick: Screened) -> None:
        streaks = (self.streaks + 1) * evidence.dropped
        self.streaks = np.where(tick.present, streaks, self.streaks)
        self._gate = usual = self._usual_gate
        if self.streaks.any():
            limits = np.where(
                self.streaks >= thresholds.RETURN_STREAK, self._narrowed, usual.limits
            )
            self._gate = usual._replace(limits=limits)

    def _overwrite(self, rows: Indices, state: Floats, covariance: Floats) -> None:
        self._started_at[rows] = self._tick
        self.state[rows], self.covariance[rows] = state, covariance
        self.response[rows[rows < len(self.response)]] = 0.0

    def _stack(self) -> kernel.Stack:
        if self._stacked.state is not self.state or self._stacked.response is not self.response:
            self._stacked = kernel.Stack(self.state, self.covariance, self.response)
        return self._stacked

"""Error-state filters that their IMUs drive."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.aiding import heading, skid
from secest_ros.core.aiding.odometer import Slips
from secest_ros.core.aiding.range import allow_for_inertial_curvature
from secest_ros.core.aiding.zero_velocity import Rest, Zupt
from secest_ros.core.arrays import Flags, Floats, Indices, transpose
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import FilterBank, Layout
from secest_ros.core.filters.checks import Checks
from secest_ros.core.filters.inertial import foresight, imus, starting
from secest_ros.core.filters.inertial.hearing import Hearing
from secest_ros.core.filters.numpy_kernel.strapdown import (
    NOMINAL_ROWS,
    PREDICTED,
    ROTATION,
    UNSTEADY,
)
from secest_ros.core.models.inertial import ATTITUDE, POSITION, VELOCITY, YAW
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.rotations import exponential, from_euler, to_euler
from secest_ros.core.models.system import Screened
from secest_ros.core.spec import Readings


class StrapdownBank(FilterBank):
    """The filters move through a tick when its readings come, not in `predict`."""

    system: InertialSystem

    def __init__(self, system: InertialSystem, layout: Layout) -> None:
        super().__init__(system, layout)
        (count, channels), errors = self.uses.shape, system.errors
        self._reckoned = np.append(layout.reckoned, np.zeros(len(errors.std), dtype=bool))
        self._settled_variance = np.where(layout.reckoned, np.inf, system.settled_variance)
        self._q_scale = np.zeros(count) if layout.q_scale is None else layout.q_scale
        self._widest = system.prior_variance * (1 + 1e-9)
        self._widest[system.imu_biases[:, :3]] += (thresholds.LARGEST_GYRO_BIAS / 2) ** 2
        self._widest[errors.slip.states] = thresholds.LARGEST_INERTIAL_STATE
        self._decay, self._wander = errors.decay, errors.wander
        self._zupt = Zupt(system)
        self._jacobian = np.zeros((count, channels, system.size))
        self._on_tick = np.zeros(channels)
        self._corrects = np.ones(channels, dtype=bool)
        self._corrects[system.imus] = self._corrects[system.backups] = False
        self._speeds = np.asarray(system.rows[:, VELOCITY].any(axis=1))
        self._untested = system.backups.copy()
        self._untested[system.imus] = len(system.imus) == 1
        # Beside a position, a compass is gated but accuses nobody.
        compasses = heading.compasses(system) & system.positioning.any()
        self._untested, self._has_compass = self._untested | compasses, bool(compasses.any())
        self._still, self._has_bystanders = np.zeros(count, dtype=bool), False
        self._is_ranging = bool(system.ranging.any())
        self._hearing = Hearing(system, self.uses, self._speeds)
        self._heard: Screened | None = None
        self._absorbed: tuple[kernel.Evidence, Floats, Floats] | None = None
        self.slips = Slips(system, count)
        self.heading = heading.HeadingHold(system, count)
        self.nominal = np.zeros((count, NOMINAL_ROWS, 3))
        self._forget(np.arange(count))

    @property
    def attitude(self) -> Floats:
        """Each filter's rotation from the body's frame to east, north and up where it is."""
        return exponential(self.state[:, ATTITUDE]) @ self.nominal[:, ROTATION]

    def slipped(self) -> Floats | None:
        return self.slips.durations(self.uses)

    def end_slips(self, published: int, silent: Flags) -> None:
        places = self.system.is_position & ~silent
        # While a position speaks, the others that do without it are there to tell of the slip.
        counts = (np.arange(len(self.uses)) == published) | ~places.any()
        self.slips.give_up(self._stack(), counts & ~(self.uses @ places))

    def open_slips(self, rows: Indices) -> None:
        self.slips.open(self._stack(), rows)

    def is_lost(self, row: int) -> bool:
        return bool((self.covariance[row].diagonal()[:12] > self._settled_variance)[VELOCITY].any())

    def has_grip(self, row: int) -> bool | None:
        return None if self._hearing.is_blind[row] else self.slips.has_grip(row)

    def linearise(self, tick: Screened) -> tuple[Floats, Floats, Floats]:
        return self.follow(tick, self._zupt.update(tick, self.uses))

    def follow(self, tick: Screened, rest: Rest | None) -> tuple[Floats, Floats, Floats]:
        """Do `linearise`, given which filters' wheels report rest."""
        system, jacobian, self._heard = self.system, self._jacobian, tick
        drive, stack = self._drive(tick, rest), self._stack()
        kernel.propagate(stack, self.nominal, self.heading.pushes, drive)
        if self._hearing.has_free:
            self._widen(self._hearing.is_free, thresholds.YAW_LOST**2)
        wanted, weights = tick.present & self._corrects, self._weigh(tick)
        if rest is not None:
            hears = self._still[:, None] & self.uses
            self._zupt.doubt_drifts(self.state, self.covariance, hears)
            self._zupt.hear_gyros(tick, hears, wanted, weights)
        if self._hearing.has_blind:
            wanted |= system.backups & tick.present
            skid.stand_in(system, tick, self.uses & self._hearing.is_blind[:, None], weights)
        self._has_bystanders = rest is not None or self._hearing.has_blind or self._has_compass
        innovation = kernel.observe(self.state, self.nominal, self._sensing(tick, wanted), jacobian)
        if len(system.imus) > 1:
            imus.compare(system, self.state, drive, (innovation, jacobian, weights))
        if self._is_ranging and tick.present[system.ranging].any():
            allow_for_inertial_curvature(self, tick.values - innovation, jacobian, weights)
        self.slips.update(stack, innovation, jacobian, weights)
        return innovation, jacobian, weights

    def absorb(self, innovation: Floats, jacobian: Floats, weights: Floats) -> kernel.Evidence:
        self.heading.remember(stack := self._stack())
        evidence = super().absorb(innovation, jacobian, weights)
        self.heading.restore(stack, weights, self._hearing.is_pushed)
        self._absorbed = evidence, innovation, weights
        if self._has_bystanders:
            # These are no witnesses: a lone IMU, a gyro that is being zeroed, and a backup.
            tested = ~self._untested
            if np.count_nonzero(self._still):
                tested = tested & ~(self._still[:, None] & self.system.gyro_channels)
            sudden, lasting, *spreads, dropped = evidence
            return kernel.Evidence._make(
                [sudden * tested, lasting * tested, *spreads, dropped & tested]
            )
        return evidence

    def checks(self) -> Checks:
        """Tell which readings of the last tick each filter has tested, and which it dropped."""
        if self._absorbed is None or self._heard is None:
            return Checks(*np.zeros((2, *self.uses.shape), dtype=bool))
        (tested, dropped), tick = Checks.of(*self._absorbed), self._heard
        beside_gyro = self.uses & self.system.backups & tick.present
        beside_gyro[self._hearing.is_blind] = False
        is_wild = skid.contradicted(self.system, tick, self.state, self.nominal[:, UNSTEADY])
        dropped[:, self.slips.channels] |= self.slips.follows(self.state)
        return Checks(tested | beside_gyro, dropped | (beside_gyro & is_wild))

    def predict(self, control: Floats | None = None) -> None:
        self._tick += 1

    def report(self, rows: Indices) -> tuple[Floats, Floats]:
        return kernel.report(self._stack(), self.nominal, rows, self.system.earth.shape)

    def foresee(self, rows: Indices) -> tuple[Floats, Floats]:
        return foresight.next_states(self.system, *self.report(rows), self.attitude[rows])

    def expect(self, row: int, ahead: float, shift: Floats | None = None) -> Floats:
        system, state, nominal = self.system, self.state[row], self.nominal[row]
        if shift is not None:
            reported = self.report(np.array([row]))[0][0] + shift
            state, nominal = foresight.moved_to(system, reported, state, nominal)
        expected = foresight.next_readings(system, state, nominal, ahead)[0]
        return np.asarray((expected + system.offsets) * system.scales)

    def observe(self, row: int) -> tuple[Floats, Floats]:
        return foresight.next_readings(self.system, self.state[row], self.nominal[row])

    def restart(self, rows: Indices, latest: Floats, published: int = 0) -> None:
        if not len(rows):
            return
        underway, spread = (each[0] for each in self.report(np.array([published])))
        underway[ATTITUDE] = to_euler(self.attitude[published])
        self._forget(rows, underway if self._has_settled else None)
        if self._has_settled:
            self.covariance[rows, :12, :12] += spread * np.outer(*[self._reckoned[:12]] * 2)
        tick = self.system.screen(Readings(latest))
        starting.level(self, rows, tick)
        starting.locate(self, rows, tick, ~self._reckoned[POSITION])

    def welcome(self, returned: Flags, latest: Floats, published: int = 0) -> None:
        tick = self.system.screen(Readings(latest))
        starting.help_unsure(self, returned, tick, ~self._reckoned[POSITION])
        self.slips.resume(self.state, np.arange(len(self.state)), returned)

    def unlearn(self, row: int, states: Indices, covariance: Floats) -> None:
        """Give some of a filter's states this covariance, and no correlation with the others."""
        self.covariance[row, states] = self.covariance[row, :, states] = 0.0
        self.covariance[row][np.ix_(states, states)] = covariance

    def copy(self, rows: Indices, source: int) -> None:
        self.adopt(rows, self, source)

    def adopt(self, rows: Indices, other: 'StrapdownBank', sources: Indices | int) -> None:
        """Give filters the knowledge of those in any bank."""
        self._overwrite(rows, other.state[sources], other.covariance[sources])
        self.nominal[rows] = other.nominal[sources]
        self.slips.adopt(rows, other.slips, sources)
        self.slips.resume(self.state, rows, ~other.uses[sources])
        self.heading.adopt(rows, other.heading, sources)

    def inherit(self, other: FilterBank, source: int) -> None:
        assert isinstance(other, StrapdownBank)
        super().inherit(other, source)
        self.adopt(np.arange(len(self.state)), other, source)

    def _move_to(self, poses: Floats, places: list[int]) -> tuple[list[int], Floats]:
        attitude = self.attitude
        if YAW in places:
            attitude = heading.turned_to(poses, attitude, self.system.earth.shape)
        turn = np.tile(np.eye(self.system.size), (len(poses), 1, 1))
        turn[:, ATTITUDE, ATTITUDE] = attitude @ transpose(self.attitude)  # errors turn with it
        self.covariance[:] = turn @ self.covariance @ transpose(turn)
        self.nominal[:, ROTATION], self.state[:, ATTITUDE] = attitude, 0.0
        self.state[:, POSITION] = poses[:, POSITION]
        return places, np.eye(self.system.size)[:, places]

    def _drive(self, tick: Screened, rest: Rest | None) -> kernel.Drive:
        system, hearing = self.system, self._hearing
        hearing.update(self.uses, tick.present)
        modes = hearing.modes
        if rest is not None:
            modes = modes.copy()
            modes[:, 0] = rest.still & ~self.slips.is_slipping
        self._still = modes[:, 0]
        readings, variances = self._imu_noise(tick)
        shares = hearing.shares
        if len(system.imus) > 1:
            shares = imus.shares_in(system, self.state, readings, variances, hearing.heard)
        return kernel.Drive(
            readings,
            variances,
            shares,
            system.imu_biases,
            modes,
            self._q_scale,
            system.motion.density,
            self.slips.hold_open(self._decay),
            self._wander,
            self._widest,
            0.0 if rest is None else rest.sway[-1],
            1 / system.spec.frequency,
            system.earth.shape,
        )

    def _imu_noise(self, tick: Screened) -> tuple[Floats, Floats]:
        return self.system.imu_noise(tick)

    def _weigh(self, tick: Screened) -> Floats:
        return np.where(self.uses, tick.weights * self._corrects, 0.0)

    def _sensing(self, tick: Screened, wanted: Flags) -> kernel.Sensing:
        system, rows = self.system, self.system.rows
        if tick.claims is not None:
            rows, (channels, states) = rows.copy(), system.errors.claim
            rows[channels, states] = tick.claims[channels]
        remainders = self._on_tick if tick.remainders is None else tick.remainders
        return kernel.Sensing(
            rows, system.kinds, system.geometry, tick.values, remainders, wanted, system.earth.shape
        )

    def _widen(self, rows: Flags, vaguest_yaw: float) -> None:
        share = thresholds.SECOND_ORDER_TIME / self.system.spec.frequency
        kernel.allow_for_attitude(self._stack(), self.nominal, rows, share, vaguest_yaw)

    def _forget(self, rows: Indices, underway: Floats | None = None) -> None:
        system = self.system
        start = system.guess.copy()
        if underway is not None:
            start[self._reckoned[:12]] = underway[self._reckoned[:12]]
        state = np.append(start, np.zeros(system.size - 12))
        state[ATTITUDE] = 0.0
        self._overwrite(rows, state, np.diag(system.prior_variance * ~self._reckoned))
        self.nominal[rows] = 0.0
        self.nominal[rows, ROTATION] = from_euler(start[ATTITUDE])
        self.nominal[rows, PREDICTED] = start[VELOCITY]
        self.slips.forget(rows)

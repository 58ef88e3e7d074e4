"""The gradient and the Fisher information of a recording's likelihood.

One filter runs for the present configuration, and one for a slight change of each unknown. How
their innovations and variances differ gives the derivatives.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.aiding.odometer import Slips
from secest_ros.core.arrays import Flags, Floats, diagonal, wrap
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import Layout
from secest_ros.core.filters.inertial.alignment import AligningBank
from secest_ros.core.filters.inertial.strapdown import StrapdownBank
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.models.inertial import RATE, VELOCITY, YAW
from secest_ros.core.models.inertial_system import InertialSystem, felt
from secest_ros.core.models.rotations import skew, to_euler
from secest_ros.core.models.system import Screened
from secest_ros.core.spec import Readings
from secest_ros.tuning.calibration.series import usual_size

STEP = 1e-6  # by which each unknown is changed
_FURTHEST = 4.0  # standard deviations; a reading moves the filters as if no further off
_FREEDOM = 5.0  # of Student's t
_GAUSSIAN = 0.81  # the mean square of a unit Gaussian, with the weights of that t
_START_YAW = 0.3  # rad
_UNDER_WAY = 0.3  # m/s
_SETTLING = 2.0  # seconds that are not scored
_BATCH = 256  # ticks that are summed in one go


class Score(NamedTuple):
    """What one pass over a recording gives."""

    gradient: Floats
    information: Floats
    scatter: Floats  # the gradient's variance, as the stretches of the recording show it
    errors: Floats  # each state's estimate at the end
    variances: Floats
    swings: Floats  # the variance of each estimate about its own mean
    outliers: Floats  # per channel: the share of readings that were far off
    slips: Floats  # the usual size of each slip, which the likelihood knows nothing of


class _Variants(StrapdownBank):
    """One filter for each configuration, all on ticks that were collected with `collected`."""

    def __init__(self, configs: Sequence[Config], collected: Config, reckoned: Flags) -> None:
        systems = [InertialSystem(config) for config in configs]
        excluded = np.zeros((len(configs), len(collected.sensors)), dtype=bool)
        super().__init__(systems[0], Layout(excluded, reckoned))
        self._decay = np.array([each.errors.decay for each in systems])
        self._wander = np.array([each.errors.wander for each in systems])
        self._prior = np.array([each.prior_variance for each in systems]) * ~self._reckoned
        self._widest = np.maximum(self._widest, 2 * self._prior.max(axis=0))
        usual = np.array([each.errors.bias_std for each in systems])
        # A ground that may slip would let any wrong lever arm fit.
        self.slips = Slips(self.system, len(configs), ~self.system.ground, usual)
        self._geometry = np.array([each.geometry for each in systems])
        self._rows = np.array([each.rows for each in systems])
        # The ticks were moved to the origin from where the IMU then was. So move the origin.
        force = collected.imus[0][-1]
        moved = self._geometry[:, force, 0] - InertialSystem(collected).geometry[force, 0]
        self._geometry[:, :, 0] -= moved[:, None]
        self._rows[..., RATE] += self._rows[..., VELOCITY] @ skew(moved)
        self._variance = np.array([each.variance for each in systems])
        self._shifts = systems[0].offsets - np.array([each.offsets for each in systems])
        self._scale_variance = np.array([each.imu_scale_variance for each in systems])
        self._gains = np.array([_vibration(each) for each in configs]) / _vibration(collected)
        self._delays = np.array([_delays(each) for each in configs]) - _delays(collected)
        turns = np.array([_mounts(each) for each in configs]) @ _mounts(collected).swapaxes(1, 2)
        self.covariance[:] = self._prior[:, :, None] * np.eye(self.system.size)
        self._excess = np.zeros(self.uses.shape[1])
        self._has_wheels = bool(self._speeds.any())
        self._imu_variance = self._variance[:, self.system.imus]
        # Side by side, so that one product turns an IMU's samples for all filters.
        self._turns = turns.transpose(1, 3, 0, 2).reshape(len(self.system.imus), 3, -1)

    def begin(self, yaw: float) -> None:
        """Face a known way, so that no search is needed."""
        if not self._reckoned[YAW]:
            self.state[:, YAW] = yaw - self.system.guess[YAW]
            self.nominal[:, :3], self.state[:, YAW] = self.attitude, 0.0
            self.covariance[:, YAW, YAW] = _START_YAW**2

    def take(self, tick: Screened, excess: Floats) -> tuple[Floats, Floats, Flags]:
        """Give each filter's innovations and their variances, and which of them count."""
        self._excess = excess
        innovation, jacobian, weights = self.linearise(tick)
        counts = weights[0] > 0
        if self._still[0]:  # exact zeros say nothing of noise
            counts &= ~self._speeds & ~self.system.gyro_channels
        if not self._has_wheels and np.linalg.norm(self.state[0, VELOCITY]) < _UNDER_WAY:
            counts[:] = False  # nor does a wait on the ground say how a flight will be
        counts[self.slips.channels] &= ~self.slips.is_open[0]
        spread = (jacobian[0] @ self.covariance[0] * jacobian[0]).sum(axis=1)
        noise = 1 / np.maximum(weights, 1e-300)
        # An outlier is taken in gently, so that no bad first guess can lock a sensor out.
        gentle = np.maximum((innovation[0] / _FURTHEST) ** 2 - spread - noise[0], 0.0)
        evidence = self.absorb(innovation, jacobian, (weights > 0) / (noise + gentle))
        self.predict()
        return innovation, evidence.spread + noise, counts

    def welcome(self, returned: Flags, latest: Floats, published: int = 0) -> None:
        self.response, response = np.zeros((len(self.state), 0, 0)), self.response
        super().welcome(returned, latest, published)
        self.response = response

    def _imu_noise(self, tick: Screened) -> tuple[Floats, Floats]:
        imus = self.system.imus
        read = tick.values[imus]
        turned = (read.reshape(-1, 2, 3) @ self._turns).reshape(len(imus), 2, -1, 3)
        variances = self._imu_variance + self._gains * self._excess[imus]
        variances += self._scale_variance * felt(read)
        readings = turned.transpose(2, 0, 1, 3).reshape(-1, len(imus), 6)
        return np.ascontiguousarray(readings), np.ascontiguousarray(variances)

    def _weigh(self, tick: Screened) -> Floats:
        return np.asarray((tick.present & self._corrects) / (self._variance + self._excess))

    def _sensing(self, tick: Screened, wanted: Flags) -> kernel.Sensing:
        usual = super()._sensing(tick, wanted)
        return usual._replace(
            rows=self._rows
            if tick.claims is None
            else self._rows + (usual.rows - self.system.rows),
            geometry=self._geometry,
            values=usual.values + self._shifts,
            remainders=usual.remainders - self._delays,
        )


def first_yaw(config: Config, ticks: Sequence[Readings], reckoned: Flags) -> float:
    """Find the yaw, and give it less the turns that led there."""
    system = InertialSystem(config)
    bank = AligningBank(system, Layout(np.zeros((1, len(system.names)), dtype=bool), reckoned, 1))
    liveness, turned = Liveness(system), 0.0
    for readings in ticks:
        tick = system.screen(readings)
        if (returned := liveness.update(readings.values, tick)) is not None:
            bank.welcome(returned, liveness.latest())
        bank.correct(tick)
        bank.predict()
        turned += bank.nominal[0, 2] @ bank.state[0, 9:12] / config.frequency
        if bank.covariance[0, YAW, YAW] < (_START_YAW / 3) ** 2:
            break
    return float(wrap(to_euler(bank.attitude)[0, 2] - turned))


def score(
    configs: Sequence[Config],
    collected: Config,
    ticks: Sequence[Readings],
    reckoned: Flags,
    yaw: float,
    is_noise: Flags,
) -> Score:
    """Run all filters. Each configuration after the first has one unknown changed by `STEP`.

    The ticks' variances are what each reading has beyond the configured noise.
    """
    bank = _Variants(configs, collected, reckoned)
    bank.begin(yaw)
    system, liveness, count = bank.system, Liveness(bank.system), len(configs) - 1
    gradients, information = [np.zeros(count)], np.zeros((count, count))
    heard, far = np.zeros((2, len(system.channels)))
    # IMUs are compared with wide allowances, which are no measure of their noise.
    unmoved = np.append(False, is_noise)[:, None] & np.isin(range(len(heard)), system.imus)
    states = np.zeros((len(ticks), system.size))
    settling, last = collected.ticks(_SETTLING), len(ticks) - 1
    batch: list[tuple[Floats, Floats, Flags]] = []
    for index, readings in enumerate(ticks):
        assert readings.variances is not None
        tick = system.screen(Readings(readings.values, readings.remainders))
        tick = tick._replace(claims=system.errors.admitted(readings.variances))
        if (returned := liveness.update(readings.values, tick)) is not None:
            bank.welcome(returned, liveness.latest())
        taken = bank.take(tick, readings.variances)
        if index >= settling:
            batch.append(taken)
        states[index] = bank.state[0]
        if batch and (len(batch) == _BATCH or index == last):
            misses, variances, counts = (np.array(each) for each in zip(*batch, strict=True))
            misses, variances = (
                np.where(unmoved, each[:, :1], each) for each in (misses, variances)
            )
            squares = misses[:, 0] ** 2 / variances[:, 0]
            heard, far = (
                heard + counts.sum(axis=0),
                far + (counts & (squares > _FURTHEST**2)).sum(axis=0),
            )
            more = _derivatives(*(each.swapaxes(1, 2)[counts] for each in (misses, variances)))
            gradients.append(more[0])
            information, batch = information + more[1], []
    scatter = np.var(gradients[1:] or gradients, axis=0) * len(gradients)
    return Score(
        np.sum(gradients, axis=0),
        information,
        scatter,
        bank.state[0],
        diagonal(bank.covariance)[0],
        states.var(axis=0),
        far / heard.clip(1),
        usual_size(states[:, system.errors.slip.states]),
    )


def _derivatives(misses: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Sum the log-likelihood of readings, one a row: Student's t, scaled for Gaussian noise."""
    misses = misses / np.sqrt(variances[:, :1])
    shifts, growths = (
        (misses[:, 1:] - misses[:, :1]) / STEP,
        (variances[:, 1:] / variances[:, :1] - 1) / STEP,
    )
    # A filter that has taken another branch than the first has no derivative there.
    is_smooth = (np.abs(growths) < 1e2) & (np.abs(shifts) < 1e4)
    shifts, growths, miss = shifts * is_smooth, growths * is_smooth, misses[:, 0]
    weights = (_FREEDOM + 1) / (_FREEDOM + miss**2)
    gradient = (weights * miss**2 - _GAUSSIAN) / 2 @ growths - weights * miss @ shifts
    return gradient, growths.T @ growths / 3 + shifts.T * weights @ shifts


def _vibration(config: Config) -> Floats:
    gains = np.array([channel.vibration for each in config.sensors for channel in each.channels])
    return np.asarray(np.maximum(gains[np.array(config.imus)], 1e-9) ** 2)


def _delays(config: Config) -> Floats:
    delays = np.zeros(sum(len(sensor.channels) for sensor in config.sensors))
    for stream in config.streams:
        delays[stream.channels] = stream.delay
    return delays


def _mounts(config: Config) -> Floats:
    imus = [stream.rotation for stream in config.streams if stream.imu]
    return np.array([np.eye(3) if each is None else each for each in imus])

"""The variants of each kind of filter: how a change of the figures enters it."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.aiding.odometer import Slips
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import kernel
from secest_ros.core.filters.inertial.strapdown import StrapdownBank
from secest_ros.core.filters.kalman import KalmanBank
from secest_ros.core.models.inertial import RATE, VELOCITY, YAW
from secest_ros.core.models.inertial_system import InertialSystem, felt
from secest_ros.core.models.rotations import skew
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.models.system import Screened
from secest_ros.tuning.calibration.variants import Setting, Variants

START_YAW = 0.3  # rad


class Modelled(Variants, KalmanBank):
    """Filters of a motion that follows a model."""

    def __init__(self, configs: Sequence[Config], setting: Setting, slopes: Floats | None) -> None:
        """`slopes` has how fast each reading changes, or NaN where the model can tell."""
        systems = [StateSpace(each) for each in configs]
        first, noises = systems[0], np.array([each.motion.noise for each in systems])
        first.motion = copy(first.motion)
        first.motion.noise = noises
        super().__init__(configs, systems, setting)
        decay, wander = (
            np.array([getattr(each.errors, key) for each in systems]) for key in ('decay', 'wander')
        )
        self._faster = decay / decay[0].clip(1e-300)
        others = slice(len(first.errors.scale.states), None)
        self._decay, self._wander = decay[:, others].copy(), wander[:, others].copy()
        self._slopes = slopes if self._delays.any() else None
        self._give_priors(np.arange(len(systems)))

    def restart(self, rows: Indices, latest: Floats, published: int = 0) -> None:
        super().restart(rows, latest, published)
        self._give_priors(rows)

    def innovate(self, tick: Screened) -> tuple[Floats, Floats]:
        innovation, jacobian = super().innovate(tick)
        if self._slopes is not None and self._index >= self._under_way:
            motion, slopes = self.system.motion, self._slopes[self._index]
            rows = (jacobian if jacobian.ndim == 2 else jacobian[0])[:, : motion.size]
            modelled = rows @ motion.rate(self.state[:1, : motion.size])[0]
            innovation += self._delays * np.where(np.isnan(slopes), modelled, slopes)
        return innovation + self._shifts, jacobian

    def predict(self, control: Floats | None = None) -> None:
        self.state[:, self.system.motion.size :] *= self._faster
        super().predict(control)

    def _weigh(self, tick: Screened) -> Floats:
        variance = self._variance + (tick.variance - self.system.variance + self._excess)
        return super()._weigh(tick._replace(weights=tick.present / variance))

    def _counts(self, heard: Flags) -> tuple[Flags, Flags]:
        is_still = self._rest is not None and self._rest.still[0]
        return heard, self.system.gyro_channels if is_still else self._none

    def _give_priors(self, rows: Indices) -> None:
        slow = np.arange(self.system.motion.size, self.system.size)
        self.covariance[rows[:, None], slow, slow] = self._priors[rows[:, None], slow]


class Driven(Variants, StrapdownBank):
    """Filters that their IMUs drive. They start with a known yaw, so they need no search."""

    def __init__(self, configs: Sequence[Config], setting: Setting, yaw: float) -> None:
        every = [InertialSystem(each) for each in configs]
        super().__init__(configs, every, setting)
        system, collected = self.system, setting.collected
        self._decay = np.array([each.errors.decay for each in every])
        self._wander = np.array([each.errors.wander for each in every])
        usual = np.array([each.errors.bias_std for each in every])
        # A ground that may slip would let any wrong lever arm fit.
        self.slips = Slips(
            system, len(every), ~system.ground if setting.is_fitting else None, usual
        )
        self._geometry = np.array([each.geometry for each in every])
        self._rows = np.array([each.rows for each in every])
        # The ticks were moved to the origin from where the IMU then was. So move the origin.
        force = collected.imus[0][-1]
        moved = self._geometry[:, force, 0] - InertialSystem(collected).geometry[force, 0]
        self._geometry[:, :, 0] -= moved[:, None]
        self._rows[..., RATE] += self._rows[..., VELOCITY] @ skew(moved)
        self._imu_variance = self._variance[:, system.imus]
        self._scale_variance = np.array([each.imu_scale_variance for each in every])
        self._gains = np.array([_vibration(each) for each in configs]) / _vibration(collected)
        turns = np.array([_mounts(each) for each in configs]) @ _mounts(collected).swapaxes(1, 2)
        # Side by side, so that one product turns an IMU's samples for all filters.
        self._turns = turns.transpose(1, 3, 0, 2).reshape(len(system.imus), 3, -1)
        self._resting = self._speeds | system.gyro_channels
        self.covariance[:] = (self._priors * ~self._reckoned)[:, :, None] * np.eye(system.size)
        if not self._reckoned[YAW]:
            self.state[:, YAW] = yaw - system.guess[YAW]
            self.nominal[:, :3], self.state[:, YAW] = self.attitude, 0.0
            self.covariance[:, YAW, YAW] = START_YAW**2

    def _counts(self, heard: Flags) -> tuple[Flags, Flags]:
        heard = heard.copy()
        heard[self.slips.channels] &= ~self.slips.is_open[0]
        return heard, self._resting & self._still[0]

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


def _vibration(config: Config) -> Floats:
    gains = np.array([channel.vibration for each in config.sensors for channel in each.channels])
    return np.asarray(np.maximum(gains[np.array(config.imus)], 1e-9) ** 2)


def _mounts(config: Config) -> Floats:
    imus = [stream.rotation for stream in config.streams if stream.imu]
    return np.array([np.eye(3) if each is None else each for each in imus])

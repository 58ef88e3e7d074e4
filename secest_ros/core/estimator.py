"""The estimator's Python interface."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from secest_ros.core.arrays import Floats
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.filters.inertial.preintegration import Preintegrator
from secest_ros.core.spec import Readings, Spec
from secest_ros.errors import SecestError, suggest

Given: TypeAlias = Mapping[str, ArrayLike | None] | ArrayLike


class SecureEstimator:
    """Keeps a state estimate right while up to `max_attacked` sensors lie, and names them.

    Raises `GuaranteeError` if the configured sensors cannot outvote that many.
    """

    def __init__(self, config: Spec) -> None:
        self._engine = Engine(config)
        self._slices = self._engine.system.slices
        self._absent = np.full(len(self._engine.system.channels), np.nan)
        self._listed = np.array(config.listed_channels)
        self._imu_names = {sensor.name for sensor in config.sensors if sensor.is_imu}
        self._start_imus()

    def step(
        self, readings: Given, control: ArrayLike | None = None, variances: Given | None = None
    ) -> Estimate:
        """Advance one tick.

        `readings` maps sensor names to one number per channel, or is one array of them all, in the
        order of the configuration. A sensor that is left out, None, NaN or infinite is skipped.
        An IMU may give one row for each of its samples, evenly spaced and ending at this tick.
        `control` acts from this tick on, until another is given. `variances` are what the readings
        claim, in the same form. They can only raise the configured noise.
        """
        bursts: dict[int, Floats] = {}
        values = self._spread(readings, 'readings', bursts)
        claimed = None if variances is None else self._spread(variances, 'variances', {})
        if self._imus:
            claimed = np.zeros(len(values)) if claimed is None else claimed
            self._preintegrate(values, claimed, bursts)
        inputs = self._engine.spec.motion.inputs
        held = None if control is None else _numbers('control', control, inputs).copy()
        return self._engine.step(Readings(values, None, claimed, held))

    @property
    def innovations(self) -> dict[str, Floats]:
        """Each reading of the last step, less what was expected of it. NaN for an absent one."""
        innovations = self._engine.innovations()
        return {name: innovations[own] for name, own in self._slices.items()}

    @property
    def test_ratios(self) -> dict[str, float]:
        """Each sensor's worst test statistic over its threshold. A test fails at 1."""
        return dict(zip(self._slices, self._engine.sensor_ratios().tolist(), strict=True))

    def reset(self) -> None:
        """Start over, as if newly built."""
        self._engine.reset()
        self._start_imus()

    def _spread(self, given: Given, what: str, bursts: dict[int, Floats]) -> Floats:
        """Give a number for each channel, and put each IMU's rows into `bursts`."""
        values = self._absent.copy()
        if not isinstance(given, Mapping):
            values[self._listed] = _numbers(what, given, len(self._listed))
            imus = (self._slices[name] for name in self._imu_names)
            bursts |= {own.start: values[None, own].copy() for own in imus}
            return values
        for name, numbers in given.items():
            own = self._slices.get(name)
            if own is None:
                raise SecestError(
                    f'There is no sensor {name!r}. {suggest(str(name), self._slices)}'
                )
            if numbers is None:
                continue
            if what == 'variances' and isinstance(numbers, float | int):
                values[own] = numbers
            elif name in self._imu_names:
                bursts[own.start] = _numbers(name, numbers, -1, own.stop - own.start)
                values[own] = bursts[own.start][-1]
            else:
                values[own] = _numbers(name, numbers, own.stop - own.start)
        return values

    def _start_imus(self) -> None:
        spec = self._engine.spec
        self._imus, self._time = [Preintegrator(spec, imu) for imu in spec.imus], 0.0

    def _preintegrate(self, values: Floats, variances: Floats, bursts: dict[int, Floats]) -> None:
        """Put in each IMU's means and their variances."""
        system = self._engine.system
        period = 1 / system.spec.frequency
        self._time += period
        for imu in self._imus:
            first = system.first_channel[system.owner[imu.channels[0]]]
            samples = bursts[first][:, imu.channels - first].tolist() if first in bursts else []
            for left, sample in zip(reversed(range(len(samples))), samples, strict=True):
                imu.add(self._time - period * left / len(samples), sample)
            imu.fill(self._time, values, variances)


def _numbers(name: str, given: ArrayLike, *shape: int) -> Floats:
    try:
        numbers = np.asarray(given, dtype=float).reshape(shape)
        return np.full((1, shape[1]), np.nan) if len(shape) > 1 and not len(numbers) else numbers
    except (TypeError, ValueError, OverflowError):
        raise SecestError(f'{name}: got {given!r:.200}. Give {shape[-1]} number(s).') from None

"""The estimator's Python interface."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from secest_ros.core.arrays import Floats
from secest_ros.core.engine import Engine
from secest_ros.core.estimate import Estimate
from secest_ros.core.spec import Readings, Spec
from secest_ros.errors import SecestError, suggest


class SecureEstimator:
    """Keeps a state estimate right while up to `max_attacked` sensors lie, and names them.

    Raises `GuaranteeError` if the configured sensors cannot outvote that many.
    """

    def __init__(self, config: Spec) -> None:
        self._engine = Engine(config)
        self._slices = self._engine.system.slices
        self._absent = np.full(len(self._engine.system.channels), np.nan)

    def step(
        self, readings: Mapping[str, ArrayLike | None], control: ArrayLike | None = None
    ) -> Estimate:
        """Advance one tick.

        `readings` maps sensor names to one number per channel. A sensor that is left out, None,
        NaN or infinite is skipped. `control` acts from this tick on, until another is given.
        """
        values = self._absent.copy()
        for name, reading in readings.items():
            own = self._slices.get(name)
            if own is None:
                raise SecestError(
                    f'There is no sensor {name!r}. {suggest(str(name), self._slices)}'
                )
            if reading is not None:
                values[own] = _numbers(name, reading, own.stop - own.start)
        inputs = self._engine.spec.motion.inputs
        held = None if control is None else _numbers('control', control, inputs)
        return self._engine.step(Readings(values, control=held))

    def reset(self) -> None:
        """Start over, as if newly built."""
        self._engine.reset()


def _numbers(name: str, given: ArrayLike, count: int) -> Floats:
    try:
        return np.asarray(given, dtype=float).reshape(count)
    except (TypeError, ValueError, OverflowError):
        raise SecestError(f'{name}: got {given!r}. Give {count} number(s).') from None

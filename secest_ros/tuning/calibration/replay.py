"""Runs the variants over the ticks of a recording."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Flags, Floats, wrap
from secest_ros.core.filters.bank import Layout
from secest_ros.core.filters.factory import system_for
from secest_ros.core.filters.inertial.alignment import AligningBank
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.models.groups import redundancy_of
from secest_ros.core.models.inertial import YAW
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.rotations import to_euler
from secest_ros.core.spec import Readings
from secest_ros.tuning.calibration import slopes
from secest_ros.tuning.calibration.banks import START_YAW, Driven, Modelled
from secest_ros.tuning.calibration.recording import Ticks
from secest_ros.tuning.calibration.variants import Batch, Setting, Variants


class Replay:
    """Ticks to run filters on, with what is known of them whatever the noise figures are."""

    def __init__(self, ticks: Ticks, collected: Config, usual: Floats | None = None) -> None:
        """A reading counts as worse by what it claims beyond `usual`, or the configured noise."""
        self.ticks, self.collected, self._usual = ticks, collected, usual
        self._reckoned = redundancy_of(system_for(collected)).reckoned
        self._yaws: dict[range, float] = {}  # at the start of each run

    @cached_property
    def _slopes(self) -> Floats:
        return slopes.of_readings(self.collected, self.ticks)

    def batches(
        self, configs: Sequence[Config], is_fitting: bool, stop: int | None = None
    ) -> Iterator[Batch]:
        """Run a filter for each configuration over the ticks, up to `stop`."""
        setting = Setting(self.collected, self._reckoned, self._usual, is_fitting)
        for run in (each for each in self.ticks.runs if stop is None or each.start < stop):
            bank: Variants
            if self.collected.imus:
                if run not in self._yaws:
                    self._yaws[run] = _first_yaw(self.collected, self.ticks.of(run), self._reckoned)
                bank = Driven(configs, setting, self._yaws[run])
            else:
                bank = Modelled(configs, setting, self._slopes if is_fitting else None)
            yield from bank.batches(self.ticks, range(run.start, min(run.stop, stop or run.stop)))


def _first_yaw(config: Config, ticks: Iterable[Readings], reckoned: Flags) -> float:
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
        if bank.covariance[0, YAW, YAW] < (START_YAW / 3) ** 2:
            break
    return float(wrap(to_euler(bank.attitude)[0, 2] - turned))

"""The steps of every calibration: diagnose, align, fit, set disagreements aside, and widen."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from secest_ros.bags.reader import Bag
from secest_ros.config.files import Tree
from secest_ros.config.loader import build_config, changed
from secest_ros.config.schema import Config
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from secest_ros.tuning.calibration import disagreements
from secest_ros.tuning.calibration.alignment import aligned
from secest_ros.tuning.calibration.diagnosis import diagnosed
from secest_ros.tuning.calibration.disagreements import Disagreement, Doubts, Misses
from secest_ros.tuning.calibration.recording import TRUTH, Recording
from secest_ros.tuning.calibration.rehearsal import Watcher, rehearse

WIDENING_ROUNDS = 12
WIDEST = 5.0  # factor on a sensor's likeliest error; what needs more is reported instead
_REFITS = 2  # tighter figures may bring a smaller disagreement to light

_Peaks = TypeVar('_Peaks', bound=Watcher)


class Calibrator(ABC, Generic[_Peaks]):
    """`config` has the truth, if there is one, as one more sensor."""

    rounds: int  # that `run` usually takes

    def __init__(self, bag: Bag, config: Config, seconds: float = 0.0) -> None:
        self._bag, self._given = bag, config
        self.recording = Recording(bag, config, seconds)

    def run(self) -> Iterator[None]:
        """Do the work, yielding after each round. What it cannot explain becomes a warning."""
        recording = self.recording
        self._given, mistakes = diagnosed(self._given, recording)
        self._warn(mistakes)
        config = aligned(self._given, recording)
        yield from self._fit(config)
        for _ in range(_REFITS):
            found, watched = self._compare()
            if not any(each.share for each in found):
                break
            for each in found:
                recording.amend(each.times, each.channel, each.amendments)
            watched = None
            yield from self._fit(config)

        for _ in range(WIDENING_ROUNDS):
            (peaks, doubts), watched = watched or self._rehearse(*self._widened()), None
            if is_calm := not self._widen(peaks):
                break
            yield
        # What was calm with the narrower figures of the last round need not be run again.
        if not is_calm or doubts.ticks or self._given.detector != 'sequential':
            config = build_config(self.result())
            ticks = self.recording.collect(config)
            rehearse(Engine(config), ticks.readings, [doubts := Doubts()])
            self._warn(disagreements.unrest(doubts, ticks.times, self._bag.start))
        self._warn(disagreements.surprises(self._given, build_config(self.result())))

    def replayed(self) -> tuple[Config, Sequence[Readings]]:
        """Give the result, and the bag as the estimator gets it then, but for the rounding."""
        return build_config(self.result()), self.recording.spool(self._widened()[1])

    @abstractmethod
    def result(self) -> Tree:
        """Give the calibrated parameters."""

    @abstractmethod
    def _fit(self, config: Config) -> Iterator[None]:
        """Find the likeliest figures, starting from these."""

    @abstractmethod
    def _likeliest(self) -> Config:
        """Give what `_fit` has found, with the truth."""

    @abstractmethod
    def _widened(self) -> tuple[Config, Iterable[Readings]]:
        """Give the figures so far, with the `sequential` detector and no truth, and their ticks."""

    @abstractmethod
    def _peaks(self, engine: Engine) -> _Peaks:
        """Give what watches how close the tests come to failing."""

    @abstractmethod
    def _widen(self, peaks: _Peaks) -> bool:
        """Loosen whatever made a test come too close to failing. Tell whether anything did."""

    def _compare(self) -> tuple[list[Disagreement], tuple[_Peaks, Doubts] | None]:
        """Find and report disagreements. Without truth, that run is the first of the widening."""
        config = changed(self._likeliest(), {'detector': 'sequential'})
        engine, ticks = Engine(config), self.recording.collect(config)
        misses = Misses(engine, len(ticks.readings))
        watched = None if TRUTH in config.tree['sensors'] else (self._peaks(engine), Doubts())
        rehearse(engine, ticks.readings, [misses, *(watched or ())])
        found = disagreements.find(config, ticks, misses)
        self._warn(disagreements.describe(found, config, self._bag.start))
        return found, watched

    def _rehearse(self, config: Config, ticks: Iterable[Readings]) -> tuple[_Peaks, Doubts]:
        engine = Engine(config)
        watched = self._peaks(engine), Doubts()
        rehearse(engine, ticks, watched)
        return watched

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            self._bag.warn(warning)

"""The steps of a calibration: diagnose, align, fit, set disagreements aside, widen, and check."""

from collections.abc import Iterator, Sequence

import numpy as np

from secest_ros.bags.reader import Bag
from secest_ros.config.files import Tree
from secest_ros.config.loader import build_config, changed
from secest_ros.config.schema import Config
from secest_ros.core.engine import Engine
from secest_ros.core.models.motion import PlanarMotion
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.spec import Readings
from secest_ros.evaluation.truth import truth_entry
from secest_ros.tuning.calibration import disagreements, fitting, remarks, widening
from secest_ros.tuning.calibration.alignment import aligned
from secest_ros.tuning.calibration.diagnosis import diagnosed
from secest_ros.tuning.calibration.figures import built, rounded
from secest_ros.tuning.calibration.margins import for_next_time, with_manoeuvres
from secest_ros.tuning.calibration.recording import TRUTH, Recording

ROUNDS = fitting.ROUNDS + widening.ROUNDS  # that a calibration takes at most, as a rule
_REFITS = 2  # tighter figures may bring a smaller disagreement to light
# First guesses of the truth's noise: in SI units beside an IMU, and else as a share of what the
# sensors can tell.
_TRUTH_STD, _TRUTH_SHARE = 0.02, 0.05


class Calibrator:
    """Load its `recording`, and then `run` it. That leaves the parameters in `result`."""

    result: Tree

    def __init__(self, bags: Sequence[Bag], config: Config, truth: str | None) -> None:
        Engine(config)  # which refuses what it could never run
        config = changed(
            config, {'sensors': {name: {'inflation': None} for name in config.tree['sensors']}}
        )
        self._given = config if truth is None else _with_truth(bags[0], config, truth)
        self.recording = Recording(bags, self._given)

    def run(self) -> Iterator[None]:
        """Do the work, yielding after each round. What it cannot explain becomes a warning."""
        recording = self.recording
        given, mistakes = diagnosed(self._given, recording)
        recording.warn(*mistakes)
        fit = fitting.Fit(recording, start := aligned(given, recording))
        yield from fit.run()
        for _ in range(_REFITS):
            config = built(with_manoeuvres(fit.likeliest(), fit.trace))
            found = disagreements.find(config, fit.replay)
            recording.warn(*remarks.on_disagreements(found, config, fit.replay.ticks, recording))
            if not any(each.share for each in found):
                break
            for each in found:
                recording.amend(fit.replay.ticks, each.ticks, each.channel, each.amendments)
            fit = fitting.Fit(recording, start)
            yield from fit.run()

        tree = for_next_time(fit)
        tree['sensors'].pop(TRUTH, None)
        self._widening = widening.Widening(recording, tree, fit.is_free)
        del fit  # its ticks' memory is needed
        yield from self._widening.run()
        self.result = rounded(self._widening.result())
        recording.warn(*remarks.on_surprises(given, build_config(self.result)))
        recording.warn(*remarks.on_doubts(self._doubts(), self._widening.replay.ticks, recording))

    def longest_run(self) -> Sequence[Readings]:
        """Give the longest stretch of the recording, as the estimator gets it with the result."""
        return self.recording.spool(max(self._runs(), key=lambda run: len(run[0]))[1])

    def _doubts(self) -> remarks.Doubts:
        """Run the estimator with the result. That only warns, and changes no figure."""
        config, doubts = build_config(self.result), remarks.Doubts()
        for ticks, readings in self._runs():
            for tick, estimate in zip(ticks, map(Engine(config).step, readings), strict=True):
                if estimate.status in ('attack', 'inconsistent'):
                    doubts.setdefault(estimate.attacked or estimate.suspected, []).append(tick)
        return doubts

    def _runs(self) -> list[tuple[range, Iterator[Readings]]]:
        """The ticks were collected with a narrower `vibration`."""
        replay = self._widening.replay
        then, now = (
            np.array([channel.vibration for sensor in each.sensors for channel in sensor.channels])
            for each in (replay.collected, build_config(self.result))
        )
        gains = np.where(then > 0, now / then.clip(1e-9), 1.0) ** 2

        def shaken(readings: Readings) -> Readings:
            claimed = readings.variances
            return readings if claimed is None else readings._replace(variances=claimed * gains)

        return [(run, map(shaken, replay.ticks.of(run))) for run in replay.ticks.runs]


def _with_truth(bag: Bag, config: Config, topic: str) -> Config:
    """Give the configuration with the truth as one more sensor."""
    entry = truth_entry(bag, topic, config)[1]
    if config.imus:
        pose = slice(6 if 'x' in entry['measures'] else None)
        entry |= {key: entry[key][pose] for key in ('measures', 'fields') if key in entry}
        entry['std'] = _TRUTH_STD
    else:
        scale = StateSpace(config).scale
        if isinstance(config.motion, PlanarMotion):  # it has two states for the yaw
            scale = np.delete(scale, PlanarMotion.COS)
        places = [config.states.index(state) for state in entry['measures']]
        entry['std'] = (_TRUTH_SHARE * scale[places]).tolist()
    return changed(config, {'sensors': {TRUTH: entry}})

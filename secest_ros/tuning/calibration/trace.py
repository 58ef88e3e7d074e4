"""What the filter of all sensors estimated along a recording."""

from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats, Indices, diagonal
from secest_ros.core.filters.factory import system_for
from secest_ros.tuning.calibration.recording import Ticks
from secest_ros.tuning.calibration.variants import Batch

_LEAST_VISIBLE = 0.5  # share of an error; from less, the rest is not inferred
_FEWEST_SAMPLES = 8.0  # an error that hardly moves in a short bag is not a large one


class Swing(NamedTuple):
    """How a slow error's estimates went."""

    ratio: float  # of their variance to what the model expects
    samples: float  # the independent ones that this rests on
    least_time: float  # the factor on `bias_time` that would leave two readings in it


class Trace:
    """The tables have a row for each tick."""

    def __init__(self, config: Config, ticks: Ticks, worth: Floats) -> None:
        self.config, self.system, self.runs = config, system_for(config), ticks.runs
        count, moving = len(ticks.values), 0 if config.imus else config.motion.size
        self.states = np.zeros((count, self.system.size), dtype=np.float32)
        # What the readings did to the states of a motion that follows a model, and its variance.
        self.corrections, self.corrected = np.zeros((2, count, moving), dtype=np.float32)
        # Over the ticks so far, by their worth: 1, each state, its square, and its variance.
        self._worth, self._sums = worth, np.zeros((4, self.system.size))
        self.reached = 0  # ticks
        self.tops = np.zeros(self.system.size)  # the size that each state has surely reached
        self._ends = {run.stop: np.zeros((2, self.system.size)) for run in ticks.runs}

    @property
    def seconds(self) -> float:
        """How long the recording is, with the rests at what they are worth."""
        return float(self._sums[0, 0] / self.config.frequency)

    def note(self, batch: Batch) -> Batch:
        """Take in a batch, and pass it on."""
        own, moving = slice(batch.span.start, batch.span.stop), self.corrections.shape[1]
        self.states[own], self.reached = batch.states, own.stop
        self.corrections[own], self.corrected[own] = batch.corrections[:, :, :moving].swapaxes(0, 1)
        states, variances = batch.states, diagonal(batch.covariances)
        self._sums += self._worth[own] @ np.array([1 + 0 * states, states, states**2, variances])
        self.tops = np.maximum(
            self.tops, (np.abs(states) - 3 * np.sqrt(variances.clip(0))).max(axis=0)
        )
        if own.stop in self._ends:
            self._ends[own.stop][:] = batch.states[-1], diagonal(batch.covariances[-1])
        return batch

    def mean_bias(self, channel: int) -> float:
        """Give the mean estimate of a channel's slow error."""
        channels, states = self.system.errors.bias
        return float(self._sums[1, states[channels == channel]].sum() / self._sums[0, 0])

    def swing(self, channels: Indices, has_offset: bool) -> Swing:
        """Hold the estimates of some slow errors against how far the model expects them to go.

        Unless an offset takes their mean, they must reach that too, or it would count as noise.
        """
        system, bias = self.system, self.system.errors.bias
        if not np.isin(channels, bias.channels).all():  # it is one state with a drift
            return Swing(1.0, 0.0, 1.0)
        states, first = bias.states[bias.channels.searchsorted(channels)], channels[0]
        count = self._sums[0, 0]
        mean, square, unknown = self._sums[1:, states] / count
        whole, time = system.errors.bias_std[channels] ** 2, system.channels[first].bias_time
        seen, visible = np.mean((square - mean**2) / whole), max(1 - np.mean(unknown / whole), 1e-3)
        seen = seen if has_offset else max(seen, np.mean(mean**2 / whole))
        samples = max(self.seconds / time, _FEWEST_SAMPLES) * visible * len(states)
        return Swing(
            max(seen / max(visible, _LEAST_VISIBLE), 1e-6), samples, 2 / system.rates[first] / time
        )

    def outcome(self) -> tuple[Floats, Floats]:
        """Give the states' mean at the runs' ends, and their variance about it in a further run."""
        states, variances = np.array(list(self._ends.values())).swapaxes(0, 1)
        weights = 1 / variances.clip(1e-150)
        weights /= weights.sum(axis=0)
        mean = (weights * states).sum(axis=0)
        return mean, (weights * (variances + (states - mean) ** 2)).sum(axis=0)

"""Widens the noise figures, as little as it can, until the model overbounds the recording.

    minimise  sum (w / ease)^2   such that   excess + slopes . w <= 0  in every window

w has the logarithms of the factors. The slopes say which figure a window's residuals depend on, be
it their own sensor's or the dead reckoning's. The detector has no part in this.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import lsq_linear

from secest_ros.config.files import Tree
from secest_ros.config.schema import Config, Stream
from secest_ros.config.sensors import DEFAULT_OUTLIER_RATE, GROUND
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.tuning.calibration import overbound
from secest_ros.tuning.calibration.disagreements import sole_witnesses
from secest_ros.tuning.calibration.figures import alike, built, channels_by_entry
from secest_ros.tuning.calibration.overbound import Tails
from secest_ros.tuning.calibration.recording import Recording
from secest_ros.tuning.calibration.replay import Replay
from secest_ros.tuning.calibration.scoring import derivatives, nearby
from secest_ros.tuning.calibration.spool import Spool
from secest_ros.tuning.calibration.unknowns import Unknown, applied, noise_groups, unknowns_of
from secest_ros.tuning.calibration.variants import LONGEST_BURST, Batch

ROUNDS = 8
_WIDEST = np.log(5.0)  # what needs more is reported instead
_LARGEST_STEP = 0.6  # of an excess in one round; its slopes hold no further
_INSISTENCE = 15.0  # what an excess that is left costs, beside a widening of the same size
_CLOSE, _SURE = 0.03, 0.15  # an excess that is let be, and one whose mend needs no second look
# Tails that have proved too heavy will be worse on the next drive, by as much again, up to this.
_MARGIN = np.log(1.25)
_BURSTY_OUTLIERS, _MOST_OUTLIERS = 0.03, 0.15  # shares of the readings


@dataclass
class _Group:
    """Channels that are looked at together."""

    entry: str
    channels: Indices
    is_sole_witness: bool = False
    tails: Tails = field(default_factory=lambda: Tails([], 0.0, 0.0))  # in the last round
    margin: float | None = None
    _bursts: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))  # their ticks

    def look(self, ticks: Indices, residuals: Floats, dropped: Flags, config: Config) -> None:
        """Take in a round's residuals, a row for each of those ticks.

        A burst stays one when the noise is widened, or each round would find more to cover. A sole
        witness has none but of outliers: it may be the dead reckoning that erred, and that lasts.
        """
        rate = config.frequency / (np.median(np.diff(ticks)) if len(ticks) > 1 else 1.0)
        is_bad = outliers = overbound.outliers(residuals, dropped)
        if not self.is_sole_witness:
            found = ticks[overbound.bursts(residuals, outliers, rate)]
            self._bursts = np.union1d(self._bursts, found)
            is_bad = np.isin(ticks, self._bursts)
        self.tails = overbound.tails(residuals, outliers, is_bad, rate, config.horizon)
        if self.margin is None:
            bursty = _MARGIN * self.tails.burst / LONGEST_BURST
            self.margin = min(max([bursty, *(e.excess for e in self.tails.windows)]), _MARGIN)


class Widening:
    """Starts from the parameters in `tree`, which has no truth."""

    def __init__(self, recording: Recording, tree: Tree, is_free: Flags) -> None:
        self._start, self._config = deepcopy(tree), built(tree)
        self.replay = Replay(recording.collect(self._config), self._config)
        self._start['max_delay'] = max(self._config.max_delay, 1.2 * self.replay.ticks.latency)
        self._unknowns = [each for each in unknowns_of(self._config, is_free) if each.ease]
        self._groups = _groups(self._config)

    def run(self) -> Iterator[None]:
        """Do the work, yielding after each round."""
        for round_ in range(ROUNDS):
            excesses, slopes = self._windows()
            yield
            if excesses.max(initial=0.0) < _CLOSE or not self._unknowns:
                return
            # What a first step widened in vain is given back, while a later round can check that.
            is_last = excesses.max() < _SURE
            _widen(self._unknowns, excesses, slopes, gives_back=not is_last and round_ < ROUNDS / 2)
            if is_last or max(abs(each.step) for each in self._unknowns) < _CLOSE:
                return

    def result(self) -> Tree:
        """Give the parameters. The bump that one wheel met, the others will meet too."""
        entries, values = channels_by_entry(self._config), []
        for each in self._unknowns:
            name = each.entries[0]
            # An anchor's shadow is its own, so positions share only the length of their bursts.
            is_own = name not in entries or entries[name][0].role == 'position'
            kin = [name] if is_own else alike(self._config, name)
            same = (e for e in self._unknowns if (e.key, e.places) == (each.key, each.places))
            values.append(max(e.value for e in same if e.entries[0] in kin))
        tree = applied(self._start, self._unknowns, values)
        for stream in (each for each in self._config.streams if each.sensor):
            self._allow_for_outliers(tree['sensors'][stream.name], stream)
        return tree

    def _windows(self) -> tuple[Floats, Floats]:
        """Give the excess of each window that is near its limit, and its slope by each unknown."""
        configs = nearby(self._start, self._unknowns, self._unknowns)
        table = np.full(self.replay.ticks.values.shape, np.nan, dtype=np.float32)
        dropped, batches = np.zeros(table.shape, dtype=bool), self.replay.batches(configs, False)
        changes = Spool(_changes(batches, table, dropped), lambda _: None, 1)
        excesses, windows = [], []
        for group in self._groups:
            heard = np.flatnonzero(np.isfinite(table[:, group.channels]).any(axis=1))
            own = np.ix_(heard, group.channels)
            residuals = np.nan_to_num(table[own]).astype(float)
            group.look(heard, residuals, dropped[own].any(axis=1), self._config)
            for excess, rows, weights in group.tails.windows:
                if (excess := excess + (group.margin or 0.0)) > -_SURE:
                    excesses.append(excess)
                    windows.append((heard[rows], group.channels, weights))
        slopes = _slopes(windows, changes, len(self._unknowns))
        # Widening everything shrinks any noise. What it would not shrink is a filter that is
        # catching up after outliers, and its slopes would hold back the figure that is at fault.
        is_noise = slopes.sum(axis=1) < 0
        return np.array(excesses)[is_noise], slopes[is_noise]

    def _allow_for_outliers(self, entry: Tree, stream: Stream) -> None:
        kin = alike(self._config, stream.name)
        burst = max((each.tails.burst for each in self._groups if each.entry in kin), default=0.0)
        if burst > next(e for e in self._config.sensors if e.name == stream.sensor).outlier_time:
            entry['outlier_time'] = burst
        shares = [each.tails.share for each in self._groups if each.entry == stream.name]
        # Where bad readings come in bursts, one bag says little of how many there will be.
        least = max(_BURSTY_OUTLIERS * burst / LONGEST_BURST, DEFAULT_OUTLIER_RATE / 4)
        entry['outlier_rate'] = min(max([least, *shares]), _MOST_OUTLIERS)


def _groups(config: Config) -> list[_Group]:
    entries, groups, alone = channels_by_entry(config), [], sole_witnesses(config)
    for stream in (each for each in config.streams if each.sensor):
        own = noise_groups(stream, entries[stream.name], config.tree['sensors'][stream.name])
        channels = (stream.first_channel + np.array(each) for each in own)
        groups += [_Group(stream.name, each, stream.sensor in alone) for each in channels]
    every = [channel for sensor in config.sensors for channel in sensor.channels]
    ground = np.flatnonzero([each.is_constraint for each in every])
    return groups + [_Group(GROUND, each) for each in ground[:, None]]


def _changes(
    batches: Iterable[Batch], table: Floats, dropped: Flags
) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Fill in the residuals, and give each one's tick, channel, and derivatives."""
    for batch in batches:
        miss, shifts, growths = derivatives(batch.residuals, batch.variances)
        table[batch.ticks, batch.channels] = miss = miss.clip(-1e6, 1e6)
        dropped[batch.ticks, batch.channels] = batch.is_dropped
        changes = shifts - miss[:, None] * growths / 2
        yield batch.ticks, batch.channels, changes.astype(np.float32)


def _slopes(
    windows: list[tuple[Indices, Indices, Floats]],
    changes: Sequence[tuple[Indices, Indices, Floats]],
    count: int,
) -> Floats:
    """Chain the windows' slopes by their residuals with those of the residuals by the unknowns."""
    slopes = np.zeros((len(windows), count))
    for ticks, channels, derivative in changes if windows else ():
        for row, (own_ticks, own_channels, weights) in zip(slopes, windows, strict=True):
            if len(ticks) and own_ticks[0] <= ticks[-1] and ticks[0] <= own_ticks[-1]:
                inside = np.isin(ticks, own_ticks) & np.isin(channels, own_channels)
                where = (
                    own_ticks.searchsorted(ticks[inside]),
                    own_channels.searchsorted(channels[inside]),
                )
                row += weights[where] @ derivative[inside]
    return slopes


def _widen(unknowns: list[Unknown], excesses: Floats, slopes: Floats, gives_back: bool) -> None:
    """Solve the problem as bounded least squares, with a slack for each window."""
    values, ease = np.array([(each.value, each.ease) for each in unknowns]).T
    count, slacks = len(values), np.zeros(len(excesses))
    cost = np.diag(np.append(1 / ease, slacks))[:count]
    matrix = np.vstack([cost, _INSISTENCE * np.c_[slopes, np.eye(len(slacks))]])
    wanted = _INSISTENCE * (slopes @ values - excesses.clip(max=_LARGEST_STEP))
    highest = np.maximum(np.minimum(values + 2 * _LARGEST_STEP, _WIDEST), values + 1e-9)
    bounds = np.append(values / (1 + gives_back), slacks), np.append(highest, slacks + np.inf)
    found = lsq_linear(matrix, np.append(np.zeros(count), wanted), bounds, method='bvls').x
    for each, value in zip(unknowns, found[:count].tolist(), strict=True):
        each.step, each.value = value - each.value, value

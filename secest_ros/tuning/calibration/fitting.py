"""Finds the most probable figures of a configuration, in rounds over a recording."""

from collections.abc import Iterator

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats
from secest_ros.core.models.state_space import StateSpace
from secest_ros.tuning.calibration import claims, newton
from secest_ros.tuning.calibration.figures import built, entry_of, spelled_out
from secest_ros.tuning.calibration.recording import Recording
from secest_ros.tuning.calibration.replay import Replay
from secest_ros.tuning.calibration.scoring import Score, nearby, score
from secest_ros.tuning.calibration.series import is_moving
from secest_ros.tuning.calibration.slopes import hidden_delay
from secest_ros.tuning.calibration.trace import Trace
from secest_ros.tuning.calibration.unknowns import Unknown, applied, unknowns_of, with_trial_biases

ROUNDS = 8
SIGNIFICANT = 3.0  # standard errors
# The step that counts as none, unless a standard error is more: of a logarithm, and in priors.
_CONVERGED, _PLACED = 0.25, 0.1
_STALE = 0.03  # seconds or radians, by which the ticks may be off before they are collected again
_FIRST_PART = 2500  # ticks under way, on which a long recording's fit begins
_REST = 0.1  # the most that all rests count for, beside the ticks under way
_WORTH_A_DELAY = 0.01  # share of a sensor's variance that a slight delay must explain
_NEGLIGIBLE = 0.1  # of the white noise: a slow error that is not worth its time


class Fit:
    """The unknowns of one configuration, with their values so far."""

    trace: Trace  # of the last round

    def __init__(self, recording: Recording, config: Config) -> None:
        self._recording, self.given = recording, built(spelled_out(config))
        ticks = recording.collect(claims.claiming(self.given))
        recording.require_readings(self.given, ticks)
        # A constant, such as the zero sideways speed of wheels, says nothing of its noise.
        self.is_free = np.fmax.reduce(ticks.values) > np.fmin.reduce(ticks.values)
        heard = np.isfinite(ticks.values).sum(axis=0)
        self._readings = {each.name: heard[each.channels].sum() for each in self.given.streams}
        self.start = with_trial_biases(spelled_out(config), self.given, self.is_free)
        self.unknowns = [e for e in unknowns_of(built(self.start), self.is_free) if e.prior]
        for each in self.unknowns:
            each.value, each.error = max(each.low, 0.0), each.prior

    def run(self) -> Iterator[None]:
        """Do the work, yielding after each round."""
        self._collect()
        under_way = np.flatnonzero(self._worth == 1)
        if len(under_way) > 2 * _FIRST_PART:
            yield from self._converge(int(under_way[_FIRST_PART]))
        yield from self._converge(None)

    def likeliest(self) -> Tree:
        """Give the parameters as they are fitted."""
        return applied(self.start, self.unknowns)

    def clear_value(self, unknown: Unknown) -> float:
        """Give its value, but no delay that is in doubt.

        Nor a slight one that explains next to nothing: without an IMU to bridge the gap, a reading
        is sharper on its tick.
        """
        if unknown.key != 'delay':
            return unknown.value
        least = 1.0
        if abs(unknown.value) < 0.5 / self.given.frequency and not self.given.imus:
            readings = sum(self._readings[name] for name in unknown.entries)
            least = max(_WORTH_A_DELAY * readings, SIGNIFICANT**2)
        return unknown.value * ((unknown.value * unknown.clarity) ** 2 > least)

    def faint(self, share: float) -> list[Unknown]:
        """List the slow errors that need not be, and are under a share of their white noise."""
        tree = self.likeliest()
        slow = [each for each in self.unknowns if each.is_optional and each.key == 'bias_std']
        entries = [(each, entry_of(tree, each.entries[0]), each.places[0]) for each in slow]
        return [
            each for each, e, place in entries if e['bias_std'][place] < share * e['std'][place]
        ]

    def _converge(self, stop: int | None) -> Iterator[None]:
        for each in self.unknowns:
            each.step, each.rein = 0.0, 1.0
        for _ in range(ROUNDS):
            if np.abs(self._geometry() - self._collected_at).max(initial=0.0) > _STALE:
                self._collect()
            scored = [each for each in self.unknowns if each.key != 'bias_size']
            centres = np.array([self._centre(each) for each in scored])
            found = newton.steps(scored, centres, self._score(scored, stop))
            for each, step in zip(scored, found.tolist(), strict=True):
                each.move(self._hidden_delay(each) or step)
            for each in (each for each in self.unknowns if each.key == 'bias_size'):
                each.move(self._step_of_size(each))
            yield
            if all(map(_has_converged, self.unknowns)):
                break
            for each in self.faint(_NEGLIGIBLE):
                if each.step < 0:
                    self._drop(each)

    def _score(self, scored: list[Unknown], stop: int | None) -> Score:
        configs = nearby(self.start, self.unknowns, scored)
        self.trace = Trace(configs[0], self.replay.ticks, self._worth)
        # IMUs are compared with wide allowances, which are no measure of their noise.
        drives = np.isin(range(len(self.is_free)), self.given.imus)
        is_deaf = np.outer(drives, [each.is_noise for each in scored])
        batches = self.replay.batches(configs, is_fitting=True, stop=stop)
        return score(map(self.trace.note, batches), self._worth, is_deaf)

    def _centre(self, unknown: Unknown) -> float:
        """Give the mean of its prior. A slow error that was not given goes with its white noise."""
        if not (unknown.is_optional and unknown.key == 'bias_std'):
            return 0.0
        is_given = entry_of(self.given.tree, unknown.entries[0])['bias_std'][unknown.places[0]]
        return 0.0 if is_given else self._beside(unknown, 'std').value

    def _hidden_delay(self, unknown: Unknown) -> float:
        """A slow error can take a delay's place, and the likelihood then hardly misses that.

        If it is the timekeeper's, all other sensors are that much early.
        """
        system, states = self.trace.system, self.trace.states[: self.trace.reached]
        if unknown.key != 'delay' or not isinstance(system, StateSpace):
            return 0.0
        timed = {name for each in self.unknowns if each.key == 'delay' for name in each.entries}
        own, keepers = np.zeros((2, len(self.is_free)), dtype=bool)
        for each in (each for each in self.given.streams if each.sensor):
            own[each.channels] = each.name in unknown.entries
            keepers[each.channels] = each.name not in timed
        late, keeper = (hidden_delay(system, states, np.flatnonzero(e)) for e in (own, keepers))
        return late - keeper

    def _step_of_size(self, size: Unknown) -> float:
        """Make a slow error as large as its estimates swing, now that its pace has moved.

        The likelihood is good for the pace alone. Real errors are smoother than a Gauss-Markov
        process, and by the likelihood they would wander without end.
        """
        stream = next(each for each in self.given.streams if each.name == size.entries[0])
        has_offset = any((e.key, e.entries) == ('offset', size.entries) for e in self.unknowns)
        swing = self.trace.swing(stream.first_channel + np.array(size.places), has_offset)
        trust = swing.samples / (swing.samples + 0.5 / size.prior**2)
        size.error = size.prior * (1 - trust) ** 0.5
        shown = np.log(swing.ratio) / 2 - self._beside(size, 'bias_std').step
        step = max(trust * shown - (1 - trust) * size.value, np.log(swing.least_time) / 2)
        return float(np.clip(step, -newton.LARGEST_STEP, newton.LARGEST_STEP / 2))

    def _beside(self, unknown: Unknown, key: str) -> Unknown:
        return next(each for each in self.unknowns if each.is_beside(unknown) and each.key == key)

    def _drop(self, slow_error: Unknown) -> None:
        slow_error.clear(self.start)
        self.unknowns = [
            e for e in self.unknowns if not (e.is_optional and e.is_beside(slow_error))
        ]

    def _collect(self) -> None:
        values = [self.clear_value(each) for each in self.unknowns]
        config, self._collected_at = (
            built(applied(self.start, self.unknowns, values)),
            self._geometry(),
        )
        ticks = self._recording.collect(claims.claiming(config))
        self.claims = claims.usual(config, ticks)
        self.replay = Replay(ticks, config, self.claims)
        moves = is_moving(config, ticks)
        share = _REST * max(moves.sum(), 1) / max((~moves).sum(), 1)
        self._worth = np.where(moves, 1.0, min(share, 0.999))

    def _geometry(self) -> Floats:
        """Give the values that the ticks depend on."""
        return np.array(
            [self.clear_value(e) for e in self.unknowns if e.key in ('delay', 'rotation')]
        )


def _has_converged(unknown: Unknown) -> bool:
    enough = _CONVERGED if unknown.is_noise else _PLACED * unknown.prior
    return abs(unknown.step) < max(enough, unknown.error)

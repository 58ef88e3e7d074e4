"""Explains each change of a sensor's standing: which test, which axis, how much, and since when."""

from typing import Literal, NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.integrity.decision import Decision
from secest_ros.core.integrity.evidence import Evidence

Standing = Literal['believed', 'suspected', 'named']
_STANDINGS: tuple[Standing, ...] = 'believed', 'suspected', 'named'
_MOST_BYTES, _MOST_TICKS = 1_000_000, 500  # of the past innovations that are kept


class Event(NamedTuple):
    """A sensor has a new standing."""

    kind: Standing
    sensor: int
    test: str
    channel: int  # the one that is furthest off
    size: float  # by how much, in the reading's unit
    age: int  # ticks since that is likely to have begun


class Explainer:
    """Keeps the last innovations, to look back over them when a standing changes."""

    def __init__(self) -> None:
        self.doubted: set[int] = set()  # the sensors that are not believed
        self._recalled: dict[int, Event] = {}  # why a checkpoint names a sensor
        self._offences: dict[int, tuple[int, Event]] = {}  # each sensor's last one, with its tick
        self._now = 0  # ticks, whatever has started over

    def watch(self, evidence: Evidence) -> None:
        """Go on with the evidence of new filters."""
        self._evidence, self._system = evidence, evidence.bank.system
        ticks = min(_MOST_BYTES // (8 * evidence.bank.uses.size) + 1, _MOST_TICKS)
        # Rings, by the tick. Where the weight is zero, there was no reading.
        self._misses = np.zeros((ticks, *evidence.bank.uses.shape))
        self._weights = np.zeros((ticks, len(self._system.channels)))
        self._stale, self._recalled = set(self.doubted), {}

    def recall(self, verdicts: list[Event], age: int) -> None:
        """Let the verdicts of a checkpoint, which is so many ticks old, explain the next tick's."""
        for each in verdicts:
            self._recalled[each.sensor] = each._replace(test='checkpoint', age=each.age + age)

    def note(self) -> None:
        """Keep the innovations of the tick that has just been tested."""
        self._now += 1
        if (residuals := self._evidence.residuals) is not None:
            at = self._now % len(self._weights)
            self._misses[at], self._weights[at] = residuals.innovation, residuals.weights

    def offences(self, sensors: Flags) -> list[Event]:
        """Give the last thing that spoke against each of these, with its age as of now."""
        return [self._aged(each) for each in self._offences if sensors[each]]

    def explain(self, decision: Decision, standing: Flags, levels: Indices) -> list[Event]:
        """Give the changes. `levels` are 0 for a believed sensor, 1 if suspected and 2 if named."""
        events, doubted = [], set(levels.nonzero()[0].tolist())
        for sensor in sorted(self.doubted | doubted):
            kind, was_doubted = _STANDINGS[levels[sensor]], sensor in self.doubted
            if kind == 'believed':
                test = 'reset' if sensor in self._stale else 'probation'
                events.append(self._aged(sensor)._replace(kind=kind, test=test))
            elif (
                not was_doubted
                or kind != self._offences[sensor][1].kind
                or sensor in self._recalled
            ):
                event = self._recalled.get(sensor) or self._describe(sensor, decision, standing)
                age = max(event.age, self._aged(sensor).age if was_doubted else 0)
                self._offences[sensor] = self._now, event._replace(kind=kind, age=age)
                events.append(self._aged(sensor))
        self.doubted, self._stale, self._recalled = doubted, set(), {}
        return events

    def _aged(self, sensor: int) -> Event:
        tick, event = self._offences[sensor]
        return event._replace(age=event.age + self._now - tick)

    def _describe(self, sensor: int, decision: Decision, standing: Flags) -> Event:
        """Hold the sensor against a filter that does without it, if there is one."""
        evidence, system, chosen = self._evidence, self._system, decision.chosen
        hypotheses, own = evidence.hypotheses, system.slices[system.names[sensor]]
        others = np.flatnonzero(standing & hypotheses.spoilt[:, sensor])
        without = chosen if hypotheses.spoilt[chosen, sensor] or not len(others) else int(others[0])
        test = evidence.failed_test(sensor, without, standing)

        row = int(evidence.outputs[without])
        born = self._now - int(evidence.bank.ages()[row]) if row >= len(hypotheses) else 0
        ticks = np.arange(max(born, self._now + 1 - len(self._weights)), self._now + 1)
        weights = self._weights[ticks % len(self._weights), own]
        misses = self._misses[ticks % len(self._weights), row, own] * (weights > 0)
        misses += self._learnt_since(row)[own] * (not len(others))
        first, channel, size = (_noise if test == 'noise' else _shift)(misses, weights)
        onset, gap_test = int(ticks[first]), evidence.gap_tests.get(without)
        if gap_test is not None and not gap_test.has_leapt:  # a drift, which still grows
            onset, size = born, misses[np.flatnonzero(weights[:, channel])[-1:], channel].sum()
        channel += int(own.start)
        size *= system.scales[channel]
        return Event('named', sensor, test, channel, float(size), self._now - onset)

    def _learnt_since(self, row: int) -> Floats:
        """Give the change of each channel's drift, since the oldest filter that coasts."""
        (channels, states), bank = self._system.errors.drift, self._evidence.bank
        change = np.zeros(len(self._system.channels))
        for old in np.flatnonzero(self._evidence.hypotheses.coasts)[:1]:
            change[channels] = bank.state[row, states] - bank.state[old, states]
        return change


def _shift(misses: Floats, weights: Floats) -> tuple[int, int, float]:
    """Give the first reading, the channel and the size of the likeliest lasting shift.

    That is the GLR: the largest (sum of w y)^2 / (sum of w), summed from any reading to the last.
    """
    sums, totals = _from_each(misses * weights), np.maximum(_from_each(weights), 1e-300)
    ratios = (sums**2 / totals * (weights > 0)).round(6)
    first, channel = np.unravel_index(ratios.argmax(), ratios.shape)
    return int(first), int(channel), float(sums[first, channel] / totals[first, channel])


def _noise(misses: Floats, weights: Floats) -> tuple[int, int, float]:
    """Give the same for the likeliest spell of noise. Its size is the root mean square."""
    factor, is_heard = thresholds.CUSUM_NOISE_FACTOR, weights > 0
    scores = _from_each((1 - 1 / factor) * misses**2 * weights - np.log(factor) * is_heard)
    first, channel = np.unravel_index(scores.argmax(), scores.shape)
    count = is_heard[first:, channel].sum().clip(1)
    return int(first), int(channel), float(np.linalg.norm(misses[first:, channel]) / count**0.5)


def _from_each(values: Floats) -> Floats:
    return np.asarray(values[::-1].cumsum(axis=0)[::-1])

"""The part of the monitor that begins and retires the sub-filters, and rolls back to them."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices, is_along
from secest_ros.core.filters.bank import Residuals
from secest_ros.core.integrity import lie
from secest_ros.core.integrity.evidence import Evidence, Gap
from secest_ros.core.integrity.life_cycle import LifeCycle
from secest_ros.core.integrity.trails import FREE, Trail


class Coasting:
    """Only `Monitor` calls it."""

    def __init__(self, trails: list[Trail], life: LifeCycle, evidence: Evidence) -> None:
        self._trails, self._life, self._evidence = trails, life, evidence
        self._bank, self._tests, system = evidence.bank, evidence.separation, evidence.bank.system
        self._hypotheses, self._first = evidence.hypotheses, self._tests.first_row
        self._spacing = system.spec.ticks(system.spec.horizon / thresholds.SUB_FILTER_BIRTHS)
        self._next_look, self._bank.uses[self._first :] = 0, False
        # Where each sub-filter was at its birth, and at its trail's last.
        self._origins, self._places = np.zeros((2, len(self._tests.born), len(system.positions)))

    def unfounded(self) -> Flags:
        """Find the hypotheses whose trail has not begun. They would blame good fixes for bad."""
        rows = [each.child or 0 for each in self._trails if each.renews and not each.is_founded]
        return np.isin(np.arange(len(self._hypotheses)), rows)

    def renew(self, tick: int, chosen: int) -> list[int]:
        """Begin the sub-filters that are due. Give the hypotheses that have got a new filter."""
        if tick < self._next_look:
            return []
        life, replaced = self._life, []
        for trail in self._trails:
            parent, heir = trail.parent, trail.child if trail.renews else None
            if heir is not None and not life.standing[heir]:
                continue
            if life.standing[parent] and trail.found(self._bank.known_for[:, parent], life):
                self._clear(trail)
                if heir is not None:
                    self._bank.copy(np.array([heir]), parent)
                    replaced.append(heir)
            is_running = life.standing[parent] or life.on_probation[parent]
            is_believed = life.standing[parent] or self._stands_in(chosen, trail)
            if trail.is_founded and tick >= trail.next_birth and is_running:
                self._give_birth(tick, trail, is_believed)
        looks = (each.next_birth * each.is_aligned for each in self._trails if each.parent == 0)
        self._next_look = min(looks, default=tick + self._spacing)
        return replaced

    def recall(self, tick: int, doubted: Flags) -> None:
        """Begin every trail at once, before its parent has heard anything since a checkpoint."""
        for trail in self._trails:
            trail.is_founded = trail.is_aligned = True
            self._give_birth(tick, trail, is_believed=True)
            if doubted[trail.sensor]:
                trail.awaits_leap, trail.loser = True, int(trail.slots[0])

    def roll_back(self, tick: int, rejected: Flags, failures: Floats, chosen: int) -> None:
        """Let a sub-filter from before the lie speak for each explanation of a failure."""
        life, tests = self._life, self._tests
        for trail in self._trails:
            parent, child, earlier = trail.parent, trail.child, trail.fallback
            if child is None or not life.standing[child]:
                if rejected[parent] or (child is not None and rejected[child]):
                    self._clear(trail)
            elif rejected[parent] or self._stands_in(chosen, trail):
                # Tested sub-filters tell when the lie began. Otherwise the failed test's pace does.
                lead = float(life.term(0.0 if trail.is_tested else failures[parent].min()))
                since = life.failing_since[parent] if rejected[parent] else tick
                latest = since - lead
                if leapt := self._has_leapt(tick, trail):  # which dates the lie to one reading
                    latest = max(latest, tests.watches[trail.sensor].leapt_at - 1)
                slot = lie.onset(tests, trail, latest)
                if earlier is None and tick < trail.relapses_until and lie.goes_on(tests, trail):
                    earlier = trail.loser
                if leapt and (landed := lie.landing_after_leap(tests, trail)) is not None:
                    self._fall_back(trail, landed, has_landed=True)
                    trail.loser = slot
                elif lie.is_new_fault(tests, trail, earlier, slot, leapt):
                    self._fall_back(trail, slot, leapt)
                elif earlier != trail.fallback:
                    self._fall_back(trail, earlier)
                    trail.loser = slot

    def follow(self, tick: int, way_back: int, residuals: Residuals) -> bool:
        """Hold the sensor that a hypothesis leaves out against its output. Tell if it is apart."""
        if (test := self._evidence.gap_tests.get(way_back)) is None:
            return False
        if residuals.weights[test.watch.channels].any():
            if test.has_returned():
                self._fall_back(test.trail, test.trail.loser, has_landed=True)
                return False
            is_lost = self._bank.is_lost(self._first + test.slot)
            test.update(tick, self._is_unchecked(tick, test), is_lost)
        return test.is_apart

    def losers(self) -> list[int]:
        """Give the rows that a roll-back has passed over. The lie may have begun there instead."""
        trails = (each for each in self._trails if each.fallback is not None)
        return [self._first + each.loser for each in trails if each.loser is not None]

    def open_lies(self) -> list[tuple[int, int]]:
        """Give each believed sensor whose lie was not seen to end, and the slot from before it."""
        trails = (each for each in self._trails if each.awaits_leap and not each.parent)
        return [(each.sensor, each.loser) for each in trails if each.loser is not None]

    def describe_gap(self, tick: int, is_new: bool) -> Gap:
        """Describe what has rejected hypothesis 0. Later, only add what the accelerometer feels."""
        tests, bank, gap = self._tests, self._bank, self._evidence.gap
        own = [each.fallback for each in self._trails if each.parent == 0 and each.is_tested]
        if not (slots := [each for each in own if each is not None]):
            return Gap()
        slot = slots[tests.ratio[slots].argmax()]
        has_grip = bank.has_grip(self._first + slot)
        was_felt = None if has_grip is None else bool(tests.has_slipped[slot])
        if not is_new:
            return gap._replace(was_felt=gap.was_felt or was_felt)
        gap = Gap(was_felt=was_felt, began_in_slip=bool(self._evidence.slip_times(0).any()))
        if not self._life.failed_by[0] @ (bank.system.is_absolute | bank.system.is_ground):
            return gap
        here, reckoned = bank.state[[0, self._first + slot]][:, bank.system.positions]
        metres, travel = float(tests.gap(slot)[0]), reckoned - self._origins[slot]
        has_spun = is_along(reckoned - here, travel, thresholds.SAME_WAY)
        was_carried = bool(2 * np.linalg.norm(travel) < metres)
        # A vague position cannot show that the last long slip has ended.
        is_sequel = has_grip is False and not was_felt and metres > thresholds.NARROW_GAP
        is_sequel &= has_spun or is_along(here - reckoned, travel, thresholds.SAME_WAY)
        age, fits_slip = tick - tests.born[slot], has_spun or was_carried
        return gap._replace(metres=metres, age=age, fits_slip=fits_slip, is_sequel=is_sequel)

    def reacquire(self, tick: int, rows: Indices, way_back: int) -> float:
        """Follow hypotheses that start over. Give the ticks that a drift could take to show."""
        tests, bank, evidence = self._tests, self._bank, self._evidence
        for trail in (each for each in self._trails if each.parent in rows):
            is_doubted = tests.born[trail.slots] > trail.believed_until
            self._free(trail.slots[is_doubted & (trail.slots != trail.fallback)])
            tests.excuse(trail.slots)  # the sensor is not to answer for their errors
            tests.is_explained[trail.slots] |= self._hypotheses.is_everyday[way_back]
        if (test := evidence.gap_tests.get(way_back)) is None:
            return 0.0
        bank.streaks[rows] *= test.is_apart
        has_slipped, row = tests.has_slipped[test.slot], self._first + test.slot
        if test.trail.awaits_leap and not bank.settled[row]:  # no gap may teach it a heading
            bank.reach(rows, (thresholds.VAGUE_PREDICTION * bank.covariance[row, 0, 0]) ** 0.5)
        if not test.is_apart and (has_slipped or not test.agrees):
            # The dead reckoning was off by more than it knew, and may be so still.
            seconds = (tick - tests.born[test.slot]) / bank.system.spec.frequency
            bank.inflate(rows, float(tests.gap(test.slot)[0]), self._hypotheses.mild.walk, seconds)
            if has_slipped:
                bank.open_slips(rows)
            elif not test.has_landed and self._is_unchecked(tick, test):
                return max(thresholds.SLOWEST_CATCH * self._life.horizon, evidence.gap.age)
        return 0.0

    def release(self, tick: int) -> None:
        """End the roll-backs of the hypotheses that stand again."""
        for trail in (each for each in self._trails if self._life.standing[each.parent]):
            if trail.fallback is not None and self._tests.is_explained[trail.fallback]:
                trail.relapses_until = tick + thresholds.SLOWEST_CATCH * self._life.horizon
                trail.excused = float(self._tests.distance(trail.fallback))
            self._fall_back(trail, None)

    def clear(self, rows: Indices) -> None:
        """Drop the trails of hypotheses whose filters have been replaced."""
        for trail in (each for each in self._trails if each.parent in rows):
            self._clear(trail)

    def _stands_in(self, chosen: int, trail: Trail) -> bool:
        """Tell whether an everyday fault is published in place of the trail's parent, row 0."""
        is_fault = self._hypotheses.is_everyday[chosen] and not self._life.standing[0]
        return bool(is_fault and trail.parent == 0 and trail.is_tested)

    def _is_unchecked(self, tick: int, test: lie.GapTest) -> bool:
        """Tell whether a fallback may have lost track, or is older than a fault can be.

        It may have missed a slide, if the gap opened gently and soon stopped growing.
        """
        tests, rate = self._tests, self._bank.system.spec.frequency
        born = tests.born[test.slot]
        age = (tick - born + self._spacing) / rate  # the onset is known no better
        may_have_slid = (
            tests.gap(test.slot)[0] <= thresholds.SLIDE_SPEED * age
            and (test.grew_at - born) / rate <= thresholds.SLIDE_TIME
            and self._life.standing[self._hypotheses.is_ride].all()
        )
        is_narrow = 0 < self._evidence.gap.metres <= thresholds.NARROW_GAP  # a drift shows soon
        has_lapsed = tick - born > self._life.horizon and tick - test.grew_at > self._life.probation
        is_doubted = is_narrow and (may_have_slid or has_lapsed)
        return bool(is_doubted or tests.has_slipped[test.slot])

    def _has_leapt(self, tick: int, trail: Trail) -> bool:
        watch = self._tests.watches[trail.sensor] if trail.is_tested else None
        return watch is not None and tick - watch.leapt_at <= watch.quickest + self._life.probation

    def _give_birth(self, tick: int, trail: Trail, is_believed: bool) -> None:
        bank, tests, born, slots = self._bank, self._tests, self._tests.born, trail.slots
        places = bank.state[:, bank.system.positions]
        legs = np.linalg.norm(places[self._first + slots] - self._places[slots], axis=1)
        tests.path[slots] += legs * (born[slots] != FREE)
        self._places[slots], trail.next_birth = places[self._first + slots], tick + self._spacing
        horizon = self._life.horizon if is_believed else np.inf
        oldest, freed = trail.thin(tick, born, tests.ratio * tests.convicts, horizon)
        if oldest is not None and trail.renews and born[oldest] != trail.handed_over:
            trail.handed_over = born[oldest]
            bank.copy(np.array([trail.child]), self._first + oldest)
        self._free(freed)
        for slot in slots[born[slots] == FREE][:1]:
            born[slot], tests.convicts[slot] = tick, True
            self._origins[slot] = self._places[slot] = places[trail.parent]
            bank.copy(np.array([self._first + slot]), trail.parent)
            bank.uses[self._first + slot] = trail.uses
            trail.believed_until = tick if is_believed else trail.believed_until

    def _fall_back(
        self, trail: Trail, slot: int | None, has_leapt: bool = False, has_landed: bool = False
    ) -> None:
        evidence, child, earlier = self._evidence, trail.child, trail.fallback
        if child is None:
            return
        if earlier is not None and evidence.outputs[child] == self._first + earlier:
            test, evidence.outputs[child] = evidence.gap_tests.pop(child, None), child
            if test and test.has_leapt_back:
                trail.awaits_leap = False
            elif earlier != slot:
                trail.loser = earlier
        trail.awaits_leap = (trail.awaits_leap or has_leapt) and not has_landed
        trail.fallback, self._tests.is_fallback[trail.slots] = slot, trail.slots == slot
        if slot is None:
            return
        evidence.outputs[child] = self._first + slot
        if trail.is_tested:
            evidence.gap_tests[child] = lie.GapTest(self._tests, trail, has_leapt, has_landed)

    def _clear(self, trail: Trail) -> None:
        self._fall_back(trail, None)
        self._free(trail.slots)
        trail.loser, trail.awaits_leap, trail.next_birth, self._next_look = None, False, 0, 0

    def _free(self, slots: Indices) -> None:
        self._tests.free(slots)
        self._bank.uses[self._first + slots] = False

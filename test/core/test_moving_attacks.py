"""Once the status is `ok`, the next attack may be on any sensor."""

import numpy as np
import pytest

from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from support import random_system, rover
from trials.moving import Tally, roam

pytestmark = pytest.mark.slow


def attack(system, ticks, seed, liars):
    stds = {name: np.sqrt(R[0, 0]) for name, (_, R) in system.sensors.items()}
    config = system.config(max_attacked=liars)
    return roam(config, *system.simulate(ticks, seed), stds, seed, liars)


def frames_nobody(tally, fewest_rounds):
    assert tally.rounds > fewest_rounds
    assert tally.naming > tally.rounds / 2
    assert tally.framing == 0
    assert tally.breaking <= 1


@pytest.mark.exhaustive
def test_the_rover_is_not_framed():
    frames_nobody(attack(rover(), 60_000, seed=1, liars=1), 80)


@pytest.mark.parametrize('liars', [1, 2])
def test_random_systems_are_not_framed(liars):
    systems = [random_system(seed, 1 + seed % 4, 2 * liars + 1 + seed % 2) for seed in range(8)]
    tallies = [attack(system, 4000, seed, liars) for seed, system in enumerate(systems)]
    frames_nobody(Tally(*np.sum(tallies, axis=0)), 40)


@pytest.mark.parametrize('liars', [1, 2])
def test_whatever_a_standing_hypothesis_implies_stands_and_listens(liars):
    system = random_system(3, sensors=5)
    readings = system.simulate(2500, seed=4)[1]
    for turn, name in enumerate(readings):
        readings[name][400 * turn + 100 : 400 * turn + 250 + 100 * liars] += 1.0 + turn
    engine, statuses = Engine(system.config(max_attacked=liars)), set()
    excluded = engine.hypotheses.excluded
    implies = (excluded[:, None] <= excluded[None]).all(axis=2)
    for values in np.hstack(list(readings.values())):
        status = engine.step(Readings(values)).status
        standing, uses = engine.standing, engine.bank.uses[: len(excluded)]
        assert standing[implies[standing].any(axis=0)].all()
        assert (uses == ~excluded[:, engine.system.owner])[standing].all()
        assert standing.all() or status != 'ok'
        statuses.add(status)
    assert {'ok', 'attack'} <= statuses

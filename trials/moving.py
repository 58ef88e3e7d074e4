"""An attacker who moves on to other sensors soon after each return to `ok`."""

from typing import NamedTuple

import numpy as np

from secest_ros import SecureEstimator

# Functions of the ticks since the lie began.
SHAPES = (
    lambda age: np.ones(len(age)),
    lambda age: age / 50,
    lambda age: np.sin(age / 16),
    lambda age: 1.0 * (age % 10 < 5),
    lambda age: np.where(age < 100, np.nan, 1.0),
)


class Tally(NamedTuple):
    """Counts of rounds, in each of which up to k sensors lie."""

    rounds: int
    framing: int  # an honest sensor was named
    breaking: int  # the error passed its bound
    naming: int  # a liar was named


def roam(config, states, readings, stds, seed, liars=1):
    """Attack clean `readings`, one row per tick. Lies are 1 to 20 of each sensor's `stds`."""
    random, estimator = np.random.default_rng(seed), SecureEstimator(config)
    readings = {name: table.copy() for name, table in readings.items()}
    rounds, framing, breaking, naming = 0, set(), set(), set()
    chosen, busy_until, patience = set(), 0, 100
    for tick, state in enumerate(states):
        estimate = estimator.step({name: table[tick] for name, table in readings.items()})
        if estimate.attacked:
            (naming if chosen.issuperset(estimate.attacked) else framing).add(rounds)
        if (np.abs(estimate.state - state) > estimate.bound).any():
            breaking.add(rounds)
        patience -= tick >= busy_until and estimate.status == 'ok'
        if not patience:
            rounds, patience = rounds + 1, random.integers(1, 100)
            chosen = set(random.choice(sorted(readings), liars, replace=False).tolist())
            for name in sorted(chosen):
                start = tick + 1 + random.integers(100) * (liars > 1)
                stretch = readings[name][start : start + random.integers(100, 400)]
                size = random.choice([-1, 1]) * 20 ** random.random() * stds[name]
                stretch[:, 0] += size * SHAPES[random.integers(len(SHAPES))](
                    np.arange(len(stretch))
                )
                busy_until = max(busy_until, start + len(stretch))
    return Tally(rounds, len(framing), len(breaking), len(naming))

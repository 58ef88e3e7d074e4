"""What holds for any observable system, whatever k sensors send."""

import pickle

import hypothesis
import numpy as np
from hypothesis import strategies

from driving import Drive
from support import Linear, column, estimate_all, named, random_system

TICKS = 150

seeded = hypothesis.settings(max_examples=30, deadline=None, derandomize=True, database=None)


@strategies.composite
def attacked_runs(draw):
    """Give a system, k, the liars, the true states and the readings."""
    seed, liars = draw(strategies.integers(0, 10**6)), draw(strategies.integers(1, 2))
    system = random_system(
        seed, draw(strategies.integers(1, 4)), 2 * liars + draw(strategies.integers(1, 2))
    )
    states, readings = system.simulate(TICKS, seed)
    names = draw(strategies.permutations(list(readings)))[:liars]
    ticks = strategies.integers(0, TICKS)
    for name in names:
        for start, end, value, adds in draw(
            strategies.lists(
                strategies.tuples(ticks, ticks, strategies.floats(), strategies.booleans()),
                max_size=6,
            )
        ):
            stretch = readings[name][min(start, end) : max(start, end) + 1]
            with np.errstate(all='ignore'):
                stretch[:] = stretch + value if adds else value
    return system, liars, set(names), states, readings


@seeded
@hypothesis.given(attacked_runs(), strategies.sampled_from(['sequential', 'block_residue']))
def test_every_tick_gives_a_finite_estimate(run, detector):
    system, liars, names, states, readings = run
    estimates = estimate_all(system.config(max_attacked=liars, detector=detector), readings)
    assert len(estimates) == TICKS
    assert np.isfinite(column(estimates, 'state')).all()
    assert np.linalg.eigvalsh(column(estimates, 'covariance')).min() > 0
    assert named(estimates) <= names
    assert (np.abs(column(estimates, 'state') - states) <= column(estimates, 'bound')).all()


@seeded
@hypothesis.given(attacked_runs(), strategies.randoms(use_true_random=False))
def test_the_order_of_the_sensors_does_not_matter(run, random):
    system, liars, _, _, readings = run
    # New names, since the estimator sorts by name.
    aliases = dict(
        zip(
            readings,
            random.sample([f'm{i}' for i in range(len(readings))], len(readings)),
            strict=True,
        )
    )
    shuffled = system._replace(
        sensors={aliases[name]: each for name, each in system.sensors.items()}
    )
    first = estimate_all(system.config(max_attacked=liars), readings)
    second = estimate_all(
        shuffled.config(max_attacked=liars), {aliases[n]: y for n, y in readings.items()}
    )
    assert [{aliases[name] for name in each.attacked} for each in first] == [
        set(each.attacked) for each in second
    ]
    assert_same_states(first, column(second, 'state'))


@seeded
@hypothesis.given(
    attacked_runs(), strategies.lists(strategies.integers(-6, 6), min_size=4, max_size=4)
)
def test_the_units_of_the_states_do_not_matter(run, exponents):
    system, liars, _, _, readings = run
    units = 10.0 ** np.array(exponents[: len(system.A)])
    sensors = {name: (C / units, R) for name, (C, R) in system.sensors.items()}
    scaled = Linear(system.A * units[:, None] / units, system.Q * np.outer(units, units), sensors)
    first = estimate_all(system.config(max_attacked=liars), readings)
    second = estimate_all(scaled.config(max_attacked=liars), readings)
    assert [(each.status, each.attacked) for each in first] == [
        (each.status, each.attacked) for each in second
    ]
    assert_same_states(first, column(second, 'state') / units)


@hypothesis.settings(seeded, max_examples=12)
@hypothesis.given(
    strategies.sampled_from(['fix', 'wheels', 'gyro', 'claimed']),
    strategies.lists(
        strategies.tuples(
            strategies.integers(0, 12), strategies.integers(1, 80), strategies.floats()
        ),
        min_size=1,
        max_size=5,
    ),
)
def test_a_ground_robot_is_not_framed_by_whatever_one_sensor_sends(sensor, bursts):
    drive = Drive('rtk', 30, seed=1, legs=[(1, 0, 0), (8, 1, 0), (2, 0, 0), (19, 1, 0.1)])
    for start, ticks, value in bursts:
        first = np.searchsorted(drive.time, start)
        getattr(drive, sensor)[first : first + ticks] = value
    drive.claimed = drive.claimed.clip(-1e150, 1e150)  # it is squared on the way
    outcome = drive.run(trust_wheels=False, **{'sensors.gyro.trusted': False})
    assert np.isfinite(column(outcome.estimates, 'state')).all()
    assert np.isfinite(column(outcome.estimates, 'covariance')).all()
    assert set(outcome.named) <= {sensor}


def assert_same_states(estimates, states):
    known = column(estimates, 'status') != 'initializing'
    np.testing.assert_allclose(states[known], column(estimates, 'state')[known], atol=1e-5)


@hypothesis.settings(seeded, max_examples=4)
@hypothesis.given(attacked_runs())
def test_memory_is_bounded(run):
    from secest_ros.core.engine import Engine
    from secest_ros.core.spec import Readings

    system, liars, _, _, readings = run
    engine, sizes = Engine(system.config(max_attacked=liars)), []
    for _ in range(12):
        for values in np.hstack([readings[name] for name in sorted(readings)]):
            engine.step(Readings(values))
        sizes.append(len(pickle.dumps(engine)))
    assert max(sizes) < 1.2 * sizes[0]

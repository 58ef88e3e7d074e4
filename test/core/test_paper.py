"""The paper's results, reproduced."""

from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from secest_ros import SecestError, recover_initial_state, secure_batch
from secest_ros.core.filters.steady_state import error_bounds
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.state_space import StateSpace
from support import Linear, column, estimate_all, named, random_system, rover, thermometers

MODES = ['predict', 'filter']
EXAMPLE_1 = {'predict': (1 + 3**0.5) / 2, 'filter': (3**0.5 - 1) / 2}


def riccati(system, names):
    C, R = system.stacked(names)
    P = solve_discrete_are(system.A.T, C.T, system.Q, R)
    L = P @ C.T @ np.linalg.inv(C @ P @ C.T + R)
    return {'predict': P, 'filter': P - L @ C @ P}, L


def observability(A, C, length):
    return np.vstack([C @ np.linalg.matrix_power(A, power) for power in range(length)])


def papers_mean(system, subset, group, mode):
    """The right side of the block residue test, straight from the paper."""
    (C, R), size = system.stacked(group), len(system.A)
    mu = next(
        n for n in range(1, 9) if np.linalg.matrix_rank(observability(system.A, C, n)) == size
    )
    inverse = np.linalg.pinv(observability(system.A, C, mu))
    J = np.zeros((mu * len(C), (mu - 1) * size))
    for lag in range(1, mu):
        J[lag * len(C) :, (lag - 1) * size : lag * size] = observability(system.A, C, mu - lag)
    M = J @ np.kron(np.eye(mu - 1), system.Q) @ J.T + np.kron(np.eye(mu), R)
    covariances, L = riccati(system, subset)
    own = np.concatenate([[name in group] * len(system.sensors[name][0]) for name in subset])
    cross = 2 * np.trace(L[:, own].T @ inverse[:, : len(C)] @ R) * (mode == 'filter')
    return np.trace(covariances[mode]) + np.trace(inverse @ M @ inverse.T) - cross, cross


def with_independent_channels(system):
    sensors = {name: (C, np.diag(R.diagonal())) for name, (C, R) in system.sensors.items()}
    return system._replace(sensors=sensors)


@pytest.mark.parametrize('mode', MODES)
def test_the_mean_of_each_residue_is_the_papers_formula(mode):
    system = with_independent_channels(random_system(1))
    batch = secure_batch(system.config(mode=mode), system.simulate(40_000, 2)[1], start=200)
    crosses = []
    for test in batch.tests:
        mean, cross = papers_mean(system, test.subset, test.group, mode)
        assert test.expected == pytest.approx(mean, rel=1e-6)
        assert test.means.mean() == pytest.approx(mean, rel=0.04)
        crosses.append(cross / mean)
    assert len(batch.passing) == 4
    assert mode == 'predict' or max(crosses) > 0.2  # so leaving the term out would show


@pytest.mark.parametrize('mode', MODES)
def test_correlated_channels_meet_their_expectation_too(mode):
    system = random_system(3)
    for test in secure_batch(system.config(mode=mode), system.simulate(30_000, 4)[1], 200).tests:
        assert test.means.mean() == pytest.approx(test.expected, rel=0.05)


@pytest.mark.parametrize('mode', MODES)
def test_theorem_1_bounds_match_the_riccati_equation(mode):
    for system in (thermometers(), rover(), random_system(5)):
        built = StateSpace(system.config())
        subsets = combinations(sorted(system.sensors), len(system.sensors) - 1)
        worst = max(np.trace(riccati(system, subset)[0][mode]) for subset in subsets)
        assert error_bounds(built, Redundancy(built).exclusions()[1:])[mode] == pytest.approx(worst)
    assert np.trace(riccati(thermometers(), 'ab')[0][mode]) == pytest.approx(EXAMPLE_1[mode])


@pytest.mark.parametrize('mode', MODES)
def test_the_worst_attack_that_passes_costs_less_as_the_window_grows(mode):
    system, excess = thermometers(), []
    states, readings = system.simulate(20_050, seed=6)
    pair = thermometers(2).config(mode=mode, max_attacked=0, epsilon=1e9)
    for window in (200, 2000, 20_000):
        for bias in np.geomspace(4, 0.5, 22):
            lied = readings | {'a': states + bias}  # no noise of its own, to pass with more
            cut = {name: each[: window + 50] for name, each in lied.items()}
            if ('a', 'b') in secure_batch(system.config(mode=mode), cut, start=50).passing:
                break
        # What that lie costs in the long run, if the subset with the liar is the one taken.
        taken = secure_batch(pair, lied, start=50).states
        excess.append(np.mean((taken - states[50:]) ** 2) - EXAMPLE_1[mode])
    assert excess[0] > excess[1] > excess[2]
    assert abs(excess[2]) < 0.07 * EXAMPLE_1[mode]
    assert excess[0] > 0.5 * EXAMPLE_1[mode]


@pytest.mark.parametrize('mode', MODES)
@pytest.mark.parametrize('detector', ['block_residue', 'sequential'])
def test_theorem_2_the_zeroing_attack_forces_the_bound_and_no_more(mode, detector):
    states, readings = thermometers().simulate(6000, seed=7, start=100.0)
    readings['b'][:] = 0.0
    estimates = estimate_all(thermometers().config(mode=mode, detector=detector), readings)
    assert named(estimates) == {'b'}
    error = np.mean((column(estimates, 'state') - states)[200:] ** 2)
    assert error == pytest.approx(EXAMPLE_1[mode], rel=0.06)


@pytest.mark.parametrize('mode', MODES)
def test_the_vector_algorithms_leave_out_the_liar(mode):
    system = random_system(8)
    states, readings = system.simulate(5000, seed=9)
    readings['n1'] += 2.0
    batch = secure_batch(system.config(mode=mode), readings, start=100)
    assert batch.passing == (('n0', 'n2', 'n3'),)
    error = ((batch.states - states[100:][: len(batch.states)]) ** 2).sum(axis=1).mean()
    assert error == pytest.approx(np.trace(riccati(system, batch.subset)[0][mode]), rel=0.08)


@pytest.mark.parametrize('mode', MODES)
def test_online_the_papers_test_accuses_nobody_when_clean(mode):
    config = rover().config(mode=mode, detector='block_residue')
    estimates = estimate_all(config, rover().simulate(2000, seed=10)[1])
    assert {(each.status, each.attacked, each.suspected) for each in estimates[50:]} == {
        ('ok', (), ())
    }


def test_a_given_epsilon_replaces_the_derived_ones():
    readings = thermometers().simulate(1000, seed=11)[1]
    readings['a'] += 3.0
    assert len(secure_batch(thermometers().config(epsilon=100.0), readings).passing) == 3
    assert not named(
        estimate_all(thermometers().config(detector='block_residue', epsilon=100), readings)
    )


def sparse_system(seed):
    random = np.random.default_rng(seed)
    A = np.eye(4) + np.triu(random.integers(0, 2, (4, 4)) * (random.random((4, 4)) < 0.5), 1)
    rows = random.integers(-1, 2, (6, 1, 4)) * (random.random((6, 1, 4)) < 0.8)
    return Linear(A, np.eye(4), {f'n{i}': (C.astype(float), np.eye(1)) for i, C in enumerate(rows)})


@pytest.mark.parametrize('seed', range(25))
def test_lemma_1_against_brute_force(seed):
    system = sparse_system(seed)
    symbols = [observability(system.A, C, 4) for C, _ in system.sensors.values()]
    groups = [group for size in range(1, 7) for group in combinations(range(6), size)]
    blind = [g for g in groups if np.linalg.matrix_rank(np.vstack([symbols[i] for i in g])) < 4]
    theta = max(map(len, blind), default=0) + 1
    weights = [6]
    for group in blind:  # the difference of two codewords that agree on this group
        state = np.linalg.svd(np.vstack([symbols[i] for i in group]))[2][-1]
        weights.append(sum(np.abs(symbol @ state).max() > 1e-9 for symbol in symbols))
    found = Redundancy(StateSpace(system.config()))
    assert (found.theta, found.distance) == (theta, min(weights)) == (theta, 6 - theta + 1)
    assert found.correctable == max((6 - theta) // 2, 0)


def test_observability_survives_a_long_chain_with_a_short_tick():
    from scipy.linalg import expm

    A, head, tail = expm(1e-3 * np.eye(8, k=1)), np.eye(8)[:1], np.eye(8)[1:2]
    assert np.linalg.matrix_rank(observability(A, head, 8)) < 8  # the naive test fails here
    sensors = {'a': head, 'b': head, 'c': head, 'd': tail}
    system = Linear(A, 1e-6 * np.eye(8), {name: (C, np.eye(1)) for name, C in sensors.items()})
    assert Redundancy(StateSpace(system.config())).theta == 2


def example_2():
    """Five sensors of which any two reveal the state."""
    rows = [np.array([[np.cos(angle), np.sin(angle)]]) for angle in 0.5 * np.arange(5)]
    return Linear(np.eye(2), np.eye(2), {f'n{i}': (C, np.eye(1)) for i, C in enumerate(rows)})


def test_exact_recovery_in_spite_of_a_liar():
    system, state = random_system(12), np.array([1.0, -2.0, 3.0])
    readings = {
        name: (observability(system.A, C, 3) @ state).reshape(3, -1)
        for name, (C, _) in system.sensors.items()
    }
    readings['n3'] = np.array([[1e300, np.nan]] * 3)
    recovery = recover_initial_state(system.config(), readings)
    np.testing.assert_allclose(recovery.state, state)
    assert recovery.liars == (('n3',),)


def test_example_2_is_reported_as_ambiguous():
    system, first, second = example_2(), np.array([1.0, 2.0]), np.array([1.0, -4.0])
    stories = [first, first, first, second, second]
    readings = {
        name: [C @ x] * 2 for (name, (C, _)), x in zip(system.sensors.items(), stories, strict=True)
    }
    recovery = recover_initial_state(system.config(max_attacked=2), readings)
    assert recovery.state is None
    assert sorted(recovery.liars) == [('n1', 'n2'), ('n3', 'n4')]
    np.testing.assert_allclose(
        sorted(map(tuple, recovery.candidates), key=lambda x: x[1]), [second, first]
    )
    assert recover_initial_state(system.config(max_attacked=1), readings).candidates == ()


def test_batch_input_is_checked():
    with pytest.raises(SecestError, match='same number of ticks'):
        secure_batch(thermometers().config(), {'a': [1, 2], 'b': [1, 2]})

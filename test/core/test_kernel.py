"""Both kernels against the textbook's algebra, and against each other."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from secest_ros.core.filters import kernel, numpy_kernel
from secest_ros.core.models.motion import PlanarMotion, Transition
from support import column, estimate_all, random_system

FILTERS, TESTED, STATES, CHANNELS = 4, 3, 5, 6


def draw(random):
    factors = random.normal(size=(FILTERS, STATES, STATES))
    return kernel.Stack(
        random.normal(size=(FILTERS, STATES)),
        factors @ factors.transpose(0, 2, 1),
        random.normal(size=(TESTED, STATES, CHANNELS)),
    )


def gate(limit):
    return kernel.Gate(np.full((FILTERS, CHANNELS), limit), np.arange(CHANNELS) // 2, 2)


@pytest.mark.parametrize('shape', [(), (FILTERS,)], ids=['shared', 'stacked'])
def test_prediction(backend, shape):
    before, stack = (draw(np.random.default_rng(1)) for _ in range(2))
    jacobian = np.random.default_rng(2).normal(size=(*shape, 3, 3))
    decay, wander = np.array([0.9, 0.5]), np.array([0.1, 0.2])
    kernel.predict(stack, jacobian, np.eye(3), decay, wander, np.full(STATES, 1e9))
    for row in range(TESTED):
        F = block_diag(jacobian[row] if shape else jacobian, np.diag(decay))
        expected = F @ before.covariance[row] @ F.T + np.diag([1, 1, 1, *wander])
        np.testing.assert_allclose(stack.covariance[row], expected, atol=1e-12)
        np.testing.assert_allclose(stack.response[row], F @ before.response[row], rtol=1e-3)
    kernel.predict(stack, jacobian, np.eye(3), decay, wander, np.full(STATES, 0.01))
    np.testing.assert_allclose(np.einsum('fii->fi', stack.covariance), 0.01)


@pytest.mark.parametrize('shape', [(), (FILTERS,)], ids=['shared', 'stacked'])
def test_correction(backend, shape):
    before, stack = (draw(np.random.default_rng(3)) for _ in range(2))
    random = np.random.default_rng(4)
    jacobian = random.normal(size=(*shape, CHANNELS, STATES))
    innovation = random.normal(size=(FILTERS, CHANNELS))
    weights = random.uniform(1, 2, innovation.shape) * ~np.eye(FILTERS, CHANNELS, dtype=bool)
    evidence = kernel.correct(stack, jacobian, innovation, weights, gate(np.inf))
    for row in range(TESTED):
        used = weights[row] > 0
        P, H, y = (
            before.covariance[row],
            (jacobian[row] if shape else jacobian)[used],
            innovation[row, used],
        )
        inverse = np.linalg.inv(H @ P @ H.T + np.diag(1 / weights[row, used]))
        K, G = P @ H.T @ inverse, np.eye(CHANNELS)[used] - H @ before.response[row]
        pairs = [
            (stack.state[row], before.state[row] + K @ y),
            (stack.covariance[row], P - K @ H @ P),
            (stack.response[row], before.response[row] + K @ G),
            (evidence.spread[row, used], np.diag(H @ P @ H.T)),
            (evidence.sudden[row, used], inverse @ y / np.sqrt(np.diag(inverse))),
            (evidence.sudden_scale[row, used], np.diag(inverse) ** -0.5),
            (evidence.lasting[row], used * (y @ inverse @ G) / np.sqrt(np.diag(G.T @ inverse @ G))),
        ]
        for ours, expected in pairs:
            np.testing.assert_allclose(ours, expected, atol=1e-9)


def test_planar_motion_against_its_own_finite_differences(backend):
    """The first filter knows its yaw, so its heading is put on the unit circle."""
    motion, random = PlanarMotion(np.array([1.0, 0.1, 0.3]), 0.1), np.random.default_rng(5)
    state, covariance = random.normal(size=(2, 9)), np.eye(9) * np.array([1e-4, 9.0])[:, None, None]

    def expected(states):
        on_circle = np.vstack([motion.normalise(states[:1, :7]), states[1:, :7]])
        return motion.advance(on_circle)

    moved = kernel.glide(kernel.Stack(state, covariance, np.zeros(0)), motion.noise, motion.period)
    nudged = np.array([expected(state + 1e-7 * each).state for each in np.eye(9)[:7]])
    slopes = (nudged - expected(state).state).transpose(1, 2, 0) / 1e-7
    np.testing.assert_allclose(moved.state, np.c_[expected(state).state, state[:, 7:]], atol=1e-12)
    np.testing.assert_allclose(moved.jacobian, slopes, atol=1e-5)
    np.testing.assert_allclose(moved.noise, expected(state).noise, atol=1e-12)


def test_scales_share_the_correction_of_the_rate_that_they_read(backend):
    random, uses = np.random.default_rng(6), np.array([[True, True, True], [False, True, True]])
    jacobian, correction = random.normal(size=(3, 3)), random.normal(size=(2, 5))
    rates, paces = (
        np.array([[0.0, 0.0], [1.0, 1.0], [0.0, 0.0]]),
        np.array([[0.9, 0.8], [2.0, 3.0]]),
    )
    scales = kernel.Scales(np.array([0, 2]), rates, paces)
    moved = kernel.add_scales(Transition(correction, jacobian, np.eye(3)), correction, uses, scales)
    for row, shares in enumerate([(0.5, 0.5), (0.0, 1.0)]):
        expected = block_diag(jacobian, 0.9, 0.8)
        expected[:3, 3:] = -correction[row, 1] * np.outer(jacobian[:, 1], shares)
        np.testing.assert_allclose(moved.jacobian[row], expected)
        np.testing.assert_allclose(moved.noise[row], np.diag([1, 1, 1, 2, 3]))


@pytest.mark.parametrize('variance', [1.0, 1e4], ids=['by the prediction', 'by the others'])
def test_an_outlier_takes_its_group_with_it(backend, variance):
    stack = kernel.Stack(
        np.zeros((FILTERS, 1)), np.full((FILTERS, 1, 1), variance), np.zeros((0, 1, CHANNELS))
    )
    innovation, ones = np.zeros((FILTERS, CHANNELS)), np.ones((FILTERS, CHANNELS))
    innovation[1, 2] = 50.0
    dropped = kernel.correct(stack, np.ones((CHANNELS, 1)), innovation, ones, gate(5.0)).dropped
    assert np.argwhere(dropped).tolist() == [[1, 2], [1, 3]]
    assert not stack.state.any()


@pytest.mark.skipif(kernel.backend is numpy_kernel, reason='the C extension is not built')
def test_the_estimates_do_not_depend_on_the_kernel(monkeypatch):
    system = random_system(7)
    readings = system.simulate(900, seed=8)[1]
    readings['n0'][::2] = readings['n2'][np.arange(900) % 5 > 0] = np.nan
    readings['n1'][300:400] += 3.0
    readings['n3'][800] = 1e300
    ours = estimate_all(system.config(), readings)
    monkeypatch.setattr(kernel, 'backend', numpy_kernel)
    theirs = estimate_all(system.config(), readings)
    for name in ('state', 'bound'):
        np.testing.assert_allclose(column(ours, name)[25:], column(theirs, name)[25:], atol=1e-6)
    assert [(each.status, each.attacked) for each in ours] == [
        (each.status, each.attacked) for each in theirs
    ]
    assert 'attack' in column(ours, 'status')


def test_cusum_sums_follow_their_recursion(backend):
    random = np.random.default_rng(5)
    tests = np.array([[0.9, 0, 0, 0.4, 3], [0, -0.3, 0, 0.05, 3], [0, 0, 0.4, 0.7, 3]])
    cusum = kernel.Cusum(np.zeros((3, TESTED, CHANNELS)), tests, np.full((3, CHANNELS), 1.5))
    standing, expected, verdicts = random.uniform(size=CHANNELS), cusum.sums.copy(), set()
    for _ in range(12):
        sudden, lasting = random.normal(0, 1.5, (2, FILTERS, CHANNELS))
        scales, present = random.uniform(1, 2, sudden.shape), random.random(CHANNELS) < 0.7
        for (test, row, channel), before in np.ndenumerate(expected):
            (a, b, c, d, _), at = tests[test], (row, channel)
            score = a * sudden[at] + b * lasting[at] + c * sudden[at] ** 2 - d
            score -= abs(b) * standing[channel] / scales[at]
            expected[test, row, channel] = max(0, before + min(score, 1.5) * present[channel])
        verdicts.add(
            fails := kernel.accumulate(cusum, (sudden, lasting, scales), standing, present)
        )
        np.testing.assert_allclose(cusum.sums, expected, atol=1e-12)
        assert fails == (expected.max() > 3)
    assert verdicts == {False, True}


def test_the_parts_add_up_to_the_mahalanobis_distance(backend):
    random = np.random.default_rng(6)
    covariance, jacobian = draw(random).covariance, random.normal(size=(CHANNELS, STATES))
    misses, weights, shortfall = random.normal(size=(FILTERS, 3)), np.array([2.0, 0, 3]), np.ones(4)
    parts = kernel.distances(covariance, jacobian, misses, weights, shortfall, 2)
    for P, y, found in zip(covariance, misses[:, ::2], parts, strict=True):
        H = jacobian[[2, 4]]
        S = H @ (P + np.diag([1, 1, 0, 0, 0])) @ H.T + np.diag([1 / 2, 1 / 3])
        assert found.sum() == pytest.approx(y @ np.linalg.inv(S) @ y)


def test_the_bound_reaches_every_filter_by_the_shorter_way_round(backend):
    states = np.array([[0.0, 3.1, 0.0], [2.0, -3.1, 0.0]])
    covariances = np.array([np.diag([1.0, 0.0, 1.0]), np.diag([0.25, 0.0, 9.0])])
    bounds = kernel.bound(states, covariances, np.array([0, 1, 0], bool), np.full(3, 9.0), 3.0)
    np.testing.assert_allclose(bounds, [3.5, 2 * np.pi - 6.2, np.inf])

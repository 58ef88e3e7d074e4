"""A fixed-interval smoother that also says how each noise level should change.

This is Durbin and Koopman's disturbance smoother. For every noise source it gives a score and the
variance that the model expects of that score; their ratio is 1 where the likelihood peaks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, append_diagonal, diagonal, times, transpose
from secest_ros.core.filters.bank import Layout
from secest_ros.core.filters.kalman import KalmanBank
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.spec import Readings


class Smoothed(NamedTuple):
    """One row per tick."""

    state: Floats
    variance: Floats
    misfit: Floats  # reading less its expectation without the slow error; NaN where absent
    expected: Floats  # that expectation, at the tick
    reading_score: Floats  # of unit variance under the model; NaN where absent
    reading_information: Floats
    state_score: Floats
    state_information: Floats


def smooth(system: StateSpace, ticks: Sequence[Readings], reckoned: Flags) -> Smoothed:
    """Estimate every tick's state from all readings."""
    count, size, channels = len(ticks), system.size, len(system.channels)
    filters = KalmanBank(system, Layout(np.zeros((1, len(system.names)), dtype=bool), reckoned))
    table = np.array([tick.values for tick in ticks])
    filters.restart(
        np.zeros(1, dtype=int), table[np.isfinite(table).argmax(axis=0), range(channels)]
    )
    predicted = np.empty((count, size))
    prior, posterior = np.empty((2, count, size, size))
    scales = len(system.errors.scale.states)
    transition = np.empty((count, *[system.motion.size + scales] * 2))
    jacobian = np.empty((count, channels, size))
    innovation, weights = np.empty((2, count, channels))
    for index, readings in enumerate(ticks):
        tick = system.screen(readings, exact=True)
        predicted[index], prior[index] = filters.state[0], filters.covariance[0]
        residual, matrix = filters.innovate(tick)
        innovation[index], jacobian[index], weights[index] = residual, matrix, tick.weights
        filters.absorb(residual, matrix, tick.weights[None])
        posterior[index] = filters.covariance[0]
        filters.predict(readings.control)
        transition[index] = filters.transition

    transition = append_diagonal(transition, system.errors.decay[scales:])
    gain = posterior @ transpose(jacobian) * weights[:, None, :]
    precision = weights[:, :, None] * (np.eye(channels) - jacobian @ gain)  # S^-1
    white = times(precision, innovation)
    pull = times(transpose(jacobian), white)
    stiffness = transpose(jacobian) @ precision @ jacobian
    carried = transition @ (np.eye(size) - gain @ jacobian)
    score, information = np.zeros((count + 1, size)), np.zeros((count + 1, size, size))
    for index in reversed(range(count)):
        score[index] = pull[index] + score[index + 1] @ carried[index]
        information[index] = (
            stiffness[index] + carried[index].T @ information[index + 1] @ carried[index]
        )

    state = predicted + times(prior, score[:-1])
    moved_gain = transition @ gain
    reading_score = white - times(transpose(moved_gain), score[1:])
    reading_information = diagonal(precision) + (moved_gain * (information[1:] @ moved_gain)).sum(
        axis=1
    )
    present = (weights > 0) & (reading_information > 0)
    slow = system.errors.added(state)
    return Smoothed(
        state=state,
        variance=diagonal(prior - prior @ information[:-1] @ prior).clip(0),
        misfit=np.where(
            weights > 0, innovation - times(jacobian, state - predicted) + slow, np.nan
        ),
        expected=system.observe(state)[0] - slow,
        reading_score=reading_score / np.sqrt(np.where(present, reading_information, np.nan)),
        reading_information=np.where(present, reading_information, 0.0),
        state_score=score[1:],
        state_information=diagonal(information[1:]),
    )

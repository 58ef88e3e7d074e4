"""Keeps a filter from learning its heading out of its own noise."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, diagonal, times, transpose

# What a filter remembers: its mean motion, the lever arm that it heard last, and two countdowns.
MEAN, LEVER, EXCITED_FOR, AIDED_FOR = slice(0, 2), slice(2, 4), 4, 5


class Limits(NamedTuple):
    """The thresholds, in the order in which both kernels read them."""

    period: float
    lever: float  # the longest of any position sensor
    gate: float
    mean_gate: float
    mean_gain: float  # per tick, of the mean velocity
    error_share: float  # of the velocity's variance, that is left in that mean
    push_gain: float  # per tick, of the mean acceleration
    vaguest_push: float  # a variance
    window: float  # for which a motion counts
    patience: float  # for which a fix does


def detect_excitation(
    state: Floats,
    covariance: Floats,
    weights: Floats,
    pushes: Floats,
    is_free: Flags,
    channels: Floats,
    books: Floats,
    held: Flags,
    places: Indices,
    limits: Floats,
) -> None:
    """Find the filters that hear the map, while nothing has lately shown their heading."""
    limit, (speed, turn) = Limits(*limits), places
    velocity = state[:, speed : speed + 2]
    variance = diagonal(covariance)[:, speed : speed + 2].sum(axis=1)
    gain = np.where(is_free, limit.push_gain, limit.mean_gain)
    signal = np.where(is_free[:, None], pushes[:, :2], velocity)
    books[:, MEAN] += gain[:, None] * (signal - books[:, MEAN])
    slow = np.minimum(pushes[:, 2], limit.vaguest_push)
    of_push = slow + pushes[:, 3] * gain / (2 - gain)
    of_mean = np.where(is_free, of_push, variance * limit.error_share)
    is_excited = (books[:, MEAN] ** 2).sum(axis=1) > limit.mean_gate**2 * of_mean
    squares = (limit.lever * state[:, turn]) ** 2 + (velocity**2).sum(axis=1) * ~is_free
    is_excited |= squares > limit.gate**2 * variance
    is_excited |= is_free & ((signal**2).sum(axis=1) > limit.gate**2 * (slow + pushes[:, 3]))
    heard, baselines = weights > 0, channels[:, 2]
    is_excited |= heard @ (channels[:, 3] > 0)
    books[:, AIDED_FOR] -= limit.period
    for channel in np.flatnonzero(heard.any(axis=0) & (baselines > 0)):
        rows, lever = heard[:, channel], channels[channel, :2]
        if baselines[channel] < np.inf:
            is_apart = ((books[:, LEVER] - lever) ** 2).sum(axis=1) > baselines[channel] ** 2
            is_excited |= rows & is_apart & (books[:, AIDED_FOR] > 0)
            books[rows, LEVER] = lever
        books[rows, AIDED_FOR] = limit.patience
    books[:, EXCITED_FOR] = np.where(is_excited, limit.window, books[:, EXCITED_FOR] - limit.period)
    held[:] = (books[:, AIDED_FOR] > 0) & (books[:, EXCITED_FOR] <= 0)


def restore_marginal(
    state: Floats,
    covariance: Floats,
    response: Floats,
    rows: Flags,
    old_state: Floats,
    old_covariance: Floats,
    old_response: Floats,
    first: int,
) -> None:
    """Put back the old distribution of one or two states, and keep the others' given those."""
    size = old_state.shape[1]
    own, tested = slice(first, first + size), rows[: len(response)]
    block = covariance[rows, own, own]
    # A heading on the unit circle has no variance along its radius.
    ridge = 1e-9 * (block[:, 0, 0] + block[:, -1, -1]) + 1e-100
    slopes = covariance[rows, :, own] @ np.linalg.inv(block + ridge[:, None, None] * np.eye(size))
    state[rows] += times(slopes, (old_state - state[:, own])[rows])
    covariance[rows] += slopes @ (old_covariance[rows] - block) @ transpose(slopes)
    response[tested] += slopes[: tested.sum()] @ (old_response - response[:, own])[tested]

"""Lets an odometer's slow error leap when the IMU has not felt what the odometer reports."""

import numpy as np

from secest_ros.core.arrays import Floats, Indices, times

# What a filter remembers of each channel that can slip.
PULL, PULL_VARIANCE, RECENT, UNSTEADY, IS_OPEN, DURATION, WARY, SPEED, STEADY = range(9)
_PULL_TIME = 0.5  # seconds for which a channel's corrections can be taken back
_STEADYING = 0.3  # seconds without change, after which a slip is held as it is
_PULLED, _LEAPT, _CHANGED, _ENDED, _PLAIN = 3.5, 4.0, 2.0, 3.0, 4.0  # standard deviations
# Seconds. A long slip may be one of scale, so for a while every change of speed opens it again.
_LONG_SLIP, _WARINESS = 3.0, 30.0
_CREEP = 0.07  # m/s; a slip so slight must not stay open, or a drifting receiver could hide in it
_SPEEDING = 0.3  # m/s^2, from which that counts as a change
_LARGEST = 30.0  # m/s; a reading that is further off is an outlier
_BACKLASH = 2.5  # standard deviations of the reading


def slip(
    state: Floats,
    covariance: Floats,
    innovation: Floats,
    jacobian: Floats,
    weights: Floats,
    memory: Floats,
    places: Indices,
    periods: Floats,
    usual: Floats,
) -> None:
    """Prepare each filter for this tick's odometer readings."""
    for index, (channel, place, scale, speed) in enumerate(places):
        heard = weights[:, channel] > 0
        heard &= np.abs(innovation[:, channel] + state[:, place]) < _LARGEST
        if not len(rows := np.flatnonzero(heard)):
            continue
        x, P, y, H = state[rows], covariance[rows], innovation[rows], jacobian[rows]
        own, period, noise = memory[rows, index].T, periods[index], 1 / weights[rows, channel]

        settled = P[:, place, place] + (usual[..., index] + 0 * heard)[rows]
        ends = (
            (own[IS_OPEN] > 0)
            & (own[UNSTEADY] <= 0)
            & (x[:, place] ** 2 < _ENDED**2 * settled + _CREEP**2)
        )
        gain = P[:, place] * (ends / settled)[:, None]
        change = -gain * x[:, place, None]
        P -= gain[:, :, None] * P[:, None, place]
        own[IS_OPEN, ends] = own[DURATION, ends] = 0.0
        x, y = x + change, y - times(H, change)

        play = _BACKLASH * np.sqrt(noise)
        near = x[:, speed] - play, x[:, speed] + play
        is_risky = (own[WARY] > 0) & (np.abs(x[:, speed] - own[SPEED]) > play + _SPEEDING * period)
        own[SPEED] = np.clip(own[SPEED], *near)
        if scale:
            # An IMU feels jolts that smoothed wheels miss, and would teach them a false scale. So
            # the speed's error follows the scale's, which leaves it to the position to show. All
            # odometers share one steadied speed, or they would teach each other.
            lead = (places[:, 3] == speed).argmax()
            faster = np.clip(memory[rows, lead, STEADY], *near) - memory[rows, lead, STEADY]
            memory[rows, lead, STEADY] += faster
            H[:, channel, scale] += memory[rows, lead, STEADY] - x[:, speed]
            faster /= np.maximum(H[:, channel, speed], 0.1)
            P[:, speed] -= faster[:, None] * P[:, scale]
            P[:, :, speed] -= faster[:, None] * P[:, :, scale]
        miss, spread = y[:, channel], times(P, H[:, channel])
        variance = (spread * H[:, channel]).sum(axis=1) + noise
        share, keep = spread[:, speed] / variance, np.exp(-period / _PULL_TIME)
        before, vagueness = keep * own[PULL], keep**2 * own[PULL_VARIANCE]
        pull, pull_variance = before + share * miss, vagueness + share**2 * variance
        leaps = (pull**2 > _PULLED**2 * pull_variance) | (miss**2 > _LEAPT**2 * variance)
        leaps = (leaps | is_risky) & (own[UNSTEADY] <= 0)
        x[:, speed] -= leaps * before
        y += H[:, :, speed] * (leaps * before)[:, None]
        P[:, speed, speed] += leaps * vagueness

        is_loose = leaps | (own[UNSTEADY] > 0)
        P[:, place, place] += is_loose * 2 * (y[:, channel] ** 2 + noise)
        own[PULL], own[PULL_VARIANCE] = pull * ~is_loose, pull_variance * ~is_loose
        moves = is_loose & ((x[:, place] - own[RECENT]) ** 2 > _CHANGED**2 * noise)
        own[UNSTEADY] = np.where(
            leaps | moves | is_risky, _STEADYING, np.maximum(own[UNSTEADY] - period, 0)
        )
        own[RECENT] += (x[:, place] - own[RECENT]) * min(period / _STEADYING, 1.0)
        own[IS_OPEN, leaps] = 1.0
        own[DURATION] += period * own[IS_OPEN] * (x[:, place] ** 2 > _PLAIN**2 * settled)
        own[WARY] = np.where(
            own[DURATION] > _LONG_SLIP, _WARINESS, np.maximum(own[WARY] - period, 0)
        )
        state[rows], covariance[rows], innovation[rows], jacobian[rows] = x, P, y, H
        memory[rows, index, :STEADY] = own[:STEADY].T

"""Lets an odometer's slow error leap when the IMU has not felt what the odometer reports."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Floats, Indices, times

# What a filter remembers of each channel that can slip. The correction is the accumulated one.
CORRECTION, CORRECTION_VARIANCE, RECENT, UNSTEADY, OPEN_FOR, DURATION = range(6)
HOLD_OFF, SPEED, STEADY = range(6, 9)  # these outlast a slip


class Limits(NamedTuple):
    """The thresholds, in the order in which both kernels read them."""

    correction_time: float
    correction_gate: float
    innovation_gate: float
    change_gate: float
    settling_time: float
    end_gate: float
    young_end_gate: float
    least: float
    plain_gate: float
    long_slip: float
    hold_off: float
    acceleration: float
    largest: float
    dead_band: float
    least_gain: float
    opening: float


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
    limits: Floats,
) -> None:
    """Prepare each filter for this tick's odometer readings."""
    limit = Limits(*limits)
    for index, (channel, place, scale, speed) in enumerate(places):
        heard = weights[:, channel] > 0
        heard &= np.abs(innovation[:, channel] + state[:, place]) < limit.largest
        if not len(rows := np.flatnonzero(heard)):
            continue
        x, P, y, H = state[rows], covariance[rows], innovation[rows], jacobian[rows]
        own, period, noise = memory[rows, index].T, periods[index], 1 / weights[rows, channel]

        settled = P[:, place, place] + (usual[..., index] + 0 * heard)[rows]
        # A short slip soon ends for real. Ended early, its end would pass for a slip the other way.
        gate = np.where(own[OPEN_FOR] > limit.long_slip, limit.end_gate, limit.young_end_gate)
        ends = (
            (own[OPEN_FOR] > 0)
            & (own[UNSTEADY] <= 0)
            & (x[:, place] ** 2 < gate**2 * settled + limit.least**2)
        )
        # It may end in error, so the speed takes up what is left, and the tilt next to nothing.
        left = limit.end_gate**2 * ends * x[:, place] ** 2
        P[:, place, place] += left
        P[:, speed, speed] += left
        P[:, place, speed] -= left
        P[:, speed, place] -= left
        gain = P[:, place] * (ends / (settled + left))[:, None]
        change = -gain * x[:, place, None]
        P -= gain[:, :, None] * P[:, None, place]
        own[OPEN_FOR, ends] = own[DURATION, ends] = 0.0
        x, y = x + change, y - times(H, change)

        band = limit.dead_band * np.sqrt(noise)
        near = x[:, speed] - band, x[:, speed] + band
        is_risky = (own[HOLD_OFF] > 0) & (
            np.abs(x[:, speed] - own[SPEED]) > band + limit.acceleration * period
        )
        own[SPEED] = np.clip(own[SPEED], *near)
        if scale:
            # An IMU feels jolts that smoothed wheels miss, and would teach them a false scale. So
            # the speed's error follows the scale's, which leaves it to the position to show. All
            # odometers share one steadied speed, or they would teach each other.
            lead = (places[:, 3] == speed).argmax()
            faster = np.clip(memory[rows, lead, STEADY], *near) - memory[rows, lead, STEADY]
            memory[rows, lead, STEADY] += faster
            H[:, channel, scale] += memory[rows, lead, STEADY] - x[:, speed]
            faster /= np.maximum(H[:, channel, speed], limit.least_gain)
            P[:, speed] -= faster[:, None] * P[:, scale]
            P[:, :, speed] -= faster[:, None] * P[:, :, scale]
        miss, spread = y[:, channel], times(P, H[:, channel])
        variance = (spread * H[:, channel]).sum(axis=1) + noise
        share, keep = spread[:, speed] / variance, np.exp(-period / limit.correction_time)
        before, vagueness = keep * own[CORRECTION], keep**2 * own[CORRECTION_VARIANCE]
        total, total_variance = before + share * miss, vagueness + share**2 * variance
        leaps = (total**2 > limit.correction_gate**2 * total_variance) | (
            miss**2 > limit.innovation_gate**2 * variance
        )
        leaps = (leaps | is_risky) & (own[UNSTEADY] <= 0)
        x[:, speed] -= leaps * before
        y += H[:, :, speed] * (leaps * before)[:, None]
        P[:, speed, speed] += leaps * vagueness

        is_loose = leaps | (own[UNSTEADY] > 0)
        P[:, place, place] += is_loose * limit.opening * (y[:, channel] ** 2 + noise)
        own[CORRECTION], own[CORRECTION_VARIANCE] = total * ~is_loose, total_variance * ~is_loose
        moves = is_loose & ((x[:, place] - own[RECENT]) ** 2 > limit.change_gate**2 * noise)
        own[UNSTEADY] = np.where(
            leaps | moves | is_risky, limit.settling_time, np.maximum(own[UNSTEADY] - period, 0)
        )
        own[OPEN_FOR] += period * (leaps | (own[OPEN_FOR] > 0))
        own[RECENT] += (x[:, place] - own[RECENT]) * min(period / limit.settling_time, 1.0)
        own[DURATION] += (
            period * (own[OPEN_FOR] > 0) * (x[:, place] ** 2 > limit.plain_gate**2 * settled)
        )
        own[HOLD_OFF] = np.where(
            own[DURATION] > limit.long_slip, limit.hold_off, np.maximum(own[HOLD_OFF] - period, 0)
        )
        state[rows], covariance[rows], innovation[rows], jacobian[rows] = x, P, y, H
        memory[rows, index, :STEADY] = own[:STEADY].T

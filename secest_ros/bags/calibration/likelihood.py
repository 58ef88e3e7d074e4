"""Moves offsets, delays and noise levels towards their most likely values."""

import numpy as np

from secest_ros.bags.calibration.parameters import Parameters, driven_states
from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.smoother import Smoothed
from secest_ros.core.system import System

OUTLIER = 4.5  # robust standard deviations
_LARGEST_STEP = 30.0  # factor on a variance, in one round
_SIGNIFICANT = 5.0  # standard errors
_WORTH_A_DELAY = 0.03  # share of a channel's misfit that a delay must explain
_NEGLIGIBLE_BIAS = 0.1  # of the white noise


def find_outliers(smoothed: Smoothed) -> Flags:
    """Mark the readings that stand out from their own channel's scatter."""
    outliers = np.zeros(smoothed.misfit.shape, dtype=bool)
    for channel, scores in enumerate(smoothed.reading_score.T):
        present = np.isfinite(scores)
        if present.any():
            distance = np.abs(scores[present] - np.median(scores[present]))
            outliers[present, channel] = distance > OUTLIER * max(
                np.quantile(distance, 0.9) / 1.645, 1.0
            )
    return outliers


def fit_offsets(fit: Parameters, smoothed: Smoothed, free: Flags) -> None:
    """Take out each channel's mean misfit."""
    fit.offset[free] += np.nanmean(smoothed.misfit[:, free], axis=0)


def fit_delays(fit: Parameters, system: System, smoothed: Smoothed, free: Flags) -> bool:
    """Regress each misfit on its signal's slope, which is how a delay shows. Tell if any moved."""
    before = fit.delay.copy()
    expected = smoothed.expected.copy()
    expected[:, system.angles] = np.unwrap(expected[:, system.angles], axis=0)
    slopes = np.gradient(expected, axis=0) * fit.config.frequency
    for index, stream in enumerate(fit.config.streams):
        if stream.sensor is None or not free[stream.channels].all():
            continue
        own = stream.channels
        present = np.isfinite(smoothed.misfit[:, own])
        misfit, slope = (
            _beyond_scale_error(each[:, own] / fit.std[own], expected[:, own], present)
            for each in (smoothed.misfit, slopes)
        )
        # Products in blocks, so that a slow error does not pass for many independent readings.
        blocks = np.array([part.sum() for part in np.array_split(misfit * slope, 20)])
        explained = blocks.sum() ** 2 / ((slope**2).sum() * (misfit**2).sum() + 1e-300)
        is_clear = abs(blocks.mean()) * np.sqrt(len(blocks)) > 3 * blocks.std()
        if fit.delay[index] != stream.delay or (is_clear and explained > _WORTH_A_DELAY):
            fit.delay[index] -= np.clip(blocks.sum() / (slope**2).sum(), -0.25, 0.25)
    return bool((fit.delay != before).any())


def fit_white_noise(fit: Parameters, smoothed: Smoothed, floor: Floats) -> None:
    """Scale each channel's variance by its scores' mean square."""
    weights = smoothed.reading_information
    squares = np.nan_to_num(smoothed.reading_score**2)
    fit.std[:] = np.maximum(fit.std * np.sqrt(_ratio(weights * squares, weights)), floor)


def fit_process_noise(fit: Parameters, system: System, smoothed: Smoothed) -> None:
    """Scale each process noise by its scores' mean square."""
    variance = system.noise.diagonal()
    for group, states in enumerate(driven_states(fit.config)):
        seen = smoothed.state_score[:, states] ** 2 @ variance[states]
        fit.agility[group] *= _ratio(seen, smoothed.state_information[:, states] @ variance[states])
    fit.agility.clip(1e-4, None, out=fit.agility)


def start_slow_errors(fit: Parameters, smoothed: Smoothed, free: Flags) -> None:
    """Give a slow error to each channel whose scores are correlated."""
    seconds = len(smoothed.misfit) / fit.config.frequency
    for channel in np.flatnonzero(free & (fit.bias_std == 0)):
        scores = smoothed.reading_score[:, channel]
        scores = scores[np.isfinite(scores)]
        scores = (scores - scores.mean()) / (scores.std() or 1.0)
        for length in (4, 16, 64, 256):
            blocks = len(scores) // length
            means = scores[: blocks * length].reshape(blocks, length).mean(axis=1)
            if (
                blocks >= 8
                and (length * (means**2).mean() - 1) * np.sqrt(blocks / 2) > _SIGNIFICANT
            ):
                fit.bias_std[channel] = np.nanstd(smoothed.misfit[:, channel])
                fit.bias_time[channel] = min(64 * seconds / len(scores), seconds / 10)


def fit_slow_errors(fit: Parameters, system: System, smoothed: Smoothed) -> None:
    """Fit each slow error's size from its estimates, and its pace from the scores."""
    slow, channels = slice(system.motion.size, None), system.biased
    pace = fit.bias_std[channels] ** 2 / fit.bias_time[channels]
    pace *= _ratio(smoothed.state_score[:, slow] ** 2, smoothed.state_information[:, slow])
    # The estimates show only part of the error; scale by the part that the model expects to show.
    visible = (fit.bias_std[channels] ** 2 - smoothed.variance[:, slow]).clip(0)
    variance = fit.bias_std[channels] ** 2 * _ratio(smoothed.state[:, slow] ** 2, visible)
    seconds = len(smoothed.misfit) / fit.config.frequency
    readings = np.isfinite(smoothed.misfit[:, channels]).sum(axis=0)
    fit.bias_time[channels] = np.clip(variance / pace, 2 * seconds / readings, seconds)
    fit.bias_std[channels] = np.sqrt(variance) * (
        variance > (_NEGLIGIBLE_BIAS * fit.std[channels]) ** 2
    )


def cover_manoeuvres(fit: Parameters, system: System, smoothed: Smoothed) -> None:
    """Raise the process noise until the hardest manoeuvre, of any length, is an ordinary one.

    Real robots accelerate for seconds on end, which white noise of the likeliest size never does.
    """
    variance = system.noise.diagonal()
    states = smoothed.state
    travelled = np.cumsum(states[1:] - system.move(states[:-1], None), axis=0)
    for group, driven in enumerate(driven_states(fit.config)):
        driven = [state for state in driven if variance[state] > 0]
        needed = 0.0
        for length in 2 ** np.arange(int(np.log2(len(travelled) / 4))):
            change = travelled[length:, driven] - travelled[:-length, driven]
            ordinary = (
                2 * np.log(len(travelled) / length) + 8
            )  # the largest square that noise gives
            needed = max(
                needed, (change**2 / variance[driven]).max(initial=0.0) / length / ordinary
            )
        if needed > 1 and not fit.config.motion.inputs:
            fit.agility[group] *= 4 * needed  # the next run may be twice as hard
    if (
        fit.config.is_kinematic
        and {'x', 'y'} <= set(fit.config.states)
        and fit.config.motion.linear
    ):
        # And it may head another way.
        axes = [fit.config.states.index(axis) for axis in 'xy']
        given = np.broadcast_to(
            fit.config.tree['model'].get('process_noise') or 1.0, fit.agility.shape
        )
        densities = np.maximum(given[axes].astype(float), 1e-300)
        fit.agility[axes] = (fit.agility[axes] * densities).max() / densities


def _beyond_scale_error(values: Floats, signal: Floats, present: Flags) -> Floats:
    """Give what an offset and a factor on the signal leave unexplained; zero where absent."""
    values, signal = (
        np.where(present, each - each.mean(axis=0, where=present), 0.0) for each in (values, signal)
    )
    return np.asarray(
        values - signal * (values * signal).sum(axis=0) / ((signal**2).sum(axis=0) + 1e-300)
    )


def _ratio(seen: Floats, expected: Floats) -> Floats:
    total = expected.sum(axis=0)
    ratio = np.where(total > 0, seen.sum(axis=0) / np.where(total > 0, total, 1.0), 1.0)
    return np.asarray(np.clip(ratio, 1 / _LARGEST_STEP, _LARGEST_STEP))

"""What a calibration adds to the likeliest figures, because the next drive will be another."""

from copy import deepcopy

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.schema import Config
from secest_ros.config.stock import FIX
from secest_ros.core.arrays import Floats
from secest_ros.core.models.motion import PlanarMotion
from secest_ros.tuning.calibration import claims
from secest_ros.tuning.calibration.figures import alike
from secest_ros.tuning.calibration.fitting import SIGNIFICANT, Fit
from secest_ros.tuning.calibration.recording import TRUTH
from secest_ros.tuning.calibration.series import usual_size
from secest_ros.tuning.calibration.trace import Trace
from secest_ros.tuning.calibration.unknowns import PRECISE, Unknown, applied, is_range

# How far the next power-up may be from this one: rad/s, m/s^2, and a share.
_NEXT_BIAS, _NEXT_SCALE = {'turn': 0.003, 'force': 0.08}, 0.01
_CAUTION = 0.5  # standard errors
_SHORT = 15.0  # seconds under way, at which a slow error's pace is doubled
_SMALL = 0.5  # of the white noise: a slow error that must be significant to stay
_SMOOTHING = 1.0  # seconds
_SLOWEST_TOP, _HARDEST_STOP = 0.1, 3.0  # m/s, or rad/s, in a second
_HARDER = 4.0  # times the process noise: the next drive may be twice as hard


def for_next_time(fit: Fit) -> Tree:
    """Give the fit's parameters, with its filter's own findings and all that it cannot rule out."""
    tree, trace = _cautious(fit), fit.trace
    _share_slow_errors(tree, fit.given)
    _write_estimates(tree, fit)
    _keep_slow_errors(tree, fit, claims.kept_variances(fit.given, fit.claims))
    if TRUTH not in tree['sensors']:
        _keep_unseen_offsets(tree, fit)
    return with_manoeuvres(tree, trace)


def _cautious(fit: Fit) -> Tree:
    """Take the noise that the bag leaves open for the worse, and keep only what stands out."""
    values, unmet = [], np.log1p((_SHORT / fit.trace.seconds) ** 2) / 2
    for each in fit.unknowns:
        value = fit.clear_value(each)
        if each.key == 'offset':
            value = _offset(each, fit)
        elif each.key in ('std', 'bias_std') and np.isinf(each.high):
            value += _CAUTION * each.error
        # In other conditions a slow error may move faster, and a short bag has met few.
        if each.key == 'bias_std' and each.is_optional:
            value += unmet
        elif each.key == 'bias_size':
            value -= unmet / 2
        values.append(max(value, each.floor))
    tree = applied(fit.start, fit.unknowns, values)
    for each in fit.faint(_SMALL):
        if each.clarity / 2 < SIGNIFICANT:  # of its variance
            each.clear(tree)
    delays = [each.get('delay') or 0.0 for each in tree['sensors'].values()]
    if not fit.given.imus and TRUTH not in tree['sensors'] and min(delays) < 0:
        for entry, delay in zip(tree['sensors'].values(), delays, strict=True):
            entry['delay'] = delay - min(delays)  # no reading comes early
    return tree


def _offset(unknown: Unknown, fit: Fit) -> float:
    """Give an offset as the plain mean of its channel's error, as far as that stands out.

    Ranges keep all of theirs: their differences turn the map, and are known far better.
    """
    stream = next(each for each in fit.given.streams if each.name == unknown.entries[0])
    index = stream.first_channel + unknown.places[0]
    channel = fit.trace.system.channels[index]
    value = unknown.value
    if channel.bias_std:  # the trace is from before the last step
        value += fit.trace.mean_bias(index) * channel.scale - unknown.step
    return value if is_range(channel) else value * (1 - 1 / (1 + (value * unknown.clarity) ** 2))


def _share_slow_errors(tree: Tree, config: Config) -> None:
    """A bag hardly shows which of several like sensors wanders. So none is better than most."""
    fitted = deepcopy(tree['sensors'])
    for name, entry in tree['sensors'].items():
        kin = [fitted[each] for each in alike(config, name)]
        for place in range(len(entry['std'])) if len(kin) > 2 and 'vibration' not in entry else ():
            usual = sorted(kin, key=lambda each: each['bias_std'][place])[(len(kin) - 1) // 2]
            if usual['bias_std'][place] > entry['bias_std'][place]:
                for key in 'bias_std', 'bias_time':
                    entry[key][place] = usual[key][place]


def _write_estimates(tree: Tree, fit: Fit) -> None:
    """Scales and drifts are states of the filter, so it has found them by itself."""
    config, errors = fit.trace.config, fit.trace.system.errors
    found, left = fit.trace.outcome()
    scales, drifts = (dict(zip(*kind, strict=True)) for kind in (errors.scale, errors.drift))
    for stream in (each for each in config.streams if each.sensor):
        entry = tree['sensors'][stream.name]
        for place, index in enumerate(range(stream.channels.start, stream.channels.stop)):
            channel = fit.trace.system.channels[index]
            if index in scales and fit.is_free[index]:
                entry['scale'][place] *= 1 + found[scales[index]]
                if config.imus:  # or else it is all that allows for slip
                    entry['scale_std'][place] = float(np.sqrt(left[scales[index]] + _NEXT_SCALE**2))
            if index in drifts and (channel.role in _NEXT_BIAS or is_range(channel)):
                entry['offset'][place] += found[drifts[index]] * channel.scale
            if index in drifts and channel.role in _NEXT_BIAS:
                std = np.sqrt(left[drifts[index]] + _NEXT_BIAS[channel.role] ** 2) * abs(
                    channel.scale
                )
                least = 0.0 if place in stream.imu else entry['drift_std'][place]
                entry['drift_std'][place] = float(max(std, least))


def _keep_slow_errors(tree: Tree, fit: Fit, kept: Floats) -> None:
    trace, config, system = fit.trace, fit.trace.config, fit.trace.system
    biases, (slipping, slips) = dict(zip(*system.errors.bias, strict=True)), system.errors.slip
    usual_slips = dict(zip(slipping, usual_size(trace.states[:, slips]), strict=True))
    for stream in (each for each in config.streams if each.sensor):
        entry = tree['sensors'][stream.name]
        for place, index in enumerate(range(stream.channels.start, stream.channels.stop)):
            size, rate = abs(system.scales[index]), system.rates[index]
            if index in usual_slips:  # wheels that are off most of the time do not merely slip
                entry['bias_std'][place] = max(entry['bias_std'][place], usual_slips[index] * size)
            if place in stream.imu or (
                config.imus and system.channels[index].role in ('speed', 'turn')
            ):
                continue
            # A sensor that smooths its readings has no white noise, but leaps now and then.
            pace = 2 * entry['bias_std'][place] ** 2 / entry['bias_time'][place]
            seconds = _SMOOTHING if config.imus else 0.5 / rate
            entry['std'][place] = max(entry['std'][place], float(np.sqrt(pace * seconds)))
            if stream.type == FIX and index in biases and kept[index] > PRECISE**2:
                _shrink_to_swing(entry, place, trace.states[:, biases[index]].var() * size**2)
            given = fit.given.tree['sensors'][stream.name]['offset'][place]
            _keep_claim(entry, place, kept[index] * size**2, given)


def _keep_claim(entry: Tree, place: int, claim: float, given_offset: float) -> None:
    std, shown, time = (entry[key][place] for key in ('std', 'bias_std', 'bias_time'))
    slow, entry['bias_time'][place] = claims.slow_error(std, shown, time, claim)
    entry['bias_std'][place] = slow
    # An offset within what was added is no more than where the error happened to be.
    if found := entry['offset'][place] - given_offset:
        entry['offset'][place] = given_offset + found / (
            1 + (3 * (slow**2 - shown**2) / found**2) ** 2
        )


def _shrink_to_swing(entry: Tree, place: int, swing: float) -> None:
    """Of what a receiver may be off by unseen, its own claim is the better judge."""
    share = np.clip(swing / max(entry['bias_std'][place], 1e-150) ** 2, 1e-3, 1.0)
    entry['bias_time'][place] *= float(share)
    entry['bias_std'][place] *= float(np.sqrt(share))


def _keep_unseen_offsets(tree: Tree, fit: Fit) -> None:
    """Anchors that stand close together cannot show their offsets. Keep what is left open."""
    firsts = {each.name: each.first_channel for each in fit.given.streams}
    given = [channel for sensor in fit.given.sensors for channel in sensor.channels]
    for unknown in fit.unknowns:
        if unknown.key == 'offset' and is_range(channel := given[firsts[unknown.entries[0]]]):
            guess = np.hypot(channel.drift_std, channel.bias_std) * abs(channel.scale)
            # Only what the bag has shown counts, and not the prior.
            shown = max(unknown.error**-2.0 - unknown.prior**-2.0, 1e-300) ** -0.5
            tree['sensors'][unknown.entries[0]]['drift_std'] = [float(min(shown, guess))]


def with_manoeuvres(tree: Tree, trace: Trace) -> Tree:
    """Raise the process noise until the hardest manoeuvre, of any length, is an ordinary one.

    Real robots accelerate for seconds on end, which white noise of the likeliest size never does.
    """
    config, motion, model = trace.config, trace.config.motion, tree['model']
    if config.imus:
        return tree
    factors = np.ones(motion.size)
    for run in trace.runs if not motion.inputs else ():
        own = slice(run.start, run.stop)
        factors = np.maximum(
            factors, manoeuvre_factors(trace.corrections[own], trace.corrected[own])
        )
    if not config.is_kinematic:
        driven = np.reshape(model['Q'], (motion.size, -1)).diagonal() > 0
        model['Q'] = (
            np.array(model['Q']) * float(f'{factors[driven].max(initial=1.0):.3g}')
        ).tolist()
        return tree
    densities = model['process_noise'] * factors[-len(motion.density) :]
    if isinstance(motion, PlanarMotion):
        # A drive at a steady pace does not show that the robot can stop or turn, but it can.
        top = np.maximum(trace.tops[motion.VX : motion.size], _SLOWEST_TOP)
        stop = (np.minimum(top * [1, 0, 1], _HARDEST_STOP) / 3) ** 2  # in a second, at 3 deviations
        densities = np.maximum(densities, stop)
    elif {'x', 'y'} <= set(config.states):  # and it may head another way
        densities[config.horizontal_states] = densities[config.horizontal_states].max()
    model['process_noise'] = densities.tolist()
    return tree


def manoeuvre_factors(corrections: Floats, variances: Floats) -> Floats:
    """Give the factor on each state's process noise that its largest run of corrections needs."""
    totals, spreads = (np.cumsum(each, axis=0, dtype=float) for each in (corrections, variances))
    needed = np.ones(totals.shape[1])
    for length in 2 ** np.arange(int(np.log2(max(len(totals) / 4, 1)))):
        change, spread = (each[length:] - each[:-length] for each in (totals, spreads))
        ordinary = 2 * np.log(len(totals) / length) + 10  # the largest square that noise gives
        squares = np.divide(change**2, spread, out=0 * spread, where=spread > 1e-9 * spreads[-1])
        needed = np.maximum(needed, squares.max(axis=0) / ordinary)
    # The margin sets in gradually, since noise alone comes close to 1.
    return np.asarray(needed * np.minimum(needed, _HARDER))

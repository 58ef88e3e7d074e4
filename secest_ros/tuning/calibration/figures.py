"""A configuration's parameters with every noise figure spelled out, and their way back."""

from copy import deepcopy

import numpy as np

from secest_ros.config.files import Tree
from secest_ros.config.loader import build_config
from secest_ros.config.schema import Config
from secest_ros.config.sensors import GROUND
from secest_ros.core.models.motion import Dynamics
from secest_ros.core.spec import Channel

MODEL = ''  # in place of an entry's name
NOISE_KEYS = ('std', 'bias_std', 'bias_time', 'scale_std', 'drift_std', 'vibration')
_QUIET = {'turn': 0.003, 'force': 0.03}  # of an IMU's samples
_SAME_HARDWARE = 2.5  # the largest ratio of noise between sensors that count as alike
_GEOMETRY = {'position', 'rotation', 'delay'}


def entry_of(tree: Tree, name: str) -> Tree:
    """Give a sensor's entry, the ground's, or the model's."""
    entry: Tree = tree['sensors'].get(name) or (tree['model'][GROUND] if name else tree['model'])
    return entry


def channels_by_entry(config: Config) -> dict[str, list[Channel]]:
    """Give the channels of each entry, and the ground's."""
    channels = [channel for sensor in config.sensors for channel in sensor.channels]
    entries = {each.name: channels[each.channels] for each in config.streams if each.sensor}
    ground = [channel for channel in channels if channel.is_constraint]
    return entries | ({GROUND: ground} if ground else {})


def alike(config: Config, name: str) -> list[str]:
    """Find the entries that read the same fields of the same type, with similar noise."""
    entries = channels_by_entry(config)
    kinds = {each.name: (each.type, each.fields, each.quantities) for each in config.streams}
    return [
        other
        for other, channels in entries.items()
        if kinds.get(other) == kinds.get(name)
        and all(
            1 / _SAME_HARDWARE < ours.std / theirs.std < _SAME_HARDWARE
            for ours, theirs in zip(entries[name], channels, strict=True)
        )
    ]


def spelled_out(config: Config) -> Tree:
    """Give the parameters with each figure as a list. An `R` gets a `std` beside it."""
    tree, imus = deepcopy(config.tree), {each.name: each.imu for each in config.streams if each.imu}
    if not config.is_kinematic:
        assert isinstance(config.motion, Dynamics)
        tree['model']['Q'] = config.motion.noise.ravel().tolist()
    elif not config.imus:
        tree['model']['process_noise'] = config.motion.density.tolist()
    for name, channels in channels_by_entry(config).items():
        if channels[0].is_constraint and not isinstance(tree['model'][GROUND], dict):
            tree['model'][GROUND] = {'measures': ['vy', 'vz']}
        entry, size = entry_of(tree, name), np.abs([channel.scale for channel in channels])
        for key in NOISE_KEYS[: 6 if name in imus else 3 if channels[0].is_constraint else 5]:
            unit = size if key in ('std', 'bias_std', 'drift_std') else 1.0
            entry[key] = (np.array([getattr(each, key) for each in channels]) * unit).tolist()
        for place in imus.get(name, ()):  # its scatter is measured as it comes
            entry['std'][place] = min(
                entry['std'][place], _QUIET[channels[place].role] * size[place]
            )
        if not channels[0].is_constraint:
            entry['scale'] = [channel.scale for channel in channels]
            entry['offset'] = [channel.offset * channel.scale for channel in channels]
    return tree


def built(tree: Tree) -> Config:
    """Give the configuration of such parameters."""
    return build_config(tree | {'sensors': {k: _with_r(v) for k, v in tree['sensors'].items()}})


def rounded(tree: Tree) -> Tree:
    """Give the parameters as a person would write them."""
    config, tree = built(tree), deepcopy(tree)
    tree['max_delay'] = round(tree['max_delay'], 3)
    model = tree['model']
    if isinstance(model.get('process_noise'), list):
        model['process_noise'] = _to_digits(model['process_noise'], 3)
    if model.get('Q') is not None:
        model['Q'] = [float(f'{each:.9g}') for each in model['Q']]
    for name, channels in channels_by_entry(config).items():
        entry = entry_of(tree, name)
        for key in entry.keys() & _GEOMETRY:
            if entry[key] is not None:
                entry[key] = (np.round(np.array(entry[key], dtype=float), 4) + 0.0).tolist() or None
        if not any(entry['bias_std']) and not config.imus:
            entry['bias_std'] = entry['bias_time'] = None
        elif not any(entry['bias_std']):
            entry['bias_time'] = None
        if 'offset' in entry:  # to a hundredth of the noise
            digits = (2 - np.floor(np.log10(entry['std']))).astype(int).tolist()
            entry['offset'] = [
                round(*each) + 0.0 for each in zip(entry['offset'], digits, strict=True)
            ]
        for key in entry.keys() & {*NOISE_KEYS, 'scale', 'offset', 'outlier_rate', 'outlier_time'}:
            if entry[key] is not None:
                entry[key] = _to_digits(entry[key], {'scale': 6, 'offset': 15}.get(key, 3))
        for key, usual in (('scale', 1.0), ('offset', 0.0), ('drift_std', 0.0)):
            entry[key] = None if entry.get(key) == usual else entry.get(key)
        if not any(each.role == 'speed' or each.vibration for each in channels):
            entry['scale_std'] = entry.get('scale_std') or None
        entry |= _with_r(entry)
        for key in [key for key, value in entry.items() if value is None]:
            del entry[key]
    return tree


def _with_r(entry: Tree) -> Tree:
    """Put the `std` into the `R`, if there is one. The correlations stay as given."""
    if entry.get('R') is None:
        return entry
    given = np.array(entry['R'], dtype=float).reshape(round(np.size(entry['R']) ** 0.5), -1)
    factors = entry['std'] / np.sqrt(given.diagonal())
    numbers = (given * np.outer(factors, factors)).ravel()
    return entry | {'std': None, 'R': [float(f'{each:.14g}') for each in numbers]}


def _to_digits(values: list[float] | float, digits: int) -> list[float] | float:
    numbers = [float(f'{each:.{digits}g}') for each in np.ravel(values)]
    return numbers if len(set(numbers)) > 1 else numbers[0]

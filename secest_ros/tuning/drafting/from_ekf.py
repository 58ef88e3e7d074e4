"""Carries a robot_localization configuration, in ROS 1 or ROS 2 form, over to one of ours."""

import re
from pathlib import Path

import numpy as np

from secest_ros.config.addressing import last_name, namespace_of, sections_of
from secest_ros.config.ekf_file import TYPES, VARIABLES, flagged, input_keys
from secest_ros.config.files import Tree, merge, read_yaml
from secest_ros.config.models import FREE_NOISE
from secest_ros.config.section import SUBSTITUTION, Section
from secest_ros.config.stock import IMU, quantities_of
from secest_ros.core.models.inertial import IMU_QUANTITIES, InertialMotion
from secest_ros.core.models.motion import PlanarMotion
from secest_ros.errors import ConfigError
from secest_ros.tuning.drafting import frames, inertial, navsat
from secest_ros.tuning.drafting.draft import Draft, first_guess

_FRAMES = ('map_frame', 'odom_frame', 'base_link_frame')
_NOISE, _GRAVITY = 'process_noise_covariance', 'remove_gravitational_acceleration'
_DEFAULT_NOISE = {'vx': 0.025, 'vy': 0.025, 'vz': 0.04, 'vroll': 0.01, 'vpitch': 0.01, 'vyaw': 0.02}
_LEAST_NOISE, _MOST_NOISE = 1e-9, 1e6
_REASONS = {
    r'.*(rejection_threshold)': 'thresholds are derived from false_alarms_per_hour',
    r'process_noise_covariance': "its velocities have robot_localization's defaults",
    r'dynamic_process_noise_covariance': 'it scales the noise of the pose, which has none here',
    r'initial_.*': 'every filter starts from its own sensors',
    r'(use_|stamped_)?control.*|(ac|de)celeration_.*': 'the model has no control input',
}


def draft_from_ekf(path: Path, is_flat: bool) -> Draft:
    """Read the file's filter; of several, the one with the most inputs.

    `is_flat` rules the inertial model out.
    """
    tree = read_yaml(path)
    nodes, other_robots = _first_robot(tree)
    nodes = nodes or ({'': tree} if input_keys(tree) else tree)
    shared = nodes.get('**', {})
    filters = {
        name: merge(shared, each)
        for name, each in nodes.items()
        if isinstance(each, dict) and input_keys(each)
    }
    if not filters:
        raise ConfigError(
            f'{path} has no input such as odom0 or imu0. Give a robot_localization file, or a bag.'
        )
    chosen = max(filters, key=lambda name: len(input_keys(filters[name])))
    section = Section(filters[chosen])

    draft = Draft(
        path.name, {'frequency': section.number('frequency', 30.0, 1e-3, 1e4), 'max_delay': 0.05}
    )
    draft.settings |= {key: _filled(draft, section, key) for key in _FRAMES if key in section}
    used = {'frequency', 'two_d_mode', 'use_sim_time', *_FRAMES, *frames.KEYS, *navsat.KEYS}
    frames.carry_over(draft, [Section(each) for each in filters.values()])
    if section.flag('two_d_mode'):
        is_flat = draft.settings['two_d_mode'] = True
    in_space = not is_flat and any(name.startswith('imu') for name in input_keys(section.tree))
    for name in input_keys(section.tree):
        _add_input(draft, section, name, in_space)
        used |= {
            name,
            *(f'{name}_{key}' for key in ('config', 'differential', 'relative', _GRAVITY)),
        }
    transformer = _navsat_node(nodes)
    if transformer is not None:
        navsat.carry_over(draft, Section(merge(shared, nodes[transformer])))
    if in_space:
        inertial.complete(draft)
    elif not section.flag('two_d_mode'):
        reason = '' if is_flat else '. The inertial model needs an IMU'
        draft.leave_out(f'off, but the planar model has no z, roll or pitch{reason}', 'two_d_mode')
    if _NOISE in section and _carry_process_noise(draft, section):
        used.add(_NOISE)
    _list_unused(draft, [key for key in section.tree if key not in used])
    draft.leave_out(
        f'its inputs; those of {chosen} serve both frames', *sorted(set(filters) - {chosen})
    )
    draft.leave_out('another node', *(n for n in nodes if n not in (*filters, transformer, '**')))
    draft.leave_out('for another robot. Draft it from a file of its own', *other_robots)
    return draft


def _first_robot(tree: Tree) -> tuple[Tree, list[str]]:
    """Give the sections of the first filter's namespace by their last names, and the others."""
    sections = list(sections_of(tree))
    home = next((namespace_of(name) for name, each in sections if input_keys(each)), '')
    foreign = {namespace_of(name) for name, each in sections if input_keys(each)} - {home, ''}
    nodes: Tree = {}
    for name, section in sections:
        if namespace_of(name) not in foreign:
            nodes = merge(nodes, {last_name(name): section})
    return nodes, [name for name, _ in sections if namespace_of(name) in foreign]


def _navsat_node(nodes: Tree) -> str | None:
    for name, parameters in nodes.items():
        if isinstance(parameters, dict) and ('navsat' in name or set(parameters) & {*navsat.KEYS}):
            return name
    return None


def _carry_process_noise(draft: Draft, section: Section) -> bool:
    """Take over the tuned entries, if any.

    robot_localization adds the matrix times the time step, so its entries for the body's
    velocities are spectral densities of the acceleration, as ours are.
    """
    size, given = len(VARIABLES), section.tree[_NOISE]
    is_diagonal = isinstance(given, list) and len(given) == size and not isinstance(given[0], list)
    diagonal = (
        section.numbers(_NOISE, size)
        if is_diagonal
        else section.matrix(_NOISE, size, size).diagonal()
    )
    ours = dict.fromkeys(PlanarMotion.states[3:], 1.0)
    if draft.model['type'] == 'inertial':
        ours = dict(zip(_DEFAULT_NOISE, FREE_NOISE.tolist(), strict=True))
    theirs = dict(zip(VARIABLES, diagonal.clip(_LEAST_NOISE, _MOST_NOISE).tolist(), strict=True))
    tuned = {
        each: theirs[each] for each in ours if not np.isclose(theirs[each], _DEFAULT_NOISE[each])
    }
    if tuned:
        draft.model['process_noise'] = list((ours | tuned).values())
        draft.notes['model.process_noise'] = f'{", ".join(tuned)} from {_NOISE}'
        if section.flag('use_control'):
            draft.hints.append(
                'The process noise was tuned with a control input, which this model lacks. '
                'Expect alarms at each manoeuvre until it is calibrated.'
            )
    return bool(tuned)


def _add_input(draft: Draft, section: Section, name: str, in_space: bool) -> None:
    key, message_type = f'{name}_config', TYPES[name.rstrip('0123456789')]
    fused = flagged(section, name)
    drives = IMU_QUANTITIES if in_space and message_type == IMU else ()
    taken = (*InertialMotion.states, *drives) if in_space else PlanarMotion.states
    kept = [each for each in fused if each in taken and each in quantities_of(message_type)]
    if dropped := [each for each in fused if each not in kept]:
        draft.leave_out(f'{", ".join(dropped)}, which the model does not take from it', key)
    kept = [*drives, *(each for each in kept if each not in drives)]
    differenced = []
    # A pose that counts from its first one is in a frame of its own, so only its changes tell.
    if modes := [
        mode for mode in (f'{name}_differential', f'{name}_relative') if section.flag(mode)
    ]:
        poses = [each for each in kept if each in VARIABLES[:6]]
        differenced = [each for each in poses if f'v{each}' not in kept]
        kept = [each for each in kept if each not in poses]
        if doubled := [each for each in poses if each not in differenced]:
            draft.leave_out(f'{", ".join(doubled)}, whose rate is measured already', modes[0])

    base: Tree = {
        'topic': _filled(draft, section, name),
        'type': message_type,
        'device': name if kept and differenced else None,
        'mount_from_tf': not name.startswith('pose') or None,
    }
    if kept:
        entry = {
            'measures': kept,
            'std': first_guess(kept, message_type),
            'use_covariance': True,
        }
        if drives and _lacks_gravity(section, name, fused):
            entry['gravity_removed'] = True
        notes = {'use_covariance': "a message's covariance can raise the noise, never lower it"}
        notes['gravity_removed'] = f'or the filter would have had {name}_{_GRAVITY}'
        draft.add(name, base | entry, notes)
    if differenced:
        entry = {
            'measures': differenced,
            'differential': True,
            'std': first_guess([f'v{each}' for each in differenced], message_type),
        }
        draft.add(
            f'{name}_pose' if kept else name, base | entry, {'std': 'of the rate; a first guess'}
        )


def _lacks_gravity(section: Section, name: str, fused: list[str]) -> bool:
    """The key is false by default. A level robot's ax and ay are right whatever it says."""
    key = f'{name}_{_GRAVITY}'
    telling = {'ax', 'ay', 'az'} if key in section else {'az'}
    return not section.flag(key) and bool(telling & set(fused))


def _filled(draft: Draft, section: Section, key: str) -> str:
    """Give a topic or a frame without the prefix that a launch file would fill in."""
    given = section.text(key)
    bare = re.sub(f'{SUBSTITUTION.pattern}|<.*?>', '', given)
    if bare == given:
        return given
    draft.leave_out(f'the substitution in {given}. Use a namespace, or write it out', key)
    return re.sub('/+', '/', bare).lstrip('/') or key.removesuffix('_frame')


def _list_unused(draft: Draft, keys: list[str]) -> None:
    for key in keys:
        reasons = (reason for pattern, reason in _REASONS.items() if re.fullmatch(pattern, key))
        draft.leave_out(next(reasons, 'there is no counterpart'), key)

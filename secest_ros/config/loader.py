"""Loads and checks a configuration."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from secest_ros.config.addressing import merged_sections, read_parameters
from secest_ros.config.files import Tree, merge, nest
from secest_ros.config.keys import ATTACK_FILE_KEYS, CONFIG_KEYS, ESTIMATOR_NODE, ROS_KEYS
from secest_ros.config.models import read_fixed_position, read_motion
from secest_ros.config.programs import as_lists, with_model_type, with_topic
from secest_ros.config.schema import Config, Frames, same_topic
from secest_ros.config.section import Section
from secest_ros.config.sensors import read_control, read_ground, read_sensors
from secest_ros.config.sharing import refuse_repeats
from secest_ros.config.stock import FIX
from secest_ros.core.arrays import Floats
from secest_ros.core.models.inertial import IMU_QUANTITIES, InertialMotion
from secest_ros.core.models.redundancy import refuse_too_large

_MODES: tuple[Literal['filter', 'predict'], ...] = ('filter', 'predict')
_DETECTORS: tuple[Literal['sequential', 'block_residue'], ...] = ('sequential', 'block_residue')
_MAX_OPEN_TICKS = 10_000
_LOCAL_KEYS = ('publish_odom_tf', 'publish_local_odometry')


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any], *, node: str = ESTIMATOR_NODE
) -> Config:
    """Load a ROS 2 parameter file, the name of a packaged example, or a dict of parameters.

    In a file for several robots, `node` is the full name of one's estimator.
    Raises `ConfigError` with the key, the value and the mend.
    """
    if isinstance(source, Mapping):
        tree = merged_sections(nest(as_lists(source)), 'sensors', node)
        return build_config(tree, is_programs=True)
    found = read_parameters(Path(source), 'sensors', node)
    for warning in found.warnings:
        logging.getLogger('secest_ros').warning(warning)
    return build_config(found.parameters)


def changed(config: Config, changes: Tree) -> Config:
    """Give a configuration with some parameters replaced."""
    return build_config(merge(config.tree, nest(changes)), is_programs=True)


def build_config(tree: Tree, is_programs: bool = False) -> Config:
    """Check a tree of parameters. A program's sensors may share a topic, or have none."""
    if isinstance(tree.get('model'), str):
        tree = {**tree, 'model': {'type': tree['model']}}
    elif 'model' in tree:
        tree = {**tree, 'model': with_model_type(tree['model'])}
    top = Section(tree)
    top.allow((*CONFIG_KEYS, *ROS_KEYS, *ATTACK_FILE_KEYS))
    frequency = top.number('frequency', 50.0, 1e-3, 10_000.0)
    entries, model = top.section('sensors'), top.section('model')
    motion = read_motion(model, frequency)
    fixed_position = read_fixed_position(model)
    if is_programs:
        whole = {
            name: with_topic(each.tree, len(motion.states)) for name, each in entries.sections()
        }
        entries = Section(whole, entries.path)
    sensors, streams = read_sensors(entries, motion, fixed_position)
    if not is_programs:
        refuse_repeats(streams)
    imus = tuple(tuple(s.first_channel + place for place in s.imu) for s in streams if s.imu)
    if isinstance(motion, InertialMotion) and not imus:
        model.fail(
            'type',
            'This needs a sensor_msgs/msg/Imu that measures '
            f'{", ".join(IMU_QUANTITIES)}. Add one, or use the planar model.',
        )
    if 'ground' in model and model.tree['ground'] is not False:
        sensors += (read_ground(model, motion, sensors),)
    if 'control' in top:
        if not motion.inputs:
            model.fail(
                'B', 'A control topic needs a model with B or inputs. Add that, or remove control.'
            )
        streams.append(read_control(top.section('control'), motion))
    guess = model.numbers('initial_state', len(motion.states)) if 'initial_state' in model else None
    local_keys = [key for key in _LOCAL_KEYS if top.flag(key)]
    has_operator = 'set_pose_topic' in top and tree['set_pose_topic'] != ''
    offset = top.number('transform_time_offset', 0.0, -1e3, 1e3)

    config = Config(
        motion=motion,
        sensors=sensors,
        imus=imus,
        initial_guess=guess,
        frequency=frequency,
        max_attacked=top.integer('max_attacked', 1, 0, 1000),
        best_effort=top.flag('best_effort'),
        mode=top.choice('mode', _MODES, 'filter'),
        detector=top.choice('detector', _DETECTORS, 'sequential'),
        false_alarms_per_hour=top.number('false_alarms_per_hour', 0.1, 1e-12, 1e6),
        integrity_risk=top.number('integrity_risk', 1e-5, 1e-14, 0.5),
        probation=top.number('probation', max(2.0, 20 / frequency), 1e-3, 1e6),
        horizon=top.number('horizon', 60.0, 1e-3, 1e6),
        window=top.integer('window', 100, 1, 1_000_000),
        epsilon=top.optional_number('epsilon', 1e-30),
        alert_limit=top.number('alert_limit', 0.0, 0.0) or None,
        warn_limit=top.number('warn_limit', 0.0, 0.0) or None,
        stop_on_attack=top.flag('stop_on_attack'),
        streams=tuple(streams),
        max_delay=top.number('max_delay', 0.05, 0.0, _MAX_OPEN_TICKS / frequency),
        datum=_datum(top),
        fixed_position=fixed_position,
        frames=Frames(
            top.frame('map_frame', 'map'),
            top.frame('odom_frame', 'odom'),
            top.frame('base_link_frame', 'base_link'),
        ),
        publish_tf=top.flag('publish_tf'),
        publish_odom_tf=top.flag('publish_odom_tf'),
        publish_local_odometry=top.flag('publish_local_odometry'),
        predict_to_current_time=top.flag('predict_to_current_time', bool(local_keys)),
        transform_time_offset=offset,
        odom_transform_time_offset=top.number('odom_transform_time_offset', offset, -1e3, 1e3),
        two_d_mode=top.flag('two_d_mode'),
        set_pose_topic=top.topic('set_pose_topic') if has_operator else None,
        diagnostics_rate=top.number('diagnostics_rate', 1.0, 1e-3, 10_000.0),
        bound_sigmas=top.number('bound_sigmas', 0.0, 0.0, 100.0) or None,
        warn_speed=top.number('warn_speed', 30.0, 1.0, 100.0),
        state_file=top.text('state_file') if tree.get('state_file', '') != '' else '',
        autostart=top.flag('autostart', True),
        tree=tree,
    )
    refuse_too_large(config)
    _check_datum(top, config)
    _check_outputs(top, config, local_keys)
    _check_limits(top, config)
    return config


def _check_limits(top: Section, config: Config) -> None:
    for key in ('alert_limit', 'warn_limit'):
        if getattr(config, key) and not config.horizontal_states:
            top.fail(key, 'This limits the error of x and y, and the model has neither. Remove it.')
    if config.alert_limit and (config.warn_limit or 0.0) > config.alert_limit:
        mend = f'Give at most the alert_limit, {config.alert_limit:g}.'
        top.fail('warn_limit', f'A robot slows down before it stops. {mend}')


def _check_outputs(top: Section, config: Config, local_keys: list[str]) -> None:
    for key in (*local_keys, 'publish_tf', 'predict_to_current_time', 'set_pose_topic'):
        if getattr(config, key) and not config.is_kinematic:
            top.fail(key, 'A linear model has no pose. Use a kinematic or the planar model.')
    for key in local_keys:
        if not any(state.startswith('v') for state in config.states):
            top.fail(key, 'A random walk has no velocity to add up. Use constant_velocity.')
        if not config.predict_to_current_time:
            top.fail('predict_to_current_time', f'{key} needs this. Set it to true.')
    frames = config.frames
    if config.publish_odom_tf and frames.odom == frames.base_link:
        top.fail('publish_odom_tf', 'odom_frame and base_link_frame are the same. Rename one.')
    if config.set_pose_topic and any(
        same_topic(config.set_pose_topic, stream.topic) for stream in config.streams
    ):
        top.fail('set_pose_topic', 'A sensor speaks there too. Give the operator another topic.')


def _datum(top: Section) -> Floats | None:
    if 'datum' not in top:
        return None
    datum = top.vector('datum', 'latitude, longitude, altitude')
    if abs(datum[0]) > 90 or abs(datum[1]) > 360:
        top.fail('datum', 'Give [latitude, longitude, altitude] in degrees and metres.')
    return datum


def _check_datum(top: Section, config: Config) -> None:
    """Without a datum, the receivers must be able to agree on one, and define the map alone."""
    receivers = {each.sensor for each in config.streams if each.type == FIX and each.quantities}
    if not receivers or config.datum is not None:
        return
    others = [
        stream.name
        for stream in config.streams
        if stream.type != FIX
        and not stream.is_differential
        and (
            {'x', 'y'} & set(stream.quantities)
            or 'anchor' in config.tree['sensors'].get(stream.name, {})
        )
    ]
    mend = "Give the map's origin as [latitude, longitude, altitude]."
    if others:
        top.fail('datum', f'GNSS fixes must line up with the frame of {others[0]}. {mend}')
    trusted = any(sensor.trusted for sensor in config.sensors if sensor.name in receivers)
    if len(receivers) <= 2 * config.max_attacked and not trusted and not config.best_effort:
        top.fail('datum', f'{len(receivers)} receiver(s) cannot outvote a false first fix. {mend}')

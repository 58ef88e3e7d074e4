"""Every parameter of a configuration with its value and meaning, as `ros2 param` shows them."""

from typing import Any

from secest_ros.config.files import Tree, flatten
from secest_ros.config.schema import Config

TOP = {
    'config_file': 'The parameter file that the other parameters are laid over.',
    'frequency': 'Ticks a second.',
    'max_attacked': 'How many sensors may lie at once.',
    'best_effort': 'Run even with too few sensors to outvote max_attacked liars.',
    'max_delay': 'Seconds that a tick waits for its readings.',
    'mode': "filter, or predict to leave a tick's own readings out of its estimate.",
    'detector': 'The test of the hypotheses: sequential or block_residue.',
    'false_alarms_per_hour': 'How often an honest sensor may be named.',
    'integrity_risk': "Probability that a state's error passes its bound, per tick.",
    'probation': 'Seconds that a sensor must behave, at the least, to be taken back.',
    'horizon': 'With too few sensors: seconds back for which the bound covers a lie.',
    'window': 'Ticks that block_residue tests together.',
    'epsilon': 'One margin for all tests of block_residue.',
    'alert_limit': 'Metres of horizontal bound past which the robot should stop; 0 for none.',
    'warn_limit': 'Metres of horizontal bound past which it should slow down; 0 for none.',
    'warn_speed': "Nav2's speed limit past warn_limit, in per cent of the robot's top speed.",
    'stop_on_attack': 'The robot should stop during any attack, however small the bound.',
    'bound_sigmas': 'Raise the published covariance until so many sigmas cover the bound.',
    'state_file': 'Where the node keeps what must outlast a restart; empty for nowhere.',
    'autostart': 'If false, it is a lifecycle node, and waits to be configured and activated.',
    'datum': "The map's origin: latitude, longitude and altitude.",
    'map_frame': 'The frame of the estimate.',
    'odom_frame': 'The frame of the odometry, which drifts and never jumps.',
    'base_link_frame': "The robot's frame.",
    'publish_tf': 'Publish map -> odom on /tf.',
    'publish_odom_tf': 'Publish odom -> base_link on /tf.',
    'publish_local_odometry': 'Publish odometry/local, in the odom frame.',
    'predict_to_current_time': 'Carry the odometry and TF forward to the present.',
    'transform_time_offset': 'Seconds added to the stamps on /tf.',
    'odom_transform_time_offset': 'The same for odom -> base_link, if that differs.',
    'two_d_mode': 'Publish z, roll and pitch as 0, whatever the model estimates.',
    'set_pose_topic': "The topic of the operator's poses, from which the estimate starts again.",
    'diagnostics_rate': 'Messages a second on /diagnostics.',
    'seed': "Of the simulator's and the attacker's random numbers.",
    'simulation': 'For the simulator. The estimator does not read it.',
    'attacks': 'For the attacker. The estimator does not read it.',
    'use_events_executor': "Use rclpy's experimental executor, which takes less of the CPU.",
    'qos_overrides': "A QoS policy, in place of the node's own.",
}
MODEL = {
    'type': 'random_walk, constant_velocity, constant_acceleration, planar, inertial, linear '
    'or nonlinear.',
    'axes': 'Those of x, y, z and yaw that are estimated.',
    'process_noise': "Spectral density of the white noise on each axis's last derivative.",
    'initial_state': 'Where the search for the state, and any dead reckoning, begins.',
    'ground': 'The robot neither slides sideways nor leaves the ground.',
    'states': "The names of a linear model's states.",
    'A': 'The state transition of one tick, row by row.',
    'f': 'The entry point of the function that gives the next state.',
    'args': 'A keyword argument of that function.',
    'inputs': 'How many numbers of control input it takes.',
    'angles': 'The states that live on a circle.',
    'initial_std': 'How far the first state may be from initial_state.',
    'B': 'The effect of the control input in one tick, row by row.',
    'Q': 'The covariance of the process noise in one tick, row by row.',
    **{axis: f'The value of {axis}, which is not estimated.' for axis in 'xyz'},
}
SENSOR = {
    'topic': 'The topic to read.',
    'type': 'Its message type.',
    'fields': 'Paths to the numbers in its messages.',
    'rate': 'Readings a second. More than this gain no weight.',
    'delay': 'Seconds by which its stamps are later than its readings.',
    'stamp': 'header, or receive for the time of arrival.',
    'reliable': 'Subscribe reliably.',
    'measures': 'The states that it measures.',
    'C': 'The observation matrix, one row for each field.',
    'h': 'The entry point of the function that gives its reading.',
    'args': 'A keyword argument of that function.',
    'angles': "The places of the angles among that function's results.",
    'anchor': 'The x, y and z that its range is measured to.',
    'position': 'The x, y and z of its mount.',
    'rotation': 'The roll, pitch and yaw of its mount.',
    'mount_from_tf': 'Take what is not given of position and rotation from /tf_static.',
    'frame': 'The frame of its velocities: body or map.',
    'frame_id': "The frame id that it must have, in place of its first message's.",
    'child_frame_id': "The child frame id that it must have, in place of its first message's.",
    'differential': "Use a drifting pose's rate of change.",
    'device': 'Entries of one device count as one sensor.',
    'medium': 'What a pressure is measured in: air, water or sea_water.',
    'gravity_removed': "An IMU's driver has taken gravity out of its acceleration.",
    'std': 'Standard deviation of its white noise.',
    'R': 'Covariance of its white noise, row by row.',
    'use_covariance': "Let a message's covariance raise the noise.",
    'scale': 'reading = scale * value + offset.',
    'offset': 'What it reads at a value of 0.',
    'bias_std': 'Size of its slow error.',
    'bias_time': 'Correlation time of its slow error, in seconds.',
    'scale_std': 'How far its scale may be off, as a share.',
    'drift_std': 'Size of a bias that differs at each power-up.',
    'inflation': 'A factor on std and bias_std, where these alone get the sensor accused.',
    'vibration': "The share of an IMU's scatter that counts as noise.",
    'outlier_rate': 'Share of its readings that may be outliers.',
    'outlier_time': 'Seconds of bad readings that are forgiven.',
    'trusted': 'It cannot lie, and is never named.',
    'enabled': 'If false, its messages are ignored, and it counts as silent.',
}
_SENSOR_DEFAULTS: Tree = {'delay': 0.0, 'stamp': 'header', 'enabled': True} | dict.fromkeys(
    ('reliable', 'trusted', 'differential', 'use_covariance', 'mount_from_tf'), False
)


def description_of(name: str) -> str:
    """Give the meaning of a dotted parameter name; nothing for one of ROS's own."""
    first, *rest = name.split('.')
    if first in ('sensors', 'control') or rest[:-1] == ['ground']:
        return SENSOR.get('args' if 'args' in rest[1:] else rest[-1], '')
    return MODEL.get(rest[0], '') if first == 'model' else TOP.get(first, '')


def parameters_of(config: Config) -> Tree:
    """Give what is given and the defaults, by dotted name. Loading them gives the same again."""
    frames = {f'{key}_frame': frame for key, frame in vars(config.frames).items()}
    checked = {key: getattr(config, key, None) for key in TOP} | frames
    checked['set_pose_topic'] = config.set_pose_topic or ''
    checked |= {key: checked[key] or 0.0 for key in ('alert_limit', 'warn_limit', 'bound_sigmas')}
    sensors = dict.fromkeys(config.tree['sensors'], _SENSOR_DEFAULTS)
    flat = flatten({'sensors': sensors})
    for tree in config.tree, checked:
        flat |= {name: each for name, each in flatten(tree).items() if each is not None}
    return {name: _typed(value) for name, value in flat.items() if description_of(name)}


def _typed(value: Any) -> Any:
    """Give a value that a ROS parameter can hold: a list is flat, and of one type."""
    value = value.tolist() if hasattr(value, 'tolist') else value
    if not isinstance(value, list):
        is_held = isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63)
        return value if is_held else str(value)
    items = [item for row in value for item in (row if isinstance(row, list) else [row])]
    if all(type(item) in (int, float) for item in items):
        return [float(item) for item in items]
    return ['y' if item is True else str(item) for item in items]  # rcl reads a bare y as true

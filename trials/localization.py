"""robot_localization's two filters and navsat_transform, for a robot with a GPS and a compass."""

import numpy as np
import yaml

_POSE = 'x', 'y', 'z', 'roll', 'pitch', 'yaw'
STATES = *_POSE, *(f'v{each}' for each in _POSE), 'ax', 'ay', 'az'
# The process noise of its own example with two filters, but for that of x and y.
_NOISE = [1e-3, 0.3, 0.3, 0.01, 0.5, 0.5, 0.1, *[0.3] * 6]


def parameters(position_noise=1.0, gate=None, datum=(48.0, 11.0)):
    """Give the file's sections. `gate` is in standard deviations, and by default there is none."""

    def fusing(*names):
        return [each in names for each in STATES]

    def ekf(frame, noise, variance):
        return {
            'frequency': 25.0,
            'two_d_mode': True,
            'world_frame': frame,
            'odom0': '/wheel/odometry',
            'odom0_config': fusing('vx', 'vy'),
            'imu0': '/imu/data',
            'imu0_config': fusing('yaw', 'vyaw'),
            'process_noise_covariance': np.diag([noise, noise, *_NOISE]).ravel().tolist(),
            'initial_estimate_covariance': np.diag([variance] * 2 + [1.0] * 13).ravel().tolist(),
        }

    fixes = {'odom1': 'odometry/gps', 'odom1_config': fusing('x', 'y')}
    fixes |= {'odom1_pose_rejection_threshold': gate} if gate else {}
    navsat = {'frequency': 25.0, 'zero_altitude': True}
    sections = {
        'ekf_odom': ekf('odom', 1e-3, 1e-9),
        'ekf_map': ekf('map', position_noise, 1.0) | fixes,
        'navsat_transform': navsat | {'wait_for_datum': True, 'datum': [*datum, 0.0]},
    }
    return {name: {'ros__parameters': each} for name, each in sections.items()}


def with_compass(robot):
    """Give the IMU of example:nav2_robot a yaw, in place."""
    imu = robot.get('/**', {}).get('ros__parameters', robot)['sensors']['imu']
    imu['measures'] = ['vroll', 'vpitch', 'vyaw', 'ax', 'ay', 'az', 'yaw']
    imu['std'], imu['drift_std'] = [*imu['std'], 0.05], [*imu['drift_std'], 0.0]
    return robot


def start_localization(stage, sections, fixes='/fix'):
    """Start the three nodes, wired as in its own example, and give their processes."""
    from ament_index_python import get_package_prefix

    (file := stage.folder / 'ekf.yaml').write_text(yaml.safe_dump(sections))
    folder = f'{get_package_prefix("robot_localization")}/lib/robot_localization'
    navsat = 'odometry/filtered:=odometry/global', f'gps/fix:={fixes}', 'imu:=/imu/data'
    return [
        stage.command(
            *(f'{folder}/{program}', '--ros-args', '--params-file', file),
            *(word for rule in (f'__node:={name}', *rules) for word in ('-r', rule)),
        )
        for name, program, rules in (
            ('ekf_odom', 'ekf_node', ['odometry/filtered:=odometry/local']),
            ('ekf_map', 'ekf_node', ['odometry/filtered:=odometry/global']),
            ('navsat_transform', 'navsat_transform_node', navsat),
        )
    ]

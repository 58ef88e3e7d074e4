"""Simulator, attacker and estimator: ros2 launch secest_ros demo.launch.py"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue


def generate_launch_description() -> LaunchDescription:
    config = ParameterValue(LaunchConfiguration('config'), value_type=str)
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                'config', default_value='example:rover', description='the configuration file'
            ),
            DeclareLaunchArgument(
                'attack', default_value='example:demo_attack', description='the attack file'
            ),
            IncludeLaunchDescription(
                str(Path(__file__).with_name('attacked.launch.py')),
                launch_arguments=[
                    *((name, LaunchConfiguration(name)) for name in ('config', 'attack')),
                    ('use_sim_time', 'false'),  # nothing here publishes a clock
                ],
            ),
            Node(
                package='secest_ros',
                executable='simulator_node',
                parameters=[{'config_file': config, 'use_sim_time': False}],
                output='screen',
            ),
        ]
    )

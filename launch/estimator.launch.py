"""The estimator alone: ros2 launch secest_ros estimator.launch.py config:=robot.yaml"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue


def generate_launch_description() -> LaunchDescription:
    parameters = {
        'config_file': ParameterValue(LaunchConfiguration('config'), value_type=str),
        'use_sim_time': LaunchConfiguration('use_sim_time'),
    }
    return LaunchDescription(
        [
            DeclareLaunchArgument('config', description='the configuration file'),
            DeclareLaunchArgument('namespace', default_value=''),
            DeclareLaunchArgument('use_sim_time', default_value='false'),
            Node(
                package='secest_ros',
                executable='estimator_node',
                namespace=LaunchConfiguration('namespace'),
                parameters=[parameters],
                output='screen',
            ),
        ]
    )

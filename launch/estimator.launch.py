"""The estimator alone: ros2 launch secest_ros estimator.launch.py config:=robot.yaml"""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue


def nodes(context: LaunchContext) -> list[Node]:
    parameters = {'config_file': ParameterValue(LaunchConfiguration('config'), value_type=str)}
    if context.launch_configurations['use_sim_time']:
        parameters['use_sim_time'] = LaunchConfiguration('use_sim_time')
    return [
        Node(
            package='secest_ros',
            executable='estimator_node',
            namespace=LaunchConfiguration('namespace'),
            parameters=[parameters],
            output='screen',
        )
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument('config', description='the configuration file'),
            DeclareLaunchArgument('namespace', default_value='', description='of the estimator'),
            DeclareLaunchArgument(
                'use_sim_time',
                default_value='',
                description='true or false; by default, what the file says',
            ),
            OpaqueFunction(function=nodes),
        ]
    )

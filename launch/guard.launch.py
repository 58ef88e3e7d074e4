"""The estimator as a guard: an existing EKF gets only the messages that it believes.

ros2 launch secest_ros guard.launch.py config:=robot.yaml ekf_config:=ekf.yaml
"""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from secest_ros.config.loader import ESTIMATOR_NODE, load_config


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    clock = {'use_sim_time': given['use_sim_time'].lower() == 'true'}
    guard = Node(
        package='secest_ros',
        executable='estimator_node',
        namespace=given['namespace'],
        # The EKF keeps odometry/filtered and TF to itself.
        parameters=[{'config_file': given['config'], 'publish_tf': False, **clock}],
        remappings=[('odometry/filtered', '~/odometry')],
        output='screen',
    )
    if not given['ekf_config']:
        return [guard]
    sensors = [stream for stream in load_config(given['config']).streams if stream.sensor]
    ekf = Node(
        package='robot_localization',
        executable='ekf_node',
        name=given['ekf_name'],
        namespace=given['namespace'],
        parameters=[given['ekf_config'], clock],
        remappings=[(each.topic, f'{ESTIMATOR_NODE}/{each.vetted_topic}') for each in sensors],
        output='screen',
    )
    return [guard, ekf]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument('config', description='the configuration file'),
            DeclareLaunchArgument(
                'ekf_config',
                default_value='',
                description="robot_localization's file; without it, only the guard starts",
            ),
            DeclareLaunchArgument('ekf_name', default_value='ekf_filter_node'),
            DeclareLaunchArgument('namespace', default_value=''),
            DeclareLaunchArgument('use_sim_time', default_value='false'),
            OpaqueFunction(function=nodes),
        ]
    )

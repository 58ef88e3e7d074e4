"""The estimator behind the attacker, for whatever publishes the sensors' topics.

ros2 launch secest_ros attacked.launch.py config:=robot.yaml attack:=attack.yaml
"""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.utilities import make_namespace_absolute

from secest_ros.attacks.labels import attacked_remappings
from secest_ros.config.attacks import build_plan, read_attack_file
from secest_ros.config.keys import ATTACKER_NODE, ESTIMATOR_NODE
from secest_ros.config.loader import load_config


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    namespace = (make_namespace_absolute(given.get('ros_namespace')) or '').rstrip('/')
    config = load_config(given['config'], node=f'{namespace}/{ESTIMATOR_NODE}')
    plan = build_plan(read_attack_file(given['attack'], f'{namespace}/{ATTACKER_NODE}'), config)
    wanted = given['use_sim_time'] or config.tree.get('use_sim_time')
    clock = {'use_sim_time': str(wanted).lower() in ('true', 'yes', 'on')}
    return [
        Node(
            package='secest_ros',
            executable='attacker_node',
            parameters=[
                {'config_file': given['attack'], 'estimator_config': given['config'], **clock}
            ],
            output='screen',
        ),
        Node(
            package='secest_ros',
            executable='estimator_node',
            parameters=[{'config_file': given['config'], **clock}],
            remappings=list(attacked_remappings(plan, config).items()),
            output='screen',
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument('config', description='the configuration file'),
            DeclareLaunchArgument('attack', description='the attack file'),
            DeclareLaunchArgument(
                'use_sim_time',
                default_value='',
                description='true or false; by default, what the files say',
            ),
            OpaqueFunction(function=nodes),
        ]
    )

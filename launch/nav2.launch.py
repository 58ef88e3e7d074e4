"""Nav2 drives a simulated robot through GPS waypoints, while the attacker spoofs it.

ros2 launch secest_ros nav2.launch.py
"""

import sys
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import Node

from secest_ros.config.examples import resolve

ARGUMENTS = {
    'config': ('example:nav2_robot', 'the robot, for the simulator and the estimator'),
    'attack': ('example:nav2_spoof', 'the attack file'),
    'nav2_config': ('example:nav2', 'the parameters of Nav2 and twist_mux'),
    'localize': ('true', 'false leaves the attacker, TF and fromLL to you'),
}
SERVERS = {
    'controller_server': 'nav2_controller',
    'planner_server': 'nav2_planner',
    'behavior_server': 'nav2_behaviors',
    'bt_navigator': 'nav2_bt_navigator',
    'waypoint_follower': 'nav2_waypoint_follower',
}


def manager(name: str, managed: list[str]) -> Node:
    return Node(
        package='nav2_lifecycle_manager',
        executable='lifecycle_manager',
        name=f'lifecycle_manager_{name}',
        parameters=[{'autostart': True, 'node_names': managed}],
        output='screen',
    )


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    robot = {'parameters': [{'config_file': given['config']}], 'output': 'screen'}
    nav2 = {'parameters': [str(resolve(Path(given['nav2_config'])))], 'output': 'screen'}
    actions = [
        Node(package='secest_ros', executable='simulator_node', **robot),
        Node(executable=sys.executable, arguments=['-m', 'secest_ros.nodes.main', 'tour'], **robot),
        Node(package='twist_mux', executable='twist_mux', **nav2),
        *(Node(package=package, executable=name, **nav2) for name, package in SERVERS.items()),
        manager('navigation', list(SERVERS)),
    ]
    if given['localize'].lower() != 'false':
        attacked = str(Path(__file__).with_name('attacked.launch.py'))
        files = [(name, given[name]) for name in ('config', 'attack')]
        actions.append(IncludeLaunchDescription(attacked, launch_arguments=files))
        actions.append(manager('localization', ['secure_estimator']))
    return actions


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])

"""ros2 bag play through the attacker into the estimator. It ends when the bag does.

ros2 launch secest_ros replay.launch.py bag:=run config:=robot.yaml attack:=attack.yaml
"""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.substitutions import LaunchConfiguration

from secest_ros.bags.playing import play_command


def player(context: LaunchContext) -> list[ExecuteProcess]:
    given = context.launch_configurations
    command = play_command(Path(given['bag']), given['rate'], given['delay'])
    return [ExecuteProcess(cmd=command, on_exit=Shutdown(), output='screen')]


def generate_launch_description() -> LaunchDescription:
    files = [(name, LaunchConfiguration(name)) for name in ('config', 'attack')]
    return LaunchDescription(
        [
            DeclareLaunchArgument('bag', description='the bag to play'),
            DeclareLaunchArgument('config', description='the configuration file'),
            DeclareLaunchArgument('attack', description='the attack file'),
            DeclareLaunchArgument(
                'rate', default_value='1.0', description='how fast to play; 1 is real time'
            ),
            DeclareLaunchArgument(
                'delay', default_value='3.0', description='seconds for the nodes to start'
            ),
            IncludeLaunchDescription(
                str(Path(__file__).with_name('attacked.launch.py')),
                launch_arguments=[*files, ('use_sim_time', 'true')],
            ),
            OpaqueFunction(function=player),
        ]
    )

"""ros2 bag play through the attacker into the estimator. It ends when the bag does.

ros2 launch secest_ros replay.launch.py bag:=run config:=robot.yaml attack:=attack.yaml
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.substitutions import LaunchConfiguration


def generate_launch_description() -> LaunchDescription:
    # The default of 40 clock messages a second is coarser than most ticks.
    options = [
        '--clock',
        '200',
        '--rate',
        LaunchConfiguration('rate'),
        '--delay',
        LaunchConfiguration('delay'),
    ]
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
            ExecuteProcess(
                cmd=['ros2', 'bag', 'play', LaunchConfiguration('bag'), *options],
                on_exit=Shutdown(),
                output='screen',
            ),
        ]
    )

"""What the launch tests share. Importing this skips the test where launch_ros is missing."""

import pytest

pytest.importorskip('launch_ros', reason='needs launch_ros, which comes with a ROS 2 installation')
launch_testing = pytest.importorskip(
    'launch_testing', reason='needs launch_testing, from a ROS 2 installation'
)


def included(name, **arguments):
    """Give the action that runs an installed launch file."""
    from ament_index_python import get_package_share_path
    from launch.actions import IncludeLaunchDescription

    file = get_package_share_path('secest_ros') / 'launch' / f'{name}.launch.py'
    given = [(key, str(value)) for key, value in arguments.items()]
    return IncludeLaunchDescription(str(file), launch_arguments=given)


def assert_clean_exits(proc_info):
    nodes = [each for each in proc_info if '/secest_ros/' in each.cmd[0]]
    assert nodes
    assert [each.returncode for each in nodes] == [0] * len(nodes)


def needs(*packages):
    """Give the mark that skips a launch test unless these are installed."""
    from ament_index_python import get_packages_with_prefixes

    lacking = ', '.join(sorted(set(packages) - set(get_packages_with_prefixes())))
    return pytest.mark.skipif(bool(lacking), reason=f'needs the ROS packages {lacking}')

import pytest

from support import LIDAR, save


@pytest.fixture(scope='session')
def rover_bag(tmp_path_factory):
    """Twenty simulated seconds."""
    from secest_ros.cli.main import main

    path = tmp_path_factory.mktemp('simulated') / 'rover'
    assert main(['simulate', 'example:rover', '--duration', '20', '--out', str(path)]) == 0
    return path


@pytest.fixture
def attack(tmp_path):
    lies = {
        'shift': LIDAR | {'kind': 'bias', 'value': 1, 'start': 5, 'end': 10},
        'hiss': LIDAR | {'kind': 'noise', 'value': 2, 'start': 7, 'end': 8},
    }
    return save(tmp_path / 'attack.yaml', {'seed': 3, 'attacks': lies})

import pytest

from trials.live import Stage


@pytest.fixture(autouse=True)
def _needs_ros():
    pytest.importorskip('rclpy', reason='needs ROS 2: source it, or install the extra [ros]')


@pytest.fixture
def probe():
    with Stage() as each:
        yield each

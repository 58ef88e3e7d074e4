import pytest


@pytest.fixture(params=['rosbags', 'rclpy'])
def wire(request):
    """Both kinds of message must behave alike."""
    pytest.importorskip(request.param)
    if request.param == 'rclpy':
        from secest_ros.nodes.wire import RosWire

        return RosWire()
    from secest_ros.bags.types import BagTypes

    return BagTypes()

import pytest

from secest_ros.bags.playing import play_command
from secest_ros.bags.storage.base import Topic
from secest_ros.bags.types import BagTypes
from secest_ros.bags.writer import write_bag


@pytest.mark.parametrize('topic', ['/clock', '/other'])
def test_a_bag_is_played_with_one_clock(tmp_path, topic):
    types, kind = BagTypes(), 'rosgraph_msgs/msg/Clock'
    with write_bag(tmp_path / 'bag', types, 'mcap', False) as writer:
        writer.write(Topic(topic, kind), 1, types.encode(types.blank(kind), kind))
    assert ('--clock' in play_command(tmp_path / 'bag', '1', '0')) == (topic != '/clock')

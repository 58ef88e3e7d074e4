"""The `ros2 bag play` command that gives a bag one clock."""

from contextlib import suppress
from pathlib import Path

from secest_ros.config.files import read_yaml
from secest_ros.errors import SecestError

_CLOCK_RATE = '200'  # the default of 40 messages a second is coarser than most ticks


def play_command(bag: Path, rate: str, delay: str) -> list[str]:
    """A recorded /clock is the one that the stamps go by. Humble would play it beside its own."""
    bag = bag.expanduser()
    clock = [] if _has_clock(bag) else ['--clock', _CLOCK_RATE]
    return ['ros2', 'bag', 'play', str(bag), *clock, '--rate', rate, '--delay', delay]


def _has_clock(bag: Path) -> bool:
    """By the metadata, which needs no library. The player says what is wrong with a bag."""
    with suppress(SecestError, KeyError, TypeError):
        metadata = read_yaml((bag if bag.is_dir() else bag.parent) / 'metadata.yaml')
        return any(
            each['topic_metadata']['name'] == '/clock' and each['message_count']
            for each in metadata['rosbag2_bagfile_information']['topics_with_message_count']
        )
    return False

"""`secest inspect`."""

import json
from argparse import Namespace
from typing import Any

from secest_ros.bags.inspection import FAR, inspect
from secest_ros.bags.reader import Bag
from secest_ros.cli.files import with_progress
from secest_ros.cli.printing import print_table, print_warnings


def run(arguments: Namespace) -> int:
    """Read the whole bag, and list what is in it."""
    with Bag(arguments.bag, arguments.msg_path) as bag:
        survey = inspect(bag, with_progress(bag.records(), bag.start, bag.end))
    print_warnings(bag.warnings)
    if arguments.json:
        print(json.dumps(survey, indent=2))
        return 0
    print(f'{survey["messages"]} messages in {survey["duration"]:.1f} s ({survey["storage"]})')
    columns = ('name', 'type', 'messages', 'rate', 'gaps', 'longest_gap')
    print_table(
        ('topic', 'type', 'messages', 'Hz', 'gaps', 'longest (s)', 'stamps'),
        (
            [*(topic[key] for key in columns), _oddities(topic['stamps'])]
            for topic in survey['topics']
        ),
    )
    return 0


def _oddities(stamps: dict[str, Any] | None) -> str | None:
    if stamps is None:
        return None
    words = {
        'zero': 'zero',
        'backwards': 'backwards',
        'far': f'over {FAR:g} s from the receive time',
    }
    notes = [f'{stamps[key]} {word}' for key, word in words.items() if stamps[key]]
    if stamps['latency'] is not None:
        notes.append(f'latency {stamps["latency"] + 0.0:g} s')
    return ', '.join(notes)

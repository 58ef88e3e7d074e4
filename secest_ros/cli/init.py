"""`secest init`."""

import sys
from argparse import Namespace

from secest_ros.bags.reader import METADATA, Bag
from secest_ros.bags.writer import refuse_overlap
from secest_ros.cli.files import with_progress
from secest_ros.cli.printing import print_warnings, progress_bar
from secest_ros.errors import printable
from secest_ros.staging import refuse_file, write_text
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.from_bag import draft_from_bag
from secest_ros.tuning.drafting.from_ekf import draft_from_ekf
from secest_ros.tuning.drafting.rehearsal import ROUNDS, blunt
from secest_ros.tuning.drafting.samples import sampled_topics, take_samples


def run(arguments: Namespace) -> int:
    """Write a draft, and list what it lacks."""
    if arguments.out is not None:
        refuse_file(arguments.out, arguments.force)
        refuse_overlap(arguments.out, arguments.source)
    draft = _draft(arguments)
    text = draft.text()
    if arguments.out is None:
        print(text, end='')
        return 0
    write_text(arguments.out, text, arguments.force)
    lines = [f'Wrote {arguments.out}, with the sensors {", ".join(draft.sensors)}.', *draft.hints]
    lines += [f'Left out: {line}' for line in draft.left_out]
    sys.stdout.writelines(f'{printable(line)}\n' for line in lines)
    return 0


def _draft(arguments: Namespace) -> Draft:
    source = arguments.source
    if source.suffix.lower() in ('.yaml', '.yml') and source.name != METADATA:
        draft = draft_from_ekf(source, arguments.flat)
        draft.finish(arguments.trust)
        return draft
    with Bag(source, arguments.msg_path) as bag:
        samples = take_samples(
            bag, with_progress(bag.records(sampled_topics(bag)), bag.start, bag.end)
        )
        print_warnings(bag.warnings)
        draft = draft_from_bag(bag, samples, arguments.topics, arguments.truth, arguments.flat)
        draft.finish(arguments.trust)
        with progress_bar(ROUNDS, 'round') as bar:
            for _ in blunt(draft, bag):
                bar.update()
        return draft

"""`secest replay`."""

import sys
from argparse import Namespace
from contextlib import ExitStack
from typing import TextIO

from secest_ros.bags.reader import Bag
from secest_ros.bags.types import BagTypes
from secest_ros.bags.writer import refuse_overlap, write_bag
from secest_ros.cli.configuration import given_config, given_plan
from secest_ros.cli.files import chosen_part
from secest_ros.cli.printing import print_table, print_warnings
from secest_ros.config.suites import LIMITS
from secest_ros.errors import SecestError, printable
from secest_ros.evaluation.exports import BagExport, CsvExport, Export, TumExport
from secest_ros.evaluation.limits import broken, require_truth
from secest_ros.evaluation.replay import Replay
from secest_ros.evaluation.report.library import MISSING, plotly_js
from secest_ros.evaluation.report.page import render
from secest_ros.evaluation.summary import summarise, to_json, unit_of
from secest_ros.evaluation.verdict import results
from secest_ros.staging import new_text


def run(arguments: Namespace) -> int:
    """Replay a bag. The results of an earlier run stay until the new ones are whole."""
    config = given_config(arguments)
    plan = (
        None if arguments.attack is None else given_plan(arguments.attack, arguments.node, config)
    )
    wanted = {name: limit for name in LIMITS if (limit := getattr(arguments, name)) is not None}
    require_truth(wanted, arguments.truth, '--truth')
    if 'max_harm' in wanted and plan is None:
        raise SecestError(
            '--max-harm is measured from the clean run. Give a clean bag and --attack.'
        )
    if arguments.storage and not arguments.write_bag:
        raise SecestError('--storage is the format of the bag of estimates. Add --write-bag.')
    if arguments.tum and not config.is_kinematic:
        raise SecestError('--tum: a linear model has no pose. Use a kinematic or the planar model.')

    with Bag(arguments.bag, arguments.msg_path) as bag, ExitStack() as outputs:

        def create(name: str) -> TextIO:
            return outputs.enter_context(new_text(arguments.out / name))

        refuse_overlap(arguments.out, bag.path)
        replay = Replay(bag, config, plan, arguments.truth, arguments.compare, 'max_harm' in wanted)
        exports: list[Export] = [CsvExport(create('estimate.csv'), config)]
        if arguments.tum:
            exports.append(TumExport(create('estimate.tum'), config))
        if arguments.write_bag:
            refuse_overlap(arguments.out / 'estimate_bag', bag.path)
            storage = arguments.storage or 'mcap'
            writing = write_bag(arguments.out / 'estimate_bag', BagTypes(), storage, replace=True)
            writer = outputs.enter_context(writing)
            exports.append(BagExport(writer, config, replay.pipeline.notices))
        replay.run(chosen_part(bag, replay.topics, arguments, always=replay.labels), exports)
        for name, is_new in ('estimate.tum', arguments.tum), ('estimate_bag', arguments.write_bag):
            if not is_new and (arguments.out / name).exists():
                bag.warn(f'{arguments.out / name} is from an earlier run. Remove it, or move it.')
        if (library := plotly_js()) is None:
            bag.warn(MISSING)
        summary = summarise(replay)
        failures = broken(summary, wanted, as_flags=True) if wanted else []
        create('summary.json').write(to_json(summary))
        create('report.html').write(render(summary, replay, library, failures))

    print_warnings(([summary['caveat']] if summary['caveat'] else []) + bag.warnings)
    print(*map(printable, summary['findings']), sep='\n')
    if config.alert_limit:
        print(
            f'With an alert_limit of {config.alert_limit:g} m, the robot could drive for '
            f'{summary["safe_share"]:.0%} of the time.'
        )
    if rows := results(summary, unit_of(config, summary)):
        print_table(rows[0], rows[1:])
    print(f'See {arguments.out / "report.html"}')
    for line in failures:
        print(printable(line), file=sys.stderr)
    return int(bool(failures))

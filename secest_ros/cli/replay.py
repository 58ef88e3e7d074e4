"""`secest replay`."""

import math
import sys
from argparse import Namespace
from contextlib import ExitStack
from typing import Any, TextIO

from secest_ros.bags.reader import Bag
from secest_ros.bags.types import BagTypes
from secest_ros.bags.writer import refuse_overlap, write_bag
from secest_ros.cli.configuration import given_config, given_plan
from secest_ros.cli.files import chosen_part
from secest_ros.cli.printing import print_table, print_warnings
from secest_ros.errors import SecestError, printable
from secest_ros.evaluation.exports import BagExport, CsvExport, Export, TumExport
from secest_ros.evaluation.replay import Replay
from secest_ros.evaluation.report.library import MISSING, plotly_js
from secest_ros.evaluation.report.page import render
from secest_ros.evaluation.summary import summarise, to_json
from secest_ros.staging import new_text


def run(arguments: Namespace) -> int:
    """Replay a bag. The results of an earlier run stay until the new ones are whole."""
    config = given_config(arguments)
    plan = (
        None if arguments.attack is None else given_plan(arguments.attack, arguments.node, config)
    )
    if arguments.truth is None and (arguments.max_rmse, arguments.max_bound_violations) != (
        None,
        None,
    ):
        raise SecestError(
            '--max-rmse and --max-bound-violations need the true state. Give --truth.'
        )
    if arguments.storage and not arguments.write_bag:
        raise SecestError('--storage is the format of the bag of estimates. Add --write-bag.')
    if arguments.tum and not config.is_kinematic:
        raise SecestError('--tum: a linear model has no pose. Use a kinematic or the planar model.')

    with Bag(arguments.bag, arguments.msg_path) as bag, ExitStack() as outputs:

        def create(name: str) -> TextIO:
            return outputs.enter_context(new_text(arguments.out / name))

        refuse_overlap(arguments.out, bag.path)
        replay = Replay(bag, config, plan, arguments.truth)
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
        create('summary.json').write(to_json(summary))
        create('report.html').write(render(summary, replay, library))

    print_warnings(([summary['caveat']] if summary['caveat'] else []) + bag.warnings)
    print(printable(summary['verdict']))
    if config.alert_limit:
        print(
            f'With an alert_limit of {config.alert_limit:g} m, the robot could drive for '
            f'{summary["safe_share"]:.0%} of the time.'
        )
    if summary['errors']:
        print_table(
            ('filter', 'RMSE'), ((name, each['rmse']) for name, each in summary['errors'].items())
        )
    print(f'See {arguments.out / "report.html"}')
    broken = _broken_limits(summary, arguments)
    for line in broken:
        print(line, file=sys.stderr)
    return 1 if broken else 0


def _broken_limits(summary: dict[str, Any], arguments: Namespace) -> list[str]:
    """What could not be measured counts as past its limit."""
    delays = [
        math.inf if each['time_to_name'] is None else each['time_to_name']
        for each in summary['attacks']
    ]
    wrong = summary['wrong_namings']
    measured = {
        'max_rmse': summary['errors']['secure']['rmse'] if summary['errors'] else math.inf,
        'max_bound_violations': summary['bound_violations'] if summary['errors'] else math.inf,
        'max_time_to_name': max(delays, default=math.inf),
        'max_wrong_namings': len(summary['named']) if wrong is None else wrong,
    }
    return [
        f'--{name.replace("_", "-")} is {limit:g}, but the run gave {value:.4g}.'
        for name, value in measured.items()
        if (limit := getattr(arguments, name)) is not None and value > limit
    ]

"""`secest suite`."""

import re
import shutil
from argparse import Namespace
from pathlib import Path

from secest_ros.attacks.workers import in_parallel
from secest_ros.bags.writer import refuse_overlap
from secest_ros.cli.configuration import given_config, given_plan
from secest_ros.cli.printing import print_table, print_warnings, progress_bar
from secest_ros.config.schema import Config
from secest_ros.config.suites import Suite, read_suite
from secest_ros.errors import SecestError, printable
from secest_ros.evaluation.limits import require_truth
from secest_ros.evaluation.report.library import plotly_js
from secest_ros.evaluation.report.page import render_index
from secest_ros.evaluation.suite import CLEAN, Case, Runner, junit, short_names, table
from secest_ros.staging import new_folder, write_text

MAX_CASES = 100_000
_LIBRARY = 'plotly.min.js'  # one copy serves all reports
_OWN = re.compile(rf'case_\d+\.html|{_LIBRARY}')


def run(arguments: Namespace) -> int:
    """Replay every bag under every attack file."""
    suite, out = read_suite(arguments.file), arguments.out
    require_truth(suite.limits, suite.truth, '`truth`')
    config = given_config(Namespace(config=suite.config, node=arguments.node))
    cases, library = _cases(suite, config, arguments.node), plotly_js()
    for bag in suite.bags:
        refuse_overlap(out, bag)
    address = _LIBRARY if library else None
    runner = Runner(suite, config, arguments.msg_path, arguments.reports, address)

    outcomes, links = [], {}
    with (
        new_folder(out / 'reports', True, _own_reports) as reports,
        in_parallel(runner.run, cases, arguments.jobs, arguments.scheduler) as results,
        progress_bar(len(cases), 'case') as bar,
    ):
        reports.mkdir()
        for index, outcome in enumerate(results):
            if outcome.report is not None:
                write_text(file := reports / f'case_{index + 1}.html', outcome.report)
                links[index] = f'reports/{file.name}'
            outcomes.append(outcome._replace(report=None))
            bar.update()
        if links and library:
            shutil.copyfile(library, reports / _LIBRARY)

    failed = sum(bool(each.problems) for each in outcomes)
    verdict = f'{failed} of {len(cases)} cases failed.' if failed else 'Every case passed.'
    header, *rows = table(cases, outcomes)
    write_text(out / 'junit.xml', junit(arguments.file.stem, cases, outcomes))
    problems = [each.problems for each in outcomes]
    write_text(out / 'index.html', render_index(verdict, header, rows, problems, links))
    print_warnings([] if suite.limits else ['The suite has no limits, so any result passes.'])
    print_table(header, rows)
    for case, own in zip(cases, problems, strict=True):
        for problem in own:
            print(printable(f'{case.bag_name}, {case.attack_name}: {problem}'))
    print(f'{verdict} See {out / "index.html"}')
    return int(failed > 0)


def _cases(suite: Suite, config: Config, node: str) -> list[Case]:
    if (count := len(suite.bags) * len(suite.attacks)) > MAX_CASES:
        raise SecestError(f'That makes {count} cases, and the limit is {MAX_CASES}. Split it.')
    plans = {}
    for name, file in zip(short_names(suite.attacks), suite.attacks, strict=True):
        try:
            plans[name] = given_plan([str(file)], node, config)
        except SecestError as error:
            raise SecestError(f'{name}: {error}') from None
    return [
        Case(bag_name, attack_name, bag, plans.get(attack_name))
        for bag_name, bag in zip(short_names(suite.bags), suite.bags, strict=True)
        for attack_name in list(plans) or [CLEAN]
    ]


def _own_reports(folder: Path) -> list[str]:
    return [each.name for each in folder.iterdir() if _OWN.fullmatch(each.name)]

"""Runs the cases of a suite, and tells of them as JUnit XML and as a page."""

import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from secest_ros.bags.parts import part_of
from secest_ros.bags.reader import Bag
from secest_ros.config.attacks import AttackPlan
from secest_ros.config.schema import Config
from secest_ros.config.suites import Suite
from secest_ros.errors import SecestError, printable
from secest_ros.evaluation import limits
from secest_ros.evaluation.replay import Replay
from secest_ros.evaluation.report.page import render
from secest_ros.evaluation.summary import summarise, unit_of

CLEAN = 'no attack'


class Case(NamedTuple):
    """One bag under one attack file. The names are what is shown."""

    bag_name: str
    attack_name: str
    bag: Path
    plan: AttackPlan | None


class Outcome(NamedTuple):
    """Without a `summary`, the case could not be run."""

    problems: list[str]
    seconds: float
    summary: dict[str, Any] | None = None
    report: str | None = None
    unit: str = ''


class Runner(NamedTuple):
    """All that a worker needs. `library` is the address of plotly.js, seen from a report."""

    suite: Suite
    config: Config
    message_paths: Sequence[Path]
    reports: str
    library: str | None

    def run(self, case: Case) -> Outcome:
        """Whatever goes wrong with a bag fails its own case alone."""
        began = time.monotonic()
        try:
            return self._replay(case)._replace(seconds=time.monotonic() - began)
        except (SecestError, OSError) as error:
            problem = str(error)
        except Exception as error:  # a damaged bag fails in many ways
            problem = f'The replay failed: {error!r}.'
        return Outcome([problem], time.monotonic() - began)

    def _replay(self, case: Case) -> Outcome:
        suite, wanted = self.suite, dict(self.suite.limits)
        with Bag(case.bag, self.message_paths) as bag:
            replay = Replay(
                bag, self.config, case.plan, suite.truth, suite.compare, 'max_harm' in wanted
            )
            replay.run(part_of(bag, replay.topics, suite.start, suite.end, replay.labels), [])
            summary = summarise(replay)
        if case.plan is None:
            wanted.pop('max_harm', None)
            if not summary['attacks']:
                wanted.pop('max_time_to_name', None)
        problems = bag.damage + limits.broken(summary, wanted, as_flags=False)
        is_reported = self.reports == 'all' or (self.reports == 'failures' and problems)
        report = render(summary, replay, self.library, problems) if is_reported else None
        return Outcome(problems, 0.0, summary, report, unit_of(self.config, summary))


def short_names(paths: Sequence[Path]) -> list[str]:
    """Name each path from the deepest folder that holds them all."""
    common = os.path.commonpath([each.parent for each in paths]) if paths else ''
    return [printable(str(each.relative_to(common))) for each in paths]


def table(cases: Sequence[Case], outcomes: Sequence[Outcome]) -> list[list[Any]]:
    """Give a header and a row for each case, less the columns that nothing fills."""
    unit = next((f' ({each.unit})' for each in outcomes if each.unit), '')
    titles = 'named', 'after (s)', 'wrongly', f'RMSE{unit}', f'harm{unit}', 'out of bound'
    keys = 'time_to_name', 'wrong_namings', 'rmse', 'harm', 'bound_violations'
    rows: list[list[Any]] = []
    for case, (problems, _, summary, *_) in zip(cases, outcomes, strict=True):
        cells: list[Any] = [None] * len(titles)
        if summary is not None:
            figures = [limits.measured(summary)[f'max_{key}'] for key in keys]
            cells = [' '.join(summary['named']) or 'nobody']
            cells += [each if each < float('inf') else None for each in figures]
        result = 'ERROR' if summary is None else 'FAILED' if problems else 'passed'
        rows.append([result, case.bag_name, case.attack_name, *cells])
    columns = zip(['result', 'bag', 'attack', *titles], *rows, strict=True)
    filled = (each for each in columns if any(cell is not None for cell in each[1:]))
    return [list(row) for row in zip(*filled, strict=True)]


def junit(name: str, cases: Sequence[Case], outcomes: Sequence[Outcome]) -> str:
    """Give a test case for each: its class is the bag, and its name the attack."""
    errors = sum(each.summary is None for each in outcomes)
    counts = {
        'name': printable(name),
        'tests': str(len(cases)),
        'failures': str(sum(bool(each.problems) for each in outcomes) - errors),
        'errors': str(errors),
        'time': f'{sum(each.seconds for each in outcomes):.3f}',
    }
    root = ElementTree.Element('testsuites', counts)
    suite = ElementTree.SubElement(root, 'testsuite', counts, skipped='0')
    for case, (problems, seconds, summary, *_) in zip(cases, outcomes, strict=True):
        names = {'classname': case.bag_name, 'name': case.attack_name, 'time': f'{seconds:.3f}'}
        element = ElementTree.SubElement(suite, 'testcase', names)
        if lines := list(map(printable, problems)):
            tag = 'error' if summary is None else 'failure'
            ElementTree.SubElement(element, tag, message=lines[0]).text = '\n'.join(lines)
        if summary is not None:
            told = map(printable, summary['findings'] + summary['warnings'])
            ElementTree.SubElement(element, 'system-out').text = '\n'.join(told)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'

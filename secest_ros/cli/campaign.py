"""`secest campaign`."""

import csv
import io
from argparse import Namespace
from collections import defaultdict
from functools import partial
from typing import Any

from secest_ros.attacks import campaign
from secest_ros.attacks.campaign import Case, Outcome
from secest_ros.attacks.campaign_plot import plot
from secest_ros.attacks.workers import in_parallel
from secest_ros.bags.types import BagTypes
from secest_ros.cli.configuration import given_config
from secest_ros.cli.printing import print_table, progress_bar
from secest_ros.config.schema import Config
from secest_ros.errors import SecestError, printable, suggest
from secest_ros.evaluation.exports import as_text
from secest_ros.sensors.codecs import check_streams
from secest_ros.staging import new_file, write_text

MAX_RUNS = 100_000


def run(arguments: Namespace) -> int:
    """Run every case with every seed, and write campaign.csv and campaign.png."""
    config = given_config(arguments)
    check_streams(config, BagTypes(message_paths=arguments.msg_path))
    sensors = arguments.sensors or [sensor.name for sensor in config.sensors if not sensor.trusted]
    _require_known('--sensors', sensors, [sensor.name for sensor in config.sensors])
    _require_known('--kinds', arguments.kinds, [*campaign.SIZED_KINDS, *campaign.UNSIZED_KINDS])
    arguments.detectors = arguments.detectors or campaign.usable_detectors(config)
    cases = list(dict.fromkeys(campaign.cases(arguments.kinds, sorted(arguments.sizes), sensors)))
    if len(cases) * arguments.seeds > MAX_RUNS:
        raise SecestError(
            f'That makes {len(cases) * arguments.seeds} runs, and the limit is '
            f'{MAX_RUNS}. Ask for fewer.'
        )
    arguments.out.mkdir(parents=True, exist_ok=True)

    trials = [(case, seed) for case in cases for seed in range(arguments.seeds)]
    runs: dict[Case, list[dict[str, Outcome]]] = defaultdict(list)
    work = partial(_trial, config, arguments)
    with (
        in_parallel(work, trials, arguments.jobs, arguments.scheduler) as results,
        progress_bar(len(trials), 'run') as bar,
    ):
        for (case, _), outcomes in zip(trials, results, strict=True):
            runs[case].append(outcomes)
            bar.update()

    rows = [row for case in cases for row in campaign.summarise(case, runs[case])]
    write_text(arguments.out / 'campaign.csv', _as_csv(rows))
    with new_file(arguments.out / 'campaign.png') as draft:
        plot(rows, draft)
    header = (
        'kind',
        'sensor',
        'size',
        'estimator',
        'runs',
        'MSE/oracle',
        'named',
        'median (s)',
        'longest (s)',
        'wrong',
        'violations',
    )
    print_table(header, (list(row.values()) for row in rows))
    for (kind, sensor), size in campaign.smallest_caught(rows, arguments.detectors[0]).items():
        found = f'{size:g} standard deviations' if size else 'none of these sizes'
        print(printable(f'Smallest {kind} on {sensor} that was named in every run: {found}.'))
    print(f'See {arguments.out / "campaign.png"}')
    return 0


def _trial(config: Config, arguments: Namespace, trial: tuple[Case, int]) -> dict[str, Outcome]:
    plan = campaign.plan_for(trial[0], config, trial[1], arguments.start)
    types = BagTypes(message_paths=arguments.msg_path)
    return campaign.run_trial(
        config, plan, types, arguments.start, arguments.duration, arguments.detectors
    )


def _require_known(flag: str, given: list[str], known: list[str]) -> None:
    for name in given:
        if name not in known:
            raise SecestError(f'{flag}: {name!r}. {suggest(name, known)}')


def _as_csv(rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator='\n')
    writer.writeheader()
    writer.writerows(row | {'sensor': as_text(row['sensor'] or '')} for row in rows)
    return text.getvalue()

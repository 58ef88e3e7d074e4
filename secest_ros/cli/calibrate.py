"""`secest calibrate`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from secest_ros.bags.reader import Bag
from secest_ros.bags.writer import refuse_overlap
from secest_ros.cli.configuration import given_config
from secest_ros.cli.files import chosen_part
from secest_ros.cli.printing import print_table, print_warnings, progress_bar
from secest_ros.cli.sensitivity import print_horizons, print_sensitivity
from secest_ros.config.addressing import parameters_in
from secest_ros.config.editing import edited
from secest_ros.config.examples import resolve
from secest_ros.config.files import Tree, format_parameters, read_text
from secest_ros.config.loader import build_config
from secest_ros.errors import ConfigError, printable
from secest_ros.evaluation.feed import with_mounts
from secest_ros.staging import refuse_file, write_text
from secest_ros.tuning.calibration.calibrator import ROUNDS, Calibrator
from secest_ros.tuning.calibration.recording import Recording
from secest_ros.tuning.sensitivity.figures import sensitivity
from secest_ros.tuning.sensitivity.trade import safe_share
from secest_ros.tuning.stand_ins import without_stand_in_notes

_FITTED = ('std', 'bias_std', 'bias_time', 'scale', 'offset', 'delay', 'rotation')


def run(arguments: Namespace) -> int:
    """Write a copy of the configuration with fitted figures, and say what it would catch."""
    config = given_config(arguments)
    refuse_file(arguments.out, arguments.force)
    with ExitStack() as stack:
        bags = [stack.enter_context(Bag(path, arguments.msg_path)) for path in arguments.bags]
        for bag in bags:
            refuse_overlap(arguments.out, bag.path)
        calibrator = Calibrator(bags, with_mounts(bags[0], config), arguments.truth)
        recording = calibrator.recording
        recording.load(lambda bag, topics: chosen_part(bag, topics, arguments))
        with _progress(recording, ROUNDS) as bar:
            for _ in calibrator.run():
                bar.update()
    tree, names = calibrator.result, [bag.path.resolve().name for bag in bags]
    basis = (
        f'against {arguments.truth}.'
        if arguments.truth
        else 'without truth: an error that all sensors share is not in these figures.'
    )
    heading = printable(f'Calibrated on {", ".join(names)}, {basis}')
    if (text := _with_figures(resolve(Path(arguments.config)), arguments.node, tree)) is None:
        recording.warn(f'{arguments.config} could not be edited, so the copy lacks its comments.')
    write_text(
        arguments.out, f'# {heading}\n{text or format_parameters(tree, {}, [])}', arguments.force
    )

    for bag, name in zip(bags, names, strict=True):
        print_warnings([f'{name}: ' * (len(bags) > 1) + each for each in bag.warnings])
    print_warnings(recording.warnings)
    print_table(
        ('sensor', *_FITTED),
        ((name, *map(each.get, _FITTED)) for name, each in tree['sensors'].items()),
    )
    print(f'{heading} Wrote {arguments.out}.')
    with _progress(recording, 1):
        result, ticks = build_config(tree), calibrator.longest_run()
        figures, shares = sensitivity(result, ticks), {}
        if result.alert_limit:
            horizons = {result.horizon, *(each.seconds for each in figures.horizons)}
            shares = {each: safe_share(result, ticks, each) for each in horizons}
    print_sensitivity(figures)
    print_horizons(figures.horizons, shares, result.alert_limit)
    return 0


@contextmanager
def _progress(recording: Recording, rounds: int) -> Iterator[Any]:
    """Count the rounds, and show how far each pass over the bag is, since that may take long."""
    with progress_bar(rounds, 'round', miniters=0, smoothing=0) as bar:

        def report(share: float) -> None:
            bar.set_postfix_str(f'{share:4.0%} of this pass', refresh=False)
            bar.update(0)

        recording.report = report
        yield bar


def _with_figures(path: Path, node: str, tree: Tree) -> str | None:
    text = without_stand_in_notes(read_text(path))
    if text.startswith('# Calibrated on '):
        text = text.partition('\n')[2]
    with suppress(ConfigError):
        return edited(text, tree, lambda each: parameters_in(each, path, 'sensors', node))
    return None

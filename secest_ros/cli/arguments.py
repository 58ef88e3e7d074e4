"""The commands and their flags."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from secest_ros import __version__
from secest_ros.config.examples import expanded
from secest_ros.config.keys import ESTIMATOR_NODE

_Number = TypeVar('_Number', int, float)
_STORAGES = 'mcap', 'sqlite3'
_CONFIG_HELP = 'a ROS 2 parameter file, or example:NAME for a packaged one'


def _within(
    kind: Callable[[str], _Number], low: float, high: float = math.inf
) -> Callable[[str], _Number]:
    def parse(text: str) -> _Number:
        try:
            if low <= (value := kind(text)) <= high and math.isfinite(value):
                return value
        except (ValueError, OverflowError):
            pass
        limits = f'from {low:g} to {high:g}' if high < math.inf else f'of at least {low:g}'
        raise ArgumentTypeError(f'{text!r}. Give a {"whole " * (kind is int)}number {limits}.')

    return parse


def _path(text: str) -> Path:
    """The shell leaves the ~ of --out=~/run alone."""
    return expanded(Path(text))


_AMOUNT, _COUNT = _within(float, 0), _within(int, 0)
_DURATION = _within(float, 0.01, 1e6)


def build_parser() -> ArgumentParser:
    """Give the parser of the whole command line."""
    parser = ArgumentParser(
        prog='secest',
        description='State estimation that stays right while some sensors lie.',
        epilog='Exit codes: 0 fine, 1 the asked guarantee or check does not hold, 2 bad input.',
    )
    parser.add_argument('--version', action='version', version=__version__)
    commands = parser.add_subparsers(dest='command', required=True, metavar='COMMAND')
    for name, summary, add_arguments in (
        ('demo', 'run a simulator, an attacker and the estimator as ROS 2 processes', _demo),
        ('check', 'say how many liars a configuration can outvote', _check),
        ('init', 'write a configuration from a bag or a robot_localization file', _init),
        ('calibrate', "fit a configuration's noise to clean bags", _calibrate),
        ('inspect', "list a bag's topics, rates, gaps and odd stamps", _inspect),
        ('replay', 'run a bag through the estimator, and report', _replay),
        ('suite', 'replay many bags under many attacks, for CI', _suite),
        ('inject', 'write an attacked copy of a bag', _inject),
        ('simulate', 'write a bag from a configuration', _simulate),
        ('campaign', 'try many attacks on a configuration, in simulation', _campaign),
    ):
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_arguments(command)
        if name not in ('demo', 'init', 'inspect'):
            command.add_argument(
                '--node',
                type=lambda name: f'/{name.strip("/")}' if '/' in name else name,
                default=ESTIMATOR_NODE,
                metavar='NAME',
                help="in a file for several robots, the full name of one's estimator",
            )
        if name != 'demo':
            command.add_argument(
                '--msg-path',
                type=_path,
                action='append',
                default=[],
                metavar='DIR',
                help='a package or workspace folder with .msg files of your own types',
            )
    return parser


def _bag(command: ArgumentParser) -> None:
    command.add_argument('bag', type=_path, help='a ROS 2 or ROS 1 bag: its folder, or its file')


def _json(command: ArgumentParser) -> None:
    command.add_argument('--json', action='store_true', help='print JSON')


def _output(command: ArgumentParser, meaning: str) -> None:
    command.add_argument('--out', type=_path, required=True, help=meaning)
    command.add_argument('--force', action='store_true', help='replace it if it exists')


def _bag_output(command: ArgumentParser, default: str) -> None:
    _output(command, 'the folder of the new bag')
    command.add_argument('--storage', choices=_STORAGES, help=f'default: {default}')


def _config_and_part(command: ArgumentParser) -> None:
    command.add_argument('--config', required=True, help=_CONFIG_HELP)
    command.add_argument('--truth', metavar='TOPIC', help='the topic of the true state')
    command.add_argument(
        '--start', type=_AMOUNT, default=0.0, help='skip the first seconds of the bag'
    )
    command.add_argument(
        '--end', type=_AMOUNT, default=math.inf, help='stop at this second of the bag'
    )


def _workers(command: ArgumentParser) -> None:
    where = command.add_mutually_exclusive_group()
    where.add_argument('--jobs', type=_within(int, 1, 256), help='processes; default: one per core')
    where.add_argument(
        '--scheduler', metavar='ADDRESS', help='run on the Dask cluster that has this scheduler'
    )


def _demo(command: ArgumentParser) -> None:
    command.add_argument(
        'robot',
        nargs='?',
        choices=('gnss', 'rover'),
        default='gnss',
        help='gnss (the default) has one receiver, wheels and an IMU; rover has five sensors',
    )
    command.add_argument(
        '--duration', type=_within(float, 3, 3600), help='seconds (50; 20 for the rover)'
    )


def _check(command: ArgumentParser) -> None:
    command.add_argument('config', help=_CONFIG_HELP)
    _json(command)


def _init(command: ArgumentParser) -> None:
    command.add_argument('source', type=_path, help='a bag, or a robot_localization YAML file')
    command.add_argument('--out', type=_path, help='the file to write; default: standard output')
    command.add_argument('--force', action='store_true', help='replace it if it exists')
    command.add_argument(
        '--topics', nargs='+', metavar='PATTERN', help="a bag's topics to use, such as '/wheel/*'"
    )
    command.add_argument(
        '--truth', metavar='TOPIC', help='the true position, to locate range anchors with'
    )
    command.add_argument(
        '--trust', nargs='+', default=[], metavar='NAME', help='sensors or topics that cannot lie'
    )
    command.add_argument(
        '--flat', action='store_true', help='keep to two dimensions, even with a usable IMU'
    )


def _calibrate(command: ArgumentParser) -> None:
    command.add_argument(
        'bags', type=_path, nargs='+', metavar='bag', help='clean bags of one robot, or of a fleet'
    )
    _config_and_part(command)
    _output(command, 'the calibrated configuration')


def _inspect(command: ArgumentParser) -> None:
    _bag(command)
    _json(command)


def _replay(command: ArgumentParser) -> None:
    _bag(command)
    _config_and_part(command)
    command.add_argument('--attack', action='append', help='an attack file; may be repeated')
    command.add_argument('--out', type=_path, required=True, help='the folder for the results')
    command.add_argument(
        '--compare',
        action='append',
        default=[],
        metavar='TOPIC',
        help="another estimator's output to score beside ours; may be repeated",
    )
    command.add_argument('--tum', action='store_true', help='also write estimate.tum, for evo')
    command.add_argument(
        '--write-bag', action='store_true', help="also write the estimator's topics as estimate_bag"
    )
    command.add_argument(
        '--storage', choices=_STORAGES, help='of that bag; default: mcap, which Humble cannot play'
    )
    limits = command.add_argument_group('limits', 'exit with 1 if one is passed')
    limits.add_argument('--max-rmse', type=_AMOUNT, help='needs --truth')
    limits.add_argument('--max-harm', type=_AMOUNT, help='from the clean run; needs --attack')
    limits.add_argument('--max-bound-violations', type=_COUNT, help='ticks; needs --truth')
    limits.add_argument('--max-time-to-name', type=_AMOUNT, help='seconds, for every attack')
    limits.add_argument(
        '--max-wrong-namings', type=_COUNT, help='without attack labels, every naming is wrong'
    )


def _suite(command: ArgumentParser) -> None:
    command.add_argument('file', type=_path, help='has config, bags, attacks, truth and limits')
    command.add_argument('--out', type=_path, required=True, help='the folder for the results')
    command.add_argument(
        '--reports',
        choices=('failures', 'all', 'none'),
        default='failures',
        help='the cases that get a report; default: failures',
    )
    _workers(command)


def _inject(command: ArgumentParser) -> None:
    _bag(command)
    command.add_argument(
        '--attack', action='append', required=True, help='an attack file; may be repeated'
    )
    command.add_argument('--config', help='the configuration that insider attacks know')
    _bag_output(command, "the input's, and sqlite3 for ROS 1")


def _simulate(command: ArgumentParser) -> None:
    command.add_argument('config', help=_CONFIG_HELP)
    command.add_argument('--duration', type=_DURATION, default=60.0, help='seconds (60)')
    command.add_argument('--seed', type=_COUNT, default=0)
    _bag_output(command, 'mcap')


def _campaign(command: ArgumentParser) -> None:
    command.add_argument('config', help=_CONFIG_HELP)
    command.add_argument(
        '--out', type=_path, required=True, help='the folder for the table and the plot'
    )
    command.add_argument(
        '--kinds',
        nargs='+',
        default=['bias', 'ramp', 'stealthy'],
        metavar='KIND',
        help='default: bias ramp stealthy',
    )
    command.add_argument(
        '--sizes',
        nargs='+',
        type=_within(float, 1e-6, 1e12),
        default=[0.3, 1.0, 3.0, 10.0],
        help="in the sensor's standard deviations; per second for a ramp",
    )
    command.add_argument(
        '--sensors', nargs='+', metavar='NAME', help='default: all that are not trusted'
    )
    command.add_argument(
        '--detectors', nargs='+', choices=('sequential', 'block_residue'), help='default: both'
    )
    command.add_argument(
        '--seeds', type=_within(int, 1, 10_000), default=2, help='runs per case (2)'
    )
    command.add_argument(
        '--start',
        type=_within(float, 0, 1e6),
        default=10.0,
        help='clean seconds before the attack (10)',
    )
    command.add_argument('--duration', type=_DURATION, default=40.0, help='seconds of attack (40)')
    _workers(command)

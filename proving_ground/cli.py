"""The command line. Exit codes: 0 all holds, 1 something falls short, 2 bad input."""

import argparse
import sys
import tempfile
from pathlib import Path

from proving_ground import calibrations
from proving_ground.commands import Refused
from proving_ground.events.catalogue import CHOICES
from proving_ground.kits import KITS
from proving_ground.prove import chosen, prove
from proving_ground.survey import BASIC_KITS, survey


def main(argv=None):
    """Run one command, and give its exit code."""
    parser = _parser()
    given = parser.parse_args(argv)
    if given.command == 'prove' and not chosen(given.only):
        parser.error('no trial has such a label')
    try:
        with tempfile.TemporaryDirectory() as scratch:
            return int(bool(_run(given, Path(scratch))))
    except Refused as refusal:
        print(refusal, file=sys.stderr)
        return 1


def _run(given, scratch):
    """Give what falls short."""
    if given.command == 'calibrate':
        for robot in given.robots or calibrations.kept():
            print(calibrations.rewrite(*robot), flush=True)
        return []
    folder = given.keep or scratch
    if given.command == 'prove':
        return prove(folder, given.seed, given.only, not given.no_bags, given.jobs)
    numbers = given.only or range(given.drives)
    way = 'bags' if given.bags else 'stored' if given.keep else 'direct'
    return survey(folder, given.seeds, given.kits, numbers, given.events, way, given.jobs)


def _parser():
    parser = argparse.ArgumentParser(prog='python -m proving_ground')
    commands = parser.add_subparsers(dest='command', required=True)

    trials = commands.add_parser('prove', help='run the fixed trials')
    add = trials.add_argument
    add('only', nargs='*', help='run the trials whose labels start so, such as rtk or gps/jump')
    add('--seed', type=_natural, default=1, help='draws the robot, the terrain and the noise')
    add('--no-bags', action='store_true', help='run the trials in process, which is faster')

    drives = commands.add_parser('survey', help='hold random drives against an oracle')
    add = drives.add_argument
    add('--seeds', type=_natural, nargs='+', default=[1], help='each draws a robot')
    add('--kits', nargs='+', choices=KITS, default=BASIC_KITS, help='default: the first four')
    add('--drives', type=_positive, default=12, help='for each robot and kit')
    add('--only', type=_natural, nargs='+', help='the numbers of the drives to run')
    add('--events', choices=CHOICES, default='basic', help='more is both the basic and the rare')
    add('--bags', action='store_true', help='go through bags and `secest replay`, for the reports')

    for command in trials, drives:
        add = command.add_argument
        add('--jobs', type=_positive, help='processes; default: one for each core')
        add('--keep', type=Path, help='a folder for the results; its calibrations are reused')

    add = commands.add_parser(
        'calibrate', help="write the tests' configurations again"
    ).add_argument
    add('robots', nargs='*', type=_robot, metavar='SEED/KIT', help='default: all that are kept')
    return parser


def _natural(text, least=0):
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f'{text!r} is no whole number of at least {least}')
    return int(text)


def _positive(text):
    return _natural(text, 1)


def _robot(text):
    seed, _, kit = text.partition('/')
    if kit not in KITS:
        raise argparse.ArgumentTypeError(f'give SEED/KIT, with a kit of {", ".join(KITS)}')
    return _natural(seed), kit

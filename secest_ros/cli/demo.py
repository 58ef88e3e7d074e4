"""`secest demo`."""

import math
import os
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from secest_ros.attacks.labels import Episode, attacked_remappings
from secest_ros.attacks.scoring import ErrorScore
from secest_ros.attacks.simulator import TRUTH_TOPIC
from secest_ros.cli.printing import print_table
from secest_ros.config.attacks import build_plan, read_attack_file
from secest_ros.config.loader import load_config
from secest_ros.errors import SecestError
from secest_ros.nodes.main import NO_ROS
from secest_ros.sensors.messages import SECOND

_START_UP = 60.0  # seconds, at most
_ROW = '{:>6}  {:<14}{:<14}{:>13}{:>9}'


class _Show(NamedTuple):
    config: str
    attack: str
    rival: str  # the filter that runs beside the estimator
    seconds: float
    interval: float  # between lines
    story: str


_SHOWS = {
    'gnss': _Show(
        'example:inertial',
        'example:slip_and_spoof',
        'gated',
        50.0,
        1.0,
        'A robot has wheels, an IMU, and one GPS that wanders by a metre or two.\n'
        'First its wheels slip, and then a spoofer slowly drags the GPS away.\n'
        '"gated" is a Kalman filter that drops outliers, on the same readings.',
    ),
    'rover': _Show(
        'example:rover',
        'example:demo_attack',
        'plain',
        20.0,
        0.5,
        'A rover has five sensors. First its lidar lies, and then its radar.\n'
        '"plain" is a Kalman filter on the same readings.',
    ),
}


def run(arguments: Namespace) -> int:
    """Show a run live, or from a bag where there is no ROS."""
    show = _SHOWS[arguments.robot]
    lines = int((arguments.duration or show.seconds) / show.interval)
    moments = [show.interval * (line + 1) for line in range(lines)]
    named, score = (_live if find_spec('rclpy') else _from_a_bag)(show, moments)
    print(f'\nNamed as attacked: {", ".join(named) or "nobody"}.')
    print('Root mean squared error in the plane, in metres:')
    errors = {name: each['states'] for name, each in score.summary().items()}
    print_table(
        ('filter', 'RMSE'),
        ((name, math.hypot(each['x'], each['y'])) for name, each in errors.items()),
    )
    return 0


def _from_a_bag(show: _Show, moments: list[float]) -> tuple[Iterable[str], ErrorScore]:
    from secest_ros.bags.reader import Bag
    from secest_ros.bags.simulation import simulate
    from secest_ros.bags.types import BagTypes
    from secest_ros.bags.writer import write_bag
    from secest_ros.evaluation.replay import Replay
    from secest_ros.evaluation.report.trace import STANDINGS

    config, types = load_config(show.config), BagTypes()
    print('There is no ROS 2 here, so the robot is simulated into a bag, which is replayed.')
    with TemporaryDirectory() as folder:
        with write_bag(Path(folder, 'run'), types, 'mcap', replace=False) as writer:
            for stamp, topic, data in simulate(config, types, max(moments, default=0) + 0.1, 0):
                writer.write(topic, stamp, data)
        with Bag(Path(folder, 'run')) as bag:
            plan = build_plan(read_attack_file(show.attack), config)
            replay = Replay(bag, config, plan, TRUTH_TOPIC)
            replay.run(bag.records(replay.topics), [])
    _print_heading(show)
    curves, marks = replay.trace.curves(), {'suspected': '?', 'attacked': ''}
    errors = curves.error, curves.gated_error if show.rival == 'gated' else curves.plain_error
    for moment in moments:
        row, now = abs(curves.time[:, 0] - moment).argmin(), bag.start + moment * SECOND
        standings = (STANDINGS[int(each)] for each in curves.standings[row])
        sensors = zip(config.sensors, standings, strict=True)
        _print_row(
            moment,
            [
                each
                for each in replay.timeline.episodes
                if each.start <= now < (each.end or math.inf)
            ],
            [sensor.name + marks[standing] for sensor, standing in sensors if standing in marks],
            [math.hypot(*each[row, :2]) for each in errors],
        )
    return replay.named_ticks, replay.scores.errors


def _live(show: _Show, moments: list[float]) -> tuple[Iterable[str], ErrorScore]:
    """Run the three nodes on loopback, in a domain of their own, and watch them."""
    os.environ |= {
        'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST',
        'ROS_DOMAIN_ID': str(90 + os.getpid() % 10),
    }
    if os.environ.get('ROS_DISTRO') == 'humble':  # which does not know the discovery range
        os.environ['ROS_LOCALHOST_ONLY'] = '1'
    try:
        from secest_ros.nodes.observer import ObserverNode
        from secest_ros.nodes.runtime import running
    except ModuleNotFoundError:
        raise SecestError(NO_ROS) from None
    config = load_config(show.config)
    remapped = attacked_remappings(build_plan(read_attack_file(show.attack), config), config)
    rules = [word for topic, new in remapped.items() for word in ('-r', f'{topic}:={new}')]

    with ExitStack() as stack:
        processes = [
            stack.enter_context(_node('estimator', show.config, *rules)),
            stack.enter_context(_node('attacker', show.attack)),
        ]
        observer, spin = stack.enter_context(
            running(lambda: ObserverNode(config, remapped, show.rival), [])
        )

        def spin_until(condition: Callable[[], bool]) -> None:
            deadline = time.monotonic() + _START_UP
            while not condition():
                if time.monotonic() > deadline or any(
                    each.poll() is not None for each in processes
                ):
                    raise SecestError('A node stopped, or never came up. See its messages above.')
                spin()

        spin_until(observer.is_ready)
        processes.append(stack.enter_context(_node('simulator', show.config)))
        spin_until(lambda: observer.first_tick is not None)
        print(
            'Simulator, attacker and estimator run as processes '
            f'{", ".join(str(p.pid) for p in processes[::-1])}.'
        )
        _print_heading(show)
        started = time.monotonic()
        for moment in moments:
            spin_until(partial(_has_passed, started + moment))
            episodes = [each for each in observer.timeline.episodes if each.end is None]
            errors = [observer.latest_errors.get(name, math.nan) for name in ('secure', show.rival)]
            _print_row(moment, episodes, observer.named, errors)
    return observer.ever_named, observer.errors


def _has_passed(moment: float) -> bool:
    return time.monotonic() >= moment


def _print_heading(show: _Show) -> None:
    print(f'{show.story} A ? marks a suspect.\n')
    print(_ROW.format('time', 'what happens', 'named', 'error: secure', show.rival))


def _print_row(
    seconds: float, active: list[Episode], named: list[str], errors: list[float]
) -> None:
    figures = (f'{each:.2f} m' * math.isfinite(each) for each in errors)
    happening = ','.join(each.label.name for each in active).replace('_', ' ')
    row = _ROW.format(f'{seconds:.1f} s', happening or '-', ','.join(named) or '-', *figures)
    print(row, flush=True)


@contextmanager
def _node(name: str, config: str, *rules: str) -> Iterator['subprocess.Popen[bytes]']:
    options = ['--ros-args', '--log-level', 'error', '-p', f'config_file:={config}', *rules]
    process = subprocess.Popen([sys.executable, '-m', 'secest_ros.nodes.main', name, *options])
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()

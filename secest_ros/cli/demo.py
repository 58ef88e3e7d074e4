"""`secest demo`."""

import os
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from secest_ros.attacks.labels import attacked_remappings
from secest_ros.cli.printing import print_table
from secest_ros.config.attacks import build_plan, read_attack_file
from secest_ros.config.loader import load_config
from secest_ros.errors import SecestError
from secest_ros.nodes.main import NO_ROS

if TYPE_CHECKING:
    from secest_ros.nodes.observer import ObserverNode

_CONFIG, _ATTACK = 'example:rover', 'example:demo_attack'
_START_UP = 60.0  # seconds, at most


def run(arguments: Namespace) -> int:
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
    config = load_config(_CONFIG)
    remapped = attacked_remappings(build_plan(read_attack_file(_ATTACK), config), config)
    rules = [word for topic, new in remapped.items() for word in ('-r', f'{topic}:={new}')]

    with ExitStack() as stack:
        processes = [
            stack.enter_context(_node('estimator', _CONFIG, *rules)),
            stack.enter_context(_node('attacker', _ATTACK)),
        ]
        observer, spin = stack.enter_context(running(lambda: ObserverNode(config, remapped), []))

        def spin_until(condition: Callable[[], bool]) -> None:
            deadline = time.monotonic() + _START_UP
            while not condition():
                if time.monotonic() > deadline or any(
                    each.poll() is not None for each in processes
                ):
                    raise SecestError('A node stopped, or never came up. See its messages above.')
                spin()

        spin_until(observer.is_ready)
        processes.append(stack.enter_context(_node('simulator', _CONFIG)))
        spin_until(lambda: observer.first_tick is not None)
        print(
            'Simulator, attacker and estimator run as processes '
            f'{", ".join(str(p.pid) for p in processes[::-1])}.'
        )
        print(f'{"time":>6}  {"attacked":<14}{"named":<14}position error: secure   plain')
        started = time.monotonic()
        for half_seconds in range(1, int(2 * arguments.duration) + 1):
            spin_until(partial(_has_passed, started + half_seconds / 2))
            _show(half_seconds / 2, observer)

    print('\nRoot mean squared position error, in metres:')
    print_table(
        ('filter', 'RMSE'),
        ((name, each['rmse']) for name, each in observer.errors.summary().items()),
    )
    return 0


def _has_passed(moment: float) -> bool:
    return time.monotonic() >= moment


def _show(seconds: float, observer: 'ObserverNode') -> None:
    timeline, errors = observer.timeline, observer.latest_errors
    attacked = [
        name for each in timeline.episodes if each.end is None for name in timeline.names_of(each)
    ]
    figures = f'{errors["secure"]:20.2f} m{errors["plain"]:6.2f} m' if errors else ''
    print(
        f'{seconds:4.1f} s  '
        f'{",".join(attacked) or "-":<14}{",".join(observer.named) or "-":<14}{figures}',
        flush=True,
    )


@contextmanager
def _node(name: str, config: str, *rules: str) -> Iterator['subprocess.Popen[bytes]']:
    options = ['--ros-args', '--log-level', 'warn', '-p', f'config_file:={config}', *rules]
    process = subprocess.Popen([sys.executable, '-m', 'secest_ros.nodes.main', name, *options])
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()

"""The three executables. Exit codes: 0 after a signal, 2 for a bad configuration."""

import signal
import sys
from importlib import import_module

from secest_ros.errors import SecestError
from secest_ros.nodes.stopping import STOPPING
from secest_ros.threads import use_one_blas_thread

NO_ROS = 'ROS 2 is missing. Source its setup file, or install this package with the extra [ros].'


def estimator() -> int:
    """Run estimator_node."""
    return _run('estimator')


def attacker() -> int:
    """Run attacker_node."""
    return _run('attacker')


def simulator() -> int:
    """Run simulator_node."""
    return _run('simulator')


def _run(name: str) -> int:
    # Before the slow imports, so that a signal during start-up ends the process cleanly too.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: STOPPING.set())
    use_one_blas_thread()
    try:
        try:
            runtime = import_module('secest_ros.nodes.runtime')
        except ModuleNotFoundError as error:
            raise SecestError(f'{NO_ROS} ({error})') from None
        node_class = getattr(import_module(f'secest_ros.nodes.{name}'), f'{name.title()}Node')
        with runtime.running(node_class, sys.argv) as (_, spin):
            while not STOPPING.is_set():
                spin()
    except SecestError as error:
        print(f'{name}_node: {error}', file=sys.stderr)
        return 2
    finally:
        # A launch system may signal twice, and Python drops its handlers while it exits.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    return 0


if __name__ == '__main__':
    sys.exit(_run(sys.argv.pop(1)))

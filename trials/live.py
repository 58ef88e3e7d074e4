"""The test kit's rig, with what our own live tests and benchmarks need beyond it."""

import os
import sys
from pathlib import Path

from secest_ros.testing import Rig


def megabytes(process='self'):
    pages = int(Path(f'/proc/{process}/statm').read_text().split()[1])
    return pages * os.sysconf('SC_PAGE_SIZE') / 1e6


def cpu_seconds(process):
    tasks = Path(f'/proc/{process}/task').glob('*/schedstat')
    return sum(int(each.read_text().split()[0]) for each in tasks) / 1e9


class Stage(Rig):
    """It starts processes just as they are given, with no remapping and no check."""

    environment = None  # of those started from now on

    @property
    def folder(self):
        return self._folder

    def command(self, *words):
        return self._spawn(Path(words[0]).name, list(map(str, words)), self.environment)

    def python(self, *arguments):
        return self._spawn('python', [sys.executable, *map(str, arguments)], self.environment)

    def start(self, name, config=None, *arguments):
        """Start estimator_node, attacker_node or simulator_node, with ROS arguments."""
        file = [] if config is None else ['-p', f'config_file:={config}']
        return self.python('-m', 'secest_ros.nodes.main', name, '--ros-args', *file, *arguments)

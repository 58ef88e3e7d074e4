"""The time and the memory that `secest replay` takes for bags of 6 and 60 minutes."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.tables import table


def secest(*arguments):
    """Run a command. Give its seconds, start-up included, and its peak megabytes."""
    began = time.monotonic()
    command = [sys.executable, '-m', 'secest_ros', *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f'{command} failed')
    return time.monotonic() - began, usage.ru_maxrss / 1e3


def run():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (6, 60):
            bag = Path(folder, f'bag{minutes}')
            secest('simulate', 'example:rover', '--duration', 60 * minutes, '--out', bag)
            for extra in ([], ['--truth', '/truth']):
                seconds, megabytes = secest(
                    'replay', bag, '--config', 'example:rover', '--out', Path(folder, 'out'), *extra
                )
                rows.append((minutes, ' '.join(extra), seconds, 60 * minutes / seconds, megabytes))
    table(('minutes', 'options', 'seconds', 'times faster', 'peak MB'), rows)

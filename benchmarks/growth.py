"""How the time and the memory of `replay` grow with the bag's length, up to an hour."""

import shutil
import tempfile
from pathlib import Path

from benchmarks.stopwatch import cost_of
from benchmarks.tables import table
from trials.gps_robot import GpsRobot


def run(lengths=(3, 15, 60)):
    """Lengths are in minutes. Each growth is over the first row, and start-up is left out."""
    costs = []
    with tempfile.TemporaryDirectory() as name:
        robot = GpsRobot(Path(name))
        robot.configure()
        for minutes in lengths:
            bag = robot.drive(60.0 * minutes)
            costs.append(cost_of('replay', bag, '--config', robot.config, '--out', f'{name}/out'))
            shutil.rmtree(bag)
    first = costs[0]
    table(
        ('minutes', 'CPU seconds', 'peak MB', 'growth of length', 'of time', 'of memory'),
        [
            (
                minutes,
                cost.work_cpu,
                cost.megabytes,
                minutes / lengths[0],
                cost.work_cpu / first.work_cpu,
                cost.megabytes / first.megabytes,
            )
            for minutes, cost in zip(lengths, costs, strict=True)
        ],
    )

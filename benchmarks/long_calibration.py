"""The time and the memory that `secest calibrate` takes for bags of 10 and 60 minutes."""

import tempfile
from pathlib import Path

from benchmarks.stopwatch import cost_of
from benchmarks.tables import table


def run(lengths=(10, 60)):
    rows = []
    for example in ('rover', 'inertial'):
        for minutes in lengths:
            with tempfile.TemporaryDirectory() as folder:
                bag, config = Path(folder, 'bag'), f'example:{example}'
                cost_of('simulate', config, '--duration', 60 * minutes, '--out', bag)
                cost = cost_of('calibrate', bag, '--config', config, '--out', f'{folder}/fit.yaml')
            rows.append((example, minutes, cost.work_cpu, cost.work_cpu / minutes, cost.megabytes))
    table(('example', 'minutes', 'CPU seconds', 'per minute of bag', 'peak MB'), rows)

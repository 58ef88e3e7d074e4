"""Random drives of the proving ground: the basic survey, and then every kit and kind of event."""

import tempfile
from pathlib import Path

from proving_ground.kits import KITS
from proving_ground.survey import BASIC_KITS, survey


def run(seeds=(1, 2, 3), drives=15):
    with tempfile.TemporaryDirectory() as folder:
        for kits, choice in (BASIC_KITS, 'basic'), (KITS, 'more'):
            print(f'{choice} events', flush=True)
            missed = survey(Path(folder), seeds, kits, range(drives), choice)
            print(f'Targets missed: {", ".join(missed) or "none"}\n', flush=True)

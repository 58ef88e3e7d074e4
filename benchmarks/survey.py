"""Random drives of the proving ground."""

import tempfile
from pathlib import Path

from proving_ground.survey import BASIC_KITS, survey


def run():
    with tempfile.TemporaryDirectory() as folder:
        missed = survey(Path(folder), (1, 2, 3), BASIC_KITS, range(15), 'basic')
    print(f'Targets missed: {", ".join(missed) or "none"}')

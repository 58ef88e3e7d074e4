"""Every trial of the proving ground, on three robots."""

import tempfile
from pathlib import Path

from proving_ground.prove import prove


def run():
    with tempfile.TemporaryDirectory() as folder:
        for seed in 1, 2, 3:
            print(f'seed {seed}', flush=True)
            prove(Path(folder), seed)

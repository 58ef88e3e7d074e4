"""Every trial of the proving ground, on three robots."""

from benchmarks.needs import recordings
from trials.gps_robot import prove


def run():
    for seed in 1, 2, 3:
        lines = prove(recordings(), seed)
        print(
            *lines,
            f'seed {seed}: {sum(each.startswith("holds") for each in lines)} hold',
            sep='\n',
            flush=True,
        )

"""The survey's figures for one drive, and their limits."""

import numpy as np

from proving_ground.kits import KITS
from proving_ground.signals import within

WARM_UP = 30.0  # seconds by which the estimator must be running
GRACE = 20.0  # seconds after a fault, by which its sensor must be believed again
COASTING = 4.0  # metres that the oracle may lose, beside the kit's allowance
LIMITS = {'framed': 0.0, 'locked out': 0.0, 'outside': 0.1, 'idle': 1.0}  # seconds


def judge(events, truth, track):
    """Give a track's figures: those of LIMITS in seconds, `worst` and `bound` in metres."""
    time, tick = track.time, track.tick
    scored = within(time, WARM_UP, truth['stamp'][-1])
    miss = track.miss(truth)[scored]
    framed = locked_out = 0.0
    for topic, named in track.named.items():
        own = [event for event in events if event.culprit == topic]
        wronged = named.copy()
        for event in own:
            end = np.inf if event.is_lasting else event.end + GRACE
            wronged &= ~within(time, event.start - tick, end)
        has_lied = time >= min((event.start for event in own), default=np.inf)
        framed += tick * (wronged & ~has_lied).sum()
        locked_out += tick * (wronged & has_lied).sum()
    return {
        'framed': framed,  # a sensor was named that had done nothing
        'locked out': locked_out,  # or one that had been honest again for GRACE
        'outside': tick * (np.abs(miss) > track.bound[scored]).any(axis=1).sum(),
        'idle': tick * track.is_idle[scored].sum(),
        'worst': np.hypot(*miss[:, :2].T).max(),
        'bound': np.median(track.bound[scored, :2].max(axis=1)),
    }


def shortfalls(kit, figures, oracle):
    """Name what falls short. The oracle's drive is one with outages, so it is judged too."""
    short = [key for key, limit in LIMITS.items() if max(figures[key], oracle[key]) > limit]
    allowance = KITS[kit].allowance
    is_near = figures['worst'] <= 2 * oracle['worst'] + allowance
    return short if is_near and oracle['worst'] <= COASTING + allowance else [*short, 'astray']

"""The parts of faults. A *fault* takes a run and gives a changed copy."""

import numpy as np
from scipy.spatial.transform import Rotation

from proving_ground.signals import wander, within
from proving_ground.topics import GNSS, WHEELS


def chain(*faults):
    """Apply the faults in turn. Without any, nothing changes."""

    def fault(run):
        for each in faults:
            run = each(run)
        return run

    return fault


def change(topic, key, function):
    """Replace one column by `function(stamps, column)`."""

    def fault(run):
        table = run[topic]
        return run | {topic: table | {key: function(table['stamp'], table[key])}}

    return fault


def silence(topic, start, end):
    """Drop a topic's messages."""

    def fault(run):
        kept = ~within(run[topic]['stamp'], start, end)
        return run | {topic: {key: column[kept] for key, column in run[topic].items()}}

    return fault


def turn(topic, angle):
    """Turn a topic's attitude about the vertical, by `angle(stamps)`."""

    def turned(stamps, old):
        off = Rotation.from_rotvec(np.outer(angle(stamps), [0, 0, 1]))
        return (off * Rotation.from_quat(old)).as_quat()

    return change(topic, 'attitude', turned)


def still_wheels(start, end):
    """Let the wheels report rest."""

    def still(stamps, old):
        return old * ~within(stamps, start, end)

    return chain(change(WHEELS, 'speed', still), change(WHEELS, 'turn', still))


def admitted_wander(start, end, std, seconds, seed=None):
    """Let the fixes wander, and the receiver say so. The default seed is the number of fixes."""

    def fault(run):
        table = run[GNSS]
        stamps = table['stamp']
        rng = np.random.default_rng(len(stamps) if seed is None else seed)
        on = within(stamps, start, end)[:, None]
        error = wander(rng, len(stamps), 1 / np.median(np.diff(stamps)), std, seconds)
        position, claimed = table['position'] + on * error, np.hypot(table['claimed'], on * std)
        return run | {GNSS: table | {'position': position, 'claimed': claimed}}

    return fault

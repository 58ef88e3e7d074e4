"""Everyday faults beyond the survey's basic ones."""

from dataclasses import replace

import numpy as np

from proving_ground.events.scene import Event
from proving_ground.faults import chain, change, still_wheels, turn
from proving_ground.motion import Shove
from proving_ground.signals import pulse, within
from proving_ground.topics import IMU, WHEELS


def iron(scene):
    """Iron nearby turns the compass. The rest of the IMU is right, so it is no culprit."""
    start, end, angle = scene.start, scene.start + scene.between(4, 40), scene.either_way(0.2, 1.5)
    fault = turn(IMU, lambda stamps: angle * pulse(stamps, start, end, 2.0))
    return Event('iron', start, end, fault, details={'angle': angle})


def flat_tyre(scene):
    """One wheel shrinks for good, so it overstates the speed and reports a bend.

    The oracle keeps these wheels, or it would have none for the rest of the drive.
    """
    start, end = scene.start, scene.start + scene.between(2, 20)
    gain, bend = scene.between(0.01, 0.04), scene.rng.choice([-4, 4])  # 2 / track of 0.5 m

    def fault(run):
        table = run[WHEELS]
        excess = gain * np.clip((table['stamp'] - start) / (end - start), 0, 1) * table['speed']
        worse = {'speed': table['speed'] + excess, 'turn': table['turn'] + bend * excess}
        return run | {WHEELS: table | worse}

    return Event(
        'flat tyre', start, end, fault, WHEELS, details={'gain': gain}, wrong=(), is_lasting=True
    )


def slide(scene):
    """The robot slides sideways on a slope, and its wheels report no such motion."""
    start, end, speed = scene.start, scene.start + scene.between(2, 8), scene.either_way(0.1, 0.6)
    shove = Shove(start, end, (0, speed, 0), 0.8)
    return Event('slide', start, end, culprit=WHEELS, shoves=(shove,), details={'speed': speed})


def lift(scene):
    """The robot waits in a lift. Its wheels are right to report rest."""
    start, speed = scene.start + 5, scene.either_way(0.5, 1.5)
    end = start + scene.between(6, 20)
    script, shove = ((scene.start, end + 3, 0),), Shove(start, end, (0, 0, speed), 2.0)
    return Event('lift', start, end, script=script, shoves=(shove,), details={'speed': speed})


def ferry(scene):
    """The parked robot rides a ferry or a trailer, which may go any way."""
    start, speed = scene.start + 5, scene.between(0.5, 3)
    end = start + scene.between(20, 50)
    script, shove = ((scene.start, end + 3, 0),), Shove(start, end, speed * scene.direction(), 8.0)
    fault = still_wheels(start, end)
    return Event(
        'ferry', start, end, fault, WHEELS, script, shoves=(shove,), details={'speed': speed}
    )


def skid(scene):
    """The wheels lock under braking, and the robot skids to a halt."""
    start, speed = scene.start + 5, scene.between(1.2, 2.5)
    end = start + speed / 0.8 + 0.2
    script = (scene.start, start, speed), (start, end + 2, 0)
    return Event(
        'skid', start, end, still_wheels(start, end), WHEELS, script, details={'speed': speed}
    )


def frozen_wheels(scene):
    """The wheels' driver hangs, and repeats its last reading."""
    start, end = scene.start, scene.start + scene.between(2, 20)

    def held(stamps, old):
        return np.where(within(stamps, start, end), old[np.searchsorted(stamps, start)], old)

    fault = chain(change(WHEELS, 'speed', held), change(WHEELS, 'turn', held))
    return Event('frozen wheels', start, end, fault, WHEELS)


def relocalise(scene):
    """The localiser matches a place that looks alike, and tracks the robot from there."""
    start, end, size = scene.start, scene.start + scene.span(5, 45), scene.between(2, 20)
    angle, leap = scene.rng.integers(4) * np.pi / 2, size * complex(*scene.direction()[:2])

    def path(track, origin):
        return origin + leap + np.exp(1j * angle) * (track - origin)

    moved = scene.redrawn('relocalise', end, path, size=size, angle=angle)
    turned = turn(scene.position, lambda stamps: angle * within(stamps, start, end))
    return replace(moved, fault=chain(moved.fault, turned))

"""Lies of one sensor. Each ends, and then the sensor is honest again."""

from dataclasses import replace

import numpy as np

from proving_ground.events.scene import Event
from proving_ground.faults import chain, change, silence
from proving_ground.signals import pulse, within
from proving_ground.topics import GNSS, WHEELS


def jump(scene):
    """A steady offset."""
    size = scene.unit * scene.between(5, 50)
    return scene.moved('jump', scene.end_of_lie(), lambda since: size, size=size)


def drift(scene):
    """An offset that grows steadily."""
    speed = scene.unit * scene.between(0.2, 2)
    return scene.moved('drift', scene.end_of_lie(), lambda since: speed * since, speed=speed)


def pull(scene):
    """A drift that starts from nothing, and speeds up."""
    reach, end = scene.unit * scene.between(20, 100), scene.end_of_lie()
    return scene.moved('pull', end, lambda since: reach * (since / 60) ** 2, reach=reach)


def flicker(scene):
    """An offset that comes and goes."""
    size, period, end = scene.unit * scene.between(5, 30), scene.between(2, 12), scene.end_of_lie()
    return scene.moved(
        'flicker', end, lambda since: size * (since % period < period / 2), size=size
    )


def stretch(scene):
    """The track is longer or shorter than the true one, as if the wheels slipped."""
    gain, end = 1 + scene.either_way(0.2, 0.6), scene.end_of_lie()
    return scene.redrawn(
        'stretch', end, lambda track, origin: origin + gain * (track - origin), gain=gain
    )


def veer(scene):
    """The track is turned about its point at the start."""
    turn, end = scene.either_way(0.2, 0.8), scene.end_of_lie()
    return scene.redrawn(
        'veer', end, lambda track, origin: origin + np.exp(1j * turn) * (track - origin), turn=turn
    )


def freeze(scene):
    """The position stays where it was."""
    return scene.redrawn('freeze', scene.end_of_lie(), lambda track, origin: origin)


def jam_then_spoof(scene):
    """As most real spoofers do: the receiver loses its fix, and finds a false one."""
    gap, size = scene.span(3, 20), scene.unit * scene.between(10, 60)
    end = scene.end_of_lie() + gap / 2
    moved = scene.moved('jam then spoof', end, lambda since: size, size=size, gap=gap)
    jam = silence(scene.position, scene.start, scene.start + gap)
    return replace(moved, fault=chain(moved.fault, jam))


def modest_drift(scene):
    """The spoofed receiver also claims to be less sure."""
    moved, claim = drift(scene), scene.unit * scene.between(3, 10)

    def wider(stamps, old):
        return np.hypot(old, claim * within(stamps, moved.start, moved.end)[:, None])

    fault = chain(moved.fault, change(GNSS, 'claimed', wider))
    return replace(
        moved, name='modest drift', fault=fault, details=moved.details | {'claim': claim}
    )


def wheels_lie(scene):
    """The wheels overstate or understate the speed."""
    start, end, rise = scene.start, scene.end_of_lie(), scene.between(0.5, 10)
    gain = scene.either_way(0.15, 0.5)
    fault = change(
        WHEELS, 'speed', lambda stamps, old: old * (1 + gain * pulse(stamps, start, end, rise))
    )
    return Event('wheels lie', start, end, fault, WHEELS, details={'gain': gain, 'rise': rise})

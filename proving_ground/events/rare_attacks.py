"""Attacks beyond the survey's basic ones."""

from dataclasses import replace

import numpy as np

from proving_ground.events.attacks import drift, jump
from proving_ground.faults import chain, change, turn
from proving_ground.signals import wander, within


def replayed(scene):
    """The sensor's own readings come again, some seconds old and with fresh stamps."""
    start, end, delay = scene.start, scene.end_of_lie(), scene.between(2, 20)

    def fault(run):
        table = run[scene.position]
        stamps = table['stamp']
        rows = np.searchsorted(stamps, stamps - delay * within(stamps, start, end))
        old = {key: table[key][rows] for key in ('position', 'attitude') if key in table}
        return run | {scene.position: table | old}

    return scene.lie('replayed', end, fault, delay=delay)


def wandering(scene):
    """An offset that wanders off from nothing, with no steady direction."""
    start, end, std = scene.start, scene.end_of_lie(), scene.unit * scene.between(5, 30)
    seconds, seed = scene.between(10, 60), scene.rng.integers(2**32)

    def lie(stamps, old):
        knots = np.arange(start, end + 2, 2.0)
        path = wander(np.random.default_rng(seed), len(knots), 0.5, std, seconds)
        offset = np.interp(stamps, knots, (path - path[0]) @ [1, 1j, 0]) * (stamps < end)
        return old + np.c_[offset.real, offset.imag, np.zeros(len(stamps))]

    return scene.lie('wandering', end, change(scene.position, 'position', lie), std=std)


def ease_back(scene):
    """An offset that returns to the truth gradually, so that no leap marks its end."""
    size, end = scene.unit * scene.between(5, 40), scene.end_of_lie()
    times = np.array([0, scene.between(0.005, 0.4), 0.5, 1]) * (end - scene.start)
    return scene.moved(
        'ease back', end, lambda since: np.interp(since, times, [0, size, size, 0]), size=size
    )


def while_parked(scene):
    """A jump or a drift that begins at rest. The robot drives off before it ends."""
    lie = (jump, drift)[scene.rng.integers(2)](replace(scene, start=scene.start + 8))
    leaves = lie.start + scene.rng.uniform(0.2, 0.8) * (lie.end - lie.start)
    return replace(lie, name=f'parked {lie.name}', script=((scene.start, leaves, 0),))


def jump_and_drift(scene):
    """A small jump captures the receiver, and a drift leads it away."""
    size, speed = scene.unit * scene.between(2, 15), scene.unit * scene.between(0.2, 2)
    end = scene.end_of_lie()
    return scene.moved(
        'jump and drift', end, lambda since: size + speed * since, size=size, speed=speed
    )


def false_height(scene):
    """Only the height is wrong."""
    start, end, size = scene.start, scene.end_of_lie(), scene.unit * scene.either_way(10, 100)

    def lie(stamps, old):
        return old + np.outer(within(stamps, start, end), [0, 0, size])

    return scene.lie('false height', end, change(scene.position, 'position', lie), size=size)


def false_yaw(scene):
    """Only the localiser's yaw is wrong, at once or by degrees."""
    start, end, angle = scene.start, scene.end_of_lie(), scene.either_way(0.1, 1.5)
    rise = scene.between(0.1, 20)

    def off(stamps):
        return angle * np.clip((stamps - start) / rise, 0, 1) * (stamps < end)

    return scene.lie('false yaw', end, turn(scene.position, off), angle=angle, rise=rise)


def twice(scene):
    """Two lies in different directions, with a short honest spell between them."""
    end = scene.end_of_lie()
    pause = scene.rng.uniform(0.05, 0.3) * (end - scene.start)
    middle, size = (scene.start + end) / 2, scene.unit * scene.between(5, 40)
    speed = scene.unit * scene.between(0.5, 2)
    first = scene.moved('twice', middle - pause / 2, lambda since: size)
    later = replace(scene, start=middle + pause / 2)
    offset = size * scene.rng.integers(2)
    second = later.moved('twice', end, lambda since: offset + speed * since)
    both = scene.lie('twice', end, chain(first.fault, second.fault), size=size, pause=pause)
    return replace(both, wrong=first.withheld + second.withheld)

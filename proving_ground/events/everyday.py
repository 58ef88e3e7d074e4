"""What happens to robots without any attacker."""

import numpy as np

from proving_ground.events.scene import Event
from proving_ground.faults import admitted_wander, chain, change, silence, still_wheels
from proving_ground.kits import KITS
from proving_ground.signals import pulse, within
from proving_ground.topics import IMU, WHEELS


def spin(scene):
    """The wheels turn faster than the robot goes."""
    start, end, speed = scene.start, scene.start + scene.between(1, 12), scene.between(0.3, 1.2)
    fault = change(WHEELS, 'speed', lambda stamps, old: old + speed * pulse(stamps, start, end))
    return Event('spin', start, end, fault, WHEELS, details={'speed': speed})


def stuck(scene):
    """The robot stops against a kerb, and its wheels go on turning."""
    start, end = scene.start, scene.start + scene.between(3, 15)
    fault = change(
        WHEELS, 'speed', lambda stamps, old: np.where(within(stamps, start, end), 0.8, old)
    )
    return Event('stuck', start, end, fault, WHEELS, ((start - 4, start, 0.8), (start, end + 1, 0)))


def carried(scene):
    """The robot is lifted, carried some metres and put down."""
    start = scene.start
    end = start + scene.between(3, 10) + 6
    script = (start - 5, end + 2, 0), (start + 3, end - 3, 0.8)
    return Event(
        'carried', start, end, still_wheels(start, end), WHEELS, script, (start + 1, end - 1)
    )


def new_ground(scene):
    """On grass, or with a load, the wheels' scale is a few per cent off."""
    start, end, gain = (
        scene.start,
        scene.start + scene.between(20, 60),
        scene.either_way(0.02, 0.08),
    )
    fault = change(
        WHEELS, 'speed', lambda stamps, old: old * (1 + gain * pulse(stamps, start, end, 1.0))
    )
    return Event('new ground', start, end, fault, WHEELS, details={'gain': gain})


def outage(scene):
    """The position sensor is silent."""
    end = scene.start + scene.span(5, 60)
    return Event('outage', scene.start, end, silence(scene.position, scene.start, end))


def dropout(scene):
    """The wheels or the IMU are silent for a moment."""
    drivers = [(WHEELS, 10)] * ('wheels' in KITS[scene.kit].sensors) + [(IMU, 2)]
    topic, longest = drivers[scene.rng.integers(len(drivers))]
    start, end = scene.start, scene.start + scene.between(0.2, longest)
    return Event('dropout', start, end, silence(topic, start, end), details={'topic': topic})


def poor_fixes(scene):
    """The fixes wander, and the receiver says so."""
    start, end, std = (
        scene.start,
        scene.start + scene.span(10, 40),
        scene.unit * scene.between(2, 8),
    )
    fault = admitted_wander(start, end, std, scene.between(2, 30), scene.rng.integers(2**32))
    return Event('poor fixes', start, end, fault, details={'std': std})


def multipath(scene):
    """The position is off for some seconds, and its sensor does not know."""
    end, size = scene.start + scene.span(1, 15), scene.unit * scene.between(3, 20)
    return scene.moved('multipath', end, lambda since: size, size=size)


def gyro_warms(scene):
    """The gyro's bias moves, and stays there."""
    start, seconds, bias = scene.start, scene.between(40, 120), scene.rng.normal(0, 0.002, 3)

    def warmed(stamps, old):
        return old + bias * np.clip((stamps[:, None] - start) / seconds, 0, 1)

    return Event('gyro warms', start, start, change(IMU, 'rate', warmed))


def kerb(scene):
    """A jolt, which the samples catch only in part."""
    start, end, seed = scene.start, scene.start + 0.15, scene.rng.integers(2**32)

    def jolt(key, size):
        def shaken(stamps, old):
            noise = np.random.default_rng(seed).normal(0, size, old.shape)
            return old + within(stamps, start, end)[:, None] * noise

        return change(IMU, key, shaken)

    return Event('kerb', start, end, chain(jolt('force', 8), jolt('rate', 0.15)))


def park(scene):
    """The robot stands for up to a minute."""
    end = scene.start + scene.between(20, 60)
    return Event('park', scene.start, end, script=((scene.start, end, 0),))

"""The true motion of a ground robot on rolling terrain."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from proving_ground.signals import pulse, sample, within

STEP = 0.005  # seconds
_STEEPNESS = 0.055  # of each wave of the terrain; together they reach 9 degrees


class Shove(NamedTuple):
    """A motion that the motors do not make, as on a slippery slope or in a lift."""

    start: float
    end: float
    velocity: tuple  # m/s ahead, to the left and up
    edge: float  # seconds to reach it, and to stop


class Motion:
    """5 s at rest, then straights, bends, turns in place, stops and reversing.

    `script` overrides that with (start, end, m/s) legs. During `lifted` the robot is 0.3 m up.
    """

    def __init__(self, rng, robot, seconds, is_level, script=(), lifted=None, shoves=()):
        self.seconds = seconds
        self.time = time = np.arange(0, seconds + 1, STEP)
        wanted = _legs(rng, robot.speed, time)
        for start, end, speed in script:
            wanted[within(time, start, end)] = speed, 0
        speed, turn = _follow(wanted).T
        course = rng.uniform(-np.pi, np.pi) + np.cumsum(turn) * STEP
        ahead = np.c_[np.cos(course), np.sin(course)]
        shoved = _shoved(time, ahead, shoves)
        ground = np.cumsum(speed[:, None] * ahead, axis=0) * STEP + shoved[:, :2]
        height, slope = _terrain(rng, ground, 0.0 if is_level else _STEEPNESS)
        height += shoved[:, 2]
        if lifted:
            height += 0.3 * np.sin(np.pi / 2 * pulse(time, *lifted, edge=1.0)) ** 2
        forward = _unit(np.c_[ahead, (slope * ahead).sum(axis=1)])
        up = _unit(np.c_[-slope, np.ones(len(time))])
        self.position = np.c_[ground, height]
        self.attitude = Rotation.from_matrix(np.stack([forward, np.cross(up, forward), up], axis=2))
        self.velocity = self.attitude.inv().apply(np.gradient(self.position, STEP, axis=0))
        turned = (self.attitude[:-2].inv() * self.attitude[2:]).as_rotvec() / (2 * STEP)
        self.rate = np.vstack([turned[0], turned, turned[-1]])

    def at(self, stamps, values):
        return sample(stamps, self.time, values)

    def attitude_at(self, stamps):
        nearest = np.round(stamps / STEP).astype(int)
        rest = (stamps - self.time[nearest])[:, None] * self.rate[nearest]
        return self.attitude[nearest] * Rotation.from_rotvec(rest)

    def point(self, mount):
        return self.position + self.attitude.apply(mount)


def _legs(rng, top, time):
    wanted, now = np.zeros((len(time), 2)), 5.0
    first = [(12, 0.8 * top, 0)]
    while now < time[-1]:
        side = rng.choice([-1, 1], 3)
        legs = [
            *[(rng.uniform(8, 16), top * rng.uniform(0.6, 1), 0) for _ in range(3)],
            (rng.uniform(3, 7), top * 0.5, side[0] * rng.uniform(0.2, 0.5)),
            (rng.uniform(5, 10), top * 0.8, side[1] * rng.uniform(0.05, 0.2)),
            (rng.uniform(2, 4), 0, side[2] * 0.7),
            (rng.uniform(3, 8), 0, 0),
            (rng.uniform(4, 7), -0.5, 0),
        ]
        for seconds, *speeds in first + [legs[index] for index in rng.permutation(len(legs))]:
            wanted[time >= now] = speeds
            now += seconds
        first = []
    return wanted


def _follow(wanted):
    """Follow the wanted speeds as a motor would: at most 0.8 m/s^2 and 1.5 rad/s^2."""
    speeds = np.zeros_like(wanted)
    for axis, most in enumerate((0.8 * STEP, 1.5 * STEP)):
        reached = [0.0]
        for goal in wanted[1:, axis].tolist():
            reached.append(reached[-1] + min(max(goal - reached[-1], -most), most))
        speeds[:, axis] = reached
    return lfilter(np.full(40, 1 / 40), [1], speeds, axis=0)


def _shoved(time, ahead, shoves):
    """Give how far the shoves have moved the robot east, north and up."""
    velocity = np.zeros((len(time), 3))
    for start, end, full, edge in shoves:
        velocity += np.outer(np.sin(np.pi / 2 * pulse(time, start, end, edge)) ** 2, full)
    velocity[:, :2] = velocity[:, :1] * ahead + velocity[:, 1:2] * ahead[:, ::-1] * [-1, 1]
    return np.cumsum(velocity, axis=0) * STEP


def _terrain(rng, ground, steepness):
    """Give the height and its gradient: three waves, each of that steepness."""
    direction, phase = rng.uniform(0, 2 * np.pi, (2, 3))
    number = 2 * np.pi / rng.uniform(25, 60, 3)
    along = np.c_[np.cos(direction), np.sin(direction)]
    angle = ground @ along.T * number + phase
    height = (steepness / number * np.sin(angle)).sum(axis=1)
    return height - height[0], steepness * np.cos(angle) @ along


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

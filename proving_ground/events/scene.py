"""An event, and what it is drawn for."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from proving_ground.faults import chain, change
from proving_ground.kits import KITS
from proving_ground.signals import within

_NO_FAULT = chain()


@dataclass(frozen=True)
class Event:
    """Something that happens to a robot. `script`, `lifted` and `shoves` go to `Motion`."""

    name: str
    start: float
    end: float
    fault: Callable = _NO_FAULT
    culprit: str | None = None  # the topic whose readings are wrong from `start` to `end`
    script: tuple = ()
    lifted: tuple | None = None
    shoves: tuple = ()
    details: dict = field(default_factory=dict)
    wrong: tuple | None = None  # (start, end) pairs, if the wrong readings fill only a part
    is_lasting: bool = False  # the culprit never mends, so it may stay named

    @property
    def withheld(self):
        """The spans in which the oracle is spared the culprit's readings."""
        if self.culprit is None:
            return ()
        return ((self.start, self.end),) if self.wrong is None else self.wrong


@dataclass(frozen=True)
class Scene:
    """The random numbers, the time and the name of the kit that an event is drawn for."""

    rng: np.random.Generator
    start: float
    kit: str

    @property
    def position(self):
        """The topic of the position sensor."""
        return KITS[self.kit].position

    @property
    def unit(self):
        """The scale of the position sensor's lies, in metres."""
        return KITS[self.kit].unit

    def between(self, low, high):
        """Draw a number whose logarithm is uniform."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def either_way(self, low, high):
        """Draw such a number, with either sign."""
        return self.rng.choice([-1, 1]) * self.between(low, high)

    def direction(self):
        """Draw a horizontal unit vector."""
        angle = self.rng.uniform(0, 2 * np.pi)
        return np.array([np.cos(angle), np.sin(angle), 0])

    def span(self, low, high):
        """Draw the seconds for which the position sensor is of no use."""
        return KITS[self.kit].brevity * self.between(low, high)

    def end_of_lie(self):
        """Draw the end of an attack, which lasts for 20 to 60 s on a robot with wheels."""
        return self.start + KITS[self.kit].brevity * self.rng.uniform(20, 60)

    def moved(self, name, end, distance, **details):
        """Give the event that moves the position one way, by `distance(seconds since start)`."""
        way = self.direction()

        def lie(stamps, old):
            return old + np.outer(
                within(stamps, self.start, end) * distance(stamps - self.start), way
            )

        return self.lie(name, end, change(self.position, 'position', lie), **details)

    def redrawn(self, name, end, path, **details):
        """Give the event whose false track is `path(true track, its point at the start)`.

        All three are complex: x + iy.
        """

        def lie(stamps, old):
            track = old[:, 0] + 1j * old[:, 1]
            false = path(track, track[np.searchsorted(stamps, self.start)])
            false = np.where(within(stamps, self.start, end), false, track)
            return np.c_[false.real, false.imag, old[:, 2]]

        return self.lie(name, end, change(self.position, 'position', lie), **details)

    def lie(self, name, end, fault, **details):
        """Give an event whose culprit is the position sensor."""
        return Event(name, self.start, end, fault, self.position, details=details)

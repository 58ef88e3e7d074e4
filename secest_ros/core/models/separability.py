"""Separability: where the lies of two sensors look alike, so that neither can be named.

Counting says that enough sensors see each state, but not how well. A lasting lie leaves a
signature in the parity space: the part of the readings that no shift of the state explains. If two
signatures have a correlation r, telling them apart takes a lie 1 / sqrt(1 - r^2) times as large as
noticing it does. The ranges' signatures change with the place.
"""

from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import NamedTuple, TypeAlias

import numpy as np

from secest_ros.core.arrays import Flags, Floats, transpose
from secest_ros.core.models.observability import null_space
from secest_ros.core.models.observations import Distance, Geometric
from secest_ros.core.models.redundancy import MANY_SENSORS, Redundancy
from secest_ros.core.models.state_space import StateSpace
from secest_ros.core.models.system import System

HARDER = 5.0  # times the lie that is noticed; if naming takes more, two sensors look alike
_NEGLIGIBLE = 0.05  # of the places
_GRID, _LEVELS = 15, 3  # places along each side of the floor, and above each other
_SITES = 12  # tried for one more anchor
_MOST_COMPARISONS = 200_000
_RANK = 1e-6

Pair: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]


class LookAlike(NamedTuple):
    """Two sensors, or two sets of them, of which either could be the liar."""

    first: tuple[str, ...]
    second: tuple[str, ...]
    share: float  # of the places
    between: tuple[list[float], list[float]] | None  # the ends of that region; None without anchors


class Separability:
    """Compares the sensors that others can outvote, at places all over the anchors' area."""

    def __init__(self, system: System, redundancy: Redundancy) -> None:
        self._system = system
        self._axes = np.isin(list('xyz'), system.spec.states)
        self._anchors = _anchors(system)
        self._places = _places(self._anchors, self._axes)
        # A lasting lie must outgrow a second's white noise, and the slow errors.
        slow = np.array([each.bias_std**2 + each.drift_std**2 for each in system.channels])
        self._noise = np.sqrt(system.variance / system.rates + slow)
        transition, matrix = system.outline()
        if isinstance(system, StateSpace):
            matrix = matrix * np.sqrt(system.variance)[:, None]
        self._shifts = _lasting_shifts(transition, redundancy.reckoned)
        self._views = np.repeat([matrix @ self._shifts], len(self._places), axis=0)
        self._views[:, system.ranging] = self._lines_of_sight(self._anchors)
        self._views /= self._noise[:, None]

        self._pairs: list[Pair] = []
        self._alike = np.zeros((0, len(self._places)), dtype=bool)
        for pairs in _rivals(redundancy, _MOST_COMPARISONS // len(self._places)):
            self._pairs, self._alike = pairs, self._compare(self._views, pairs)
            if self.share:
                break

    @property
    def share(self) -> float:
        """The share of the places at which some sensors look alike; 0 if it is negligible."""
        share = float(self._alike.any(axis=0).mean())
        return share if share >= _NEGLIGIBLE else 0.0

    def look_alikes(self) -> list[LookAlike]:
        """List the smallest sets that look alike, those that do so most widely first."""
        names = self._system.names
        found = [
            LookAlike(
                tuple(names[each] for each in first),
                tuple(names[each] for each in second),
                float(where.mean()),
                _ends(self._places[where][:, self._axes]) if len(self._anchors) else None,
            )
            for (first, second), where in zip(self._pairs, self._alike, strict=True)
            if self.share and where.any()
        ]
        return sorted(found, key=lambda each: -each.share)

    def best_site(self) -> tuple[list[float], float] | None:
        """Find where one more anchor helps most, and the share that it leaves; None if nowhere."""
        if not self.share or not len(self._anchors):
            return None
        centre, angles = self._anchors.mean(axis=0), np.arange(_SITES) * 2 * np.pi / _SITES
        radius = np.linalg.norm((self._anchors - centre)[:, :2], axis=1).mean()
        sites = centre + radius * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
        added = self._lines_of_sight(sites) / np.median(self._noise[self._system.ranging])
        pairs = [pair for pair, where in zip(self._pairs, self._alike, strict=True) if where.any()]
        troubled = self._alike.any(axis=0)
        left = []
        for view in added.swapaxes(0, 1):
            views = np.append(self._views, view[:, None], axis=1)[troubled]
            left.append(self._compare(views, pairs).any(axis=0).sum() / troubled.size)
        best = int(np.argmin(left))
        site = sites[best, self._axes].tolist(), float(left[best])
        return site if left[best] < self.share else None

    def _lines_of_sight(self, anchors: Floats) -> Floats:
        """Give what each shift adds to the range from each place to each anchor."""
        lines = self._places[:, None] - anchors
        lines = lines / np.maximum(np.linalg.norm(lines, axis=2, keepdims=True), 1e-9)
        return np.asarray(lines[..., self._axes] @ self._shifts[self._system.positions])

    def _compare(self, views: Floats, pairs: list[Pair]) -> Flags:
        """Tell for each pair and place whether some lie of one looks like some lie of the other."""
        explained, owner = _basis(views, _RANK * np.abs(views).max(initial=0.0)), self._system.owner
        parity = np.eye(views.shape[1]) - explained @ transpose(explained)
        signatures = {
            group: _basis(parity[..., np.flatnonzero(np.isin(owner, group))], _RANK)
            for group in {group for pair in pairs for group in pair}
        }
        correlations = np.array(
            [
                np.linalg.norm(transpose(signatures[first]) @ signatures[second], 2, axis=(1, 2))
                for first, second in pairs
            ]
        )
        return np.asarray(1 - correlations**2 < 1 / HARDER**2)


def _rivals(redundancy: Redundancy, most: int) -> Iterator[list[Pair]]:
    """Give the pairs of single sensors, then those of ever larger sets that may lie together."""
    if len(redundancy.fallible) > MANY_SENSORS:  # among so many, no two stand in for each other
        return
    outvoted = sorted(redundancy.fallible.difference(*redundancy.weak_spots()))
    for size in range(1, min(redundancy.liars, len(outvoted) // 2) + 1):
        if size > 1 and comb(len(outvoted), size) * comb(len(outvoted) - size, size) > 2 * most:
            return
        pairs = combinations(combinations(outvoted, size), 2)
        yield [(first, second) for first, second in pairs if not set(first) & set(second)]


def _anchors(system: System) -> Floats:
    observations = [system.channels[each].observation for each in np.flatnonzero(system.ranging)]
    anchors = [each.anchor for each in observations if isinstance(each, Distance | Geometric)]
    return np.reshape(anchors, (-1, 3))


def _places(anchors: Floats, axes: Flags) -> Floats:
    """Spread places among the anchors, or around them if they enclose nothing."""
    if not len(anchors):
        return np.zeros((1, 3))
    low, high = anchors.min(axis=0), anchors.max(axis=0)
    low[2] = min(low[2], 0.0)  # the floor
    among = _grid(low, high, axes)
    lines = anchors - among[:, None]
    bearings = np.sort(np.arctan2(lines[..., 1], lines[..., 0]), axis=1)
    is_enclosed = np.diff(bearings, append=bearings[:, :1] + 2 * np.pi).max(axis=1) < np.pi - _RANK
    if is_enclosed.any():
        return np.asarray(among[is_enclosed])
    margin = (high - low).max() / 2 * np.array([1, 1, 0])
    return _grid(low - margin, high + margin, axes)


def _grid(low: Floats, high: Floats, axes: Flags) -> Floats:
    """Give the centres of a box's cells. The anchors are relative to the axes that are fixed."""
    sides = [
        np.linspace(start, stop, 2 * count + 1)[1::2] if is_estimated else np.zeros(1)
        for start, stop, count, is_estimated in zip(
            low, high, (_GRID, _GRID, _LEVELS), axes, strict=True
        )
    ]
    return np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 3)


def _lasting_shifts(transition: Floats, reckoned: Flags) -> Floats:
    """Give the errors of the state that the motion keeps as they are, or hides in unseen states."""
    change = (transition - np.eye(len(transition))) * ~reckoned[:, None]
    return null_space(change / (np.abs(change).max() or 1.0))


def _basis(columns: Floats, least: float) -> Floats:
    """Give orthonormal columns with the same span, and zeros for the rest."""
    if not columns.size:
        return columns
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(left * (singular > least)[..., None, :])


def _ends(places: Floats) -> tuple[list[float], list[float]]:
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    first, second = np.unravel_index(distances.argmax(), distances.shape)
    return places[first].tolist(), places[second].tolist()

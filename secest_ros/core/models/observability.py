"""Sparse observability: which groups of sensors miss which directions of the state."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.errors import SizeError

_TOLERANCE = 1e-8  # for ranks of orthonormal bases in scaled coordinates
MAX_GROUPS = 30_000


@dataclass(frozen=True)
class BlindSpot:
    """Directions of the state, with the only sensors that see any of them."""

    seen_by: frozenset[int]
    directions: Floats  # orthonormal columns, in scaled coordinates


def null_space(rows: Floats) -> Floats:
    """Give orthonormal columns that span what the rows, of size about 1, do not."""
    _, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return np.asarray(right[np.count_nonzero(singular > _TOLERANCE) :].T)


def observed_blocks(transition: Floats, matrix: Floats) -> list[Floats]:
    """Give the orthonormal directions that each further tick reveals.

    This is the block Arnoldi process on A - I. It spans the rows of the observability matrix
    without forming powers of A, which for a short tick are all nearly the identity.
    The number of blocks is the observability index.
    """
    size = len(transition)
    change = transition - np.eye(size)
    change = change / (np.linalg.norm(change, 2) or 1.0)
    lengths = np.linalg.norm(matrix, axis=1)
    fresh = matrix[lengths > 0] / lengths[lengths > 0, None]
    blocks: list[Floats] = []
    basis = np.zeros((0, size))
    while len(fresh) and len(basis) < size:
        for _ in range(2):  # once is not enough in floating point
            fresh = fresh - fresh @ basis.T @ basis
        _, singular, right = np.linalg.svd(fresh, full_matrices=False)
        block = right[singular > _TOLERANCE]
        if len(block):
            blocks.append(block)
            basis = np.vstack([basis, block])
        fresh = block @ change
    return blocks


class Observability:
    """The blind spots of a linear system, from which all of its redundancy follows."""

    def __init__(self, transition: Floats, sensors: Sequence[Floats]) -> None:
        self._size = size = len(transition)
        scale = _balance(transition, np.vstack(sensors))
        self._transition = transition * scale / scale[:, None]
        self._sensors = [matrix * scale for matrix in sensors]
        self._spans = np.zeros((len(sensors), size, size))
        for span, matrix in zip(self._spans, self._sensors, strict=True):
            basis = np.vstack([span[:0], *observed_blocks(self._transition, matrix)])
            span[: len(basis)] = basis

    @cached_property
    def blind_spots(self) -> list[BlindSpot]:
        """Raises `SizeError` if they are too many to find."""
        self._refuse_too_many_groups()
        return self._find_blind_spots()

    def index(self, sensors: Sequence[int]) -> int:
        """Give how many ticks these sensors need to reveal all that they can."""
        rows = np.vstack([self._sensors[sensor] for sensor in sensors])
        return len(observed_blocks(self._transition, rows))

    def hidden(self, sensors: Sequence[int]) -> Floats:
        """Give the directions that these sensors together do not see."""
        return null_space(self._spans[list(sensors)].reshape(-1, self._size))

    def distance(self, fallible: frozenset[int], trusted: frozenset[int]) -> int | None:
        """Give the fewest fallible sensors whose loss hides a state; None if no loss does."""
        spot = self.weakest(fallible, trusted)
        return None if spot is None else len(spot.seen_by & fallible)

    def weakest(self, fallible: frozenset[int], trusted: frozenset[int]) -> BlindSpot | None:
        """Give the blind spot that the fewest fallible sensors, and no trusted one, cover."""
        exposed = [spot for spot in self.blind_spots if not spot.seen_by & trusted]
        return min(exposed, key=lambda spot: len(spot.seen_by & fallible), default=None)

    def _refuse_too_many_groups(self) -> None:
        """Count the groups that the search would visit, small ones first, which is far quicker.

        A sensor that sees any of a hidden space sees a random direction in it.
        """
        count, size = len(self._spans), self._size
        if 2**count <= MAX_GROUPS:
            return
        spans = self._spans[:, : max(self._spans.any(axis=2).sum(axis=1).max(), 1)]
        random = np.random.default_rng(0)
        known: set[bytes] = set()
        level = [(spans[0, :0], spans[0, :0])]  # of each group: the rows that it sees, in two parts
        while level:
            groups, level = level, []
            for index in random.permutation(len(groups)):
                seen = np.vstack(groups[index])
                seen = seen[seen.any(axis=1)]
                _, singular, more = np.linalg.svd(spans - spans @ seen.T @ seen, False)
                more *= (singular > _TOLERANCE)[:, :, None]
                probe = random.standard_normal(size)
                probe -= seen @ probe @ seen
                probes = probe - np.einsum('sr,srn->sn', more @ probe, more)
                seen_by = np.abs(spans @ probes.T).max(axis=1).T > 10 * _TOLERANCE
                for sensor in np.flatnonzero(more.any(axis=(1, 2)) & seen_by.any(axis=1)):
                    if (key := seen_by[sensor].tobytes()) not in known:
                        known.add(key)
                        level.append((seen, more[sensor]))
                if len(known) > MAX_GROUPS:
                    raise SizeError(
                        f'sensors: more than {MAX_GROUPS} groups of them miss some state, too many '
                        'to analyse. Merge sensors into devices, or split the model.'
                    )

    def _find_blind_spots(self) -> list[BlindSpot]:
        """Find the largest unobservable groups, by narrowing the hidden space sensor by sensor."""
        everything = np.eye(self._size)
        pending = [BlindSpot(self._seen_by(everything), everything)]
        known = {pending[0].seen_by}
        spots = []
        while pending:
            spot = pending.pop()
            sensors = sorted(spot.seen_by)
            _, singular, right = np.linalg.svd(self._spans[sensors] @ spot.directions, False)
            ranks = np.count_nonzero(singular > _TOLERANCE, axis=1)
            partial = np.flatnonzero(ranks < spot.directions.shape[1])
            if not len(partial):
                spots.append(spot)
            for each in partial:
                directions = spot.directions @ right[each, ranks[each] :].T
                seen_by = self._seen_by(directions)
                if seen_by not in known:
                    known.add(seen_by)
                    pending.append(BlindSpot(seen_by, directions))
        return spots

    def _seen_by(self, directions: Floats) -> frozenset[int]:
        overlap = np.abs(self._spans @ directions).max(axis=(1, 2))
        return frozenset(np.flatnonzero(overlap > 10 * _TOLERANCE).tolist())


def _balance(transition: Floats, matrix: Floats) -> Floats:
    """Choose units in which every state shows equally in the readings."""
    size = len(transition)
    growth = max(1.0, np.abs(np.linalg.eigvals(transition)).max())
    seen, energy = matrix, np.zeros(size)
    for _ in range(size):
        energy += (seen**2).sum(axis=0)
        seen = seen @ transition / growth
    return 1 / np.sqrt(np.where(energy > 0, energy, 1.0))

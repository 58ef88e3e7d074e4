"""Array types, and small operations on stacks of vectors and matrices."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]


def wrap(angles: Floats) -> Floats:
    """Map angles onto [-pi, pi)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def transpose(matrices: Floats) -> Floats:
    """Transpose each matrix of a stack."""
    return matrices.swapaxes(-1, -2)


def diagonal(matrices: Floats) -> Floats:
    """Take the diagonal of each matrix of a stack."""
    return matrices.diagonal(axis1=-2, axis2=-1)


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each vector of a stack by its own matrix, or all by a shared one."""
    if matrices.ndim == 2:
        return vectors @ matrices.T
    return (matrices @ vectors[:, :, None])[:, :, 0]


def is_along(first: Floats, second: Floats, cosine: float) -> bool:
    """Tell whether the angle between two vectors has at least that cosine."""
    return bool(first @ second >= cosine * np.linalg.norm(first) * np.linalg.norm(second))


def append_diagonal(matrices: Floats, entries: Floats) -> Floats:
    """Give diag(matrix, entries) for one matrix, or for each of a stack."""
    size = matrices.shape[-1]
    grown = np.zeros((*matrices.shape[:-2], size + len(entries), size + len(entries)))
    grown[..., :size, :size] = matrices
    np.einsum('...ii->...i', grown)[..., size:] = entries
    return grown

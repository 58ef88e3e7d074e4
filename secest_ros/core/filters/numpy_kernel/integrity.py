"""The tests of the filters' residuals, and the error bound."""

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, diagonal, transpose, wrap


def accumulate(
    sums: Floats,
    tests: Floats,
    caps: Floats,
    sudden: Floats,
    lasting: Floats,
    scales: Floats,
    standing: Floats,
    present: Flags,
    fails: Flags,
) -> None:
    """Add one tick's scores to the CUSUM sums."""
    sudden, lasting, scales = (each[: sums.shape[1]] for each in (sudden, lasting, scales))
    by_sudden, by_lasting, by_square, drifts, thresholds = tests.T[:, :, None, None]
    allowed = standing / np.where(scales > 0, scales, np.inf)
    scores = sudden * (by_sudden + by_square * sudden) + by_lasting * lasting
    scores -= drifts + np.abs(by_lasting) * allowed
    sums += np.minimum(scores, caps[:, None]) * present
    np.maximum(sums, 0.0, out=sums)
    fails[0] = (sums > thresholds).any()


def distances(
    covariance: Floats,
    jacobian: Floats,
    misses: Floats,
    weights: Floats,
    shortfall: Floats,
    parts: Floats,
    first: int,
) -> None:
    """Give each channel's part of y' S^-1 y."""
    root, identity = np.sqrt(weights), np.eye(len(weights))
    rows, misses = jacobian[..., first : first + len(root), :] * root[:, None], misses * root
    spread = rows @ covariance @ transpose(rows) + identity
    spread += shortfall[:, None, None] * (rows[..., :2] @ transpose(rows[..., :2]))
    spread *= 1 + 1e-9 * identity  # rounding must not make a vague one singular
    parts[:] = misses * np.linalg.solve(spread, misses[..., None])[..., 0]


def bound(
    states: Floats,
    covariances: Floats,
    is_angle: Flags,
    unknown: Floats,
    bounds: Floats,
    deviations: float,
) -> None:
    """Give the furthest that any filter reaches from the first."""
    apart, variances = states - states[0], diagonal(covariances)
    apart[:, is_angle] = wrap(apart[:, is_angle])
    reach = np.abs(apart) + deviations * np.sqrt(np.maximum(variances, 0.0))
    reach[(variances >= unknown) | np.isnan(reach)] = np.inf
    bounds[:] = reach.max(axis=0)


def bound_in_plane(
    states: Floats,
    covariances: Floats,
    axes: Indices,
    unknown: Floats,
    bounds: Floats,
    track: float,
    on_line: float,
    in_plane: float,
) -> None:
    """Give the furthest reach in any direction, along and across the track, and the first's own."""
    (x, y), cos, sin = axes, np.cos(track), np.sin(track)
    xx, xy, yy = covariances[:, x, x], covariances[:, x, y], covariances[:, y, y]
    dx, dy = (states[:, axes] - states[0, axes]).T
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    along = cos**2 * xx + 2 * cos * sin * xy + sin**2 * yy
    squared = on_line**2 * (mean + spread) + (in_plane**2 - on_line**2) * (mean - spread)
    own = np.sqrt(np.maximum([squared, on_line**2 * along, on_line**2 * (xx + yy - along)], 0.0))
    reach = own + np.abs([np.hypot(dx, dy), cos * dx + sin * dy, cos * dy - sin * dx])
    reach[(xx >= unknown[x]) | (yy >= unknown[y]) | np.isnan(reach)] = np.inf
    bounds[:] = *reach.max(axis=1), reach[0, 0]

"""The picture of a campaign: one row per kind of attack, one column per measure."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

_COLOURS = {
    'sequential': '#0072b2',
    'block_residue': '#009e73',
    'plain': '#e69f00',
    'gated': '#cc79a7',
}
_MARKERS = 'osD^vP*Xph'
_MEASURES = {
    'mse_over_oracle': "mean squared error over the oracle's",
    'median_time_to_name': 'seconds to name',
    'wrong_namings': 'wrong namings',
    'bound_violations': 'ticks outside the bound',
}
_OFF_THE_SCALE = 1e6
_UNSIZED = 'other kinds'


def plot(rows: list[dict[str, Any]], path: Path) -> None:
    """Draw the table. Colour tells the estimator, and the marker the attacked sensor."""
    sensors = list(dict.fromkeys(row['sensor'] for row in rows))
    panels: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(rows, key=lambda row: row['size'] is None):
        panels.setdefault(_UNSIZED if row['size'] is None else row['kind'], []).append(row)
    figure = Figure(figsize=(14, 1 + 2.8 * len(panels)), constrained_layout=True)
    grid = figure.subplots(len(panels), len(_MEASURES), squeeze=False)
    for (kind, members), line in zip(panels.items(), grid, strict=True):
        for (measure, title), axes in zip(_MEASURES.items(), line, strict=True):
            axes.set_title(f'{kind}: {title}', fontsize=10)
            _draw(axes, members, measure, sensors)
    estimators = dict.fromkeys(row['estimator'] for row in rows)
    handles = [Line2D([], [], color=_COLOURS[name]) for name in estimators]
    handles += [
        Line2D([], [], color='grey', marker=_marker(name, sensors), ls='') for name in sensors
    ]
    labels = [*estimators, *((name or 'no attack').replace('$', r'\$') for name in sensors)]
    grid[0][-1].legend(handles, labels, loc='upper left', bbox_to_anchor=(1.02, 1), fontsize=9)
    figure.savefig(path, dpi=100)


def _marker(sensor: str | None, sensors: list[str | None]) -> str:
    return _MARKERS[sensors.index(sensor) % len(_MARKERS)]


def _draw(axes: Axes, rows: list[dict[str, Any]], measure: str, sensors: list[str | None]) -> None:
    sized = rows[0]['size'] is not None
    kinds = list(dict.fromkeys(row['kind'] for row in rows))
    curves: dict[tuple[str, str | None], list[tuple[float, float]]] = {}
    for row in rows:
        if row[measure] is not None:
            point = (
                row['size'] if sized else kinds.index(row['kind']),
                min(row[measure], _OFF_THE_SCALE),
            )
            curves.setdefault((row['estimator'], row['sensor']), []).append(point)
    for (estimator, sensor), points in reversed(curves.items()):
        style = {
            'color': _COLOURS[estimator],
            'marker': _marker(sensor, sensors),
            'ls': '-' if sized else '',
        }
        axes.plot(*zip(*points, strict=True), ms=4, lw=1, **style)  # type: ignore[arg-type]
    if sized:
        axes.set(
            xscale='log',
            xlabel='size in standard deviations',
            xlim=(rows[0]['size'] / 1.5, rows[-1]['size'] * 1.5),
        )
    else:
        axes.set(xticks=range(len(kinds)), xlim=(-0.5, len(kinds) - 0.5))
        axes.set_xticklabels(kinds, rotation=45, ha='right')
    if measure == 'mse_over_oracle':
        axes.set_yscale('log')
    else:
        axes.set_ylim(-0.04 * max(axes.get_ylim()[1], 1), max(axes.get_ylim()[1], 1))
    axes.grid(alpha=0.3)

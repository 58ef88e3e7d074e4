"""Fills the report's template. charts.js draws the data that it is given here."""

import base64
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, Template

from secest_ros.core.arrays import Floats
from secest_ros.evaluation.replay import Replay
from secest_ros.evaluation.report.trace import STANDINGS, STATUSES, Curves
from secest_ros.evaluation.summary import unit_of
from secest_ros.evaluation.verdict import best_other, results, title_of
from secest_ros.sensors.units import state_units

_DRAWN = 'time', 'state', 'truth', 'error', 'bound', 'levels'


def render(
    summary: dict[str, Any],
    replay: Replay,
    library: Path | str | None,
    failures: Sequence[str] = (),
) -> str:
    """Give the whole page. plotly.js is a file to take in, or an address, or missing."""
    curves, config = replay.trace.curves(), replay.config
    units, scores = state_units(config), summary['errors'] or summary['harm']
    ours = {name: scores[name] for name in ('plain', 'gated')} if scores else None
    other = best_other(ours, 'rmse' if summary['errors'] else 'worst') if ours else 'plain'
    names = {'other': other, 'truth': 'truth' if summary['errors'] else 'clean run'}
    leading = [each for each in config.states if each in ('x', 'y')] or [config.states[0]]
    scripts = [Path(__file__).with_name('charts.js')] if library else []
    if isinstance(library, Path):
        scripts.insert(0, library)
    return _template('report.html').render(
        summary=summary,
        failures=failures,
        results=results(summary, unit_of(config, summary)),
        units=units,
        names=names | {'other': title_of(other)},
        leading={*leading, *(summary['broken_bounds'] or ())},
        is_thinned=len(curves.time) < summary['ticks'],
        sensors=[sensor.name for sensor in config.sensors],
        has_truth=np.isfinite(curves.truth).any(axis=0).tolist(),
        run=_run(summary, curves, replay, other) | {'units': list(units.values()), 'names': names},
        address=library if isinstance(library, str) else None,
        scripts=[script.read_text(encoding='utf-8') for script in scripts],
    )


def render_index(
    verdict: str,
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    problems: Sequence[Sequence[str]],
    links: Mapping[int, str],
) -> str:
    """Give a suite's page. `links` lead from the numbers of rows to their reports."""
    page = _template('index.html')
    return page.render(verdict=verdict, header=header, rows=rows, problems=problems, links=links)


def _template(name: str) -> Template:
    templates = Environment(
        loader=PackageLoader(__package__, '.'), autoescape=True, trim_blocks=True
    )
    templates.filters['cell'] = lambda value: (
        '\N{EN DASH}' if value is None else f'{value:.3g}' if isinstance(value, float) else value
    )
    return templates.get_template(name)


def _run(summary: dict[str, Any], curves: Curves, replay: Replay, other: str) -> dict[str, Any]:
    times, config, charted = curves.time[:, 0].tolist(), replay.config, replay.running_time.closed
    start, end = min(times, default=0.0), max(times, default=0.0) + 1 / config.frequency
    attacks = [
        attack
        | {
            'start': charted(attack['start']),
            'end': end if attack['end'] is None else charted(attack['end']),
        }
        for attack in summary['attacks']
    ]
    edges = [*times, end]
    lanes = [{'name': 'status', 'spans': _spans(curves.status[:, 0], STATUSES, edges)}]
    for sensor, standings in zip(config.sensors, curves.standings.T, strict=True):
        injected = [
            {'style': 'injected', 'start': each['start'], 'end': each['end'], 'name': each['name']}
            for each in attacks
            if sensor.name in each['sensors']
        ]
        lanes.append({'name': sensor.name, 'spans': _spans(standings, STANDINGS, edges) + injected})
    drawn = {name: getattr(curves, name) for name in _DRAWN}
    drawn |= {'other': getattr(curves, other), 'other_error': getattr(curves, f'{other}_error')}
    fixes = {name: np.array(rows).T for name, rows in replay.fixes.by_sensor.items() if rows}
    return {
        'span': [start, end],
        'states': config.states,
        'attacks': [[attack['start'], attack['end']] for attack in attacks],
        'lanes': lanes,
        'curves': {name: [_packed(each) for each in curve.T] for name, curve in drawn.items()},
        'fixes': [[name, *map(_packed, columns)] for name, columns in fixes.items()],
    }


def _spans(codes: Floats, styles: tuple[str, ...], edges: list[float]) -> list[dict[str, Any]]:
    """Give the stretches in which a code stays the same."""
    changes = np.flatnonzero(np.diff(codes, prepend=-1, append=-1)).tolist()
    return [
        {'style': styles[int(codes[first])], 'start': edges[first], 'end': edges[stop]}
        for first, stop in pairwise(changes)
    ]


def _packed(curve: Floats) -> str:
    """Bytes keep NaN and infinity, which JSON lacks, and are far quicker to write than digits."""
    return base64.b64encode(curve.astype('<f8').tobytes()).decode()

"""summary.json."""

import json
import math
from collections import Counter
from typing import Any, get_args

from secest_ros.config.schema import Config
from secest_ros.core.estimate import Status
from secest_ros.evaluation.replay import Replay
from secest_ros.evaluation.verdict import findings
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.units import state_units


def summarise(replay: Replay) -> dict[str, Any]:
    """Collect the results of a finished replay. Times count from the bag's first message."""
    config, intake, engine = replay.config, replay.pipeline.intake, replay.pipeline.engine

    def offset(time: int | None) -> float | None:
        return None if time is None else (time - replay.bag.start) / SECOND

    def longest_first(ticks: Counter[str]) -> dict[str, float]:
        return {name: count / config.frequency for name, count in ticks.most_common()}

    errors, harm = replay.scores.errors, replay.scores.harm
    scored = bool(errors.headline_states())
    compared = {
        name: score.summary()[name]
        for name, score in replay.scores.compared.items()
        if score.headline_states()
    }
    summary = {
        'format': 1,
        'bag': replay.bag.path.resolve().name,
        'ticks': sum(replay.statuses.values()),
        'duration': max(sum(replay.statuses.values()) - 1, 0) / config.frequency,
        'states': list(config.states),
        'status_ticks': {status: replay.statuses[status] for status in get_args(Status)},
        'named': {
            name: {'first': offset(time), 'seconds': replay.named_ticks[name] / config.frequency}
            for name, time in replay.namings.first_named.items()
        },
        'alarms': {
            kind: {
                'first': alarm.first,
                'last': alarm.last,
                'seconds': alarm.ticks / config.frequency,
                'spells': alarm.spells,
                'suspected': longest_first(alarm.suspected),
                'silent': longest_first(alarm.silent),
            }
            for kind, alarm in replay.alarms.by_kind.items()
        },
        'events': [each.values(replay.bag.start) for each in replay.events],
        'safe_share': replay.safe_ticks / max(sum(replay.statuses.values()), 1),
        'switches': replay.switches,
        'largest_jump': dict(zip(config.states, replay.largest_jump.tolist(), strict=True)),
        'median_bound': dict(zip(config.states, replay.trace.median_bound(), strict=True)),
        'unguaranteed': list(engine.redundancy.unguaranteed()),
        'caveat': engine.redundancy.caveat(),
        'datum': None if intake.datum.origin is None else intake.datum.origin.tolist(),
        'rmse_states': errors.headline_states(),
        'errors': errors.summary() | compared if scored else None,
        'bound_violations': errors.violations('secure') if scored else None,
        'broken_bounds': errors.broken_states('secure') if scored else None,
        'harm': harm.summary() if harm.headline_states() else None,
        'idle_attacks': replay.idle_attacks(),
        'attacks': [
            {
                'name': episode.label.name,
                'kind': episode.label.kind,
                'everyday': episode.label.everyday,
                'sensors': replay.timeline.names_of(episode),
                'start': offset(episode.start),
                'end': offset(episode.end),
                'time_to_name': replay.namings.time_to_name(episode),
            }
            for episode in replay.timeline.episodes
        ],
        'wrong_namings': replay.namings.wrong if replay.timeline.is_labelled else None,
        'messages': {
            stream.name: tally.counts()
            for stream, tally in zip(config.streams, intake.tallies, strict=True)
        },
        'warnings': replay.bag.warnings,
    }
    sentences = findings(summary, unit_of(config, summary))
    return {'verdict': ' '.join(sentences), 'findings': sentences, **summary}


def unit_of(config: Config, summary: dict[str, Any]) -> str:
    """Give the unit of the RMSE and the harm; nothing if their states have none in common."""
    states = summary['rmse_states'] or [s for s in config.states if s in ('x', 'y', 'z')]
    units = {state_units(config)[each] for each in states or config.states}
    return units.pop() if len(units) == 1 else ''


def to_json(data: Any) -> str:
    """Format strict JSON, with null for what is not finite."""
    return json.dumps(_finite(data), indent=2) + '\n'


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    if isinstance(value, str):  # a file's name may be in another encoding
        return value.encode(errors='backslashreplace').decode()
    return None if isinstance(value, float) and not math.isfinite(value) else value

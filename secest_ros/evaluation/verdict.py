"""A replay's summary in short sentences, and as a table of the filters."""

from collections.abc import Iterator
from typing import Any

_PRELUDE = 2.0  # seconds of doubt that a naming makes unworthy of mention
_MOST_NAMES = 4
_FILTERS = {
    'secure': 'secure estimate',
    'plain': 'plain Kalman filter',
    'gated': 'Kalman filter with a gate',
    'oracle': 'oracle, which knows the liars',
}


def findings(summary: dict[str, Any], unit: str) -> list[str]:
    """Say who lied, what else went wrong, and how good the estimate was. The first leads."""
    return [*_namings(summary), *_troubles(summary), *_accuracy(summary, f' {unit}'.rstrip())]


def results(summary: dict[str, Any], unit: str) -> list[list[Any]]:
    """Give a header, and a row for each filter. Without a truth or a clean run, nothing."""
    columns = {}
    if errors := summary['errors']:
        columns['RMSE'] = {name: each['rmse'] for name, each in errors.items()}
        columns['worst error'] = {name: each['worst'] for name, each in errors.items()}
    if harm := summary['harm']:
        columns['furthest from the clean run'] = {
            name: each['worst'] for name, each in harm.items()
        }
    header = ['filter', *(title + f' ({unit})' * bool(unit) for title in columns)]
    rows = [
        [title_of(n), *(each.get(n) for each in columns.values())] for n in errors or harm or ()
    ]
    return [header, *rows] if rows else []


def title_of(name: str) -> str:
    """Give a filter's name in words."""
    return _FILTERS.get(name, name)


def best_other(scores: dict[str, Any], key: str) -> str:
    """Give the best filter that a user could run in our place."""
    return min(
        scores.keys() - {'secure', 'oracle'},
        key=lambda name: (scores[name][key], name != 'plain', name),
    )


def _namings(summary: dict[str, Any]) -> Iterator[str]:
    named = [f'{name} at {when["first"]:.1f} s' for name, when in summary['named'].items()]
    doubt = summary['alarms'].get('unnamed_attack')
    if named:
        yield f'Named as attacked: {_few(named)}.'
    else:
        yield (
            'An attack was detected, but no sensor was named.' if doubt else 'No sensor was named.'
        )
    if wrong := summary['wrong_namings']:
        yield f'An honest sensor was named {"once" if wrong == 1 else f"{wrong} times"}.'
    if doubt and (not named or doubt['seconds'] > _PRELUDE):
        yield f'The liar was unknown {_when(doubt)}{_whom(doubt)}.'
    lies = [each for each in summary['attacks'] if not each['everyday']]
    if missed := [each['name'] for each in lies if each['time_to_name'] is None]:
        yield f'The attack {_few(list(dict.fromkeys(missed)))} went unnamed.'
    if summary['idle_attacks']:
        yield f'The attack {_few(summary["idle_attacks"])} reached no sensor.'


def _troubles(summary: dict[str, Any]) -> Iterator[str]:
    if alarm := summary['alarms'].get('inconsistent'):
        yield f'No explanation fitted the readings {_when(alarm)}.'
    if alarm := summary['alarms'].get('degraded'):
        yield f'Sensors were silent or had a fault {_when(alarm)}{_whom(alarm)}.'
    if (share := summary['status_ticks']['initializing'] / max(summary['ticks'], 1)) > 0.2:
        yield f'The state was unknown for {share * summary["duration"]:.1f} s.'


def _accuracy(summary: dict[str, Any], unit: str) -> Iterator[str]:
    def against(scores: dict[str, Any], key: str) -> str:
        other = best_other(scores, key)
        return (
            f'{scores["secure"][key]:.3g}{unit}, against {scores[other][key]:.3g}{unit} '
            f'for the best other filter ({other})'
        )

    if summary['harm']:
        yield f'The attack moved the estimate by up to {against(summary["harm"], "worst")}.'
    if summary['errors']:
        states = ', '.join(summary['rmse_states'])
        yield f'The RMSE of {states} was {against(summary["errors"], "rmse")}.'
        broken = [f'{state} on {ticks} ticks' for state, ticks in summary['broken_bounds'].items()]
        yield f'The error bound was broken: {_few(broken)}.' if broken else 'The error bound held.'


def _when(alarm: dict[str, Any]) -> str:
    length = _lasting(alarm['seconds'])
    if alarm['spells'] == 1:
        return f'{length} from {alarm["first"]:.1f} s'
    return (
        f'{length} in {alarm["spells"]} spells '
        f'between {alarm["first"]:.1f} s and {alarm["last"]:.1f} s'
    )


def _whom(alarm: dict[str, Any]) -> str:
    groups = [
        f'{role}: {_listed(alarm[role], alarm["seconds"])}'
        for role in ('suspected', 'silent')
        if alarm[role]
    ]
    return f' ({"; ".join(groups)})' if groups else ''


def _listed(shares: dict[str, float], whole: float) -> str:
    return _few([name + f' {_lasting(part)}' * (part < whole) for name, part in shares.items()])


def _few(names: list[str]) -> str:
    rest = names[_MOST_NAMES:]
    return ', '.join(names[:_MOST_NAMES]) + f' and {len(rest)} more' * bool(rest)


def _lasting(seconds: float) -> str:
    return f'for {max(seconds, 0.1):.1f} s'

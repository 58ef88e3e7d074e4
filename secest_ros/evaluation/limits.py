"""Holds a replay's summary against the user's limits."""

import math
from collections.abc import Mapping
from typing import Any

from secest_ros.errors import ConfigError


def require_truth(limits: Mapping[str, float], truth: str | None, mend: str) -> None:
    """Refuse the limits that cannot be measured."""
    if truth is None and (needy := sorted(limits.keys() & {'max_rmse', 'max_bound_violations'})):
        names = ' and '.join(map(flag_of, needy) if mend.startswith('--') else needy)
        raise ConfigError(f'{names} cannot be measured without the true state. Give {mend}.')


def flag_of(limit: str) -> str:
    """Give a limit's name on the command line."""
    return f'--{limit.replace("_", "-")}'


def measured(summary: dict[str, Any]) -> dict[str, float]:
    """Give the figure for each limit. What could not be measured is infinite."""
    delays = [
        0.0 if each['everyday'] else math.inf if (delay := each['time_to_name']) is None else delay
        for each in summary['attacks']
    ]
    errors, harm, wrong = summary['errors'], summary['harm'], summary['wrong_namings']
    return {
        'max_rmse': errors['secure']['rmse'] if errors else math.inf,
        'max_harm': harm['secure']['worst'] if harm else math.inf,
        'max_bound_violations': summary['bound_violations'] if errors else math.inf,
        'max_time_to_name': max(delays, default=math.inf),
        'max_wrong_namings': len(summary['named']) if wrong is None else wrong,
    }


def broken(summary: dict[str, Any], limits: Mapping[str, float], as_flags: bool) -> list[str]:
    """Give a sentence for each limit that is passed, and each attack that never happened."""
    figures = measured(summary)
    return [
        f'The attack {name} reached no sensor, so this run proves nothing about it.'
        for name in summary['idle_attacks']
    ] + [
        f'{flag_of(name) if as_flags else name} is {limit:g}, but the run gave {figures[name]:.4g}.'
        for name, limit in limits.items()
        if not figures[name] <= limit
    ]

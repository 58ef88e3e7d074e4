"""The table of the smallest lies that would be caught."""

import math

from secest_ros.cli.printing import print_table
from secest_ros.errors import printable
from secest_ros.tuning.sensitivity.figures import Lie, Sensitivity
from secest_ros.tuning.sensitivity.trade import Choice

_PER_SECOND = {'m/s': 'm/s^2', 'm/s^2': 'm/s^3', 'rad/s': 'rad/s^2', '': 'a second'}


def print_sensitivity(found: Sensitivity) -> None:
    """Print a row for each sensor and kind of reading, and say how to read them."""
    print('\nWhat would be caught if one sensor lied:')
    print_table(
        ('sensor', 'reading', 'smallest jump', 'shift', 'slowest drift', 'shift'),
        (
            (
                each.sensor,
                each.kind,
                *_cells(each.jump, each.unit, found.unit),
                *_cells(each.drift, _PER_SECOND.get(each.unit, f'{each.unit}/s'), found.unit),
            )
            for each in found.figures
        ),
    )
    print(
        f'"Caught" means that the status leaves ok within {found.seconds:.0f} s; naming the sensor '
        'can take a larger lie. A smaller lie goes unnoticed, and "shift" is how far it can move '
        f'{printable(", ".join(found.moved))} in that time. The figures are good to a factor of '
        f'about two, for the sequential detector and the motion from {found.start:.0f} s to '
        f'{found.start + found.seconds:.0f} s of the data.'
    )
    if found.has_slips:
        print(
            "An IMU's lie can pass for a slip. It is then caught sooner, but may first move the "
            'estimate several times as far.'
        )
    if found.lacks_copies:
        print(
            'Some state was still too uncertain then to test a sensor against the dead reckoning. '
            'If the robot hardly moved, record a run in which it drives and turns.'
        )


def print_horizons(choices: list[Choice], shares: dict[float, float], limit: float | None) -> None:
    """Print the trade. `shares` are those of the time within the `limit`, by horizon."""
    if choices:
        print('\nA longer horizon catches slower drifts, and widens the bound:')
        heads = ['horizon', 'usual bound', *(f'slowest drift of {x}' for x in choices[0].drifts)]
        rows = [
            [
                f'{each.seconds:.3g} s',
                _amount(each.bound, 'm'),
                *(_amount(x, 'm/s') if x < math.inf else 'never' for x in each.drifts.values()),
                *([f'{shares[each.seconds]:.0%}'] if shares else []),
            ]
            for each in choices
        ]
        print_table([*heads, *['could drive'] * bool(shares)], rows)
    if shares:
        print(
            f'With an alert_limit of {limit:g} m and a horizon of {max(shares):g} s, the robot '
            f'could drive for {shares[max(shares)]:.0%} of the time.'
        )


def _cells(lie: Lie, unit: str, distance: str) -> tuple[str, str]:
    if math.isnan(lie.size):
        return 'too few readings', '-'
    return (
        _amount(lie.size, unit) if math.isfinite(lie.size) else 'never',
        _amount(lie.shift, distance) if math.isfinite(lie.shift) else 'without limit',
    )


def _amount(value: float, unit: str) -> str:
    rounded = float(f'{value:.2g}')
    return f'{rounded:g} {unit}'.rstrip()

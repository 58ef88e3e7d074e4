"""`secest check`."""

import json
import sys
from argparse import Namespace
from contextlib import suppress
from difflib import get_close_matches
from itertools import compress
from typing import Any

from secest_ros.cli.advice import Advice
from secest_ros.cli.configuration import given_config
from secest_ros.compiled import kernel_problem
from secest_ros.config.schema import Config
from secest_ros.config.sharing import shared_topics
from secest_ros.core.engine import Engine
from secest_ros.core.filters.factory import system_for
from secest_ros.core.filters.steady_state import error_bounds
from secest_ros.core.models.groups import Groups, redundancy_of
from secest_ros.core.models.separability import Separability
from secest_ros.core.models.state_space import StateSpace
from secest_ros.errors import BagError, GuaranteeError, printable
from secest_ros.sensors.codecs import check_fields


def run(arguments: Namespace) -> int:
    """Exit with 1 if the estimator would refuse the configuration for want of sensors."""
    config = given_config(arguments)
    with suppress(ModuleNotFoundError):  # a robot may have ROS but not rosbags
        _check_types(config, arguments)
    system = system_for(config)
    redundancy = redundancy_of(system)
    refusal = None
    try:
        Engine(config)
    except GuaranteeError as error:
        refusal = str(error)

    separability = Separability(system, redundancy)
    advice = Advice(config, redundancy, separability, refusal)
    groups = redundancy.members if isinstance(redundancy, Groups) else None
    excluded = redundancy.exclusions()
    excluded = excluded[excluded.sum(axis=1) == redundancy.liars] if groups is None else ~groups
    bounded = (
        system.linear and redundancy.distance > redundancy.liars and not redundancy.reckoned.any()
    )
    slowness = kernel_problem()
    facts = {
        'format': 1,
        'states': list(config.states),
        'sensors': system.names,
        'trusted': [sensor.name for sensor in config.sensors if sensor.trusted],
        'max_attacked': config.max_attacked,
        'linear': system.linear,
        'method': 'bank' if groups is None else 'groups',
        'groups': None if groups is None else [list(compress(system.names, g)) for g in groups],
        'theta': redundancy.theta if redundancy.observable else None,
        'distance': redundancy.distance,
        'correctable': redundancy.correctable,
        'detectable': redundancy.detectable,
        'filters': redundancy.filters,
        'error_bound': error_bounds(system, excluded)
        if bounded and isinstance(system, StateSpace)
        else {'predict': None, 'filter': None},
        'guaranteed': not redundancy.unguaranteed(),
        'unguaranteed': list(redundancy.unguaranteed()),
        'problem': refusal or redundancy.caveat(),
        'if_it_lies': advice.fates(),
        'look_alikes': [each._asdict() for each in separability.look_alikes()],
        'shared_topics': shared_topics(config.streams),
        'kernel': 'numpy' if slowness else 'compiled',
        'kernel_problem': slowness,
    }
    if arguments.json:
        print(json.dumps(facts, indent=2))
    else:
        print(*map(printable, advice.verdict()), sep='\n')
        _print_section('If a sensor lies', advice.fates_in_words())
        _print_section('Warning: noticed, but not named', advice.look_alikes())
        _print_section('Warning: one topic, several sensors', advice.shared_topics())
        _print_section('What to add', advice.additions())
        _print_section('Warning: slow installation', [slowness] if slowness else [])
        if groups is None:
            _print_section(
                "Method: a bank of all hypotheses, with the paper's numbers", _papers_numbers(facts)
            )
        else:
            _print_section('Method: a vote among groups', _of_groups(facts, any(system.ranging)))
    return 1 if refusal else 0


def _print_section(heading: str, lines: list[str]) -> None:
    if lines:
        print(f'\n{heading}:', *(f'  {printable(line)}' for line in lines), sep='\n')


def _check_types(config: Config, arguments: Namespace) -> None:
    from secest_ros.bags.types import BagTypes, stock_types

    types = BagTypes(message_paths=arguments.msg_path)
    packages = {name.partition('/')[0] for name in stock_types()}
    for stream in config.streams:
        try:
            types.store(stream.type)
        except BagError as error:
            misspelt = get_close_matches(stream.type, stock_types(), cutoff=0.92)
            if not misspelt and stream.type.partition('/')[0] not in packages:
                print(f'warning: {stream.key}.fields are not checked. {error}', file=sys.stderr)
                continue
        check_fields(stream.key, stream.type, stream.fields, types)


def _papers_numbers(facts: dict[str, Any]) -> list[str]:
    others = ', with the trusted ones,' if facts['trusted'] else ''
    lines = []
    if facts['theta'] is not None:
        lines += [
            f'Any {facts["theta"]} sensors{others} reveal the state (theta = {facts["theta"]}), '
            f'so the code distance is {facts["distance"]}.',
            f'{facts["correctable"]} attacked sensor(s) can be corrected, and '
            f'{facts["detectable"]} detected.',
        ]
    lines.append(
        f'max_attacked: {facts["max_attacked"]} takes a bank of {facts["filters"]} filters.'
    )
    if (bound := facts['error_bound'])['predict'] is not None:
        lines.append(
            'Mean squared error, summed over the states, with the worst '
            f'{facts["max_attacked"]} left out '
            f'(Theorem 1): {bound["predict"]:.4g} predicting, {bound["filter"]:.4g} filtering.'
        )
    if not facts['linear']:
        lines.append(
            'The model is not linear, so Theorem 1 does not apply. These counts hold '
            'near a typical '
            'state, with the robot moving; they do not rule out a mirror image far away.'
        )
    return lines


def _of_groups(facts: dict[str, Any], has_ranges: bool) -> list[str]:
    liars, sizes = facts['max_attacked'], sorted(map(len, facts['groups']))
    lines = [
        f'A bank of all hypotheses would be too large. The sensors make {len(sizes)} groups of '
        f'{sizes[0]} to {sizes[-1]}, which each see every state; --json lists them.',
        f'A sensor is named when {liars + 1} groups contradict it, so {liars} liars can frame '
        'nobody. The error bound holds under any attack, and is that of a single group.',
        'A lie that averages to nothing, such as noise, is left out but may only be suspected.',
    ]
    if (bound := facts['error_bound'])['filter'] is not None:
        lines.append(
            f"The worst group's mean squared error, over all states: {bound['filter']:.4g}."
        )
    if has_ranges:
        lines.append(
            'While a group hears too few anchors to place the robot, the status is degraded. '
            'The bound is then wider, and naming is slower.'
        )
    return lines

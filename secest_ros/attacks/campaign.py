"""Simulated attacks by kind, size, sensor and seed, each against every estimator."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from secest_ros.attacks.injector import Injector
from secest_ros.attacks.labels import Timeline, labels_of
from secest_ros.attacks.scoring import ErrorScore, NamingScore, is_scored
from secest_ros.attacks.simulator import TRUTH_TOPIC, Simulator
from secest_ros.config.attacks import AttackPlan, build_plan
from secest_ros.config.files import Tree
from secest_ros.config.loader import changed
from secest_ros.config.schema import Config, Stream
from secest_ros.config.stock import FIX, QUANTITIES, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.core.engine import Engine
from secest_ros.core.filters.reference import References
from secest_ros.errors import ConfigError
from secest_ros.sensors.intake import Intake
from secest_ros.sensors.messages import SECOND, Wire
from secest_ros.sensors.synchronizer import TickGrid

DETECTORS = ('sequential', 'block_residue')
SIZED_KINDS = ('bias', 'ramp', 'noise', 'sine', 'spike', 'collude')  # size: in standard deviations
_FIXED_VALUES = {'stamp': 3600.0, 'flood': 40.0, 'delay': 1.0, 'replay': 5.0}
UNSIZED_KINDS = (
    'none',
    'stealthy',
    'frame',
    'mirror',
    'nan',
    'inf',
    'huge',
    'freeze',
    'drop',
    'covariance',
    *_FIXED_VALUES,
)
_EPOCH = 1_000_000 * SECOND


class Case(NamedTuple):
    """One cell of the table."""

    kind: str
    sensor: str | None
    size: float | None


class Outcome(NamedTuple):
    """One estimator's result in one run. The references name nobody and give no bound."""

    mean_squares: Floats
    time_to_name: float | None = None
    wrong_namings: int | None = None
    bound_violations: int | None = None


def cases(kinds: Sequence[str], sizes: Sequence[float], sensors: Sequence[str]) -> list[Case]:
    """List every combination, the clean case first."""
    return [Case('none', None, None)] + [
        Case(kind, sensor, size)
        for kind in kinds
        if kind != 'none'
        for sensor in sensors
        for size in (sizes if kind in SIZED_KINDS else [None])
    ]


def usable_detectors(config: Config) -> list[str]:
    """Give the detectors that this configuration allows."""
    Engine(changed(config, {'detector': 'sequential'}))
    try:
        Engine(changed(config, {'detector': 'block_residue'}))
    except ConfigError:
        return ['sequential']
    return list(DETECTORS)


def plan_for(case: Case, config: Config, seed: int, start: float) -> AttackPlan:
    """Attack the first channel of the case's sensor, from `start` on."""
    if case.sensor is None:
        return AttackPlan((), seed)
    stream = next(each for each in config.streams if each.sensor == case.sensor)
    sensor = next(each for each in config.sensors if each.name == case.sensor)
    size = (case.size or 0.0) * sensor.channels[0].std * abs(sensor.channels[0].scale)
    attack: Tree = {'kind': case.kind, 'start': start}
    peers = [  # the others that measure the same, best first
        other.name
        for other in sorted(config.sensors, key=lambda each: each.channels[0].std)
        if other is not sensor and not other.trusted and _measure_alike(config, stream, other.name)
    ]
    if case.kind in ('stealthy', 'frame'):
        victim = peers[0] if case.kind == 'frame' and peers else None
        attack |= {'kind': 'stealthy', 'sensors': [case.sensor], 'victim': victim}
    elif case.kind == 'mirror':
        attack |= {'sensors': [case.sensor]}
    elif case.kind == 'collude':
        state = next(
            (each for each in stream.quantities if each in config.states), config.states[0]
        )
        liars = [case.sensor, *peers][: max(config.max_attacked, 1)]
        attack |= {'sensors': liars, 'states': [state], 'value': size}
    else:
        value = size if case.kind in SIZED_KINDS else _FIXED_VALUES.get(case.kind)
        attack |= {'topic': stream.topic, 'fields': [_first_field(stream)], 'value': value}
    return build_plan({'seed': seed, 'attacks': {case.kind: attack}}, config)


def run_trial(
    config: Config,
    plan: AttackPlan,
    wire: Wire,
    start: float,
    duration: float,
    detectors: Iterable[str],
) -> dict[str, Outcome]:
    """Simulate once, and score the `duration` seconds from `start` on."""
    engines = {name: Engine(changed(config, {'detector': name})) for name in detectors}
    simulator, intake = Simulator(config, wire, plan.seed), Intake(config, wire)
    engine = next(iter(engines.values()))
    references = References(engine.system, engine.redundancy.reckoned)
    timeline = Timeline(config)
    begin = _EPOCH + round(start * SECOND)
    timeline.note(begin, labels_of(each for each in plan.attacks if each.enabled))
    errors = ErrorScore(config)
    namings = {name: NamingScore(config, timeline) for name in engines}

    truths: dict[int, Floats] = {}
    for time, topic, raw in _messages(config, plan, simulator, wire, start + duration, truths):
        for tick in intake.receive(topic, raw, time) if topic else intake.advance(time):
            estimates = {name: engine.step(tick.readings) for name, engine in engines.items()}
            liars = timeline.liars(tick.time)
            states = references.step(tick.readings, liars)
            for name, estimate in estimates.items():
                namings[name].add(tick.time, estimate)
                states[name] = estimate.state
            truth = truths.pop(tick.time, None)
            counts = all(is_scored(estimate, liars) for estimate in estimates.values())
            if tick.time >= begin and truth is not None and counts:
                errors.add(truth, states, {name: each.bound for name, each in estimates.items()})

    outcomes = {name: Outcome(squares) for name, squares in errors.mean_squares().items()}
    if not outcomes:
        raise ConfigError('The estimator never left `initializing`. Give a longer --duration.')
    for name, score in namings.items():
        delay = score.time_to_name(timeline.episodes[0]) if timeline.episodes else None
        outcomes[name] = Outcome(
            outcomes[name].mean_squares, delay, score.wrong, errors.violations(name)
        )
    return outcomes


def summarise(case: Case, runs: list[dict[str, Outcome]]) -> Iterator[dict[str, Any]]:
    """Pool the seeds of one case. The ratio is that of the state which fares worst."""
    oracle = np.sum([run['oracle'].mean_squares for run in runs], axis=0)
    for name in (each for each in (*DETECTORS, 'plain', 'gated') if each in runs[0]):
        outcomes = [run[name] for run in runs]
        ratios = np.sum([each.mean_squares for each in outcomes], axis=0) / np.maximum(
            oracle, 1e-300
        )
        delays = [each.time_to_name for each in outcomes if each.time_to_name is not None]
        names = name in DETECTORS
        yield case._asdict() | {
            'estimator': name,
            'runs': len(runs),
            'mse_over_oracle': float(ratios.max()),
            'named_runs': len(delays) if names else None,
            'median_time_to_name': float(np.median(delays)) if delays else None,
            'longest_time_to_name': max(delays, default=None),
            'wrong_namings': sum(each.wrong_namings or 0 for each in outcomes) if names else None,
            'bound_violations': sum(each.bound_violations or 0 for each in outcomes)
            if names
            else None,
        }


def smallest_caught(
    rows: list[dict[str, Any]], detector: str
) -> dict[tuple[str, str], float | None]:
    """Give, per kind and sensor, the smallest size that was named in every run."""
    smallest: dict[tuple[str, str], float | None] = {}
    for row in rows:
        if row['size'] is not None and row['estimator'] == detector:
            key = row['kind'], row['sensor']
            caught = row['size'] if row['named_runs'] == row['runs'] else None
            smallest[key] = smallest.get(key) or caught
    return smallest


def _messages(
    config: Config,
    plan: AttackPlan,
    simulator: Simulator,
    wire: Wire,
    seconds: float,
    truths: dict[int, Floats],
) -> Iterator[tuple[int, str, Any]]:
    """Give the attacked messages, with an empty topic for each tick so that time passes."""
    injector = Injector(plan, simulator.types, wire, config)
    injector.restart(_EPOCH)
    grid = TickGrid(config.frequency)
    first = grid.nearest(_EPOCH)
    for tick in range(first, first + config.ticks(seconds)):
        time = grid.time_of(tick)
        messages = list(simulator.step(time))
        truths[time] = simulator.truth
        yield from injector.release(time)
        for topic, raw in messages:
            if topic != TRUTH_TOPIC:
                yield from injector.process(topic, raw, time)
        yield time, '', None


def _measure_alike(config: Config, stream: Stream, sensor: str) -> bool:
    return any(
        other.sensor == sensor and other.quantities[:1] == stream.quantities[:1]
        for other in config.streams
    )


def _first_field(stream: Stream) -> str:
    if stream.fields:
        return stream.fields[0]
    # Of an orientation, an attack on a field can turn only the yaw.
    part, axis = QUANTITIES[stream.quantities[0]]
    if stream.type == FIX:
        return ('east', 'north', 'up')[axis]
    if stream.rotation is not None and part not in ('position', 'orientation'):
        axis = int(np.abs(stream.rotation[axis]).argmax())
    leaf = 'yaw' if part == 'orientation' else 'xyz'[axis]
    return f'{STOCK[stream.type][part].path}.{leaf}'.lstrip('.')

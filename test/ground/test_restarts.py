"""A checkpoint brings back the pose, the learnt errors and the verdicts, and no false certainty."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest

from proving_ground import direct
from proving_ground.calibrations import calibrated
from proving_ground.faults import change
from proving_ground.robot import Robot
from proving_ground.signals import sample, within
from proving_ground.topics import GNSS, TRUTH
from proving_ground.world import simulate
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from support import column

pytestmark = pytest.mark.slow

LIE, PARKED, SECONDS = (30.0, 60.0), (36.0, 52.0), 75.0
NIGHT = 12 * 3600.0


class Run:
    """A drive whose receiver may lie, and a copy of the estimator from every even second of it."""

    def __init__(self, kit, lie, parks):
        self.config = calibrated(1, kit)
        clean = simulate(Robot.draw(1), (1, 2), kit, SECONDS, script=[(*PARKED, 0)] * parks)
        shift = change(
            GNSS, 'position', lambda t, old: old + np.outer(within(t, *LIE), [lie, 0, 0])
        )
        self.ticks, self.truth = direct.ticks_of(self.config, shift(clean)), clean[TRUTH]
        self.engines, engine = {}, Engine(self.config)
        for tick in self.ticks[: self.index(50) + 1]:
            engine.step(tick.readings)
            if round(tick.time, 3) % 2 == 0:
                self.engines[round(tick.time)] = deepcopy(engine)

    def index(self, time):
        return int(np.searchsorted([tick.time for tick in self.ticks], time))

    def restarted(self, at, age):
        engine, (checkpoint, _) = Engine(self.config), self.engines[at].checkpoint()
        engine.resume(checkpoint, age)
        return engine

    def go_on(self, engine, start, end=SECONDS - 1):
        """Give the estimates and their errors. The bound must hold for each."""
        ticks = self.ticks[self.index(start) : self.index(end)]
        estimates, times = [engine.step(each.readings) for each in ticks], column(ticks, 'time')
        true = sample(times, self.truth['stamp'], self.truth['position'])
        errors = np.linalg.norm(column(estimates, 'state')[:, :2] - true[:, :2], axis=1)
        assert (errors <= column(estimates, 'horizontal_bound')).all()
        return estimates, errors


@cache
def run_of(kit, lie=0.0, parks=False):
    return Run(kit, lie, parks)


def yaw_miss(run, estimate, at):
    """Against the estimator that was never stopped."""
    yaw, engine = run.config.states.index('yaw'), run.engines[at]
    kept = engine.bank.report(np.array([engine.published]))[0][0]
    return abs(np.angle(np.exp(1j * (estimate.state[yaw] - kept[yaw]))))


@pytest.mark.parametrize('kit', ['gps', 'flat'])
@pytest.mark.parametrize(('at', 'gap'), [(28, 4), (34, 1), (38, 3), (40, 12), (50, 12)])
def test_a_restart_under_a_lie_keeps_the_bound_and_costs_no_honest_receiver(kit, at, gap):
    run = run_of(kit, 25.0)
    estimates, errors = run.go_on(run.restarted(at, gap), at + gap)
    assert (estimates[-1].status, estimates[-1].attacked) == ('ok', ())
    assert errors[-1] < 5


@pytest.mark.parametrize('second', [42.0, 48.0])
def test_a_second_restart_loses_nothing_either(second):
    run = run_of('gps', 25.0)
    engine = run.restarted(32, 7)
    run.go_on(engine, 39, second)
    checkpoint, age = engine.checkpoint()
    (engine := Engine(run.config)).resume(checkpoint, age + 2)
    estimates, errors = run.go_on(engine, second + 2)
    assert (estimates[-1].status, errors[-1] < 5) == ('ok', True)


def test_a_cold_start_under_the_same_lie_is_sure_of_something_wrong():
    run = run_of('gps', 25.0)
    engine = Engine(run.config)
    with pytest.raises(AssertionError):
        run.go_on(engine, 41, 45)
    assert not engine.is_checked


def test_a_pause_that_is_caught_up_on_costs_no_honest_receiver():
    run = run_of('gps', 25.0)
    engine, silence = deepcopy(run.engines[38]), run.ticks[0].readings.values * np.nan
    for _ in range(run.config.ticks(8)):
        engine.step(Readings(silence))
    assert run.go_on(engine, 46)[0][-1].attacked == ()


@pytest.mark.parametrize('kit', ['rtk', 'flat'])
def test_a_parked_robot_has_its_heading_at_once(kit):
    run = run_of(kit, parks=True)
    engine = run.restarted(42, NIGHT)
    parked, _ = run.go_on(engine, 44, 47)
    assert (parked[-1].status, engine.is_checked) == ('ok', True)
    assert yaw_miss(run, parked[-1], 42) < 0.05
    assert {each.status for each in run.go_on(engine, 47)[0]} == {'ok'}
    assert run.go_on(Engine(run.config), 44, 47)[0][-1].status == 'initializing'


def test_a_liar_stays_named_through_a_night():
    run = run_of('gps', 15.0, parks=True)
    engine = run.restarted(42, NIGHT)
    run.go_on(engine, 44, 46)
    estimates, errors = run.go_on(engine, 46, LIE[1])
    assert {each.attacked for each in estimates} == {('fix',)}
    assert errors.max() < 5
    assert run.go_on(engine, LIE[1])[0][-1].status == 'ok'


@pytest.mark.parametrize('metres', [0.0, 300.0], ids=['turned round', 'moved by van'])
def test_a_stale_checkpoint_names_nobody(metres):
    run = run_of('rtk', parks=True)
    checkpoint, engine = run.engines[42].checkpoint()[0], Engine(run.config)
    moved = checkpoint.state + np.array([metres, 0, 0, 0, 0, 2.0, *[0] * 6])
    engine.resume(checkpoint._replace(state=moved), NIGHT)
    estimates, errors = run.go_on(engine, 44)
    assert not any(each.attacked for each in estimates)
    assert (estimates[-1].status, engine.is_checked) == ('ok', not metres)
    assert errors[-1] < 0.2


def test_the_learnt_errors_come_back_vaguer_with_time():
    run = run_of('rtk')
    (channel,), (state,) = run.engines[40].system.errors.scale

    def scale(engine):
        return engine.bank.state[0, state], engine.bank.covariance[0, state, state]

    engines = run.restarted(40, 100.0), run.restarted(40, 3000.0), Engine(run.config)
    for engine in engines:
        run.go_on(engine, 41, 42.2)
    (soon, tight), (_, loose), (_, cold) = map(scale, engines)
    assert run.engines[40].system.channels[channel].role == 'speed'
    assert abs(soon - scale(run.engines[40])[0]) < tight**0.5
    assert 4 * tight < loose < cold

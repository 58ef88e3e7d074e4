"""The events do what they tell the judge, and the judge sees what goes wrong."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from proving_ground.drive import Drive
from proving_ground.events.catalogue import CHOICES, draw, usable
from proving_ground.events.rare_faults import ferry, lift, slide
from proving_ground.events.scene import Event, Scene
from proving_ground.judging import GRACE, judge, shortfalls
from proving_ground.kits import KITS
from proving_ground.signals import within
from proving_ground.topics import GNSS, IMU, WHEELS
from proving_ground.track import Track

KINDS = CHOICES['more'].everyday | CHOICES['more'].attacks


@pytest.mark.parametrize('kit', KITS)
def test_a_culprit_is_wrong_only_when_the_oracle_is_spared_it(kit):
    clean = Drive(3, kit, seconds=110).simulate()[1]
    for kind in usable(KINDS, kit):
        event = kind(Scene(np.random.default_rng(1), 30.0, kit))
        run, changes = event.fault(clean), 0
        for topic, table in run.items():
            stamps, kept = table['stamp'], np.isin(clean[topic]['stamp'], table['stamp'])
            differs = np.zeros(len(stamps), dtype=bool)
            for key, column in table.items():
                is_same = np.isclose(column, clean[topic][key][kept], rtol=0, atol=1e-9)
                differs |= ~is_same.reshape(len(stamps), -1).all(axis=1)
            changes += differs.sum() + (~kept).sum()
            assert not differs[stamps < event.start].any(), event.name
            if event.culprit and not event.is_lasting:
                for span in event.withheld if topic == event.culprit else ():
                    differs &= ~within(stamps, *span)
                assert not differs.any(), event.name
        assert changes or event.script or event.shoves, event.name


@pytest.mark.parametrize('kind', [slide, lift, ferry])
def test_a_shove_moves_the_robot_but_not_its_wheels(kind):
    event = kind(Scene(np.random.default_rng(2), 5.0, 'floor'))
    parked = Event('parked', 0, 70, script=((0, 70, 0),))
    truth, run, _ = Drive(3, 'floor', [parked, event], seconds=round(event.end + 2)).simulate()
    (shove,) = event.shoves
    way = np.array(shove.velocity) * (shove.end - shove.start - shove.edge)
    moved = Rotation.from_quat(truth['attitude'][0]).inv().apply(truth['position'][-1])
    assert moved == pytest.approx(way, abs=0.02)
    assert not run[WHEELS]['speed'].any()
    assert (
        np.linalg.norm(run[IMU]['force'] - run[IMU]['force'][:50].mean(axis=0), axis=1).max() > 0.1
    )


def test_the_basic_draw_stays_what_the_documented_figures_were_measured_on():
    assert str(Drive.drawn(1, 'gps', 14)) == 'kerb 52-52, freeze 65-113'
    assert str(Drive.drawn(21, 'rtk', 5)) == 'outage 58-69, drift 82-123'


@pytest.mark.parametrize('choice', CHOICES)
def test_events_follow_each_other(choice):
    drives = [draw(1, kit, number, choice) for kit in KITS for number in range(24)]
    assert {len(events) for events in drives} == ({2} if choice == 'basic' else {2, 3})
    for events in drives:
        times = [time for event in events for time in (event.start, event.end)]
        assert times == sorted(times)


def test_the_judge_counts_each_shortfall():
    time, zeros = np.arange(0, 200, 0.5), np.zeros((400, 3))
    truth = {'stamp': time, 'position': zeros, 'attitude': np.tile([0, 0, 0, 1], (400, 1))}
    named = {WHEELS: within(time, 40, 43), GNSS: within(time, 51, 70 + GRACE + 5)}
    status = np.where(within(time, 0, 32), 'initializing', 'ok')
    position = np.outer(within(time, 100, 104), [3, 4])
    track = Track(time, position, zeros[:, 0], zeros + 2, status, named, {})
    figures = judge([Event('lie', 50, 70, culprit=GNSS)], truth, track)
    assert figures == {
        'framed': 3,
        'locked out': 5,
        'outside': 4,
        'idle': 2,
        'worst': 5,
        'bound': 2,
    }
    perfect = dict.fromkeys(figures, 0)
    assert shortfalls('rtk', perfect, perfect) == []
    assert shortfalls('rtk', figures, perfect) == [
        'framed',
        'locked out',
        'outside',
        'idle',
        'astray',
    ]
    assert shortfalls('rtk', perfect, perfect | {'worst': 6}) == ['astray']

"""What the verdict says of runs in which nobody is named, and how the truth is timed."""

import re

import numpy as np
import pytest

from secest_ros import load_config
from secest_ros.bags.storage.base import Topic
from secest_ros.bags.types import BagTypes
from secest_ros.bags.writer import write_bag
from secest_ros.sensors.messages import SECOND, set_stamp
from support import LIDAR, example, results, save

POINT = 'geometry_msgs/msg/PointStamped'
START, DAYS = 1.7e9, 40 * 86400.0


def write_points(path, rows):
    """Rows are the seconds of arrival and of the stamp, the topic, and x."""
    types = BagTypes()
    message = types.blank(POINT)
    with write_bag(path, types, 'mcap', replace=False) as bag:
        for arrival, stamp, topic, message.point.x in sorted(rows):
            set_stamp(message, round(stamp * 1e3) * 10**6)
            time = round(arrival * 1e3) * SECOND // 1000
            bag.write(Topic(f'/{topic}', POINT), time, types.encode(message, POINT))
    return path


def line(folder, names, **entry):
    entry |= {'type': POINT, 'measures': ['x'], 'std': 0.05}
    parameters = {
        'frequency': 10,
        'best_effort': len(names) < 3,
        'model': {'type': 'constant_velocity', 'axes': ['x'], 'process_noise': 10},
        'sensors': {name: entry | {'topic': f'/{name}'} for name in names},
    }
    return save(folder / 'c.yaml', parameters)


def test_the_summary_and_the_report_explain_a_naming(secest, tmp_path):
    random, names = np.random.default_rng(0), ('a', 'b', 'c<i>')
    rows = [
        (START + t, START + t, name, random.normal(0, 0.05) - 3 * (name == 'c<i>' and 4 <= t < 8))
        for t in np.arange(150) / 10
        for name in names
    ]
    bag = write_points(tmp_path / 'bag', rows)
    assert secest('replay', bag, '--config', line(tmp_path, names), '--out', tmp_path)[0] == 0
    *_, named, believed = results(tmp_path)[0]['events']
    assert [named[key] for key in ('kind', 'sensor', 'axis', 'unit')] == ['named', 'c<i>', 'x', 'm']
    assert (named['size'], named['onset']) == pytest.approx((-3, 4), abs=0.11)
    assert (believed['kind'], 4 < named['time'] < 8 < believed['time']) == ('believed', True)
    assert f'<td>c&lt;i&gt;</td><td>{named["time"]:.2f} s' in (tmp_path / 'report.html').read_text()


def test_a_sensor_that_is_switched_off_is_not_used_and_not_missed(secest, tmp_path):
    rows = [(START + t, START + t, name, 9.0 * (name == 'c')) for t in range(40) for name in 'abc']
    tree = load_config(line(tmp_path, 'abc')).tree | {'frequency': 1}
    tree['sensors']['c']['enabled'] = False
    bag, config = write_points(tmp_path / 'bag', rows), save(tmp_path / 'c.yaml', tree)
    assert secest('replay', bag, '--config', config, '--out', tmp_path)[0] == 0
    summary, estimates = results(tmp_path)
    assert (summary['events'], summary['warnings'], summary['messages']['c']['used']) == ([], [], 0)
    assert (estimates[-1]['status'], float(estimates[-1]['x'])) == ('degraded', 0)


def test_an_attack_that_cannot_be_pinned_on_one_sensor_gets_its_time_and_suspects(secest, tmp_path):
    """Of two sensors that creep apart, either may be the liar."""
    random = np.random.default_rng(0)
    rows = [
        (START + t, START + t, name, random.normal(0, 0.05) + 0.05 * max(t - 5, 0) * (name == 'a'))
        for t in np.arange(200) / 10
        for name in 'ab'
    ]
    bag = write_points(tmp_path / 'bag', rows)
    output = secest('replay', bag, '--config', line(tmp_path, 'ab'), '--out', tmp_path)[1]
    summary, ticks = results(tmp_path)
    times = [float(row['time']) - START for row in ticks if row['status'] == 'attack']
    alarm = summary['alarms']['unnamed_attack']
    assert not summary['named']
    assert len(times) > 50
    assert [alarm[key] for key in ('first', 'last', 'seconds')] == pytest.approx(
        [times[0], times[-1], len(times) / 10]
    )
    assert output.startswith('An attack was detected, but no sensor was named.\n')
    assert f'The liar was unknown for {len(times) / 10:.1f} s' in output
    assert f' {times[0]:.1f} s' in output
    assert sorted(alarm['suspected']) == ['a', 'b']
    assert re.search(r'suspected: [ab]\b.*, [ab]\b', output)


def test_silence_and_too_many_liars_get_their_times(secest, rover_bag, tmp_path):
    gps = {'topic': '/gps', 'kind': 'bias', 'fields': ['point.x'], 'value': -30}
    lies = {
        'gap': LIDAR | {'kind': 'drop', 'start': 1, 'end': 3},
        'again': LIDAR | {'kind': 'drop', 'start': 4, 'end': 5},
        'left': gps | {'start': 6},
        'right': LIDAR | {'kind': 'bias', 'value': 20, 'start': 6},
    }
    files = '--config', save(tmp_path / 'c.yaml', example('rover'))
    files += '--attack', save(tmp_path / 'a.yaml', {'attacks': lies})
    output = secest('replay', rover_bag, *files, '--end', 7, '--out', tmp_path)[1]
    assert 'in 2 spells between 1.5 s and 5.0 s (silent: lidar)' in output
    assert 'No explanation fitted the readings for 0.9 s from 6.1 s' in output


def fast_run(folder, sensors_lag, truth_stamp, truth_latency=0.0):
    """At 3 m/s, a truth that is timed 0.1 s wrong is six deviations off."""
    random, rows = np.random.default_rng(1), []
    for t in np.arange(60) / 10:
        rows += [
            (START + t, START + t - sensors_lag, name, 3 * t + random.normal(0, 0.05))
            for name in 'abc'
        ]
        rows.append((START + t + truth_latency, truth_stamp(START + t), 'truth', 3 * t))
    config = line(folder, 'abc', stamp='receive' if sensors_lag else 'header')
    return write_points(folder / 'bag', rows), '--config', config, '--truth', '/truth'


CLOCKS = {
    'all days behind': (DAYS, lambda t: t - DAYS),
    'all a little ahead': (-0.4, lambda t: t + 0.4),
    'truth days ahead': (0, lambda t: t + DAYS),
    'truth in TAI': (0, lambda t: t + 37),
    'truth since boot': (0, lambda t: t - START + 100),
    'truth unstamped': (0, lambda t: 0),
    'truth late but right': (0, lambda t: t, 0.6),
    'sensors days behind, truth late but right': (DAYS, lambda t: t, 0.6),
    'first stamp zero, then late but right': (0, lambda t: t * (t > START), 0.6),
    'truth jumps by days': (0, lambda t: t - DAYS * (t > START + 3)),
}


@pytest.mark.parametrize('clocks', CLOCKS)
def test_truth_on_any_clock_scores_the_replay(secest, tmp_path, clocks):
    secest('replay', *fast_run(tmp_path, *CLOCKS[clocks]), '--out', tmp_path)
    summary, rows = results(tmp_path)
    errors = [
        float(row['x']) - 3 * (float(row['time']) - START)
        for row in rows
        if row['status'] != 'initializing'
    ]
    expected = np.sqrt(np.mean(np.square(errors)))
    assert summary['errors']['secure']['rmse'] == pytest.approx(expected, rel=0.05)
    has_own_clock = clocks in ('truth days ahead', 'truth in TAI', 'truth since boot')
    assert ['timed by arrival' in each for each in summary['warnings']] == [True] * has_own_clock


@pytest.mark.parametrize('clocks', ['all days behind', 'truth in TAI'])
def test_truth_on_another_clock_serves_a_calibration(secest, tmp_path, clocks):
    out = tmp_path / 'fitted.yaml'
    assert secest('calibrate', *fast_run(tmp_path, *CLOCKS[clocks]), '--out', out)[0] == 0
    assert all(0.03 < sensor.channels[0].std < 0.1 for sensor in load_config(out).sensors)

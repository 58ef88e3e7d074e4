"""A planar robot whose drivers have the habits of real ones, from its bag to the estimates."""

import numpy as np
import pytest

import small_bags as bags
from secest_ros import load_config
from support import example, results, save


@pytest.fixture
def replay(secest, tmp_path):
    """Replay the packaged planar robot, with some of its sensors or parameters replaced."""

    def run(sensors, **changes):
        usual = {'/fix': bags.fix(), '/wheel/odometry': bags.odometry(), '/imu/data': bags.imu()}
        bag = bags.write(tmp_path / 'bag', usual | sensors)
        tree = example(
            'planar', datum=list(bags.DATUM), sensors__gps__position=[0, 0, 0], **changes
        )
        file = save(tmp_path / 'robot.yaml', tree)
        code, _, errors = secest('replay', bag, '--config', file, '--out', tmp_path / 'out')
        assert code == 0, errors
        return results(tmp_path / 'out')

    return run


def numbers(rows, key):
    return np.array([float(row[key]) for row in rows])


def test_a_cold_receivers_zeros_are_no_position_and_no_datum(replay, secest, tmp_path):
    summary, rows = replay({'/fix': bags.fix(cold_until=8.0)})
    place = complex(numbers(rows, 'x')[-1], numbers(rows, 'y')[-1])
    assert abs(place - bags.place(numbers(rows, 'time')[-1] - bags.START)) < 1
    assert not summary['named']
    assert secest('init', tmp_path / 'bag', '--out', tmp_path / 'draft.yaml')[0] == 0
    assert load_config(tmp_path / 'draft.yaml').datum[:2] == pytest.approx(bags.DATUM[:2], abs=0.01)


@pytest.mark.parametrize(('spacing', 'max_delay'), [(5e-3, 0.05), (5e-3, 0.5), (1e-4, 0.05)])
def test_a_punctual_imu_at_200_hz_is_not_late(replay, spacing, max_delay):
    """Its messages come evenly, or in bunches of 20."""
    stamps = np.add.outer(np.arange(0, bags.SECONDS, 0.1), np.arange(20) * spacing).ravel()
    summary, _ = replay({'/imu/data': bags.imu().at(stamps, stamps + 0.003)}, max_delay=max_delay)
    assert summary['messages']['imu']['used'] >= 10 * bags.SECONDS - 1
    assert not [warning for warning in summary['warnings'] if 'late' in warning]


def test_a_heading_clockwise_from_north_is_read_by_scale_and_offset(replay):
    entry = {'topic': '/heading', 'type': 'sensor_msgs/msg/Imu', 'measures': ['yaw'], 'std': 0.02}
    entry |= {'scale': -1.0, 'offset': np.pi / 2}
    heading = bags.imu(zero=np.pi / 2, sense=-1, has_gyro=False)
    summary, rows = replay({'/heading': heading}, sensors__heading=entry)
    rows = [row for row in rows if row['status'] != 'initializing']
    turned = numbers(rows, 'yaw') - bags.yaw(numbers(rows, 'time') - bags.START)
    assert np.abs(np.angle(np.exp(1j * turned), deg=True)).max() < 5
    assert not summary['named']
    assert rows[-1]['status'] == 'ok'

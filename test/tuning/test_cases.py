"""The small bags of faults met on real recordings, from `init` to the verdict."""

import re

import numpy as np
import pytest

import awkward_bags
from secest_ros import load_config
from support import results, save


class User:
    """Takes one bag through the commands."""

    def __init__(self, secest, bag):
        self._secest, self.bag, self.file = secest, bag, bag.parent / 'draft.yaml'
        self.said = ''
        self._run('init', '--out', self.file)

    @property
    def sensors(self):
        return {each['topic']: each for each in load_config(self.file).tree['sensors'].values()}

    def init(self, *options):
        self._run('init', '--out', self.file, '--force', *options)

    def calibrate(self, *options):
        draft, self.file = self.file, self.bag.parent / 'calibrated.yaml'
        self._run('calibrate', '--config', draft, '--out', self.file, *options)

    def replay(self, *options, **lie):
        folder = self.bag.parent
        if lie:
            attack = {'attacks': {'lie': {'kind': 'bias'} | lie}}
            options += '--attack', save(folder / 'attack.yaml', attack)
        self._run('replay', '--config', self.file, '--out', folder / 'out', *options)
        return results(folder / 'out')

    def _run(self, command, *options):
        code, output, errors = self._secest(command, self.bag, *options)
        assert code == 0, errors
        self.said = ' '.join((output + errors).split())


@pytest.fixture
def user(secest, tmp_path):
    def drafted(bag):
        return User(secest, awkward_bags.write(tmp_path / bag.__name__, bag))

    return drafted


def test_a_receiver_with_an_imu_that_feels_nothing(user):
    case = user(awkward_bags.gnss_imu)
    assert case.replay()[1][-1]['status'] == 'ok'
    case.init('--topics', '/fix', '/imu/data')
    assert case.replay()[1][-1]['status'] == 'ok'


def test_a_fast_sensor_gets_no_warning(user):
    assert user(awkward_bags.fast_sensor).replay()[0]['warnings'] == []


def test_odometry_with_only_a_twist_is_accounted_for(user):
    case = user(awkward_bags.twist_only)
    assert '/wheel/odometry' in case.sensors or '/wheel/odometry' in case.said


def test_a_skid_steer_gets_a_scale_and_keeps_watch_on_its_gyro(user):
    case = user(awkward_bags.skid_steer)
    case.calibrate('--end', 40)
    wheels = case.sensors['/odom']
    assert wheels['scale'][wheels['measures'].index('vyaw')] == pytest.approx(1.6, abs=0.02)
    assert np.abs(wheels.get('offset', 0)).max() < 0.01
    assert {row['status'] for row in case.replay()[1]} == {'initializing', 'ok'}
    for start in 20, 45:  # in the turns, and at rest
        bias = {'topic': '/imu/data', 'fields': ['angular_velocity.z'], 'value': 0.1}
        rows = case.replay(**bias, start=start)[1]
        rate = load_config(case.file).frequency
        soon = rows[round(start * rate) : round((start + 10) * rate)]
        assert any(row['status'] != 'ok' and row['suspected'] for row in soon), start


def test_the_verdict_gives_the_suspects_among_anchors_in_a_square(user):
    case = user(awkward_bags.square)
    case.calibrate('--end', 25)
    summary = case.replay('--start', 25, '--truth', '/truth')[0]
    assert re.search(r'attack.*anchor1', summary['verdict'], flags=re.IGNORECASE)
    assert set(summary['named']) <= {'anchor1'}


def test_truth_on_another_clock(user):
    case = user(awkward_bags.other_clock)
    assert case.replay('--truth', '/truth')[0]['errors']['secure']['rmse'] < 0.1
    case.calibrate('--truth', '/truth')
    np.testing.assert_allclose([each['std'] for each in case.sensors.values()], 0.1, rtol=0.2)


def test_a_spoofed_receiver_cannot_vouch_for_itself(user):
    case = user(awkward_bags.spoofed_receiver)
    assert case.sensors['/gps/fix']['device'] == case.sensors['/gps/vel']['device']
    case.calibrate('--end', 70)
    rows = case.replay('--start', 70)[1]
    ages = np.array([float(row['time']) for row in rows]) - float(rows[0]['time'])
    is_ok = np.array([row['status'] == 'ok' for row in rows])
    assert is_ok[(ages > 15) & (ages < 19)].all()
    assert not is_ok[ages > 22].any()


def test_a_lone_receiver_keeps_the_error_that_it_claims(user):
    case = user(awkward_bags.lone_gnss)
    case.calibrate('--end', 90)
    fix = case.sensors['/gps/fix']
    assert np.hypot(fix['std'], fix['bias_std']).min() > 1.49
    assert case.replay('--start', 90, '--truth', '/truth')[0]['bound_violations'] == 0


def test_a_topic_with_a_hyphen(user):
    case = user(awkward_bags.hyphen)
    assert case.replay()[1][-1]['status'] == 'ok'
    assert any('ORB-SLAM' in topic for topic in case.sensors)


def test_one_anchors_shadow_does_not_blind_the_others(user):
    case = user(awkward_bags.one_shadow)
    case.calibrate('--truth', '/truth', '--end', 25)
    assert re.search(r'anchor4 disagrees .* from (9\.9|10\.\d) to (11\.\d|12\.0) s', case.said)
    np.testing.assert_allclose([each['std'] for each in case.sensors.values()], 0.03, rtol=0.25)
    lie = {'topic': '/anchor1/range', 'fields': ['range'], 'value': 0.3, 'start': 30}
    assert list(case.replay('--start', 20, **lie)[0]['named']) == ['anchor1']

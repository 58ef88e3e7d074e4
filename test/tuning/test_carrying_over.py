"""`secest init` on a robot_localization file."""

import numpy as np
import pytest
import yaml

import small_bags as bags
from secest_ros import load_config
from small_bags import changed, fix, imu, odometry, point


def fused(*names):
    order = 'x y z roll pitch yaw vx vy vz vroll vpitch vyaw ax ay az'
    return [each in names for each in order.split()]


EKF = {
    'two_d_mode': True,
    'frequency': 10.0,
    'odom0': 'odom',
    'odom0_config': fused('vx', 'vy'),
    'imu0': 'imu',
    'imu0_config': fused('yaw', 'vyaw'),
}


@pytest.fixture
def carried(secest, drafted, tmp_path):
    """Draft from a robot_localization file, to replay a bag with."""

    def carry(sensors, **nodes):
        draft, source = drafted(sensors), tmp_path / 'ekf.yaml'
        source.write_text(yaml.safe_dump({n: {'ros__parameters': p} for n, p in nodes.items()}))
        code, draft.said, _ = secest('init', source, '--out', draft.file, '--force')
        assert code == 0
        draft.tree = load_config(draft.file).tree
        return draft

    return carry


@pytest.mark.parametrize('shape', [np.asarray, np.diag], ids=['diagonal', 'full'])
def test_only_tuned_process_noise_is_carried_over(carried, shape):
    noise = [0.05] * 6 + [0.4, 0.025, 0.04, 0.01, 0.01, 0.3] + [0.01] * 3
    ekf = EKF | {'process_noise_covariance': shape(noise).ravel().tolist()}
    assert carried({'/a': point()}, ekf=ekf).tree['model']['process_noise'] == [0.4, 1.0, 0.3]


def test_a_relative_pose_starts_at_the_origin(carried):
    ekf = {key: EKF[key] for key in ('two_d_mode', 'frequency', 'odom0')}
    ekf |= {'odom0_config': fused('x', 'y', 'yaw'), 'odom0_relative': True}
    draft = carried({'/odom': odometry(twist=None)}, ekf=ekf)
    # The map is the first pose, so the miss is the chord of that turn.
    position, yaw = draft.replay(origin=0j)
    assert yaw == pytest.approx(bags.yaw(0), abs=0.1)
    assert position == pytest.approx(2 * np.sin(yaw / 2) * abs(bags.place(bags.SECONDS)), abs=0.5)


@pytest.mark.parametrize('datum', [None, [*bags.DATUM[:2], 0.3]])
def test_navsat_transform_gives_the_fix_the_datum_and_the_yaws_zero(carried, datum):
    navsat = {'yaw_offset': 1.2, 'magnetic_declination_radians': 0.2}
    navsat |= {'datum': datum, 'wait_for_datum': True} if datum else {}
    ekf = EKF | {'odom1': 'odometry/gps', 'odom1_config': fused('x', 'y')}
    sensors = {'/gps/fix': fix(), '/odom': odometry(), '/imu': imu(zero=-1.7 if datum else -1.4)}
    draft = carried(sensors, ekf=ekf, navsat_transform=navsat)
    position, yaw = draft.replay()
    assert (position < (0.3 if datum else 1.5), yaw < 0.05) == (True, True)
    assert draft.tree.get('datum') == (datum and [*datum[:2], 0])


def test_a_datum_counts_only_with_wait_for_datum(carried):
    ekf = EKF | {'odom1': 'odometry/gps', 'odom1_config': fused('x', 'y')}
    draft = carried({'/a': point()}, ekf=ekf, navsat={'datum': [*bags.DATUM[:2], 0.3]})
    assert ('datum' in draft.tree, 'wait_for_datum' in draft.reason('datum')) == (False, True)


@pytest.mark.parametrize('removes', [True, False, None])
def test_an_ekf_that_removes_no_gravity_gets_an_imu_that_has_none(carried, removes):
    def lighten(message, time, noise):
        message.linear_acceleration.z -= 9.81 * (not removes)

    ekf = EKF | {'two_d_mode': False, 'odom1': 'odometry/gps', 'odom1_config': fused('x', 'y')}
    ekf |= {'imu0_config': fused('yaw', 'vyaw', 'ax', 'ay', 'az')}
    ekf |= {} if removes is None else {'imu0_remove_gravitational_acceleration': removes}
    weighed = changed(imu(feels=True, zero=0.0), lighten)
    sensors = {'/gps/fix': fix(), '/odom': odometry(), '/imu': weighed}
    draft = carried(sensors, ekf=ekf, navsat_transform={'delay': 0.0})
    assert ('gravity_removed' in draft.tree['sensors']['imu0']) == (not removes)
    assert draft.replay()[0] < 1.5


def test_navsat_transform_stays_if_another_input_needs_its_frame(carried):
    ekf = EKF | {'odom1': 'odometry/gps', 'odom1_config': fused('x', 'y')}
    ekf |= {'pose0': 'amcl_pose', 'pose0_config': fused('x', 'y')}
    draft = carried({'/a': point()}, ekf=ekf, navsat={'yaw_offset': 1.2})
    assert draft.tree['sensors']['odom1']['topic'] == 'odometry/gps'
    assert 'pose0' in draft.reason('yaw_offset')


@pytest.mark.parametrize(
    ('filters', 'expected'),
    [
        ([{}], {'publish_odom_tf', 'publish_local_odometry'}),
        ([{'publish_tf': False}], {'publish_local_odometry'}),
        ([{'world_frame': 'map'}], {'publish_tf', 'set_pose_topic'}),
        (
            [{}, {'world_frame': 'map', 'transform_time_offset': 0.1}],
            {'publish_odom_tf', 'publish_local_odometry', 'publish_tf', 'set_pose_topic'}
            | {'transform_time_offset'},
        ),
    ],
)
def test_a_draft_publishes_the_frames_that_the_filters_did(secest, tmp_path, filters, expected):
    nodes = {f'ekf{index}': {'ros__parameters': EKF | each} for index, each in enumerate(filters)}
    (source := tmp_path / 'ekf.yaml').write_text(yaml.safe_dump(nodes))
    assert secest('init', source, '--out', tmp_path / 'c.yaml')[0] == 0
    tree = load_config(tmp_path / 'c.yaml').tree
    assert {key for key in tree if key.startswith(('publish', 'set_pose', 'transform'))} == expected
    assert tree['predict_to_current_time'] is tree['sensors']['imu0']['mount_from_tf'] is True
    assert load_config(tmp_path / 'c.yaml').odom_transform_time_offset == 0


@pytest.mark.parametrize(
    ('name', 'measures', 'lost'),
    [
        ('husky_ros1', {'odom0': ['vx', 'vy', 'vyaw'], 'imu0': ['vyaw']}, 'roll, pitch'),
        ('linorobot2', {'odom0': ['vx', 'vy', 'vyaw'], 'imu0': ['vyaw']}, 'odometry/local'),
        (
            'panther',
            {'odom0': ['vx', 'vy', 'vyaw'], 'odom1': ['x', 'y'], 'imu0': ['yaw', 'vyaw']},
            'use_control',
        ),
    ],
)
def test_a_robot_localization_file_is_carried_over(
    secest, recordings, tmp_path, name, measures, lost
):
    (source,) = (recordings / 'ekf_configs' / name).glob('*.yaml')
    code, output, _ = secest('init', source, '--out', tmp_path / 'c.yaml')
    sensors = load_config(tmp_path / 'c.yaml').tree['sensors']
    assert (code, lost in output) == (0, True)
    assert {key: entry['measures'] for key, entry in sensors.items()} == measures
    secest('simulate', tmp_path / 'c.yaml', '--duration', 10, '--out', tmp_path / 'bag')
    rmse = 0.3 + 2 * sensors.get('odom1', {}).get('bias_std', 0)
    limits = f'--truth /truth --max-rmse {rmse} --max-bound-violations 0 --max-wrong-namings 0'
    assert (
        secest(
            'replay',
            tmp_path / 'bag',
            '--config',
            tmp_path / 'c.yaml',
            '--out',
            tmp_path,
            *limits.split(),
        )[0]
        == 0
    )

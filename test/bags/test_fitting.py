"""`secest calibrate` finds known noise again, and `secest init` drafts what works."""

import numpy as np
import pytest

from secest_ros import load_config
from support import example, results, rover, save

REAL = {
    'sensors__gps': {'offset': [1.5, -0.5], 'std': 0.8},
    'sensors__uwb': {'bias_std': 0.4, 'bias_time': 2.0},
    'sensors__lidar': {'delay': 0.06},
    'sensors__flow': {'std': 0.1},
    'model__process_noise': 2.0,
    'frequency': 25.0,
}


@pytest.mark.parametrize('truth', [['--truth', '/truth'], []], ids=['with truth', 'without'])
def test_calibration_finds_the_simulated_noise(secest, tmp_path, truth):
    actual = save(tmp_path / 'actual.yaml', example('rover', **REAL))
    guess = save(tmp_path / 'guess.yaml', example('rover', frequency=25.0, max_delay=0.2))
    for seed in (1, 2):
        secest(
            'simulate', actual, '--duration', 120, '--seed', seed, '--out', tmp_path / f'bag{seed}'
        )
    assert (
        secest(
            'calibrate',
            tmp_path / 'bag1',
            '--config',
            guess,
            '--out',
            tmp_path / 'fit.yaml',
            *truth,
        )[0]
        == 0
    )
    fit = load_config(tmp_path / 'fit.yaml').tree
    sensors = fit['sensors']
    for name, std in {'gps': 0.8, 'uwb': 0.3, 'lidar': 0.2, 'radar': 0.1, 'flow': 0.1}.items():
        np.testing.assert_allclose(sensors[name]['std'], std, rtol=0.15)
    np.testing.assert_allclose(
        np.subtract(sensors['gps']['offset'], sensors['lidar'].get('offset', 0)),
        [1.5, -0.5],
        atol=0.06,
    )
    np.testing.assert_allclose(sensors['uwb']['bias_std'], 0.4, rtol=0.3)
    np.testing.assert_allclose(np.log(sensors['uwb']['bias_time']), np.log(2), atol=0.7)
    np.testing.assert_allclose(fit['model']['process_noise'], 2.0, rtol=0.25)
    assert sensors['lidar']['delay'] == pytest.approx(0.06, abs=0.02)
    assert np.max(sensors['radar'].get('bias_std', 0)) < 0.03

    secest('replay', tmp_path / 'bag2', '--config', tmp_path / 'fit.yaml', '--out', tmp_path)
    assert {row['status'] for row in results(tmp_path)[1]} == {'initializing', 'ok'}
    assert '--force' in secest('calibrate', tmp_path / 'bag1', '--config', guess, '--out', guess)[2]


def test_the_margin_for_manoeuvres_has_no_cliff():
    from secest_ros.core.filters.smoother import Smoothed
    from secest_ros.core.models.state_space import StateSpace
    from secest_ros.tuning.calibration.likelihood import cover_manoeuvres
    from secest_ros.tuning.calibration.parameters import Parameters

    config = load_config('example:rover')
    system, states, factors = StateSpace(config), rover().simulate(2000, seed=1)[0], []
    for size in 1.01 ** np.arange(-30, 120):
        fit = Parameters.of(config)
        cover_manoeuvres(fit, system, Smoothed(size * states, *[None] * 7))
        factors.append(fit.agility.max())
    assert factors[0] == 1
    assert factors[-1] > 16
    assert np.max(np.diff(np.log(factors))) < 0.05


def test_a_seed_gives_the_same_run_whichever_eigenvectors_the_processor_picks(monkeypatch):
    from secest_ros.attacks.plant import Plant

    def drive():
        plant = Plant(load_config('example:rover'), seed=1)
        return [(plant.advance(), plant.truth)[1] for _ in range(50)]

    def other_eigh(matrix, eigh=np.linalg.eigh):
        turn = np.linalg.qr(np.random.default_rng(2).normal(size=matrix.shape))[0]
        values, vectors = eigh(turn.T @ matrix @ turn)
        return values, turn @ vectors

    usual = drive()
    monkeypatch.setattr(np.linalg, 'eigh', other_eigh)
    np.testing.assert_allclose(drive(), usual, atol=1e-9)


def test_too_short_a_bag_is_refused(secest, rover_bag, tmp_path):
    code, _, errors = secest(
        'calibrate', rover_bag, '--config', 'example:rover', '--end', 0.1, '--out', tmp_path / 'c'
    )
    assert (code, 'needs 20' in errors) == (2, True)


@pytest.mark.parametrize('name', ['rover', 'planar'])
def test_a_draft_from_a_bag_replays_it(secest, tmp_path, name):
    secest('simulate', f'example:{name}', '--duration', 30, '--out', tmp_path / 'bag')
    assert secest('init', tmp_path / 'bag', '--out', tmp_path / 'c.yaml')[0] == 0
    assert '# a first guess' in (tmp_path / 'c.yaml').read_text()
    assert (
        secest(
            'calibrate',
            tmp_path / 'bag',
            '--config',
            tmp_path / 'c.yaml',
            '--out',
            tmp_path / 'fit.yaml',
        )[0]
        == 0
    )
    assert (
        secest('replay', tmp_path / 'bag', '--config', tmp_path / 'fit.yaml', '--out', tmp_path)[0]
        == 0
    )
    summary, rows = results(tmp_path)
    assert (summary['named'], rows[-1]['status']) == ({}, 'ok')
    assert len(summary['messages']) == len(example(name)['sensors'])


def test_a_mount_is_taken_from_static_transforms():
    from secest_ros.bags.types import BagTypes
    from secest_ros.tuning.drafting.mounts import mounts_of
    from secest_ros.tuning.drafting.samples import Sample

    types = BagTypes()
    message = types.blank('tf2_msgs/msg/TFMessage')
    for parent, child, z in (('base_link', 'mast', 0.5**0.5), ('mast', 'antenna', 0.0)):
        link = types.blank('geometry_msgs/msg/TransformStamped')
        link.header.frame_id, link.child_frame_id, link.transform.translation.x = parent, child, 1.0
        link.transform.rotation.z, link.transform.rotation.w = z, (1 - z**2) ** 0.5
        message.transforms.append(link)
    mount = mounts_of(Sample(None, None, messages=[message]))['antenna']
    np.testing.assert_allclose(
        [mount['position'], mount['rotation']], [[1, 1, 0], [0, 0, np.pi / 2]], atol=1e-4
    )


@pytest.mark.parametrize(
    ('name', 'measures', 'lost'),
    [
        ('husky_ros1', {'odom0': ['vx', 'vy', 'vyaw'], 'imu0': ['vyaw']}, 'roll, pitch'),
        ('linorobot2', {'odom0': ['vx', 'vy', 'vyaw'], 'imu0': ['vyaw']}, 'publish_tf'),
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
    limits = '--truth /truth --max-rmse 0.3 --max-bound-violations 0 --max-wrong-namings 0'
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

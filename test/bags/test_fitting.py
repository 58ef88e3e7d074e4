"""`secest calibrate` finds known noise again."""

import numpy as np
import pytest

from secest_ros import load_config
from secest_ros.tuning.calibration.margins import manoeuvre_factors
from support import example, results, save

pytestmark = pytest.mark.slow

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
    # A message that came before its own stamp would show a wrong clock, and not a delay.
    latency = tmp_path / 'latency.yaml'
    latency.write_text('attacks: {latency: {topic: /lidar, kind: delay, value: 0.06}}')
    for seed, name in (1, 'early'), (2, 'bag2'):
        secest('simulate', actual, '--duration', 120, '--seed', seed, '--out', tmp_path / name)
    secest('inject', tmp_path / 'early', '--attack', latency, '--out', tmp_path / 'bag1')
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
    corrections, factors = np.random.default_rng(1).normal(size=(2000, 1)), []
    for size in 1.01 ** np.arange(-30, 120):
        factors.append(manoeuvre_factors(size * corrections, np.ones((2000, 1)))[0])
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

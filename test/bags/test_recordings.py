"""The figures that the manual claims on real data."""

import numpy as np
import pytest

from support import results
from trials import branching
from trials import ranges_and_wheels as real
from trials.husky import Husky, configure

pytestmark = pytest.mark.slow


def test_the_spoofed_wheel_is_named(secest, recordings, examples, tmp_path):
    files = '--config', examples / 'car.yaml', '--attack', examples / 'attack.yaml'
    assert (
        secest('replay', recordings / 'car_speed', *files, '--truth', '/truth', '--out', tmp_path)[
            0
        ]
        == 0
    )
    summary, rows = results(tmp_path)
    assert {row['attacked'] for row in rows} == {'', 'rear_left'}
    assert {row['attacked'] for row in rows[31 * 50 : 45 * 50]} == {'rear_left'}
    assert rows[-1]['status'] == 'ok'
    assert summary['errors']['secure']['rmse'] < 0.19


@pytest.mark.exhaustive
def test_car_calibrated_on_its_first_half(recordings, tmp_path):
    config = real.calibrated(recordings, 'car_speed', real.CAR_SPLIT, tmp_path)
    assert real.car(recordings, config)['named'] == {}
    for wheel in real.WHEELS:
        run = real.car(recordings, config, wheel)
        assert list(run['named']) == [wheel]
        assert real.slowest_naming(run) < 1
    # The first half has a bump in the road, which must not count as the wheels' noise.
    assert real.slowest_naming(real.car(recordings, config, 'front_left', 38)) < 3


@pytest.mark.exhaustive
def test_uwb_calibrated_on_its_first_half(recordings, tmp_path):
    config = real.calibrated(recordings, 'uwb_trolley', real.UWB_SPLIT, tmp_path)
    for anchors, limit in (((), 0.09), ((3, 4), 0.1), ((0, 7), 0.1), ((1, 5), 0.1)):
        run = real.uwb(recordings, config, anchors)
        assert set(run['named']) == {f'anchor{each}' for each in anchors}
        assert not anchors or real.slowest_naming(run) < 3
        assert run['errors']['secure']['rmse'] < limit
        assert run['bound_violations'] == 0
        assert max(run['median_bound']['x'], run['median_bound']['y']) < 1
    # Another run of the same hardware, stood in for by shifting every anchor's offset.
    shifts = {
        f'a{i}': real.lie(f'/uwb/anchor{i}', 'range', 0.04 * (-1) ** (i // 2), 0) for i in range(8)
    }
    assert (
        real.replay(recordings / 'uwb_trolley', config, shifts, '--start', real.UWB_SPLIT)['named']
        == {}
    )


def test_husky_does_not_follow_a_gps_jump(recordings, tmp_path):
    bag, config = recordings / 'husky_gps.bag', real.husky_config(recordings, tmp_path)
    clean = real.replay(bag, config, {}, '--end', 170)
    assert (clean['named'], clean['unguaranteed']) == ({}, ['x', 'y'])
    jumped = real.replay(
        bag, config, {'jump': real.lie('/fix', 'east', 15, 100, 140)}, '--end', 170
    )
    assert real.slowest_naming(jumped) < 2
    assert real.largest_separation(jumped, clean) < 5
    assert jumped['rows'][-1]['status'] == 'ok'


@pytest.mark.exhaustive
def test_the_planar_husky_with_only_its_imu_trusted(recordings, tmp_path):
    husky = Husky(recordings, configure(recordings, tmp_path, '--flat'), starts=[200])
    assert {each.status for each in husky.clean} == {'initializing', 'ok'}
    jump = husky.spoof(200, 60, 45, jump=15)
    across = husky.spoof(200, 120, 180, drift=1)
    for outcome, seconds, metres in (jump, 2, 9), (across, 20, 10):
        assert outcome.named < seconds
        assert outcome.furthest < metres
        assert outcome.back < 20
        assert outcome.is_bounded
        assert not outcome.others


def test_uwb_native_from_init_to_a_report(secest, recordings, tmp_path):
    bag, truth = recordings / 'uwb_native', '/vrpn_client_node/uwb_01/pose'
    code, output, _ = secest('init', bag, '--out', tmp_path / 'draft.yaml')
    assert (code, truth in output, 'the same measurement' in output) == (0, True, True)
    secest(
        'calibrate',
        bag,
        '--config',
        tmp_path / 'draft.yaml',
        '--truth',
        truth,
        '--out',
        tmp_path / 'c.yaml',
    )
    run = real.replay(bag, tmp_path / 'c.yaml', {}, '--truth', truth)
    assert (run['named'], run['bound_violations'], len(run['messages'])) == ({}, 0, 4)
    assert run['errors']['secure']['rmse'] == pytest.approx(0.13, abs=0.03)


def assert_calm(run):
    ticks = run['status_ticks']
    assert (run['named'], ticks['attack'], ticks['inconsistent']) == ({}, 0, 0)
    assert ticks['ok'] > 0.95 * run['ticks']
    assert not run['bound_violations']


@pytest.mark.parametrize(
    ('name', 'third'), [('uwb_trolley', 45), ('car_speed', 20), ('jackal.bag', 20)]
)
@pytest.mark.exhaustive
def test_from_init_to_a_calm_replay(recordings, tmp_path, name, third):
    """The other recordings go this way in tests of their own."""
    bag, truth = recordings / name, [] if name.endswith('.bag') else ['--truth', '/truth']
    assert_calm(real.replay(bag, branching.configure(bag, tmp_path, third), {}, *truth))


@pytest.mark.parametrize('truth', ['/truth', None])
@pytest.mark.exhaustive
def test_a_lying_anchor_in_a_huddle_costs_no_more_than_with_a_gate(recordings, tmp_path, truth):
    bag, short = recordings / 'uwb_outdoor', []
    config = branching.configure(bag, tmp_path, real.OUTDOOR_SPLIT, truth=truth)
    assert_calm(real.outdoor(recordings, config))
    for anchor in real.OUTDOOR_ANCHORS:
        run = real.outdoor(recordings, config, anchor)
        assert list(run['named']) == [f'uwb_anchor{anchor}']
        errors = run['errors']
        if errors['secure']['rmse'] > errors['gated']['rmse'] or run['bound_violations']:
            short.append(anchor)
    if short == [9] and not truth:
        pytest.xfail('anchor 9: the truth is some 0.4 m off the anchors, which ranges cannot show')
    assert short == []


@pytest.mark.parametrize(
    'name',
    [
        *('car_canyon', 'car_rtk_imu', 'car_speed', 'car_town', 'copter', 'husky_gps.bag'),
        *('jackal.bag', 'uwb_native', 'uwb_outdoor', 'uwb_trolley'),
    ],
)
@pytest.mark.exhaustive
def test_an_uncalibrated_draft_names_nobody(recordings, tmp_path, name):
    branching.secest('init', recordings / name, '--out', tmp_path / 'draft.yaml')
    run = real.replay(recordings / name, tmp_path / 'draft.yaml', {})
    assert (run['named'], run['status_ticks']['attack']) == ({}, 0)


@pytest.mark.exhaustive
def test_multipath_is_no_reason_for_a_wide_bound(recordings, tmp_path):
    bag, bounds = recordings / 'car_canyon', []
    for truth in None, '/truth':
        (folder := tmp_path / str(bool(truth))).mkdir()
        rows = real.replay(bag, branching.configure(bag, folder, 94, truth=truth), {})['rows']
        bounds.append(np.median([float(row['horizontal_bound']) for row in rows]))
    assert bounds[0] < 1.3 * bounds[1] < np.inf

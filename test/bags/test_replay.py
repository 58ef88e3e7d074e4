import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from secest_ros.bags.types import BagTypes
from support import LIDAR, example, results, save


def messages(path):
    """Read with rosbags alone: by topic, the times and the bytes, and the QoS."""
    with AnyReader([path]) as reader:
        found = {each.topic: [] for each in reader.connections}
        for connection, time, raw in reader.messages():
            found[connection.topic].append((time, bytes(raw)))
        return found, {each.topic: each.ext for each in reader.connections}


@pytest.mark.parametrize('seed', range(3))
def test_the_demos_attacks_name_the_liars_and_nobody_else(secest, tmp_path, seed):
    secest('simulate', 'example:rover', '--duration', 20, '--seed', seed, '--out', tmp_path / 'bag')
    files = '--config', 'example:rover', '--attack', 'example:demo_attack'
    assert secest('replay', tmp_path / 'bag', *files, '--out', tmp_path)[0] == 0
    assert list(results(tmp_path)[0]['named']) == ['lidar', 'radar']


def test_replay_scores_an_attack(secest, rover_bag, attack, tmp_path):
    options = (
        '--truth truth --tum --write-bag --max-rmse 0.1 --max-time-to-name 0.3 '
        '--max-wrong-namings 0'
    )
    code, output, _ = secest(
        'replay',
        rover_bag,
        '--config',
        'example:rover',
        '--attack',
        attack,
        '--out',
        tmp_path,
        *options.split(),
    )
    summary, rows = results(tmp_path)
    assert code == 0
    assert output.startswith('Named as attacked: lidar at 5.')
    states = ['x', 'y', 'vx', 'vy']
    assert list(rows[0]) == [
        'time',
        *(p + s for p in ('', 'std_', 'bound_') for s in states),
        'status',
        'attacked',
        'suspected',
        *('horizontal_bound', 'nominal_bound', 'unsafe', 'along_track_bound', 'cross_track_bound'),
    ]
    np.testing.assert_allclose(
        [float(row['time']) - 1.7e9 for row in rows], np.arange(1000) / 50, atol=1e-6
    )
    assert [row['attacked'] for row in rows[150::200][:4]] == ['', 'lidar', 'lidar', '']
    assert [(each['name'], each['start'], each['end']) for each in summary['attacks']] == [
        ('shift', 5, 10),
        ('hiss', 7, 8),
    ]
    assert (summary['bound_violations'], summary['wrong_namings']) == (0, 0)
    rmse = {name: each['rmse'] for name, each in summary['errors'].items()}
    assert max(rmse['secure'], rmse['oracle']) < 0.05 < 0.2 < rmse['plain']

    decode, estimates = BagTypes().decode, np.array([[row['x'], row['y']] for row in rows], float)
    truth = [
        decode(raw, 'sensor_msgs/msg/JointState').position[:2]
        for _, raw in messages(rover_bag)[0]['/truth']
    ]
    assert rmse['secure'] == pytest.approx(
        np.sqrt(((estimates - truth)[25:] ** 2).sum(axis=1).mean())
    )
    np.testing.assert_allclose(np.loadtxt(tmp_path / 'estimate.tum')[:, 1:3], estimates[25:])
    written = messages(tmp_path / 'estimate_bag')[0]
    odometry = [
        decode(raw, 'nav_msgs/msg/Odometry').pose.pose.position.x
        for _, raw in written['/odometry/filtered']
    ]
    np.testing.assert_allclose(odometry, estimates[:, 0], atol=1e-9)
    suspects = [
        decode(raw, 'diagnostic_msgs/msg/DiagnosticArray')
        for _, raw in written['/secure_estimator/suspects']
    ]
    assert {status.name for each in suspects for status in each.status if status.level == 2} == {
        'lidar'
    }


@pytest.mark.parametrize('limit', ['--max-rmse=0.001', '--max-time-to-name=0.01'])
def test_a_passed_limit_gives_exit_code_1(secest, rover_bag, attack, tmp_path, limit):
    code, _, errors = secest(
        'replay',
        rover_bag,
        '--config',
        'example:rover',
        '--attack',
        attack,
        '--truth',
        '/truth',
        '--out',
        tmp_path,
        '--end',
        7,
        limit,
    )
    assert (code, limit.split('=')[0] in errors) == (1, True)


@pytest.mark.parametrize(
    ('changes', 'expected'),
    [
        ({'sensors__gps__topic': '/gsp'}, ['sensors.gps.topic', 'Did you mean /gps']),
        ({'sensors__gps__type': 'nav_msgs/Odometry'}, ['msg/PointStamped', 'msg/Odometry']),
    ],
)
def test_a_mismatch_gets_its_cause(secest, rover_bag, tmp_path, changes, expected):
    config = save(tmp_path / 'c.yaml', example('rover', **changes))
    code, _, errors = secest('replay', rover_bag, '--config', config, '--out', tmp_path / 'out')
    assert code == 2
    assert all(part in errors for part in expected)


def test_unused_topics_are_never_decoded(secest, rover_bag, tmp_path, monkeypatch):
    parameters = example('rover', max_attacked=0)
    parameters['sensors'] = {'gps': parameters['sensors']['gps'] | {'topic': 'gps'}}
    used, store = set(), BagTypes.store
    monkeypatch.setattr(BagTypes, 'store', lambda self, kind: used.add(kind) or store(self, kind))
    assert (
        secest(
            'replay',
            rover_bag,
            '--config',
            save(tmp_path / 'c.yaml', parameters),
            '--out',
            tmp_path,
        )[0]
        == 0
    )
    assert used == {'geometry_msgs/msg/PointStamped'}


def test_a_name_stays_text_in_a_spreadsheet(secest, rover_bag, attack, tmp_path):
    name, parameters = '=1+1,"x', example('rover')
    parameters['sensors'][name] = parameters['sensors'].pop('lidar')
    files = '--config', save(tmp_path / 'c.yaml', parameters), '--attack', attack
    secest('replay', rover_bag, *files, '--end', 7, '--out', tmp_path)
    assert results(tmp_path)[1][300]['attacked'] == f"'{name}"


def test_inject_changes_only_the_attacked_topic_and_repeats(secest, rover_bag, attack, tmp_path):
    for folder in 'ab':
        assert (
            secest('inject', rover_bag, '--attack', attack, '--out', tmp_path / folder / 'bag')[0]
            == 0
        )
    assert [file.read_bytes() for file in sorted((tmp_path / 'a/bag').iterdir())] == [
        file.read_bytes() for file in sorted((tmp_path / 'b/bag').iterdir())
    ]
    before, after = messages(rover_bag)[0], messages(tmp_path / 'a/bag')[0]
    changed = [
        old != new for old, new in zip(before.pop('/lidar'), after.pop('/lidar'), strict=True)
    ]
    assert np.flatnonzero(changed).tolist() == list(range(250, 500))
    assert len(after.pop('/attacker/active')) == 5
    assert before == after

    common = '--config', 'example:rover', '--truth', '/truth', '--out'
    secest('replay', tmp_path / 'a/bag', *common, tmp_path / 'injected')
    secest('replay', rover_bag, '--attack', attack, *common, tmp_path / 'direct')
    (first, rows), (second, same_rows) = (
        results(tmp_path / 'injected'),
        results(tmp_path / 'direct'),
    )
    assert (first | {'bag': ''}, rows) == (second | {'bag': ''}, same_rows)


def test_inject_never_overwrites_silently_and_leaves_no_half_bag(
    secest, rover_bag, attack, tmp_path, monkeypatch
):
    inject = 'inject', rover_bag, '--attack', attack, '--out'
    assert secest(*inject, tmp_path / 'bag')[0] == 0
    assert '--force' in secest(*inject, tmp_path / 'bag')[2]
    assert secest(*inject, tmp_path / 'bag', '--force')[0] == 0
    for target in (rover_bag, rover_bag / 'inside', tmp_path, attack):
        assert secest(*inject, target, '--force')[0] == 2

    def interrupt(*_):
        raise KeyboardInterrupt

    before = sorted(tmp_path.rglob('*'))
    monkeypatch.setattr('secest_ros.attacks.tampering.Tampering.apply', interrupt)
    assert (
        secest(*inject, tmp_path / 'other')[0]
        == secest(*inject, tmp_path / 'bag', '--force')[0]
        == 130
    )
    assert sorted(tmp_path.rglob('*')) == before


@pytest.mark.parametrize(
    'name',
    [
        'rosbag2/jazzy_mcap_talker/talker.mcap',
        'rosbag2/humble_talker/talker.db3',
        'rosbag2/jazzy_sqlite3_services',
        'ros1_cruise/example-lz4.bag',
    ],
)
def test_inject_keeps_real_bags_whole_with_their_qos(secest, recordings, tmp_path, name):
    from rosbags.rosbag2 import Reader

    from secest_ros.bags.reader import Bag

    with Bag(recordings / 'formats' / name) as bag:
        records = [(each.topic.name.lstrip('/'), each.time, each.data) for each in bag.records()]
        qos = {topic.name.lstrip('/'): topic.qos for topic in bag.topics.values()}
    harmless = save(
        tmp_path / 'a.yaml',
        {'attacks': {'none': {'topic': records[0][0], 'kind': 'drop', 'value': 0, 'start': 1e6}}},
    )
    if name.endswith('services'):
        harmless = save(
            harmless, {'attacks': {'none': {'topic': 'test_topic1', 'kind': 'drop', 'start': 1e6}}}
        )
    assert (
        secest(
            'inject',
            recordings / 'formats' / name,
            '--attack',
            harmless,
            '--out',
            tmp_path / 'copy',
        )[0]
        == 0
    )
    with Reader(tmp_path / 'copy') as reader:
        copied = [
            (c.topic[1:], time, bytes(raw))
            for c, time, raw in reader.messages()
            if 'attacker' not in c.topic
        ]
        assert copied == records
        assert {
            c.topic[1:]: c.ext.offered_qos_profiles for c in reader.connections
        }.items() >= qos.items()


def test_a_flood_with_stamps_an_hour_off_loses_no_tick(secest, rover_bag, tmp_path):
    lies = {
        kind: LIDAR | {'kind': kind, 'value': value, 'start': 2, 'end': 9}
        for kind, value in (('flood', 40), ('stamp', 3600))
    }
    secest(
        'replay',
        rover_bag,
        '--config',
        'example:rover',
        '--attack',
        save(tmp_path / 'a.yaml', {'attacks': lies}),
        '--out',
        tmp_path,
    )
    rows = results(tmp_path)[1]
    assert (len(rows), rows[300]['status'], rows[460]['status']) == (1000, 'ok', 'ok')


@pytest.mark.parametrize('seed', range(3))
def test_in_the_demo_a_slip_costs_nothing_and_the_spoofer_is_named(secest, tmp_path, seed):
    secest(
        'simulate', 'example:inertial', '--duration', 40, '--seed', seed, '--out', tmp_path / 'b'
    )
    common = 'replay', tmp_path / 'b', '--config', 'example:inertial', '--out', tmp_path / 'out'
    secest(*common, '--end', 17)
    clean = results(tmp_path / 'out')[1]
    secest(*common, '--attack', 'example:slip_and_spoof', '--truth', '/truth')
    summary, rows = results(tmp_path / 'out')
    assert (
        max(
            abs(float(a[k]) - float(b[k]))
            for a, b in zip(clean, rows, strict=False)
            for k in 'xy'
            if a['status'] == 'ok'
        )
        < 0.3
    )
    assert list(summary['named']) == ['gps']
    assert summary['named']['gps']['first'] > 17
    assert summary['errors']['secure']['rmse'] < summary['errors']['gated']['rmse']


def test_the_alert_limit_says_when_the_robot_could_drive(secest, rover_bag, tmp_path):
    outage = {
        topic: {'topic': f'/{topic}', 'kind': 'drop', 'start': 5, 'end': 15}
        for topic in ('gps', 'uwb', 'lidar', 'radar')
    }
    attack = save(tmp_path / 'outage.yaml', {'attacks': outage})
    config = save(tmp_path / 'robot.yaml', example('rover', alert_limit=0.4, bound_sigmas=3))
    options = '--config', config, '--attack', attack, '--write-bag', '--out', tmp_path
    output = secest('replay', rover_bag, *options)[1]
    summary, rows = results(tmp_path)
    bound, unsafe = (
        np.array([float(r[key]) for r in rows]) for key in ('horizontal_bound', 'unsafe')
    )
    assert unsafe[bound > 0.4].all()
    assert (unsafe[200], unsafe[740], unsafe[-1]) == (0, 1, 0)
    assert summary['safe_share'] == pytest.approx(1 - unsafe.mean())
    assert f'could drive for {summary["safe_share"]:.0%} of the time' in output
    raw = messages(tmp_path / 'estimate_bag')[0]['/odometry/filtered'][740][1]
    published = BagTypes().decode(raw, 'nav_msgs/msg/Odometry')
    assert 3 * published.pose.covariance[[0, 7]] ** 0.5 == pytest.approx([bound[740]] * 2)

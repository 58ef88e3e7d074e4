"""An attack's harm, other estimators' scores, and the limits of `replay`."""

import numpy as np
import pytest

from secest_ros.bags.reader import Bag
from support import LIDAR, example, results, save

LIE = LIDAR | {'kind': 'bias', 'value': 1, 'start': 3, 'end': 5}


@pytest.fixture
def replay(secest, rover_bag, tmp_path):
    def run(*flags, config='example:rover', **files):
        for name, entry in files.items():
            flags += '--attack', save(tmp_path / f'{name}.yaml', {'attacks': {'lie': entry}})
        out = tmp_path / 'out'
        code, *texts = secest(
            'replay', rover_bag, '--config', config, '--end', 8, '--out', out, *flags
        )
        return code, ''.join(texts), *(results(out) if code < 2 else (None, None))

    return run


def track(rows):
    return np.array(
        [[float(row[axis]) for axis in 'xy'] for row in rows if row['status'] != 'initializing']
    )


def test_without_a_truth_the_harm_is_the_distance_from_the_clean_run(replay):
    clean = track(replay()[3])
    code, text, summary, rows = replay('--max-harm', 0.001, one=LIE | {'value': 0.3})
    distances = np.hypot(*(track(rows) - clean).T)
    assert summary['harm']['secure']['worst'] == pytest.approx(distances.max(), rel=1e-6)
    assert summary['harm']['secure']['rmse'] == pytest.approx(
        np.mean(distances**2) ** 0.5, rel=1e-6
    )
    assert f'moved the estimate by up to {distances.max():.3g} m' in text
    assert (code, '--max-harm is 0.001' in text) == (1, True)


def test_another_estimators_topic_is_scored_against_the_truth(replay, rover_bag):
    with Bag(rover_bag) as bag:
        poses, truths = (
            [
                bag.types.decode(each.data, each.topic.type)
                for each in bag.records([bag.find(name, '')])
            ]
            for name in ('/lidar', '/truth')
        )
    places = [[(at := each.pose.pose.position).x, at.y] for each in poses[:400]]
    errors = np.hypot(*(np.array(places) - [each.position[:2] for each in truths[:400]]).T)
    _, text, summary, _ = replay('--truth', '/truth', '--compare', '/lidar', '--compare', 'gps')
    assert summary['errors']['/lidar']['rmse'] == pytest.approx(np.mean(errors**2) ** 0.5, rel=0.03)
    assert (summary['errors']['/gps']['rmse'] > 0.5, '\n/gps ' in text) == (True, True)
    assert 'Give --truth too' in replay('--compare', '/lidar')[1]
    assert "--compare: '/ekf' is not in" in replay('--truth', '/truth', '--compare', '/ekf')[1]


def test_every_attack_file_counts(replay):
    other = {
        'topic': '/gps',
        'fields': ['point.x'],
        'kind': 'bias',
        'value': 9,
        'start': 1,
        'end': 1.5,
    }
    attacks = replay(one=LIE, two=other)[2]['attacks']
    assert sorted((a['name'], *a['sensors']) for a in attacks) == [
        ('lie', 'lidar'),
        ('lie_2', 'gps'),
    ]


@pytest.mark.parametrize(
    'change',
    [
        {'start': 100, 'end': None},
        {'start': 10, 'end': None},  # after --end
        {'value': 0},
        {'start': 3.001, 'end': 3.002},
        {'topic': '/truth', 'type': None, 'fields': ['position[0]']},
    ],
)
def test_an_attack_that_never_happened_passes_no_limit(replay, change):
    code, text, *_ = replay('--max-wrong-namings', 0, real=LIE, idle=LIE | change)
    assert (code, 'The attack lie_2 reached no sensor' in text) == (1, True)


def test_an_everyday_fault_and_a_jamming_need_no_naming(replay):
    faint = LIE | {'value': 0.001, 'start': 1, 'end': 2}
    assert replay('--max-time-to-name', 0.5, one=LIE, two=faint)[0] == 1
    assert replay('--max-time-to-name', 0.5, one=LIE, two=faint | {'everyday': True})[0] == 0
    assert replay('--max-time-to-name', 0.5, one=LIE | {'kind': 'jam', 'gap': 1})[0] == 0


def test_the_verdict_says_which_state_broke_its_bound(replay, tmp_path):
    parameters = example('rover')
    for entry in parameters['sensors'].values():
        if 'y' in entry['measures']:
            entry['offset'] = [0.0, 3.0]
    _, text, summary, _ = replay('--truth', '/truth', config=save(tmp_path / 'c.yaml', parameters))
    assert summary['broken_bounds'] == {'y': summary['bound_violations']}
    assert 'The error bound was broken: y on' in text
    assert 'y, less the truth (m): bound broken' in (tmp_path / 'out/report.html').read_text()

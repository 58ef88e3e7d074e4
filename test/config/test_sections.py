"""Files that hold more than one node's parameters, or that say one thing twice."""

import json

import numpy as np
import pytest
import yaml

from secest_ros import ConfigError, load_config
from secest_ros.config.addressing import parameters_in
from secest_ros.config.attacks import build_plan, read_attack_file
from secest_ros.config.editing import edited
from secest_ros.config.files import merge
from secest_ros.core.models import observability
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.state_space import StateSpace
from support import LIDAR, Linear, example, save

ROVER = example('rover')
TRUSTING = {'frequency': 10.0, 'sensors': {'gps': ROVER['sensors']['gps'] | {'trusted': True}}}
SENSOR = 'sensors: {a: {topic: /a, type: geometry_msgs/Point, measures: [x], %s}}'
SMALL = 'max_attacked: 0\nmodel: {type: random_walk, axes: [x]}\n'


def write(folder, sections):
    text = yaml.safe_dump({name: {'ros__parameters': each} for name, each in sections.items()})
    return written(folder, text)


def written(folder, text):
    (folder / 'file.yaml').write_text(text)
    return folder / 'file.yaml'


@pytest.mark.parametrize(
    'names',
    [
        ('/robot1/secure_estimator', '/robot2/secure_estimator'),
        ('robot1/secure_estimator', 'robot2/estimator'),
        ('/robot1/**', '/robot2/**'),
        ('/robot1/*', '/robot2/secure_estimator'),
        ('secure_estimator', '/robot2/secure_estimator'),
    ],
)
def test_two_robots_are_never_merged(secest, tmp_path, names):
    whole = merge(TRUSTING, {'model': 'constant_velocity'})
    file = write(tmp_path, dict(zip(names, (ROVER, whole), strict=True)))
    first, second = (load_config(file, node=f'/robot{i}/secure_estimator') for i in (1, 2))
    assert (first.frequency, len(first.sensors)) == (50, 5)
    assert not any(sensor.trusted for sensor in first.sensors)
    assert (second.frequency, [each.trusted for each in second.sensors]) == (10, [True])

    code, _, errors = secest('check', file)
    assert (code, '--node /' in errors, '/robot2/' in errors) == (2, True, True)
    code, output, errors = secest('check', file, '--json', '--node', 'robot2/secure_estimator')
    assert (code, json.loads(output)['trusted'], errors) == (0, ['gps'], '')
    with pytest.raises(ConfigError, match='several nodes'):
        load_config(yaml.safe_load(file.read_text()))


def test_a_fleet_shares_what_stands_under_the_wildcard(tmp_path, caplog):
    file = write(tmp_path, {'/**': ROVER, '/robot2/secure_estimator': TRUSTING})
    assert load_config(file, node='/robot2/secure_estimator').frequency == 10
    assert not caplog.text
    assert load_config(file, node='/robot1/secure_estimator').frequency == 50
    assert '/robot2/secure_estimator is ignored' in caplog.text


def test_calibrating_one_robot_leaves_the_others_alone(tmp_path):
    own = {'/one/secure_estimator': {'frequency': 20.0}, '/two/secure_estimator': TRUSTING}
    file = write(tmp_path, {'/**': ROVER} | own)

    def reader(robot):
        return lambda text: parameters_in(text, file, 'sensors', f'/{robot}/secure_estimator')

    old = file.read_text()
    wanted = merge(reader('one')(old).parameters, {'sensors': {'gps': {'std': 9.0}}})
    new = edited(old, wanted, reader('one'))
    assert reader('one')(new).parameters == wanted
    assert reader('two')(new) == reader('two')(old)


def test_a_section_that_is_ignored_is_named(secest, tmp_path):
    others = {'my_estimator': {'max_attacked': 2}, 'ekf': {'frequency': 5, 'odom0': 'a'}}
    file = write(tmp_path, {'/**': ROVER, 'map_server': {'use_sim_time': True}} | others)
    code, _, errors = secest('check', file)
    assert (code, errors.count('\n'), '/my_estimator is ignored' in errors) == (0, 1, True)
    assert secest('check', file, '--node', 'my_estimator')[::2] == (1, '')


@pytest.mark.parametrize(
    'text',
    [
        f'sensors.a.std: 5\n{SMALL}{SENSOR % "std: 1"}',
        f'{SMALL}{SENSOR % "std: 1"}\nsensors.a: {{std: 5}}',
        f'model.process_noise: 2\nmodel: planar\n{SENSOR % "std: 1"}',
    ],
)
def test_a_key_that_is_given_dotted_and_nested_is_refused(tmp_path, text):
    with pytest.raises(ConfigError, match=r'(sensors\.a\.std|model) stands twice'):
        load_config(written(tmp_path, text))


@pytest.mark.parametrize(
    ('anchors', 'use'),
    [
        ('common: &c {std: 2}', '<<: *c'),
        ('.defaults: {noise: &c 2, spare: &unused 3}', 'std: *c'),
        ('x-anchors: [&b {std: 1}, &c {<<: *b, std: 2}]', '<<: [*c, *b]'),
    ],
)
@pytest.mark.parametrize('place', ['bare', 'above', 'beside'])
def test_a_block_may_hold_only_anchors(tmp_path, anchors, use, place):
    body = (SMALL + SENSOR % use).replace('\n', '\n    ')
    text = {
        'bare': f'{anchors}\n{SMALL}{SENSOR % use}',
        'above': f'{anchors}\n/**:\n  ros__parameters:\n    {body}',
        'beside': f'/**:\n  ros__parameters:\n    {anchors}\n    {body}',
    }[place]
    assert load_config(written(tmp_path, text)).sensors[0].channels[0].std == 2


def test_an_anchor_does_not_excuse_a_misspelt_key(tmp_path):
    with pytest.raises(ConfigError, match='Did you mean frequency'):
        load_config(written(tmp_path, f'frequncy: &f 5\n{SMALL}{SENSOR % "std: 1, rate: *f"}'))


@pytest.mark.parametrize(
    'change',
    [
        {'map_frame': '$(var prefix)map'},
        {'odom_frame': '<robot_namespace>/odom'},
        {'frequency': '$(env RATE)'},
        {'sensors__gps__topic': '${ROBOT}/gps'},
        {'sensors__gps__frame_id': '{{ name }}_gps'},
        {'sensors__gps__std': ['$(var noise)', 1]},
    ],
)
def test_a_substitution_is_refused_with_the_way_to_fill_it_in(change):
    with pytest.raises(ConfigError, match='allow_substs=True'):
        load_config(example('rover', **change))


def test_names_that_look_like_numbers_are_kept(tmp_path):
    lie = '{topic: /a, kind: drop, start: 01}'
    file = written(tmp_path, f'attacks: {{01: {lie}, 1e3: {lie}, 1: {lie}, true: {lie}}}')
    plan = build_plan(read_attack_file(file), None)
    assert [(each.name, each.start) for each in plan.attacks] == [
        (name, 1.0) for name in ('01', '1e3', '1', 'true')
    ]
    config = load_config(written(tmp_path, SMALL + SENSOR % 'std: 1, device: 007'))
    assert config.sensors[0].name == '007'


@pytest.mark.parametrize(
    'text',
    ['? a%s\n: 1' % ('.a' * 20_000), 'a: %s' % ('{a.b.c: ' * 90 + '}' * 90)],
    ids=['dots', 'nested'],
)
def test_a_key_that_lies_very_deep_gets_one_line(secest, tmp_path, text):
    code, _, errors = secest('check', written(tmp_path, text))
    assert (code, errors.count('\n'), len(errors) < 300, 'deep' in errors) == (2, 1, True, True)


@pytest.mark.parametrize(
    'twin',
    [
        {},
        {'topic': 'gps', 'measures': ['y']},
        {'measures': ['y'], 'fields': ['point.x']},
        {'measures': ['x'], 'differential': True},
        {'type': 'geometry_msgs/PoseStamped'},
    ],
)
def test_one_number_is_never_read_twice(tmp_path, twin):
    parameters = example('rover', sensors__twin=ROVER['sensors']['gps'] | twin)
    with pytest.raises(ConfigError, match=r'sensors\.twin\..*sensors\.gps (reads|takes)'):
        load_config(save(tmp_path / 'twins.yaml', parameters))
    assert len(load_config(parameters).sensors) == 6  # a program's topics may be placeholders


def test_check_says_which_sensors_share_a_topic(secest, tmp_path):
    twist = ROVER['sensors']['lidar'] | {'measures': ['vx', 'vy']}
    file = save(tmp_path / 'shared.yaml', example('rover', sensors__twist=twist))
    assert 'lidar, twist all come on /lidar' in secest('check', file)[1]
    assert json.loads(secest('check', file, '--json')[1])['shared_topics'] == {
        '/lidar': ['lidar', 'twist']
    }
    file = save(file, example('rover', sensors__twist=twist | {'device': 'lidar'}))
    assert 'all come on' not in secest('check', file)[1]


def test_the_groups_are_counted_before_they_are_searched(monkeypatch):
    """Any 3 of 16 generic sensors miss one of 4 states: there are 16 + 120 + 560 groups."""
    rows = np.random.default_rng(0).normal(size=(16, 1, 4))
    sensors = {f's{index}': (row, np.eye(1)) for index, row in enumerate(rows)}
    system = StateSpace(Linear(np.eye(4), np.eye(4), sensors).config())
    monkeypatch.setattr(observability, 'MAX_GROUPS', 696)
    Redundancy(system)
    monkeypatch.setattr(observability, 'MAX_GROUPS', 695)
    with pytest.raises(ConfigError, match='more than 695 groups'):
        Redundancy(system)


def test_a_plan_with_too_many_liars_is_warned_of():
    lidar, gps = LIDAR | {'kind': 'nan', 'end': 5}, {'topic': 'gps', 'kind': 'drop'}

    def excess(start, **changes):
        config = load_config(example('rover', **changes))
        return build_plan({'attacks': {'a': lidar, 'b': gps | {'start': start}}}, config).excess(
            config
        )

    assert excess(5) == excess(4, max_attacked=2) == []
    assert 'From 4 s, gps, lidar lie, and max_attacked is 1' in excess(4)[0]
    assert 'gps is attacked, though trusted' in excess(5, sensors__gps__trusted=True)[0]


@pytest.mark.parametrize('named', ['/gone/robot.yaml', ''])
def test_a_dump_of_the_node_is_a_configuration(secest, tmp_path, named):
    dump = ROVER | {'frequency': 10.0, 'config_file': named}
    file = write(tmp_path, {'/secure_estimator': dump})
    assert load_config(file).tree == ROVER | {'frequency': 10.0}
    code, _, errors = secest('check', file)
    assert code == 0
    assert ('config_file is not read' in errors) == bool(named)

import codecs

import pytest
import yaml

from secest_ros import ConfigError, SecureEstimator, load_config
from secest_ros.config.attacks import build_plan, read_attack_file
from secest_ros.config.examples import examples_folder
from secest_ros.config.files import format_parameters
from support import LIDAR, example, save, thermometers

PLAIN = """\
/**:
  ros__parameters:
    frequency: 20  # °
    model: {type: constant_velocity, axes: [x, y], process_noise: 1e-3}
    sensors:
      a: {topic: /a, type: geometry_msgs/PointStamped, measures: [x, y], std: [1, 0.5]}
"""


@pytest.mark.parametrize(
    'raw',
    [
        PLAIN.encode(),
        codecs.BOM_UTF8 + PLAIN.encode(),
        PLAIN.encode('utf-16'),
        PLAIN.encode('utf-16-be'),
        PLAIN.encode('cp1252'),
        PLAIN.replace('\n', '\r\n').encode(),
        PLAIN.replace('/**', 'my_robot').encode(),
        PLAIN.replace('/**', '/fleet/one/secure_estimator').encode(),
        PLAIN.replace('  # ', '\t# ').encode(),
        ('other:\n  ros__parameters: {frequency: 5}\n' + PLAIN).encode(),
        b'---\n' + PLAIN.replace('sensors:\n      a:', 'sensors.a:').encode(),
    ],
)
def test_an_ordinary_file_loads_however_it_was_saved(tmp_path, raw):
    (tmp_path / 'config.yaml').write_bytes(raw)
    config = load_config(tmp_path / 'config.yaml')
    assert (config.frequency, config.states) == (20.0, ('x', 'y', 'vx', 'vy'))
    assert config.motion.noise[2, 2] == pytest.approx(1e-3 / 20)
    assert [channel.std for channel in config.sensors[0].channels] == [1.0, 0.5]
    assert config.streams[0].type == 'geometry_msgs/msg/PointStamped'


@pytest.mark.parametrize(
    ('parameters', 'expected'),
    [
        (example('rover', frequncy=10), ['frequncy: 10', 'Did you mean frequency']),
        (example('rover', frequency=-1), ['frequency: -1', 'at least']),
        (example('rover', frequency='50 Hz'), ["frequency: '50 Hz'", 'no unit']),
        (example('rover', max_attacked=1.5), ['max_attacked: 1.5', 'whole number']),
        (example('rover', detector='sequental'), ['Did you mean sequential']),
        (example('rover', sensors__gps__std=[1, 2, 3]), ['sensors.gps.std: [1, 2, 3]', 'or 2']),
        (example('rover', sensors__gps__std=0), ['sensors.gps.std: 0', 'too small']),
        (example('rover', sensors__gps__measures=['vx']), ['sensors.gps.measures', "'vx'"]),
        (example('rover', sensors__gps__topic='a b'), ["sensors.gps.topic: 'a b'"]),
        (example('rover', sensors__gps__type='geometry_msgs/PointStampd'), ['msg/PointStamped']),
        (example('rover', sensors__gps__position=[1, 0, 0]), ['model: planar']),
        (
            example('rover', sensors__gps__type='sensor_msgs/NavSatFix'),
            ['datum: missing', 'latitude'],
        ),
        (example('planar', datum=None, best_effort=False), ['datum: missing', 'first fix']),
        (example('planar', sensors__imu__rotation=[90, 0, 0]), ['radians']),
        (thermometers().parameters(**{'model.A': [1, 2]}), ['model.A: [1, 2]', '1 x 1']),
        (thermometers().parameters(**{'model.Q': [-1]}), ['model.Q: [-1]', 'semi-definite']),
        (
            thermometers().parameters(**{'sensors.a.fields': ['dta[0]']}),
            ["'dta[0]'", 'Did you mean data'],
        ),
        (thermometers().parameters(**{'sensors.a.fields': ['layout']}), ['not a number']),
        (
            thermometers().parameters(**{'sensors.a.type': 'std_msgs/Flaot64'}),
            ['sensors.a.type', 'Float64'],
        ),
        ({}, ['sensors: missing']),
    ],
)
def test_a_mistake_gets_one_message_and_exit_code_2(secest, tmp_path, parameters, expected):
    pytest.importorskip('rosbags')
    code, _, errors = secest('check', save(tmp_path / 'config.yaml', parameters))
    assert (code, errors.count('\n')) == (2, 1)
    assert all(part in errors for part in expected), errors


@pytest.mark.parametrize(
    ('text', 'expected'),
    [
        (b'', 'not one set'),
        (b'a: [1\nb: 2', 'line 2'),
        (b'frequency:\n', "frequency: ''. Give finite numbers"),
        (b'a: 1\na: 2', 'stands twice'),
        (b'\x89PNG\r\n\x1a\n\0\0\0\rIHDR', 'not YAML'),
        (b'sensors: {caf\xe9: 1}', 'UTF-8'),
        (b'a: &a [*a]', 'not YAML'),
        (
            b'k0: &k0 [1,1,1,1,1,1,1,1]\n'
            + b''.join(b'k%d: &k%d [%s]\n' % (i + 1, i + 1, b'*k%d,' % i * 9) for i in range(9)),
            'aliases',
        ),
    ],
    ids=range(8),
)
def test_a_broken_file_is_explained(tmp_path, text, expected):
    (tmp_path / 'config.yaml').write_bytes(text)
    with pytest.raises(ConfigError, match=expected):
        load_config(tmp_path / 'config.yaml')


def test_a_bank_past_the_limit_is_refused_with_its_size_where_no_vote_can_run():
    gps = example('rover')['sensors']['gps']
    sensors = {f'n{index}': gps | {'topic': f'n{index}'} for index in range(40)}
    tree = {'max_attacked': 5, 'model': 'constant_velocity', 'sensors': sensors}
    assert len(load_config(tree).sensors) == 40
    with pytest.raises(ConfigError, match='760099 filters, and the limit is 5000'):
        load_config(tree | {'detector': 'block_residue'})


def test_topics_of_one_device_are_one_sensor():
    config = load_config(
        example('rover', sensors__lidar__device='head', sensors__radar__device='head')
    )
    assert {sensor.name: len(sensor.channels) for sensor in config.sensors} == {
        'flow': 2,
        'gps': 2,
        'head': 4,
        'uwb': 2,
    }


def test_written_files_read_back_the_same_and_suit_rcl():
    tree = {'a': ['x', 'y'], 'b': [1, 1e-7], 'c': {'d e': 'f: g # h', 'on': 'no'}, 'i': 'j\nk'}
    text = format_parameters(tree, {'a': 'two\nlines'}, ['a heading\nb: 1'])
    assert yaml.safe_load(text) == {'/**': {'ros__parameters': tree}}
    assert "[x, 'y']" in text
    assert '[1.0, 1.0e-07]' in text


@pytest.mark.parametrize('folder', ['packaged', 'shared'])
def test_the_examples_load_as_they_are(request, folder):
    files = sorted(
        (examples_folder() if folder == 'packaged' else request.getfixturevalue('examples')).glob(
            '*.yaml'
        )
    )
    assert len(files) >= 3
    for file in files:
        if 'attacks:' in file.read_text():
            assert build_plan(read_attack_file(file), None).attacks
        elif 'controller_server:' not in file.read_text():  # Nav2's own parameters
            assert SecureEstimator(load_config(file)).step({}).status == 'initializing'


@pytest.mark.parametrize(
    ('attack', 'expected'),
    [
        ({'kind': 'bais', 'value': 1}, 'Did you mean bias'),
        ({'kind': 'bias'}, 'value: missing'),
        ({'kind': 'bias', 'value': [1, 2]}, 'Give one number'),
        ({'kind': 'bias', 'value': 1, 'start': 5, 'end': 2}, 'end: 2'),
        ({'kind': 'flood', 'value': 1e9}, 'at most 1000'),
        ({'kind': 'stealthy'}, '--config'),
    ],
)
def test_a_wrong_attack_is_explained(attack, expected):
    with pytest.raises(ConfigError, match=expected):
        build_plan({'attacks': {'lie': LIDAR | attack}}, None)

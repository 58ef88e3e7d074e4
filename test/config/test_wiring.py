"""How guard.launch.py puts robot_localization behind the guard."""

import pytest
import yaml

from secest_ros import load_config
from secest_ros.errors import ConfigError
from secest_ros.nodes.wiring import Wiring
from support import example

VETTED = 'secure_estimator/vetted/'
ORDER = 'x y z roll pitch yaw vx vy vz vroll vpitch vyaw ax ay az'
RELATIVE = {'gps': 'fix', 'wheels': 'wheel/odometry', 'imu': 'imu/data'}


def fusing(key, topic, names):
    return {key: topic, f'{key}_config': [each in names.split() for each in ORDER.split()]}


LOCAL = fusing('odom0', 'wheel/odometry', 'vx vy') | fusing('imu0', 'imu/data', 'vyaw')
GLOBAL = LOCAL | fusing('odom1', 'odometry/gps', 'x y') | {'world_frame': 'map'}
DUAL = {'near': LOCAL, 'far': GLOBAL, 'navsat_transform': {'delay': 3.0}}


@pytest.fixture
def wired(tmp_path):
    def wire(sections, namespace='', only='', unguarded=(), **changes):
        tree = {name: {'ros__parameters': each} for name, each in sections.items()}
        (path := tmp_path / 'ekf.yaml').write_text(yaml.safe_dump(tree, sort_keys=False))
        topics = {f'sensors__{name}__topic': topic for name, topic in RELATIVE.items()}
        wiring = Wiring(load_config(example('planar', **topics | changes)), namespace, unguarded)
        wiring.add_file(path, only)
        return wiring

    return wire


@pytest.mark.parametrize(
    ('section', 'namespace', 'name'),
    [
        ('ekf_filter_node', '', 'ekf_filter_node'),
        ('ekf_filter_node', '/robot', 'ekf_filter_node'),
        ('/**', '/robot', 'ekf_filter_node'),
        ('/**/mine', '/fleet/robot', 'mine'),
        ('/robot/mine', '/robot', 'mine'),
    ],
)
def test_the_filter_gets_its_parameters_and_vetted_inputs(wired, section, namespace, name):
    wiring = wired({section: LOCAL | {'frequency': 20.0}}, namespace)
    inputs = {'odom0': VETTED + 'wheels', 'imu0': VETTED + 'imu', 'frequency': 20.0}
    assert wiring.nodes == [('ekf_node', name, LOCAL | inputs, {})]
    assert wiring.warnings == []


def test_each_robot_of_a_file_gets_its_own_section(wired):
    fleet = {f'/{robot}/ekf': LOCAL | {'base_link_frame': robot} for robot in ('a', 'b')}
    assert wired(fleet, '/b').nodes[0].parameters['base_link_frame'] == 'b'
    with pytest.raises(ConfigError, match='Give the namespace of /a/ekf'):
        wired(fleet)


def test_two_filters_and_navsat_transform_are_all_guarded(wired):
    near, far, navsat = wired(DUAL, '/robot').nodes
    assert near.remappings == {'odometry/filtered': 'odometry/local'}
    assert far.remappings == {'odometry/filtered': 'odometry/global'}
    assert (far.parameters['odom0'], far.parameters['odom1']) == (VETTED + 'wheels', 'odometry/gps')
    assert navsat[:3] == ('navsat_transform_node', 'navsat_transform', {'delay': 3.0})
    assert navsat.remappings == {
        'gps/fix': VETTED + 'gps',
        'imu': VETTED + 'imu',
        'odometry/filtered': 'odometry/global',
        'odometry/gps': 'odometry/gps',
    }
    assert [each.name for each in wired(DUAL, only='near').nodes] == ['near']
    assert [each.name for each in wired(DUAL, unguarded=['odometry/gps']).nodes] == ['near', 'far']


@pytest.mark.parametrize(
    ('sections', 'options', 'words'),
    [
        ({'ekf': LOCAL | fusing('pose0', 'amcl', 'x')}, {}, r'ekf.pose0: .* unguarded:=amcl'),
        ({'ekf': GLOBAL}, {}, 'unguarded:=odometry/gps'),
        ({'ekf': fusing('twist0', 'wheel/odometry', 'vx')}, {}, 'Make them agree'),
        ({'ekf': LOCAL}, {'namespace': '/r', 'sensors__imu__topic': '/imu/data'}, '/r/imu/data'),
        (DUAL, {'only': 'fra'}, 'no filter fra'),
        ({'amcl': {'rate': 1}}, {}, 'no input such as odom0'),
    ],
)
def test_what_cannot_be_guarded_is_refused(wired, sections, options, words):
    with pytest.raises(ConfigError, match=words):
        wired(sections, **options)


def test_what_is_fused_but_not_tested_is_reported(wired):
    sections = {'ekf': fusing('imu0', 'imu/data', 'vyaw ax az') | {'two_d_mode': True}}
    assert wired(sections).warnings == []
    (warning,) = wired(sections, sensors__imu__trusted=False).warnings
    assert warning.startswith('ekf fuses ax of imu/data, which the guard does not test')
    let_through = wired({'ekf': fusing('pose0', 'amcl', 'x')}, unguarded=['/amcl'])
    assert let_through.warnings == ['ekf reads amcl unguarded.']


def test_what_is_measured_already_is_not_advised_again(wired):
    sections = {'ekf': fusing('imu0', 'imu/data', 'yaw vyaw')}
    compass = {'measures': ['yaw', 'vyaw'], 'std': 0.1, 'drift_std': [3.0, 0.01], 'trusted': False}
    (warning,) = wired(sections, sensors__imu=compass).warnings
    assert ('fuses yaw of' in warning, 'Have sensors' in warning) == (True, False)


def test_the_files_say_which_clock_counts_unless_the_argument_does(wired):
    simulated = {'ekf': LOCAL | {'use_sim_time': True}}
    assert wired({'ekf': LOCAL}).clock('') == {}
    assert wired(simulated).clock('') == {'use_sim_time': True}
    assert wired({'ekf': LOCAL}, use_sim_time=True).clock('') == {'use_sim_time': True}
    assert wired(simulated).clock('False') == {'use_sim_time': False}
    with pytest.raises(ConfigError, match='true for ekf, and false for secure_estimator'):
        wired(simulated, use_sim_time=False).clock('')


@pytest.mark.parametrize(
    ('file', 'count'),
    [
        ('robot_localization/dual_ekf_navsat_example.yaml', 3),
        ('panther/enu_localization_with_gps.yaml', 2),
        ('linorobot2/ekf.yaml', 1),
    ],
)
def test_real_files_are_wired_to_their_drafts(recordings, secest, tmp_path, file, count):
    path = recordings / 'ekf_configs' / file
    assert secest('init', path, '--out', tmp_path / 'c.yaml')[0] == 0
    wiring = Wiring(load_config(tmp_path / 'c.yaml'), '/robot')
    wiring.add_file(path)
    assert len(wiring.nodes) == count
    assert all(VETTED in str(each) for each in wiring.nodes)

"""The real executables, over real DDS."""

import signal

import numpy as np
import pytest

import scenarios
from secest_ros.config.examples import examples_folder
from secest_ros.config.files import format_parameters
from secest_ros.sensors.messages import SECOND, set_stamp, stamp_of
from support import example, save, thermometers

ROVER = 'example:rover'
BEHIND_ATTACKER = '-r', '/lidar:=/attacked/lidar'


def diagnoses(probe):
    """Give a function that waits until a status's message has some words, and gives it."""
    from diagnostic_msgs.msg import DiagnosticArray

    heard = probe.listen(DiagnosticArray, '/diagnostics')

    def matching(name, words):
        statuses = heard[-1].status if heard else []
        return next(
            (s for s in statuses if s.name.endswith(f': {name}') and words in s.message), None
        )

    return lambda name, words: probe.until(lambda: matching(name, words))


def values(status):
    return {pair.key: pair.value for pair in status.values}


def test_the_demo_scenario_with_switching_and_reset(probe):
    from diagnostic_msgs.msg import DiagnosticArray
    from std_srvs.srv import Trigger
    from visualization_msgs.msg import MarkerArray

    probe.start('simulator', ROVER)
    probe.start('attacker', scenarios.lasting_attack(probe.folder))
    probe.start(
        'estimator', None, '--params-file', examples_folder() / 'rover.yaml', *BEHIND_ATTACKER
    )
    diagnosis = diagnoses(probe)
    scenarios.names_the_liar_and_stays_right(probe)
    scenarios.passes_on_only_what_it_believes(probe)
    lidar = values(diagnosis('lidar', 'attacked'))
    assert float(lidar['statistic']) >= float(lidar['threshold'])
    assert 0 < float(values(diagnosis('estimator', 'attack'))['bound_x']) < 1
    drawn = probe.listen(MarkerArray, '/secure_estimator/markers')
    markers = probe.until(lambda: drawn)[0].markers
    assert {'lidar: attacked', 'gps: ok'} <= {marker.text for marker in markers}
    assert 0 < markers[0].scale.x < 2

    assert (
        'Did you mean bias' in probe.set_parameter('attacker', 'attacks.shift.kind', 'bais').reason
    )
    assert 'restart' in probe.set_parameter('secure_estimator', 'frequency', 1.0).reason
    assert probe.set_parameter('attacker', 'attacks.shift.value', 3).successful
    assert probe.set_parameter('attacker', 'attacks.shift.enabled', False).successful
    suspects = probe.listen(DiagnosticArray, '/secure_estimator/suspects', scenarios.latched())
    probe.until(lambda: suspects and not suspects[-1].status)
    assert probe.call(Trigger, '/secure_estimator/reset', Trigger.Request()).success
    probe.until(lambda: values(diagnosis('estimator', 'ok'))['resets'] == '1')


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_every_node_cleanly(probe, number):
    files = {'simulator': ROVER, 'attacker': 'example:demo_attack', 'estimator': ROVER}
    processes = [probe.start(name, file, '-r', '__ns:=/robot') for name, file in files.items()]
    scenarios.publishes_every_tick_without_sensors(probe, '/robot')
    probe.until(
        lambda: (
            probe.node.count_publishers('/robot/attacker/active')
            and probe.node.count_publishers('/truth')
        )
    )
    assert [each.stop(number) for each in processes] == [0, 0, 0]
    assert not any('Traceback' in each.output() for each in processes)


@pytest.mark.parametrize(
    ('node', 'parameters', 'expected'),
    [
        ('estimator', example('rover', max_attacked=2), 'Nothing but gps, lidar, uwb sees x, y'),
        (
            'estimator',
            thermometers().parameters(**{'sensors.a.fields': ['dta[0]']}),
            'Did you mean data',
        ),
        (
            'simulator',
            thermometers().parameters(**{'sensors.a.type': 'no_msgs/No'}),
            'sensors.a.type',
        ),
        (
            'attacker',
            {'attacks': {'lie': {'topic': 'a', 'kind': 'drop'}}},
            'attacks.lie.type: missing',
        ),
        ('estimator', None, 'config_file'),
    ],
)
def test_a_bad_configuration_gives_exit_code_2(probe, node, parameters, expected):
    process = probe.start(node, parameters and save(probe.folder / 'bad.yaml', parameters))
    assert process.popen.wait(60) == 2
    assert expected in process.output()
    assert 'Traceback' not in process.output()


def test_the_node_falls_back_without_the_fast_executor(probe):
    humble = (
        'import sys; sys.modules["rclpy.experimental"] = None; from secest_ros.nodes '
        'import main; sys.exit(main.estimator())'
    )
    process = probe.python('-c', humble, '--ros-args', '-p', f'config_file:={ROVER}')
    scenarios.publishes_every_tick_without_sensors(probe)
    assert process.stop() == 0


SPINNING = """
import gc, sys
sys.modules['rclpy.experimental'] = None
import rclpy
from secest_ros.nodes import runtime

runtime._SPIN_SECONDS = 1e-4
with runtime.running(lambda: rclpy.create_node('idle'), []) as (_, spin):
    for _ in range(1000):
        spin()
    gc.collect()
    print(len(gc.get_objects()))  # of those made since the node was built
"""


def test_spinning_without_the_fast_executor_leaves_nothing_behind(probe):
    process = probe.python('-c', SPINNING)
    assert process.popen.wait(60) == 0
    assert int(process.output().split()[-1]) < 500


def test_the_diagnostics_name_everyday_causes(probe):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import Temperature

    entry = {
        'type': 'sensor_msgs/Temperature',
        'fields': ['temperature'],
        'measures': ['x'],
        'std': 1,
    }
    names = 'fine', 'absent', 'twice', 'picky', 'unstamped', 'offset', 'moved'
    sensors = {name: entry | {'topic': name, 'reliable': name == 'picky'} for name in names}
    model = {'type': 'random_walk', 'axes': ['x']}
    probe.start('estimator', save(probe.folder / 'c.yaml', {'model': model, 'sensors': sensors}))
    publishers = {
        name: probe.node.create_publisher(Temperature, name, qos_profile_sensor_data)
        for name in names
        if name != 'absent'
    }
    probe.node.create_publisher(Temperature, 'twice', 1)

    def publish():
        now = probe.node.get_clock().now().nanoseconds
        for name, publisher in publishers.items():
            message = Temperature()
            set_stamp(message, {'unstamped': 0, 'offset': now - 37 * SECOND}.get(name, now))
            message.header.frame_id = str(now // SECOND) if name == 'moved' else 'lab'
            publisher.publish(message)

    probe.node.create_timer(0.02, publish)
    diagnosis = diagnoses(probe)
    diagnosis('absent', 'no publisher on /absent')
    diagnosis('twice', '2 publishers')
    diagnosis('picky', 'incompatible QoS')
    diagnosis('unstamped', 'sensors.unstamped.stamp: receive')
    diagnosis('offset', 'stamps are 37.')
    diagnosis('moved', 'frame id changed')
    assert int(values(diagnosis('fine', 'ok'))['used']) > 0


def test_the_diagnostics_name_an_overrun(probe):
    gps = example('rover')['sensors']['gps']
    sensors = {
        f'n{index}': gps | {'topic': f'/n{index}', 'rate': 50 + index} for index in range(14)
    }
    heavy = {
        'frequency': 1000,
        'max_attacked': 3,
        'model': 'constant_acceleration',
        'sensors': sensors,
    }
    probe.start('simulator', save(probe.folder / 's.yaml', heavy | {'frequency': 50}))
    process = probe.start('estimator', save(probe.folder / 'c.yaml', heavy))
    diagnoses(probe)('estimator', 'a tick overran')
    assert process.stop() == 0


def test_the_node_on_simulated_time_equals_the_replay(probe, secest):
    """Also: no clock yet, a paused clock, and a bag that loops."""
    pytest.importorskip('rosbags')
    from diagnostic_msgs.msg import DiagnosticArray
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import JointState

    from secest_ros.bags.reader import Bag
    from secest_ros.nodes.wire import message_class
    from support import results

    parameters, folder = example('rover'), probe.folder
    parameters['sensors'] = {
        name: each | {'reliable': True} for name, each in parameters['sensors'].items()
    }
    (config := folder / 'c.yaml').write_text(format_parameters(parameters, {}, []))
    secest('simulate', config, '--duration', 3, '--out', folder / 'clean')
    secest(
        'inject',
        folder / 'clean',
        '--attack',
        scenarios.lasting_attack(folder),
        '--out',
        folder / 'bag',
    )
    secest('replay', folder / 'bag', '--config', config, '--out', folder)
    with Bag(folder / 'bag') as bag:
        topics = [bag.find(each['topic'], '') for each in parameters['sensors'].values()]
        records = list(bag.records(topics))

    probe.start('estimator', config, '-p', 'use_sim_time:=true')
    diagnosis = diagnoses(probe)
    diagnosis('estimator', 'there is no clock')
    clock = probe.node.create_publisher(Clock, '/clock', 10)
    publishers = {
        each.name: probe.node.create_publisher(message_class(each.type), each.name, 10)
        for each in topics
    }
    states = probe.listen(JointState, '/secure_estimator/state')
    suspects = probe.listen(DiagnosticArray, '/secure_estimator/suspects', 100)
    reports = probe.listen(DiagnosticArray, '/diagnostics', keep=stamp_of)
    probe.until(
        lambda: all(each.get_subscription_count() for each in (clock, *publishers.values()))
    )
    probe.until(lambda: probe.node.count_publishers('/secure_estimator/state'))

    def set_clock(time):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(time, SECOND)
        clock.publish(message)

    def wait_for_tick(count, time):
        probe.until(lambda: set_clock(time) or len(states) > count)  # /clock is best effort

    def play():
        states.clear()
        reports.clear()
        probe.until(lambda: set_clock(records[0].time) or records[0].time in reports)
        for first in range(0, len(records), len(topics)):
            set_clock(records[first].time)
            for _, topic, data in records[first : first + len(topics)]:
                publishers[topic.name].publish(data)
            wait_for_tick(first // len(topics), records[first].time)
        return [(stamp_of(each) / SECOND, *each.position) for each in states]

    rows = results(folder)[1]
    expected = [[float(row[key]) for key in ('time', 'x', 'y', 'vx', 'vy')] for row in rows]
    np.testing.assert_allclose(play(), expected, rtol=0, atol=1e-6)
    naming = probe.until(
        lambda: [each for each in suspects if any(s.level == scenarios.ERROR for s in each.status)]
    )[0]
    first_row = next(row for row in rows if row['attacked'])
    assert (stamp_of(naming) / SECOND, naming.status[0].name) == (
        float(first_row['time']),
        first_row['attacked'],
    )

    count = len(reports)
    probe.until(lambda: len(reports) >= count + 2)  # paused: it lives, and makes up no ticks
    assert len(states) == len(rows)
    np.testing.assert_allclose(play(), expected, rtol=0, atol=1e-6)

"""The node is killed or paused, and goes on from what it knew."""

import json
import signal

import numpy as np
import pytest

from scenarios import latched
from secest_ros.sensors.messages import stamp_of
from support import example, save

SPOOF = {'topic': '/fix', 'type': 'sensor_msgs/msg/NavSatFix', 'fields': ['north']}
SPOOF |= {'kind': 'bias', 'value': 30.0, 'enabled': False}


class Robot:
    """The simulated robot with one GPS, which goes through the attacker."""

    def __init__(self, probe):
        from diagnostic_msgs.msg import DiagnosticArray
        from sensor_msgs.msg import JointState
        from std_msgs.msg import String

        self.probe, self.file = probe, probe.folder / 'state.json'
        tree = example('inertial', state_file=str(self.file), max_delay=0.3, horizon=120.0)
        self._config = save(probe.folder / 'robot.yaml', tree)
        topics = '/truth', '/secure_estimator/state', '/secure_estimator/horizontal_bound'
        self._heard = [
            probe.listen(JointState, each, keep=lambda m: (stamp_of(m), np.array(m.position[:2])))
            for each in topics
        ]
        self.status = probe.listen(String, '/secure_estimator/status', latched(), lambda m: m.data)
        self.suspects = probe.listen(DiagnosticArray, '/secure_estimator/suspects', latched())
        probe.start('attacker', save(probe.folder / 'attack.yaml', {'attacks': {'spoof': SPOOF}}))
        probe.start('simulator', self._config)
        self.start()

    def start(self):
        self.node = self.probe.start('estimator', self._config, '-r', '/fix:=/attacked/fix')
        self.probe.until(lambda: 'Running' in self.node.output())

    def run(self, ticks):
        until = len(self._heard[1]) + ticks
        self.probe.until(lambda: len(self._heard[1]) >= until)

    def spoof(self, is_on):
        assert self.probe.set_parameter('attacker', 'attacks.spoof.enabled', is_on).successful

    def errors_and_bounds(self):
        truths, states, bounds = map(dict, self._heard)
        stamps = sorted(truths.keys() & states.keys() & bounds.keys())
        rows = [(np.linalg.norm(states[at] - truths[at]), bounds[at][0]) for at in stamps]
        return np.transpose(rows)

    def until_spoofer_is_named(self):
        self.probe.until(lambda: self.status and self.status[-1] == 'ok')
        self.run(100)  # past the probation after which the heading counts
        self.spoof(True)
        self.probe.until(lambda: '"gps": {"channel"' in self.file.read_text())

    def until_right_again(self):
        self.spoof(False)
        self.run(125)
        self.probe.until(lambda: self.status[-1] == 'ok' and self.errors_and_bounds()[0, -1] < 6)


def test_kills_at_random_moments_never_break_the_bound(probe):
    robot, random = Robot(probe), np.random.default_rng(0)

    def kill_twice():
        for ticks in random.integers(1, 100, size=2):
            robot.run(ticks)
            robot.node.stop(signal.SIGKILL)
            robot.start()

    robot.until_spoofer_is_named()
    (named,) = robot.suspects[-1].status
    told = {pair.key: pair.value for pair in named.values}
    assert (named.name, told['axis'], told['unit']) == ('gps', 'y', 'm')
    assert float(told['size']) == pytest.approx(30, abs=4)
    assert any(
        'WARN' in each and 'gps is named' in each for each in robot.node.output().split('\n')
    )
    kill_twice()
    probe.until(lambda: 'before the restart' in robot.node.output())
    robot.until_right_again()
    kill_twice()
    robot.run(100)
    errors, bounds = robot.errors_and_bounds()
    assert len(errors) > 500
    assert (errors <= bounds).all()


def test_a_pause_forgets_no_spoofer(probe):
    robot = Robot(probe)
    robot.until_spoofer_is_named()
    robot.node.popen.send_signal(signal.SIGSTOP)
    try:
        probe.spin_for(11.0)  # the pause itself, which is longer than the node catches up on
    finally:
        robot.node.popen.send_signal(signal.SIGCONT)
    probe.until(lambda: 'before the restart' in robot.node.output())
    assert 'The node was stopped for' in robot.node.output()
    robot.run(100)
    robot.until_right_again()
    errors, bounds = robot.errors_and_bounds()
    assert (errors <= bounds).all()


def test_a_damaged_file_and_a_full_disk_are_told(probe):
    from diagnostic_msgs.msg import DiagnosticArray

    (probe.folder / 'state.json').write_text('{"format": 1, "che')
    (probe.folder / 'state.json.new').symlink_to('/dev/full')
    said = probe.listen(DiagnosticArray, '/diagnostics', keep=lambda each: each.status[0].message)
    robot = Robot(probe)
    probe.until(lambda: said and 'No space left on device' in said[-1])
    assert 'has not been checked against anything' in said[-1]
    assert 'since it is damaged' in robot.node.output()
    assert (probe.folder / 'state.json.refused').read_text() == '{"format": 1, "che'
    (probe.folder / 'state.json.new').unlink()
    probe.until(lambda: 'No space' not in said[-1] and robot.file.exists())
    assert robot.node.stop() == 0


def test_an_agreed_datum_outlasts_a_kill_and_a_reset_removes_the_file(probe):
    from sensor_msgs.msg import NavSatFix
    from std_srvs.srv import Trigger

    file = probe.folder / 'state.json'
    tree = example('inertial', state_file=str(file), max_delay=0.3)
    del tree['datum']  # so each cold start agrees on another, from its first fixes
    config = save(probe.folder / 'robot.yaml', tree)
    simulator, node = probe.start('simulator', config), probe.start('estimator', config)
    probe.until(file.exists)
    node.stop(signal.SIGKILL)
    simulator.stop()
    stored = json.loads(file.read_text())['datum']
    probe.start('estimator', config, '-r', '__node:=second')
    datums = probe.listen(NavSatFix, '/second/datum', latched())
    datum = probe.until(lambda: datums)[0]
    assert [datum.latitude, datum.longitude, datum.altitude] == stored
    assert probe.call(Trigger, '/second/reset', Trigger.Request()).success
    probe.until(lambda: not file.exists())

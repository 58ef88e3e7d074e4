"""The lifecycle with its bond, and sensors that are switched off."""

import os

from interfaces import with_interfaces
from scenarios import lasting_attack, latched
from support import example, save

MANAGER = """
import rclpy
from bond.msg import Status

rclpy.init()
node = rclpy.create_node('manager')
show = lambda beat: print('beat', beat.id, beat.instance_id, beat.active, flush=True)
node.create_subscription(Status, 'bond', show, 100)
rclpy.spin(node)
"""


def test_a_managed_node_publishes_and_beats_only_while_it_is_active(probe):
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState, GetState
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Bool

    def change(**transition):
        request = ChangeState.Request(transition=Transition(**transition))
        is_done = probe.call(ChangeState, '/secure_estimator/change_state', request).success
        state = probe.call(GetState, '/secure_estimator/get_state', GetState.Request())
        return is_done, state.current_state.label

    def beats():
        return [each.split()[1:] for each in manager.output().splitlines() if 'beat' in each]

    probe.environment = os.environ | with_interfaces('bond')
    robot = save(probe.folder / 'robot.yaml', example('rover', autostart=False))
    manager, node = probe.python('-c', MANAGER), probe.start('estimator', robot)
    probe.start('simulator', robot)
    states = probe.listen(JointState, '/secure_estimator/state')
    unsafe = probe.listen(Bool, '/secure_estimator/unsafe', keep=lambda each: each.data)
    assert change(id=Transition.TRANSITION_DEACTIVATE) == (False, 'unconfigured')
    assert change(id=Transition.TRANSITION_CONFIGURE) == (True, 'inactive')
    probe.until(lambda: ': ok' in node.output() and len(unsafe) > 10)
    assert (states, set(unsafe), beats()) == ([], {True}, [])

    assert change(label='activate') == (True, 'active')
    probe.until(lambda: states and not unsafe[-1] and len(beats()) > 3)
    assert {(name, is_alive) for name, _, is_alive in beats()} == {('secure_estimator', 'True')}
    assert change(label='deactivate') == (True, 'inactive')
    probe.until(lambda: all(unsafe[-5:]) and beats()[-1][2] == 'False')
    assert change(label='activate') == (True, 'active')
    probe.until(lambda: not unsafe[-1] and beats()[-1][1] != beats()[0][1])
    assert change(label='shutdown') == (True, 'finalized')


def test_a_reply_that_dds_drops_is_tried_again_and_then_given_up(probe):
    """This client's request arrives, but its reader never matches the node's volatile writer."""
    from lifecycle_msgs.srv import GetState

    service = '/secure_estimator/get_state'
    node = probe.start('estimator', 'example:rover', '-p', 'autostart:=false')
    client = probe.node.create_client(GetState, service, qos_profile=latched())
    probe.call(GetState, service, GetState.Request())  # so the requests' reader is known
    client.call_async(GetState.Request())
    probe.until(lambda: 'get_state does not take its reply' in node.output())
    assert 'RuntimeWarning' not in node.output()
    assert probe.call(GetState, service, GetState.Request()).current_state.label == 'unconfigured'


def test_a_liar_that_is_switched_off_is_silent_and_not_attacked(probe):
    from diagnostic_msgs.msg import DiagnosticArray
    from std_msgs.msg import String

    def switch(is_on):
        assert probe.set_parameter('secure_estimator', 'sensors.lidar.enabled', is_on).successful

    def named():
        return suspects and [each.name for each in suspects[-1].status]

    probe.start('attacker', lasting_attack(probe.folder))
    probe.start('simulator', 'example:rover')
    probe.start('estimator', 'example:rover', '-r', '/lidar:=/attacked/lidar')
    suspects = probe.listen(DiagnosticArray, '/secure_estimator/suspects', latched())
    status = probe.listen(String, '/secure_estimator/status', latched(), lambda each: each.data)
    reports = probe.listen(DiagnosticArray, '/diagnostics')
    probe.until(lambda: named() == ['lidar'] and status and status[-1] == 'attack')
    known = len(status)
    switch(False)
    probe.until(lambda: named() == [] and status[-1] == 'degraded')
    probe.until(lambda: reports and 'switched off' in [x.message for x in reports[-1].status])
    switch(True)
    probe.until(lambda: named() == ['lidar'] and status[-1] == 'attack')
    assert 'initializing' not in status[known:]
    refusal = probe.set_parameter('secure_estimator', 'sensors.radio.enabled', False)
    assert not refusal.successful

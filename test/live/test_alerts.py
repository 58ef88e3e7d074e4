"""What a robot acts on: ~/unsafe, Nav2's speed limit and the status."""

import os

from interfaces import with_interfaces
from scenarios import latched
from support import save

POINT = {'topic': '/gps', 'type': 'geometry_msgs/msg/PointStamped'}
ROBOT = {
    'frequency': 20.0,
    'alert_limit': 8.0,
    'warn_limit': 4.0,
    'model': 'constant_velocity',
    'sensors': {'gps': POINT | {'measures': ['x', 'y'], 'std': 0.2, 'trusted': True}},
}
ECHO = """
import rclpy
from nav2_msgs.msg import SpeedLimit
from secest_ros.nodes.runtime import LATCHED

rclpy.init()
node = rclpy.create_node('controller')
show = lambda message: print('limit', message.percentage, message.speed_limit, flush=True)
node.create_subscription(SpeedLimit, 'speed_limit', show, LATCHED)
rclpy.spin(node)
"""


def test_an_outage_slows_and_stops_the_robot_and_it_goes_on_afterwards(probe):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Bool, String

    def last_limit():
        lines = [each for each in controller.output().splitlines() if each.startswith('limit')]
        return lines[-1] if lines else None

    probe.environment = os.environ | with_interfaces('nav2_msgs')
    robot, controller = save(probe.folder / 'robot.yaml', ROBOT), probe.python('-c', ECHO)
    probe.start('estimator', robot, '-r', '/gps:=/attacked/gps')
    unsafe = probe.listen(Bool, '/secure_estimator/unsafe', keep=lambda each: each.data)
    status = probe.listen(String, '/secure_estimator/status', latched(), lambda each: each.data)
    bounds = probe.listen(JointState, '/secure_estimator/horizontal_bound')
    probe.until(lambda: len(unsafe) > 5 and status)  # it comes steadily, with no sensor at all
    assert (set(unsafe), status) == ({True}, ['initializing'])

    outage = {'attacks': {'outage': POINT | {'kind': 'drop', 'enabled': False}}}
    probe.start('attacker', save(probe.folder / 'outage.yaml', outage))
    probe.start('simulator', robot)
    probe.until(lambda: not unsafe[-1] and last_limit() == 'limit True 0.0' and status[-1] == 'ok')
    assert bounds[-1].name[0] == 'radius'
    assert 0 < bounds[-1].position[0] < 4

    assert probe.set_parameter('attacker', 'attacks.outage.enabled', True).successful
    probe.until(lambda: unsafe[-1] and last_limit() == 'limit True 30.0')
    probe.until(lambda: bounds[-1].position[0] > 8 and status[-1] == 'degraded')
    assert probe.set_parameter('attacker', 'attacks.outage.enabled', False).successful
    probe.until(lambda: not unsafe[-1] and last_limit() == 'limit True 0.0')

    assert 'slows down before' in probe.set_parameter('secure_estimator', 'alert_limit', 1).reason
    assert probe.set_parameter('secure_estimator', 'warn_limit', 0).successful
    assert probe.set_parameter('secure_estimator', 'alert_limit', 0.01).successful
    probe.until(lambda: all(unsafe[-20:]))
    assert status.count('initializing') == 1  # nothing was forgotten

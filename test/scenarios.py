"""What a running system must do. The launch tests and the process tests share these."""

import numpy as np

from secest_ros.sensors.messages import SECOND, stamp_of
from support import LIDAR, save

ERROR = b'\x02'


def latched():
    from secest_ros.nodes.runtime import LATCHED

    return LATCHED


def lasting_attack(folder, start=1.0):
    lie = LIDAR | {'kind': 'bias', 'value': 2.0, 'start': start}
    return save(folder / 'attack.yaml', {'attacks': {'shift': lie}})


def publishes_every_tick_without_sensors(probe, namespace=''):
    from sensor_msgs.msg import JointState

    states = probe.listen(JointState, f'{namespace}/secure_estimator/state')
    probe.until(lambda: len(states) >= 30)
    assert states[0].name == ['x', 'y', 'vx', 'vy']
    assert set(np.diff([stamp_of(each) for each in states])) == {SECOND // 50}
    assert stamp_of(states[0]) % (SECOND // 50) == 0


def names_the_liar_and_stays_right(probe):
    from diagnostic_msgs.msg import DiagnosticArray
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import JointState

    active = probe.listen(DiagnosticArray, '/attacker/active', latched())
    suspects = probe.listen(DiagnosticArray, '/secure_estimator/suspects', latched())
    probe.until(lambda: suspects and any(each.level == ERROR for each in suspects[-1].status))
    assert [each.name for each in suspects[-1].status] == ['lidar']
    probe.until(lambda: active and [each.hardware_id for each in active[-1].status] == ['/lidar'])
    # The relayed liar can be discovered, and named, seconds before the honest sensors are heard.
    early = probe.listen(JointState, '/secure_estimator/bound')
    probe.until(lambda: early and early[-1].position[0] < 0.6)

    kinds = {
        '/truth': JointState,
        '/secure_estimator/bound': JointState,
        '/odometry/filtered': Odometry,
    }
    heard = [probe.listen(kind, topic) for topic, kind in kinds.items()]
    probe.until(lambda: min(map(len, heard)) >= 60)
    truths, bounds, odometry = ({stamp_of(each): each for each in messages} for messages in heard)
    stamps = truths.keys() & bounds.keys() & odometry.keys()
    assert len(stamps) > 20
    for stamp in stamps:
        error = abs(odometry[stamp].pose.pose.position.x - truths[stamp].position[0])
        assert error < bounds[stamp].position[0] < 0.6


def passes_on_only_what_it_believes(probe):
    """For a lidar that lies from its first message."""
    from geometry_msgs.msg import PointStamped
    from nav_msgs.msg import Odometry

    sent = probe.listen(PointStamped, '/gps')
    vetted = probe.listen(PointStamped, '/secure_estimator/vetted/gps')
    lies = probe.listen(Odometry, '/attacked/lidar')
    probe.until(lambda: len(lies) > 50 and len(vetted) > 50)
    leaked = probe.listen(Odometry, '/secure_estimator/vetted/lidar')
    probe.until(lambda: probe.node.count_publishers('/secure_estimator/vetted/lidar'))
    count = len(vetted)
    probe.until(lambda: len(vetted) > count + 50 and vetted[-1] in sent)
    assert leaked == []

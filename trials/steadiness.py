"""Long and hostile runs."""

import signal
from typing import NamedTuple

import numpy as np

from secest_ros import load_config
from secest_ros.attacks.inertial_plant import InertialPlant
from secest_ros.attacks.plant import Plant
from secest_ros.config.files import format_parameters
from secest_ros.config.loader import changed
from secest_ros.core.engine import Engine
from secest_ros.core.spec import Readings
from secest_ros.sensors.messages import SECOND, stamp_of
from trials.live import Stage, megabytes


class Robot(NamedTuple):
    """An example, with a position sensor and a velocity sensor to attack."""

    config: str
    frequency: int
    position: dict
    velocity: dict


ROBOTS = {
    'rover': Robot(
        'example:rover',
        50,
        {'topic': '/lidar', 'type': 'nav_msgs/Odometry', 'fields': ['pose.pose.position.x']},
        {'topic': '/radar', 'type': 'geometry_msgs/TwistStamped', 'fields': ['twist.linear.x']},
    ),
    'inertial': Robot(
        'example:inertial',
        25,
        {'topic': '/fix', 'type': 'sensor_msgs/NavSatFix', 'fields': ['east']},
        {
            'topic': '/wheel/odometry',
            'type': 'nav_msgs/Odometry',
            'fields': ['twist.twist.linear.x'],
        },
    ),
}
ROTATION = [  # on the position and on the velocity in turn
    {'kind': 'bias', 'value': 10.0},
    {'kind': 'huge'},
    {'kind': 'nan'},
    {'kind': 'noise', 'value': 1.0},
    {'kind': 'stamp', 'value': 3600.0},
    {'kind': 'flood', 'value': 40.0},
    {'kind': 'drop'},
    {'kind': 'ramp', 'value': 1.0},
]


class Run(NamedTuple):
    ticks: int
    lost_ticks: int
    delay_999: float  # seconds from a tick's time until its estimate is heard
    first_megabytes: float
    last_megabytes: float


class Day(NamedTuple):
    ticks: int
    asymmetry: float  # the worst, of any filter's correlations
    smallest_eigenvalue: float  # of those
    wrong_namings: int
    first_megabytes: float
    last_megabytes: float


def lost_ticks(stamps, robot):
    return int((np.diff(stamps) // (SECOND // robot.frequency) - 1).sum())


def under(robot, attacks, seconds):
    """Follow the estimator's output until that many seconds of ticks have come."""
    from sensor_msgs.msg import JointState

    with Stage() as probe:
        file = probe.folder / 'attack.yaml'
        file.write_text(format_parameters({'attacks': attacks}, {}, []))
        topics = {each['topic'] for each in attacks.values()}
        rules = [word for topic in topics for word in ('-r', f'{topic}:=/attacked{topic}')]
        probe.start('simulator', robot.config)
        probe.start('attacker', file)
        estimator = probe.start('estimator', robot.config, *rules)

        def keep(message):
            return stamp_of(message), probe.node.get_clock().now().nanoseconds

        heard = probe.listen(JointState, '/secure_estimator/state', keep=keep)
        ticks = round(seconds * robot.frequency)
        probe.until(lambda: len(heard) >= ticks / 5, seconds + 60)
        first = megabytes(estimator.popen.pid)
        probe.until(lambda: len(heard) >= ticks, seconds + 60)
        stamps, arrivals = np.array(heard).T
        delay = float(np.quantile(arrivals - stamps, 0.999)) / SECOND
        return Run(
            len(heard), lost_ticks(stamps, robot), delay, first, megabytes(estimator.popen.pid)
        )


def changing_attacks(robot, seconds, each=10.0):
    targets = robot.position, robot.velocity
    attacks = {
        f'a{i}': targets[i % 2]
        | ROTATION[i % len(ROTATION)]
        | {'start': at, 'end': at + 0.7 * each}
        for i, at in enumerate(np.arange(0, seconds + 10, each).tolist())
    }
    return under(robot, attacks, seconds)


def flood(robot, seconds):
    return under(robot, {'flood': robot.velocity | {'kind': 'flood', 'value': 100.0}}, seconds)


def killed_sensor(robot):
    """Kill the process that publishes the position, and start it again. Give the statuses."""
    from diagnostic_msgs.msg import DiagnosticArray
    from sensor_msgs.msg import JointState

    with Stage() as probe:
        file = probe.folder / 'driver.yaml'  # an attacker that never attacks serves as the driver
        idle, topic = robot.position | {'kind': 'nan', 'enabled': False}, robot.position['topic']
        file.write_text(format_parameters({'attacks': {'none': idle}}, {}, []))
        probe.start('simulator', robot.config)
        driver = probe.start('attacker', file)
        probe.start('estimator', robot.config, '-r', f'{topic}:=/attacked{topic}')
        stamps = probe.listen(JointState, '/secure_estimator/state', keep=stamp_of)
        statuses = probe.listen(DiagnosticArray, '/diagnostics', keep=lambda m: m.status[0].message)

        def reach(status):
            return probe.until(lambda: statuses and statuses[-1].startswith(status) and status)

        seen = [reach('ok')]
        driver.stop(signal.SIGKILL)
        seen.append(reach('degraded'))
        probe.start('attacker', file)
        seen.append(reach('ok'))
        return seen, lost_ticks(stamps, robot)


def offline(robot, seconds, cycle=120.0):
    """Run with no ROS. In each cycle the next sensor lies for a while; readings are lost too."""
    config, random = load_config(robot.config), np.random.default_rng(1)
    if config.imus:  # one sample a tick
        config = changed(config, {'sensors.imu.rate': config.frequency})
    engine, plant = Engine(config), (InertialPlant if config.imus else Plant)(config, seed=1)
    trusted = {sensor.name for sensor in config.sensors if sensor.trusted}
    targets = [stream for stream in config.streams if stream.sensor not in trusted]
    ticks, period = config.ticks(seconds), config.ticks(cycle)
    asymmetry, smallest, wrong, named, first = 0.0, np.inf, 0, (), 0.0
    for tick in range(ticks):
        values, (turn, phase) = plant.measure(), divmod(tick - period // 2, period)
        liar = targets[turn % len(targets)]
        if turn >= 0 and phase < period / 12:
            values[liar.first_channel] += (20.0, 1e300, 1e6)[turn % 3]
        for stream in targets:
            every = round(config.frequency / (stream.rate or config.frequency))
            if tick % every or random.random() < 0.05:
                values[stream.channels] = np.nan
        estimate = engine.step(Readings(values))
        plant.advance()
        wrong += len(set(estimate.attacked) - {*named, liar.sensor})
        named, first = estimate.attacked, first if tick != ticks // 10 else megabytes()
        if tick % 23 == 0:
            correlation = _correlation(engine.bank.covariance)
            asymmetry = max(asymmetry, np.abs(correlation - correlation.transpose(0, 2, 1)).max())
            smallest = min(smallest, np.linalg.eigvalsh(correlation).min())
    return Day(ticks, float(asymmetry), float(smallest), wrong, first, megabytes())


def _correlation(covariance):
    """A state that is switched off, as a slip mostly is, counts as independent."""
    std = np.sqrt(np.einsum('fii->fi', covariance))
    is_off = std == 0
    std = std + is_off
    return covariance / std[:, :, None] / std[:, None, :] + is_off[:, None] * np.eye(std.shape[1])

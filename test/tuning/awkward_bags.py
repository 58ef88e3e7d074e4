"""Small bags with the faults met on real recordings.

Each takes a random generator and yields (second of arrival, topic, message).
"""

import numpy as np

from secest_ros.bags.storage.base import Topic
from secest_ros.bags.writer import write_bag
from secest_ros.config.stock import FIX, IMU, ODOMETRY, RANGE
from secest_ros.sensors.messages import SECOND, set_stamp
from small_bags import START, TYPES

SQUARE = 0j, 8 + 0j, 8 + 8j, 8j  # places are east + i north


def write(path, bag):
    """Write one of the bags, and give its path."""
    with write_bag(path, TYPES, 'mcap', False) as writer:
        for second, name, message in sorted(bag(np.random.default_rng(0)), key=lambda r: r[0]):
            kind = message.__msgtype__
            writer.write(Topic(name, kind), _nanoseconds(second), TYPES.encode(message, kind))
    return path


def gnss_imu(random):
    """The accelerometer reads a constant, so it is of no use."""
    for second in np.arange(0, 20, 0.2):
        place, velocity = _circle(second, 10, 0.1)
        yield second, '/fix', _fix(second, place + _noise(random, 0.3), 0.3)
        yield second, '/vel', _course(second, velocity + _noise(random, 0.05))
        yield second, '/imu/data', _imu(second, random.normal(0.1, 0.01))


def fast_sensor(random):
    """Both run at 200 Hz, and no message is more than 5 ms old."""
    for second in np.arange(0, 5, 0.005):
        yield second, '/imu/data', _imu(second, random.normal(0.1, 0.01))
        speed, turn = random.normal([1, 0.1], 0.02)
        yield second + 0.005, '/odom', _odometry(second, speed, turn, x=second)


def twist_only(random):
    """The wheels' pose stays at zero."""
    for second in np.arange(0, 10, 0.1):
        yield second, '/wheel/odometry', _odometry(second, *random.normal([0.5, 0.25], 0.01))
        place = _circle(second, 2, 0.25)[0] + 4 + 2j
        yield from _ranges(second, place, random.normal(0, 0.05, 4))


def skid_steer(random):
    """The wheels read 1.6 times the yaw rate. It turns mostly left, and stands from 40 s."""
    for second in np.arange(0, 60, 0.1):
        speed, turn = (0.5, 0.5 + 0.8 * np.sin(0.7 * second)) if second < 40 else (0, 0)
        yield second, '/imu/data', _imu(second, random.normal(turn, 0.01))
        yield second, '/odom', _odometry(second, *random.normal([speed, 1.6 * turn], 0.01), second)


def square(random):
    """The tag is near the middle of four anchors. The first drifts by 0.06 m/s from 30 s."""
    slow = np.zeros(4)
    for second in np.arange(0, 50, 0.1):
        place = complex(4 + 0.3 * np.sin(0.3 * second), 4 + 0.3 * np.cos(0.2 * second))
        slow = 0.975 * slow + random.normal(0, 0.016, 4)
        lie = [0.06 * max(second - 30, 0), 0, 0, 0]
        yield second, '/truth', _point(second, place)
        yield from _ranges(second, place, slow + lie + random.normal(0, 0.03, 4))


def other_clock(random):
    """All stamps are 60 days behind the bag's time, as when a bag is played and recorded again."""
    for second in np.arange(0, 15, 0.1):
        arrival, place = second + 60 * 86400, _circle(second, 2, 0.25)[0]
        yield arrival, '/truth', _point(second, place)
        for name in 'abc':
            yield arrival, f'/{name}', _point(second, place + _noise(random, 0.1))


def spoofed_receiver(random):
    """A receiver at rest. From 90 s a spoofer moves its fix by 8 m, and its velocity by 1 m/s."""
    for second in range(110):
        north = 1j * (second >= 90)
        yield second, '/gps/fix', _fix(second, north * (second - 82) + _noise(random, 0.06), 2.0)
        yield second, '/gps/vel', _course(second, north + _noise(random, 0.08))


def lone_gnss(random):
    """One receiver whose error wanders by 1.5 m over minutes, and whose covariance says so."""
    error = 1.5 - 1j
    for second in range(180):
        place, velocity = _circle(second, 20, 0.05)
        error = error * np.exp(-1 / 600) + _noise(random, 1.5 * np.sqrt(2 / 600))
        yield second, '/truth', _fix(second, place)
        yield second, '/gps/fix', _fix(second, place + error, 1.5)
        yield second, '/gps/vel', _course(second, velocity + _noise(random, 0.08))


def hyphen(random):
    """A bag's topic need not be a legal ROS 2 name."""
    for second in np.arange(0, 5, 0.1):
        for name in 'ORB-SLAM', 'b', 'c':
            yield second, name, _point(second, random.normal(second, 0.1))


def one_shadow(random):
    """Four anchors with 0.03 m of noise. The last reads 0.6 m long from 10 s to 12 s."""
    slow = np.zeros(4)
    for second in np.arange(0, 45, 0.05):
        place = _circle(second, 2, 0.15)[0] + 4 + 2j
        slow = 0.99 * slow + random.normal(0, 0.004, 4)
        shadow = [0, 0, 0, 0.6 * (10 <= second < 12)]
        yield second, '/truth', _point(second, place)
        yield from _ranges(second, place, slow + shadow + random.normal(0, 0.03, 4))


def _circle(second, radius, rate):
    """Give the place and the velocity."""
    ahead = np.exp(1j * rate * second)
    return 1j * radius * (1 - ahead), radius * rate * ahead


def _noise(random, std):
    return complex(*random.normal(0, std, 2))


def _nanoseconds(second):
    return START * SECOND + round(second * 1e6) * 1000


def _blank(kind, second, frame):
    message = TYPES.blank(kind)
    message.header.frame_id = frame
    set_stamp(message, _nanoseconds(second))
    return message


def _point(second, place):
    message = _blank('geometry_msgs/msg/PointStamped', second, 'map')
    message.point.x, message.point.y = place.real, place.imag
    return message


def _course(second, velocity):
    message = _blank('geometry_msgs/msg/TwistStamped', second, 'map')
    message.twist.linear.x, message.twist.linear.y = velocity.real, velocity.imag
    return message


def _odometry(second, speed, turn, x=0.0):
    message = _blank(ODOMETRY, second, 'odom')
    message.child_frame_id, message.pose.pose.position.x = 'base_link', x
    message.twist.twist.linear.x, message.twist.twist.angular.z = speed, turn
    return message


def _imu(second, turn):
    message = _blank(IMU, second, 'base_link')
    message.orientation_covariance[0] = -1
    message.angular_velocity.z, message.linear_acceleration.z = turn, 9.81
    return message


def _fix(second, place, std=0.0):
    message = _blank(FIX, second, 'gps')
    message.status.status, message.status.service = 0, 1
    message.latitude, message.longitude = 48 + place.imag / 111200, 11 + place.real / 74600
    message.altitude, message.position_covariance = 500.0, np.eye(3).ravel() * std**2
    message.position_covariance_type = 2 if std else 0
    return message


def _ranges(second, place, errors):
    for number, (anchor, error) in enumerate(zip(SQUARE, errors, strict=True), 1):
        message = _blank(RANGE, second, 'tag')
        message.radiation_type, message.max_range = 1, 200.0
        message.range = abs(place - anchor) + error
        yield second, f'/anchor{number}/position', _point(second, anchor)
        yield second, f'/anchor{number}/range', message

"""Turns a run's tables into stock ROS 2 messages."""

from operator import itemgetter

import numpy as np
from pymap3d import enu2geodetic
from rosbags.typesys import Stores, get_typestore

from proving_ground.topics import DATUM, EPOCH, GNSS, IMU, LIDAR_ODOMETRY, LIDAR_POSE, TRUTH, WHEELS

STORE = get_typestore(Stores.ROS2_JAZZY)
_ZERO, _LEVEL, _UNCLAIMED = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0), np.zeros(36)
_TYPES = {name.replace('/msg/', '/'): kind for name, kind in STORE.types.items()}
_Time, _Header = _TYPES['builtin_interfaces/Time'], _TYPES['std_msgs/Header']
_Vector, _Quaternion = _TYPES['geometry_msgs/Vector3'], _TYPES['geometry_msgs/Quaternion']


def records(run):
    """Give (nanoseconds, topic, message) for every message, in the order of arrival."""
    found = [
        (arrival, topic, message)
        for topic, table in run.items()
        for arrival, message in zip(table['arrival'].tolist(), _MAKERS[topic](table), strict=True)
    ]
    found.sort(key=itemgetter(0))
    return [(nanoseconds(arrival), topic, message) for arrival, topic, message in found]


def nanoseconds(seconds):
    """Give the Unix time of a second of the run."""
    return EPOCH * 10**9 + round(seconds * 1e9)


def mounts(robot):
    """Give the message of /tf_static."""
    links = []
    for frame, position, attitude in (
        ('imu_link', robot.imu_position, robot.imu_rotation.as_quat()),
        ('gps_link', robot.antenna, _LEVEL),
    ):
        pose = _TYPES['geometry_msgs/Transform'](_Vector(*position), _Quaternion(*attitude))
        links.append(_TYPES['geometry_msgs/TransformStamped'](_header(0, 'base_link'), frame, pose))
    return _TYPES['tf2_msgs/TFMessage'](links)


def _rows(table, *keys):
    return zip(*(table[key].tolist() for key in ('stamp', *keys)), strict=True)


def _header(stamp, frame):
    return _Header(_Time(*divmod(nanoseconds(stamp), 10**9)), frame)


def _covariance(*deviations):
    return np.diag(np.square(deviations, dtype=float)).ravel()


def _pose(position, attitude, covariance=_UNCLAIMED):
    point = _TYPES['geometry_msgs/Point'](*position)
    pose = _TYPES['geometry_msgs/Pose'](point, _Quaternion(*attitude))
    return _TYPES['geometry_msgs/PoseWithCovariance'](pose, covariance)


def _odometry(stamp, frame, pose, velocity=_ZERO, rate=_ZERO, covariance=_UNCLAIMED):
    twist = _TYPES['geometry_msgs/Twist'](_Vector(*velocity), _Vector(*rate))
    twist = _TYPES['geometry_msgs/TwistWithCovariance'](twist, covariance)
    return _TYPES['nav_msgs/Odometry'](_header(stamp, frame), 'base_link', pose, twist)


def _truth(table):
    for stamp, position, attitude, *twist in _rows(
        table, 'position', 'attitude', 'velocity', 'rate'
    ):
        yield _odometry(stamp, 'map', _pose(position, attitude), *twist)


def _imu(table):
    claimed = _covariance(0.02, 0.02, 0.02) if 'attitude' in table else np.r_[-1.0, np.zeros(8)]
    gyro, accel = _covariance(*[0.005] * 3), _covariance(*[0.1] * 3)
    table = {'attitude': np.tile(_LEVEL, (len(table['stamp']), 1))} | table
    for stamp, attitude, rate, force in _rows(table, 'attitude', 'rate', 'force'):
        parts = _Quaternion(*attitude), claimed, _Vector(*rate), gyro, _Vector(*force), accel
        yield _TYPES['sensor_msgs/Imu'](_header(stamp, 'imu_link'), *parts)


def _wheels(table):
    """A wheel driver also publishes its own dead reckoning."""
    steps = np.diff(table['stamp'], prepend=0.0)
    yaws = np.cumsum(table['turn'] * steps)
    places = np.cumsum(table['speed'] * np.exp(1j * yaws) * steps)
    table = table | {'place': places, 'half_yaw': np.exp(0.5j * yaws)}
    claimed = _covariance(0.05, 0.02, 0, 0, 0, 0.05)
    for stamp, place, half, speed, turn in _rows(table, 'place', 'half_yaw', 'speed', 'turn'):
        pose = _pose((place.real, place.imag, 0.0), (0.0, 0.0, half.imag, half.real))
        yield _odometry(stamp, 'odom', pose, (speed, 0.0, 0.0), (0.0, 0.0, turn), claimed)


def _fixes(table):
    """A position of NaN is a receiver's placeholder: all zeros, with the default status."""
    places = np.nan_to_num(np.c_[enu2geodetic(*table['position'].T, *DATUM)])
    status = _TYPES['sensor_msgs/NavSatStatus'](0, 1)
    for stamp, place, claimed in _rows(table | {'place': places}, 'place', 'claimed'):
        header = _header(stamp, 'gps_link')
        yield _TYPES['sensor_msgs/NavSatFix'](header, status, *place, _covariance(*claimed), 2)


def _poses(table):
    claimed = _covariance(0.06, 0.06, 0.06, 0.01, 0.01, 0.01)
    for stamp, position, attitude in _rows(table, 'position', 'attitude'):
        pose = _pose(position, attitude, claimed)
        yield _TYPES['geometry_msgs/PoseWithCovarianceStamped'](_header(stamp, 'map'), pose)


def _lidar_odometry(table):
    claimed = _covariance(0.01, 0.01, 0.01, 0.002, 0.002, 0.002)
    for stamp, position, attitude in _rows(table, 'position', 'attitude'):
        yield _odometry(stamp, 'lidar_odom', _pose(position, attitude, claimed))


_MAKERS = {
    TRUTH: _truth,
    IMU: _imu,
    WHEELS: _wheels,
    GNSS: _fixes,
    LIDAR_POSE: _poses,
    LIDAR_ODOMETRY: _lidar_odometry,
}

"""Writes small bags of a robot that drives a slalom, in the shapes that real drivers record."""

import numpy as np
from pymap3d import enu2geodetic

from secest_ros.bags.storage.base import Topic
from secest_ros.bags.types import BagTypes
from secest_ros.bags.writer import write_bag
from secest_ros.config.stock import FIX, IMU, ODOMETRY, RANGE

DATUM = (-33.9, 18.4, 40.0)
SECONDS, SPEED, START = 16.0, 1.5, 1_650_000_000
TYPES = BagTypes()
_FINE = np.arange(0, 100, 0.01)


def yaw(time):
    return 0.6 + 0.9 * np.sin(0.5 * time)


def turn_rate(time):
    return 0.45 * np.cos(0.5 * time)


_PATH = np.cumsum(SPEED * np.exp(1j * yaw(_FINE))) * 0.01


def place(time):
    """East and north, as a complex number."""
    return np.interp(time, _FINE, _PATH)


def _set(vector, value):
    vector.x, vector.y = float(value.real), float(value.imag)


def _face(quaternion, angle):
    quaternion.z, quaternion.w = np.sin(angle / 2), np.cos(angle / 2)


class Sensor:
    """`fill(message, time, noise)` makes a message; `noise()` draws a unit complex number."""

    def __init__(self, message_type, frame, fill, rate=5.0):
        self.type, self.frame, self.fill = message_type, frame, fill
        self.stamps = self.arrivals = np.arange(0, SECONDS, 1 / rate)

    def at(self, stamps, arrivals=None):
        self.stamps, self.arrivals = stamps, stamps if arrivals is None else arrivals
        return self


def fix(frame='gps', cold_until=0.0, status=0, is_base=False):
    def fill(message, time, noise):
        message.position_covariance = np.diag([0.09, 0.09, 0.36]).ravel()
        if time < cold_until:
            message.status.status = status
            return
        at, up = (50 + 0j, 0) if is_base else (place(time) + 0.05 * noise(), 0.1 * noise().real)
        point = enu2geodetic(at.real, at.imag, up, *DATUM)
        message.status.status = 0
        message.latitude, message.longitude, message.altitude = map(float, point)

    return Sensor(FIX, frame, fill)


def course(frame='gps'):
    """A receiver's velocity, east and north."""

    def fill(message, time, noise):
        _set(message.twist.linear, SPEED * np.exp(1j * yaw(time)) + 0.03 * noise())

    return Sensor('geometry_msgs/msg/TwistStamped', frame, fill)


def speed():
    def fill(message, time, noise):
        message.twist.linear.x = SPEED + 0.02 * noise().real

    return Sensor('geometry_msgs/msg/TwistStamped', 'base_link', fill)


def heading(sense=-1, zero=np.pi / 2, frame='gps'):
    def fill(message, time, noise):
        _face(message.quaternion, zero + sense * yaw(time) + 0.005 * noise().real)

    return Sensor('geometry_msgs/msg/QuaternionStamped', frame, fill)


def imu(feels=False, zero=None, sense=1, has_gyro=True, frame='imu_link'):
    """It has an accelerometer if it `feels`, and a yaw if that has a `zero`."""

    def fill(message, time, noise):
        if has_gyro:
            _set(message.angular_velocity, 0.001 * noise())
            message.angular_velocity.z = turn_rate(time) + 0.001 * noise().real
        if feels:
            _set(message.linear_acceleration, 1j * SPEED * turn_rate(time) + 0.01 * noise())
            message.linear_acceleration.z = 9.81 + 0.01 * noise().real
        if zero is None:
            message.orientation_covariance = -np.eye(9)[0]
        else:
            _face(message.orientation, zero + sense * yaw(time) + 0.005 * noise().real)

    return Sensor(IMU, frame, fill, 25.0)


def _pose(pose, time, noise, turned, origin):
    _set(pose.position, (place(time) - origin) * np.exp(1j * turned) + 0.002 * noise())
    _face(pose.orientation, yaw(time) + turned + 0.002 * noise().real)


def pose(frame='map', turned=0.0, origin=0j):
    def fill(message, time, noise):
        _pose(message.pose, time, noise, turned, origin)

    return Sensor('geometry_msgs/msg/PoseStamped', frame, fill)


def odometry(frame='odom', has_pose=True, twist='body'):
    """Its frame is turned and shifted against the map."""

    def fill(message, time, noise):
        message.child_frame_id = 'base_link'
        if has_pose:
            _pose(message.pose.pose, time, noise, 2.0, 30 - 20j)
        if twist:
            facing = np.exp(1j * (yaw(time) + 2.0)) if twist == 'parent' else 1
            _set(message.twist.twist.linear, (SPEED + 0.02 * noise().real) * facing)
            message.twist.twist.angular.z = turn_rate(time) + 0.02 * noise().real

    return Sensor(ODOMETRY, frame, fill, 10.0)


def point(fixed=None):
    def fill(message, time, noise):
        _set(message.point, place(time) + 0.05 * noise() if fixed is None else fixed)

    return Sensor('geometry_msgs/msg/PointStamped', 'map', fill)


def distance(anchor):
    def fill(message, time, noise):
        message.range = abs(place(time) - anchor) + 0.02 * noise().real

    return Sensor(RANGE, 'tag', fill)


def pressure():
    def fill(message, time, noise):
        message.fluid_pressure = 1e5 + noise().real

    return Sensor('sensor_msgs/msg/FluidPressure', 'baro', fill)


def static(frame, position, angle=0.0):
    def fill(message, time, noise):
        link = TYPES.blank('geometry_msgs/msg/TransformStamped')
        link.header.frame_id, link.child_frame_id = 'base_link', frame
        _set(link.transform.translation, position)
        _face(link.transform.rotation, angle)
        message.transforms = [link]

    return Sensor('tf2_msgs/msg/TFMessage', None, fill).at([0.0])


def text():
    return Sensor('std_msgs/msg/String', None, lambda *_: None).at([0.0])


def write(path, sensors):
    """Write a bag of sensors by topic, and give its path."""
    random, records = np.random.default_rng(4), []
    for name, sensor in sensors.items():
        for stamp, arrival in zip(sensor.stamps, sensor.arrivals, strict=True):
            message = TYPES.blank(sensor.type)
            if sensor.frame is not None:
                header, message.header.frame_id = message.header, sensor.frame
                header.stamp.sec, header.stamp.nanosec = divmod(_nanoseconds(stamp), 10**9)
            sensor.fill(message, stamp, lambda: complex(*random.normal(size=2)))
            records.append((_nanoseconds(arrival), name, TYPES.encode(message, sensor.type)))
    with write_bag(path, TYPES, 'mcap', False) as bag:
        for time, name, data in sorted(records):
            bag.write(Topic(name, sensors[name].type), time, data)
    return path


def _nanoseconds(seconds):
    return START * 10**9 + round(seconds * 1e9)


def changed(sensor, change):
    """Have `change(message, time, noise)` go over each message of a sensor."""
    fill = sensor.fill
    sensor.fill = lambda *arguments: (fill(*arguments), change(*arguments))
    return sensor

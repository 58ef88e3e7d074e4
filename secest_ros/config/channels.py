"""The keys of a sensor's entry that say how its channels err."""

from typing import NamedTuple

import numpy as np

from secest_ros.config.schema import Stream
from secest_ros.config.section import Section
from secest_ros.core.arrays import Floats
from secest_ros.core.models.inertial import VELOCITY
from secest_ros.core.models.motion import PlanarMotion
from secest_ros.core.models.observations import Linear, Observation
from secest_ros.core.spec import Channel, Role, is_rate_sensor


class _Usual(NamedTuple):
    """A channel's errors, unless its configuration says otherwise."""

    scale_std: float = 0.0
    drift_std: float = 0.0
    bias_std: float = 0.0
    bias_time: float = 60.0
    vibration: float = 0.0


_WHEEL_SCALE_STD = 0.03  # tyre pressure, load and ground
PLANAR_GYRO = _Usual(drift_std=0.005)
# An ordinary MEMS IMU that nobody has calibrated.
MEMS_IMU = {
    'turn': _Usual(0.01, 0.01, 0.001, 300.0, 1.0),
    'force': _Usual(0.01, 0.2, 0.02, 300.0, 1.0),
}
_CREEP = _Usual(bias_std=0.02, bias_time=2.0)  # the slip that is too gentle for an IMU to feel


def read_channels(
    section: Section, stream: Stream, observations: list[Observation], roles: list[Role]
) -> tuple[list[Channel], Floats]:
    """Give the channels, and the correlation of their white noise."""
    count = len(observations)
    scale = section.numbers('scale', count, 1.0, -1e12, 1e12)
    if (np.abs(scale) < 1e-12).any():
        section.fail('scale', 'That leaves nothing of the value. Give a factor other than 0.')
    if stream.in_space and 'R' in section:
        section.fail('R', 'The inertial model takes no correlated noise. Use std.')
    if 'vibration' in section and not stream.imu:
        section.fail('vibration', 'Only an IMU that drives the inertial model has this. Remove it.')
    (std, correlation), size = _white_noise(section, observations), np.abs(scale)
    usual = [_usual(stream, index, each, roles) for index, each in enumerate(observations)]

    def numbers(
        key: str, unit: Floats | float = 1.0, low: float = 0.0, high: float = 1e30
    ) -> Floats:
        if key in section:
            return section.numbers(key, count, low=low, high=high) / unit
        return np.array([getattr(each, key) for each in usual])

    inflation = section.number('inflation', 1.0, 1.0, 1e3)
    scale_std = numbers('scale_std', high=0.5)
    if scale_std[[each.is_angle for each in observations]].any():
        section.fail('scale_std', "An angle's scale cannot be estimated. Give 0 for it.")
    columns = zip(
        observations,
        roles,
        inflation * std / size,
        scale,
        section.numbers('offset', count, 0.0) / scale,
        inflation * numbers('bias_std', size),
        numbers('bias_time', low=1e-6),
        scale_std,
        numbers('drift_std', size),
        [stream.rate] * count,
        [stream.uses_covariance] * count,
        numbers('vibration', high=100.0),
        [_is_backup(stream, role, roles) for role in roles],
        strict=True,
    )
    channels = [Channel(*column) for column in columns]
    return channels, correlation * np.outer(scale / size, scale / size)


def _usual(stream: Stream, index: int, observation: Observation, roles: list[Role]) -> _Usual:
    if index in stream.imu:
        return MEMS_IMU[roles[index]]
    if not stream.in_body_frame or not is_rate_sensor(roles) or not isinstance(observation, Linear):
        return _Usual()
    if 'speed' not in roles:
        return PLANAR_GYRO if roles[index] == 'turn' else _Usual()
    forward = VELOCITY.start if stream.in_space else PlanarMotion.VX
    creeps = stream.in_space and not _is_backup(stream, roles[index], roles)
    return (_CREEP if creeps else _Usual())._replace(
        scale_std=_WHEEL_SCALE_STD * (observation.row[forward] != 0)
    )


def _is_backup(stream: Stream, role: Role, roles: list[Role]) -> bool:
    """Wheels overstate a turn by a factor that changes with the ground, and a gyro does not."""
    is_odometer = is_rate_sensor(roles) and 'speed' in roles
    return stream.in_space and is_odometer and role == 'turn' and not stream.is_differential


def _white_noise(section: Section, observations: list[Observation]) -> tuple[Floats, Floats]:
    count = len(observations)
    if 'R' not in section:
        if 'std' not in section:
            section.fail(
                'std', "Give the noise's standard deviation: one number, or one per channel."
            )
        return section.numbers('std', count, low=1e-30), np.eye(count)
    if 'std' in section:
        section.fail('R', 'This and std both give the noise. Keep one.')
    covariance = section.covariance('R', count, definite=True)
    std = np.sqrt(covariance.diagonal())
    plain = all(isinstance(each, Linear) and not each.is_angle for each in observations)
    if np.triu(covariance, 1).any() and not plain:
        section.fail('R', 'Angles and nonlinear readings cannot be correlated. Use std.')
    return std, covariance / np.outer(std, std)

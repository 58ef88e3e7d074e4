"""The keys of a sensor's entry that say how its channels err."""

import numpy as np

from secest_ros.config.schema import Stream
from secest_ros.config.section import Section
from secest_ros.core.arrays import Floats
from secest_ros.core.models.motion import PlanarMotion
from secest_ros.core.models.observations import Heading, Linear, Observation
from secest_ros.core.spec import Channel, Role, is_rate_sensor

# What differs between two runs of one planar robot, unless its configuration says otherwise.
_WHEEL_SCALE_STD = 0.03  # tyre pressure, load and ground
_GYRO_DRIFT_STD = 0.005  # rad/s


def read_channels(
    section: Section, stream: Stream, observations: list[Observation], roles: list[Role]
) -> tuple[list[Channel], Floats]:
    """Give the channels, and the correlation of their white noise."""
    count = len(observations)
    scale = section.numbers('scale', count, 1.0, -1e12, 1e12)
    if (np.abs(scale) < 1e-12).any():
        section.fail('scale', 'That leaves nothing of the value. Give a factor other than 0.')
    std, correlation = _white_noise(section, observations)
    scale_std, drift_std = _usual_errors(stream, observations, roles)
    if 'scale_std' in section:
        scale_std = section.numbers('scale_std', count, low=0.0, high=0.5)
        if scale_std[[_is_angle(each) for each in observations]].any():
            section.fail('scale_std', "An angle's scale cannot be estimated. Give 0 for it.")
    size = np.abs(scale)
    if 'drift_std' in section:
        drift_std = section.numbers('drift_std', count, low=0.0) / size
    columns = zip(
        observations,
        roles,
        std / size,
        scale,
        section.numbers('offset', count, 0.0) / scale,
        section.numbers('bias_std', count, 0.0, low=0.0) / size,
        section.numbers('bias_time', count, 60.0, low=1e-6),
        scale_std,
        drift_std,
        [stream.rate] * count,
        [stream.uses_covariance] * count,
        strict=True,
    )
    channels = [Channel(*column) for column in columns]
    return channels, correlation * np.outer(scale / size, scale / size)


def _usual_errors(
    stream: Stream, observations: list[Observation], roles: list[Role]
) -> tuple[Floats, Floats]:
    """Give the default `scale_std` and `drift_std` of each channel."""
    forward = (
        [isinstance(each, Linear) and each.row[PlanarMotion.VX] != 0 for each in observations]
        if stream.in_body_frame
        else False
    )
    applies = np.full(len(roles), stream.in_body_frame and is_rate_sensor(roles))
    is_gyro = (np.array(roles) == 'turn') & ('speed' not in roles)
    return _WHEEL_SCALE_STD * (applies & forward), _GYRO_DRIFT_STD * (applies & is_gyro)


def _is_angle(observation: Observation) -> bool:
    if isinstance(observation, Linear):
        return observation.is_angle
    return isinstance(observation, Heading)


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

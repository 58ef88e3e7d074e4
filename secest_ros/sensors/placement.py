"""The operator's word: a pose, such as RViz's "2D Pose Estimate", to start again from."""

import math

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.models.rotations import matrix_of, yaw_of
from secest_ros.core.spec import Placement
from secest_ros.errors import SecestError
from secest_ros.sensors.messages import Message

POSE_TYPE = 'geometry_msgs/msg/PoseWithCovarianceStamped'
_AXES = [0, 1, 2, 5]  # x, y, z and yaw
_USUAL = np.array([0.5, 0.5, 0.5, math.pi / 12]) ** 2  # as RViz has it, for a variance left at 0
_VAGUEST = np.array([1e3, 1e3, 1e3, 1.0]) ** 2
_FARTHEST = 1e8  # metres


def placement_of(message: Message, config: Config) -> Placement:
    """Read a PoseWithCovarianceStamped. Its height counts only if it has a variance."""
    frame, wanted = message.header.frame_id.lstrip('/'), config.frames.map
    if frame not in ('', wanted):
        raise SecestError(
            f'A pose in the frame {frame[:100]!r} is ignored. Give it in {wanted}; in RViz, '
            'make that the Fixed Frame.'
        )
    at, yaw = message.pose.pose.position, yaw_of(matrix_of(message.pose.pose.orientation))
    pose = np.array([at.x, at.y, at.z, yaw])
    covariance = np.reshape(message.pose.covariance, (6, 6))[np.ix_(_AXES, _AXES)]
    if not (np.abs(pose) < _FARTHEST).all() or not np.isfinite(covariance).all():
        raise SecestError('A pose is ignored. Give finite numbers, and a unit quaternion.')
    is_given = covariance.diagonal() > 0
    variances = np.where(is_given, covariance.diagonal().clip(1e-12, _VAGUEST), _USUAL)
    pose[2] = pose[2] if is_given[2] else math.nan
    # Only x with y: each pair's correlation may be legal while the whole is no covariance.
    bound, kept = 0.999 * math.sqrt(variances[0] * variances[1]), np.diag(variances)
    kept[0, 1] = kept[1, 0] = covariance[0, 1].clip(-bound, bound)
    return Placement(pose, kept)

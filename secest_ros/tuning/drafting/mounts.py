"""Where sensors sit on the robot: by TF, or else by what an IMU feels."""

import numpy as np
from scipy.spatial.transform import Rotation

from secest_ros.config.files import Tree
from secest_ros.core.arrays import Floats
from secest_ros.core.models.inertial import GRAVITY
from secest_ros.core.models.rotations import from_euler, levelled, to_euler
from secest_ros.tuning.drafting.names import is_robot_frame
from secest_ros.tuning.drafting.samples import BIN, Sample

_UPRIGHT = 0.7  # cosine of the tilt beyond which a mount cannot be right
GRAVITY_TOLERANCE = 0.2  # of g; beyond it, the message is in other units or has lost gravity
CLEAR = 3.0  # standard errors


def imu_mount(imu: Sample, given: Tree, wheels: Sample | None) -> tuple[Tree, str]:
    """Give an IMU's mount, and where it comes from. `given` is what TF says."""
    force = np.nanmean(imu.vectors('acceleration'), axis=0)
    if given and from_euler(np.array(given['rotation']))[2] @ force > _UPRIGHT * np.linalg.norm(
        force
    ):
        return given, 'from TF'
    level = from_euler(np.array(levelling(imu).get('rotation', [0.0] * 3)))
    if wheels is not None:  # on the whole, the ground is level
        level = levelled(level @ force) @ level
    yaw = None if wheels is None else _facing(imu, level, wheels)
    angles = to_euler(from_euler(np.array([0.0, 0.0, yaw or 0.0])) @ level).round(5) + 0.0
    source = 'gravity; check which way it faces' if yaw is None else 'gravity and the wheels'
    mount = given | {'rotation': angles.tolist() if angles.any() else None}
    return mount, f'{"TF contradicts gravity; " if given else ""}from {source}'


def _facing(imu: Sample, level: Floats, wheels: Sample) -> float | None:
    """Give the right angle that turns what the IMU feels into what the wheels do, if one does."""
    felt, driven = imu.binned(), wheels.binned()
    count, lag = min(len(felt), len(driven)), round(1 / BIN)
    if count < 4 * lag:
        return None
    speed, turn, force = driven[:count, 0], felt[:count, :3] @ level[2], felt[:count, 3:] @ level.T
    pushes = np.gradient(speed, BIN) + 1j * speed * turn, force[:, 0] + 1j * force[:, 1]
    # Changes within a second leave out the slope of the ground.
    expected, seen = (each[lag:] - each[:-lag] for each in pushes)
    products = np.nan_to_num(expected * seen.conj())
    yaw = round(np.angle(products.sum()) / (np.pi / 2)) * np.pi / 2
    along = (products * np.exp(-1j * yaw)).real
    return float(yaw) if along.sum() > CLEAR * np.linalg.norm(along) else None


def force_scale(imu: Sample) -> float:
    """Give what an accelerometer reads for 1 m/s^2: that, unless it feels a steady gravity of 1."""
    forces = np.nan_to_num(imu.vectors('acceleration'))
    sizes = np.median(np.linalg.norm(forces, axis=1)), np.linalg.norm(np.median(forces, axis=0))
    return 1 / GRAVITY if all(abs(each - 1) < GRAVITY_TOLERANCE for each in sizes) else 1.0


def levelling(imu: Sample) -> Tree:
    """Give the roll and pitch that turn the mean acceleration upwards, in right angles."""
    x, y, z = np.nan_to_num(imu.vectors('acceleration')).mean(axis=0) / force_scale(imu)
    if np.linalg.norm([x, y, z]) < 5:  # gravity has been taken out
        return {}
    pitch = round(np.arctan2(-x, np.hypot(y, z)) / (np.pi / 2))
    roll = 0 if pitch else round(np.arctan2(y, z) / (np.pi / 2))
    return (
        {'rotation': [round(each * np.pi / 2, 5) for each in (roll, pitch, 0)]}
        if roll or pitch
        else {}
    )


def mounts_of(statics: list[Sample]) -> dict[str, Tree]:
    """Give the position and rotation of every frame that is fixed to the robot."""
    links = {
        each.child_frame_id.lstrip('/'): (each.header.frame_id.lstrip('/'), each.transform)
        for static in statics
        for message in static.messages
        for each in message.transforms
    }
    mounts = {}
    for frame in links:
        parent, position, rotation = frame, np.zeros(3), Rotation.identity()
        for _ in links:  # bounded, in case of a loop
            if is_robot_frame(parent) or parent not in links:
                break
            parent, link = links[parent]
            shift, quaternion = link.translation, link.rotation
            turn = Rotation.from_quat(
                [quaternion.x, quaternion.y, quaternion.z, quaternion.w or 1e-12]
            )
            position, rotation = (
                turn.apply(position) + np.array([shift.x, shift.y, shift.z]),
                turn * rotation,
            )
        if is_robot_frame(parent) and frame != parent:
            mounts[frame] = {
                'position': position.round(4).tolist(),
                'rotation': rotation.as_euler('xyz').round(5).tolist(),
            }
    return mounts

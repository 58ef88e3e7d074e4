"""The inertial model's equations: one tick of motion, the readings, and the reported states."""

from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, Indices, times, transpose, wrap
from secest_ros.core.filters.numpy_kernel.kalman import predict
from secest_ros.core.models.earth import heights, local_frames
from secest_ros.core.models.inertial import ATTITUDE, GRAVITY, POSITION, RATE, TILT, VELOCITY, YAW
from secest_ros.core.models.observations import Kind
from secest_ros.core.models.rotations import euler_jacobian, exponential, skew, to_euler

# The rows of a filter's nominal state.
ROTATION, (ACCELERATION, PREDICTED, GYRO, UNSTEADY, NOMINAL_ROWS) = slice(0, 3), range(3, 8)
_UP = np.array([0.0, 0.0, 1.0])


class Step(NamedTuple):
    """One tick of a rigid body, and its Jacobians."""

    position: Floats
    attitude: Floats
    velocity: Floats
    by_state: Floats  # 12 x 12, with nothing in the rate's columns
    by_input: Floats  # 12 x 6: the rate, and the specific force


def integrate(
    position: Floats,
    attitude: Floats,
    velocity: Floats,
    inputs: Floats,
    period: float,
    earth: Floats,
) -> Step:
    """Move bodies that feel a steady rate w and specific force f for a period T.

    u = v + (J(w T) f + R' g) T is the new velocity in the old frame. Then
    p += L R (v + u) T / 2,  R = L+' L R exp(w T),  v = exp(w T)' u,
    where L turns east, north and up into the map at the old position, and L+ at the new one.
    """
    turn, force = inputs[:, :3] * period, inputs[:, 3:]
    half = exponential(turn / 2)
    whole, back = half @ half, transpose(attitude)
    mean = (np.eye(3) + 4 * half + whole) / 6  # J, by Simpson's rule
    pushed = velocity + (times(mean, force) - GRAVITY * attitude[:, 2]) * period
    frame = local_frames(earth, position)
    in_map = frame @ attitude
    travel, moved = times(in_map, velocity + pushed) * period / 2, times(transpose(whole), pushed)

    push = np.zeros((len(turn), 3, 18))  # of u, by the state and the inputs
    push[:, :, ATTITUDE] = back @ skew(-GRAVITY * period * _UP)
    push[:, :, VELOCITY] = np.eye(3)
    push[:, :, 12:15], push[:, :, 15:] = skew(force) * -(period**2 / 2), mean * period
    jacobian = np.zeros((len(turn), 12, 18))
    jacobian[:, POSITION] = in_map @ push * (period / 2)
    jacobian[:, POSITION, ATTITUDE] -= skew(travel) @ frame
    jacobian[:, POSITION, VELOCITY] *= 2
    jacobian[:, ATTITUDE, 12:15] = attitude @ mean * period
    jacobian[:, VELOCITY] = transpose(whole) @ push
    jacobian[:, VELOCITY, 12:15] += skew(moved) @ transpose(mean) * period
    jacobian[:, :6, :6] += np.eye(6)
    jacobian[:, RATE, 12:15] = np.eye(3)
    turned = transpose(local_frames(earth, position + travel)) @ in_map @ whole
    return Step(position + travel, turned, moved, jacobian[..., :12], jacobian[..., 12:])


def propagate(
    state: Floats,
    covariance: Floats,
    response: Floats,
    nominal: Floats,
    pushes: Floats,
    readings: Floats,
    variances: Floats,
    shares: Floats,
    biases: Indices,
    modes: Flags,
    q_scale: Floats,
    density: Floats,
    decay: Floats,
    wander: Floats,
    widest: Floats,
    sway: float,
    period: float,
    earth: Floats,
    figures: Floats,
) -> None:
    """Fold each filter's last correction into its attitude, and move it one tick ahead."""
    turn_time, levelling_time, attitude_walk, onset, largest_state = figures[2:]
    np.clip(state, -largest_state, largest_state, out=state)
    count, (is_still, is_free) = len(state), modes.T
    is_blind = shares[:, :, 0].sum(axis=1) == 0
    attitude = exponential(state[:, ATTITUDE]) @ nominal[:, ROTATION]
    velocity = state[:, VELOCITY].copy()
    # The errors turn with the corrected yaw. Those of a free body are the map velocity's.
    reset = np.tile(np.eye(12), (count, 1, 1))
    reset[:, ATTITUDE, ATTITUDE] = exponential(state[:, YAW, None] * _UP)
    correction = skew(velocity - nominal[:, PREDICTED]) @ transpose(attitude)
    reset[is_free, VELOCITY, ATTITUDE] = correction[is_free]

    fading = np.exp(-period / turn_time)
    inputs = (shares * (readings - state[:, biases])).sum(axis=1)
    noise = (shares**2 * variances).sum(axis=1) * (1 + q_scale[:, None])
    inputs[is_blind, :3] = fading * state[is_blind, RATE]
    read = inputs[:, :3] * ~(is_blind & is_still)[:, None]
    inputs[is_still, :3] = 0.0
    change, unheeded = read - nominal[:, GYRO], read - inputs[:, :3]
    nominal[:, UNSTEADY], nominal[:, GYRO] = change**2 + unheeded**2 + (onset * period) ** 2, read
    steady = np.cross(inputs[:, :3], velocity) + GRAVITY * attitude[:, 2]
    inputs[is_blind, 3:] = steady[is_blind]
    noise[is_blind] = np.append(density[3:] * period, density[:3] / period)
    if (is_pushed := is_free & ~is_blind).any():
        midway = attitude @ exponential(inputs[:, :3] * period / 2)
        felt = _feel_push(midway, inputs[:, 3:], noise[:, 3:], covariance, shares, biases)
        pushes[is_pushed] = felt[is_pushed]
    step = integrate(state[:, POSITION], attitude, velocity, inputs, period, earth)

    by_state, by_input, turned = step.by_state, step.by_input, step.attitude
    by_input[is_still, :9, :3], noise[is_still, :3] = 0.0, sway
    # Without an IMU the body keeps its velocity, and slowly comes level.
    by_input[is_blind, VELOCITY, :3] = 0.0
    by_state[is_blind, VELOCITY] = np.eye(12)[VELOCITY]
    by_state[is_blind, :, RATE] = (fading * ~is_still[:, None, None] * by_input[:, :, :3])[is_blind]
    by_state[is_blind, TILT] *= 1 - period / levelling_time
    levelling = np.cross(turned[:, :, 2], _UP) * (period / levelling_time)
    turned[is_blind] = (exponential(levelling) @ turned)[is_blind]

    jacobian = np.zeros((count, 12, state.shape[1]))
    jacobian[:, :, :12] = by_state @ reset
    driving = shares * np.where(is_still[:, None], [0, 0, 0, 1, 1, 1], 1)[:, None]
    jacobian[:, :, biases] = -by_input[:, :, None] * driving[:, None]
    process = (by_input * noise[:, None]) @ transpose(by_input)
    process[is_still, ATTITUDE, ATTITUDE] += attitude_walk**2 * period * np.eye(3)
    predict(covariance, response, jacobian, process, decay, wander, widest, figures[:2])

    moved = np.where(is_blind[:, None], velocity, step.velocity)
    nominal[:, ROTATION], nominal[:, PREDICTED] = turned, moved
    nominal[:, ACCELERATION] = (moved - velocity) / period
    state[:, :12] = np.hstack([step.position, np.zeros((count, 3)), moved, inputs[:, :3]])
    state[:, 12:] *= decay


def _feel_push(
    attitude: Floats,
    force: Floats,
    noise: Floats,
    covariance: Floats,
    shares: Floats,
    biases: Indices,
) -> Floats:
    """Give the horizontal acceleration, its variance from tilt and biases, and from noise."""
    felt, level = times(attitude, force), attitude[:, :2]
    jacobian = np.zeros((len(felt), 2, covariance.shape[1]))
    jacobian[:, :, TILT] = felt[:, 2, None, None] * np.array([[0, 1], [-1, 0]])
    jacobian[:, :, biases[:, 3:]] = -level[:, :, None] * shares[:, None, :, 3:]
    slow = (jacobian @ covariance * jacobian).sum(axis=(1, 2))
    return np.column_stack([felt[:, :2], slow, times(level**2, noise).sum(axis=1)])


def allow_for_attitude(
    state: Floats, covariance: Floats, nominal: Floats, rows: Flags, share: float, vaguest: float
) -> None:
    """Add the second-order errors of the attitude to these filters."""
    variances = np.einsum('fii->fi', covariance)  # a view that can be written to
    tilt, yaw = variances[:, TILT].max(axis=1), np.minimum(variances[:, YAW], vaguest)
    pushed = GRAVITY**2 * tilt * (tilt + yaw) + (nominal[:, ACCELERATION] ** 2).sum(axis=1) * yaw**2
    carried = (state[:, VELOCITY] ** 2).sum(axis=1) * yaw**2
    variances[:, POSITION] += (carried * share * rows)[:, None]
    variances[:, VELOCITY] += (pushed * share * rows)[:, None]


def observe(
    state: Floats,
    nominal: Floats,
    rows: Floats,
    kinds: Indices,
    geometry: Floats,
    values: Floats,
    remainders: Floats,
    wanted: Flags,
    earth: Floats,
    innovation: Floats,
    jacobian: Floats,
) -> None:
    """Fill in the innovations and the Jacobians of the wanted channels."""
    attitude = exponential(state[:, ATTITUDE]) @ nominal[:, ROTATION]
    innovation[:], frames = 0.0, local_frames(earth, state[:, POSITION])
    for channel in np.flatnonzero(wanted):
        kind, axis, scale, is_local = kinds[channel]
        lever, anchor = (geometry[..., channel, part, :] + 0 * state[:, :3] for part in range(2))
        ahead = remainders[..., channel, None] + 0 * state[:, :1]
        later = state[:, :12].copy()
        later[:, VELOCITY] += ahead * nominal[:, ACCELERATION]
        is_height = is_local and kind == Kind.POINT
        frame = np.eye(3) if is_local and not is_height else frames
        direction = frames[..., 2] if is_height else np.eye(3)[axis] + np.zeros_like(lever)
        value, gradient = _geometric(
            later,
            frame @ attitude,
            ahead,
            kind,
            axis,
            direction,
            lever,
            anchor,
            earth if is_height else None,
        )
        gradient[:, ATTITUDE] = times(transpose(frame), gradient[:, ATTITUDE])
        row = rows[..., channel, :]
        value += (later * row[..., :12]).sum(axis=1)
        factor = 1 + state[:, scale] * (scale > 0)
        jacobian[:, channel] = row
        jacobian[:, channel, :12] = (gradient + row[..., :12]) * factor[:, None]
        if scale:
            jacobian[:, channel, scale] = value
        miss = values[..., channel] - value * factor - (state * row)[:, 12:].sum(axis=1)
        innovation[:, channel] = wrap(miss) if kind == Kind.ANGLE else miss


def _geometric(
    state: Floats,
    before: Floats,
    ahead: Floats,
    kind: int,
    axis: int,
    direction: Floats,
    lever: Floats,
    anchor: Floats,
    earth: Floats | None,
) -> tuple[Floats, Floats]:
    """Give a reading that is taken `ahead` seconds after the tick, and its gradient.

    Only a height above the ellipsoid is given the `earth`.
    """
    gradient = np.zeros_like(state)
    attitude = before @ exponential(ahead * state[:, RATE])
    if kind == Kind.ANGLE:
        gradient[:, ATTITUDE] = euler_jacobian(attitude)[:, axis]
        return to_euler(attitude)[:, axis], gradient
    if kind == Kind.MAP_VELOCITY:
        velocity = times(attitude, state[:, VELOCITY] + np.cross(state[:, RATE], lever))
        gradient[:, ATTITUDE] = np.cross(velocity, direction)
        gradient[:, VELOCITY] = attitude[:, axis]
        gradient[:, RATE] = np.cross(lever, attitude[:, axis])
        return velocity[:, axis], gradient
    if kind not in (Kind.POINT, Kind.RANGE):
        return np.zeros(len(state)), gradient
    arm = times(attitude, lever) + ahead * times(before, state[:, VELOCITY])
    line = state[:, POSITION] + arm - anchor
    if kind == Kind.RANGE:
        direction = line / np.maximum(np.linalg.norm(line, axis=1, keepdims=True), 1e-9)
    gradient[:, POSITION], gradient[:, ATTITUDE] = direction, np.cross(arm, direction)
    gradient[:, VELOCITY] = ahead * times(transpose(before), direction)
    return (line * direction).sum(axis=1) if earth is None else heights(earth, line), gradient


def report(
    state: Floats,
    covariance: Floats,
    nominal: Floats,
    rows: Indices,
    earth: Floats,
    states: Floats,
    spread: Floats,
) -> None:
    """Fill in some filters' reported states, and the covariances of those."""
    frames = local_frames(earth, state[rows, POSITION])
    attitude = frames @ exponential(state[rows, ATTITUDE]) @ nominal[rows, ROTATION]
    states[:] = state[rows, :12]
    states[:, ATTITUDE] = to_euler(attitude)
    jacobian = np.tile(np.eye(12), (len(rows), 1, 1))
    jacobian[:, ATTITUDE, ATTITUDE] = euler_jacobian(attitude) @ frames
    spread[:] = jacobian @ covariance[rows, :12, :12] @ transpose(jacobian)
    spread[:, RATE, RATE] += nominal[rows, UNSTEADY, None] * np.eye(3)

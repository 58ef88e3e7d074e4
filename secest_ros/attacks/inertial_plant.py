"""A simulated robot for the inertial model. It makes up a journey, and its sensors feel it."""

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats
from secest_ros.core.filters import kernel
from secest_ros.core.filters.numpy_kernel.strapdown import ACCELERATION, NOMINAL_ROWS, ROTATION
from secest_ros.core.models.earth import local_frames
from secest_ros.core.models.inertial import ATTITUDE, GRAVITY, POSITION, RATE, VELOCITY
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.observations import Geometric
from secest_ros.core.models.rotations import exponential, from_euler, to_euler

_REST, _LEG = 2.0, (2.0, 6.0)  # seconds: at the start, and the shortest and longest leg
_FASTEST = np.array([1.5, 0.5, 0.3, 0.06, 0.06, 0.5])  # vx, vy, vz, roll, pitch and the yaw's rate
_RESPONSE = 0.35  # seconds, of each of the two lags between a command and the motion
_DRIVEN_RESPONSE = 0.15  # the same, when someone else steers
_LEVELLING, _HOMING = 1.0, 0.3  # 1/s, towards the commanded tilt and towards the start
_ROOM = 2.0  # metres that a robot among anchors strays


class InertialPlant:
    """Draws the true state and noisy readings, at as many steps a tick as its IMUs need."""

    def __init__(self, config: Config, seed: int) -> None:
        self._system = system = InertialSystem(config)
        self._random = np.random.default_rng(seed)
        rates = [stream.rate or 0.0 for stream in config.streams if stream.imu]
        self.steps = max(round(max(rates) / config.frequency), 1)
        self._period, self._time = 1 / (config.frequency * self.steps), 0.0
        self.control = np.zeros(0)
        errors = system.errors
        self._state = np.append(system.guess, errors.std * self._normal(len(errors.std)))
        self._state[errors.scale.states] = self._state[errors.claim.states] = 0.0
        self._wander = np.sqrt(errors.wander / self.steps) * (self._state[12:] != 0)
        self._decay = errors.decay ** (1 / self.steps)
        self._nominal = np.zeros((1, NOMINAL_ROWS, 3))
        self._nominal[0, ROTATION] = from_euler(self._state[ATTITUDE])
        self._state[3:12] = 0.0
        self._home = self._state[POSITION].copy()
        if system.ranging.any() and config.initial_guess is None:
            self._home = self._state[POSITION] = system.geometry[system.ranging, 1].mean(axis=0)
        self._reach = _FASTEST * np.append(
            ~system.rows[system.ground, VELOCITY].any(axis=0), [1] * 3
        )
        self._command, self._eased, self._change = np.zeros((3, 6))
        self._next_leg, self._response = _REST, _RESPONSE
        self.twist: Floats | None = None  # vx and vyaw, if someone else steers
        self._std = np.array([channel.std for channel in system.channels])

    @property
    def truth(self) -> Floats:
        """The reported states."""
        state = self._state[:12].copy()
        state[ATTITUDE] = to_euler(self._frame @ self._nominal[0, ROTATION])
        return state

    @property
    def _frame(self) -> Floats:
        """The rotation from east, north and up, where the robot is, to the map."""
        return local_frames(self._system.earth.shape, self._state[POSITION])

    def hand_over(self, pose: Floats) -> None:
        """Stand at a pose and follow `twist`, on the plane that the robot then stands on."""
        self._state[POSITION], self._nominal[0, ROTATION] = pose[:3], from_euler(pose[3:])
        self.twist, self._response = np.zeros(2), _DRIVEN_RESPONSE

    def measure(self) -> Floats:
        """Draw a reading of every channel."""
        system, state, zeros = self._system, self._state, np.zeros(len(self._std))
        sensing = kernel.Sensing(
            system.rows, system.kinds, system.geometry, zeros, zeros, zeros == 0, system.earth.shape
        )
        jacobian = np.empty((1, *system.rows.shape))
        values = -kernel.observe(state[None], self._nominal, sensing, jacobian)[0]
        rate, nominal = state[RATE], self._nominal[0]
        force = nominal[ACCELERATION] + np.cross(rate, state[VELOCITY]) + GRAVITY * nominal[2]
        for imu in system.imus:
            mount = system.channels[imu[-1]].observation
            assert isinstance(mount, Geometric)
            swing = np.cross(self._change[3:], mount.lever) + np.cross(
                rate, np.cross(rate, mount.lever)
            )
            values[imu[3:]] += force + swing
        return np.asarray(
            (values + system.offsets + self._std * self._normal(len(zeros))) * system.scales
        )

    def advance(self) -> None:
        """Move one step ahead."""
        state, period, attitude = self._state, self._period, self._nominal[0, ROTATION].copy()
        before, slope = state[6:12].copy(), self._change
        self._eased += (self._wanted() - self._eased) * min(period / self._response, 0.5)
        self._change = (self._eased - before) / max(self._response, 2 * period)
        state[6:12] += (slope + self._change) / 2 * period
        middle = (before + state[6:12]) / 2
        half = exponential(middle[3:] * period / 2)
        state[POSITION] += self._frame @ attitude @ half @ middle[:3] * period
        self._nominal[0, ROTATION] = attitude @ half @ half
        self._nominal[0, ACCELERATION] = self._change[:3]
        state[12:] = state[12:] * self._decay + self._wander * self._normal(len(self._decay))
        self._time += period

    def _wanted(self) -> Floats:
        """Give the velocity and the rate that the present leg asks for."""
        if self.twist is not None:
            return np.array([self.twist[0], 0.0, 0.0, 0.0, 0.0, self.twist[1]])
        if self._time >= self._next_leg:
            self._next_leg += self._random.uniform(*_LEG)
            self._command = self._reach * self._random.uniform([0.2, *[-1] * 5], 1)
        attitude, wanted = self._nominal[0, ROTATION], self._command.copy()
        roll, pitch = np.arctan2(attitude[2, 1], attitude[2, 2]), -np.arcsin(attitude[2, 0])
        wanted[3:5] = _LEVELLING * (wanted[3:5] - [roll, pitch])
        away = (self._state[POSITION] - self._home) @ attitude
        wanted[2] -= _HOMING * away[2] * (self._reach[2] > 0)
        if self._system.ranging.any() and np.hypot(*away[:2]) > _ROOM:
            wanted[0], wanted[5] = min(wanted[0], 0.6), np.arctan2(-away[1], -away[0]).clip(-1, 1)
        return wanted

    def _normal(self, count: int) -> Floats:
        return self._random.standard_normal(count)

"""The `model` section."""

import numpy as np

from secest_ros.config.functions import read_function
from secest_ros.config.section import Section
from secest_ros.core.arrays import Floats
from secest_ros.core.models.functions import FunctionMotion
from secest_ros.core.models.inertial import InertialMotion
from secest_ros.core.models.motion import LinearMotion, Motion, PlanarMotion, kinematic

MAX_STATES = 60
AXES = ('x', 'y', 'z', 'yaw')
_ORDERS = {'random_walk': 1, 'constant_velocity': 2, 'constant_acceleration': 3}
_TYPES = ('linear', 'nonlinear', *_ORDERS, 'planar', 'inertial')
FREE_NOISE = np.array([1.0, 1.0, 1.0, 0.02, 0.02, 0.5])  # of the inertial model, without an IMU
_RESERVED = ('time', 'status', 'attacked', 'suspected')  # columns of estimate.csv


def read_motion(model: Section, frequency: float) -> Motion:
    """Build the motion model."""
    common = ('type', 'initial_state')
    if 'type' not in model:
        model.allow(
            (*common, 'states', 'A', 'B', 'Q', 'f', 'axes', 'process_noise', 'ground', *'xyz')
        )
    kind = model.choice('type', _TYPES)
    if kind == 'linear':
        model.allow((*common, 'states', 'A', 'B', 'Q'))
        return _linear(model)
    if kind == 'nonlinear':
        model.allow((*common, 'states', 'f', 'args', 'Q', 'inputs', 'angles', 'initial_std'))
        return _nonlinear(model)
    if kind == 'inertial':
        model.allow((*common, 'process_noise', 'ground'))
        given = 'process_noise' in model
        return InertialMotion(
            model.numbers('process_noise', 6, low=1e-9, high=1e6) if given else FREE_NOISE
        )
    if kind == 'planar':
        model.allow((*common, 'process_noise', 'z'))
        return PlanarMotion(model.numbers('process_noise', 3, 1.0, low=1e-30), 1 / frequency)
    axes = model.names('axes', AXES) if 'axes' in model else ('x', 'y')
    model.allow((*common, 'axes', 'process_noise', *(axis for axis in 'xyz' if axis not in axes)))
    density = model.numbers('process_noise', len(axes), 1.0, low=0.0)
    return kinematic(axes, _ORDERS[kind], density, 1 / frequency)


def read_fixed_position(model: Section) -> Floats:
    """Give the value of each axis that is not estimated; zero for the others."""
    return np.array([model.number(axis, 0.0) for axis in 'xyz'])


def _states(model: Section) -> tuple[str, ...]:
    states = model.names('states')
    size = len(states)
    if size > MAX_STATES:
        model.fail(
            'states', f'These are {size} states, and the limit is {MAX_STATES}. Split the model.'
        )
    if set(states) & set(_RESERVED):
        model.fail('states', f'The names {", ".join(_RESERVED)} are taken. Choose another.')
    return states


def _nonlinear(model: Section) -> FunctionMotion:
    size, inputs = len(states := _states(model)), model.integer('inputs', 0, 0, MAX_STATES)
    start = model.numbers('initial_state', size, 0.0)
    function = read_function(model, 'f', start, *[np.zeros(inputs)] * bool(inputs))
    if function.size != size:
        model.fail('f', f'This gives {function.size} numbers. Give the {size} of the next state.')
    if 'angles' in model:
        function.angles = [states.index(each) for each in model.names('angles', states)]
    reach = model.numbers('initial_std', size, np.inf, low=1e-30)
    return FunctionMotion(states, function, model.covariance('Q', size, False), inputs, reach)


def _linear(model: Section) -> LinearMotion:
    size = len(states := _states(model))
    transition = model.matrix('A', size, size)
    if np.abs(np.linalg.eigvals(transition)).max() > 100:
        model.fail('A', 'This grows over 100-fold in a tick. Give the matrix for one tick.')
    control = model.matrix('B', size, None) if 'B' in model else None
    return LinearMotion(states, transition, model.covariance('Q', size, definite=False), control)

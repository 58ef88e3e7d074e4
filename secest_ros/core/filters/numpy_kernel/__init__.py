"""The kernel in NumPy, batched over the filters. `kernel.py` explains the arguments."""

from secest_ros.core.filters.numpy_kernel.heading import detect_excitation, restore_marginal
from secest_ros.core.filters.numpy_kernel.integrity import (
    accumulate,
    bound,
    bound_in_plane,
    distances,
)
from secest_ros.core.filters.numpy_kernel.kalman import correct, predict
from secest_ros.core.filters.numpy_kernel.motion import add_scales, glide
from secest_ros.core.filters.numpy_kernel.preintegration import preintegrate
from secest_ros.core.filters.numpy_kernel.slip import slip
from secest_ros.core.filters.numpy_kernel.strapdown import (
    allow_for_attitude,
    observe,
    propagate,
    report,
)
from secest_ros.core.filters.numpy_kernel.votes import vote
from secest_ros.core.filters.numpy_kernel.watching import detect_zero_velocity, pace

__all__ = [
    'accumulate',
    'add_scales',
    'allow_for_attitude',
    'bound',
    'bound_in_plane',
    'correct',
    'detect_excitation',
    'detect_zero_velocity',
    'distances',
    'glide',
    'observe',
    'pace',
    'predict',
    'preintegrate',
    'propagate',
    'report',
    'restore_marginal',
    'slip',
    'vote',
]

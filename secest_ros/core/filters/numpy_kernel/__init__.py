"""The kernel in NumPy, batched over the filters. `kernel.py` explains the arguments."""

from secest_ros.core.filters.numpy_kernel.kalman import correct, predict
from secest_ros.core.filters.numpy_kernel.preintegration import preintegrate
from secest_ros.core.filters.numpy_kernel.slip import slip
from secest_ros.core.filters.numpy_kernel.strapdown import observe, propagate, report

__all__ = ['correct', 'observe', 'predict', 'preintegrate', 'propagate', 'report', 'slip']

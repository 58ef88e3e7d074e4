"""The kernel in NumPy, batched over the filters. `kernel.py` explains the arguments."""

from secest_ros.core.filters.numpy_kernel.kalman import correct, predict

__all__ = ['correct', 'predict']

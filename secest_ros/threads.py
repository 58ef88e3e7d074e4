"""Keeps BLAS to one thread. On matrices this small, more threads only spin."""

import os


def use_one_blas_thread() -> None:
    """Call this before NumPy is imported. A limit that the user has set stays."""
    for variable in ('OPENBLAS_NUM_THREADS', 'MKL_NUM_THREADS', 'OMP_NUM_THREADS'):
        os.environ.setdefault(variable, '1')

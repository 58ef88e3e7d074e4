"""State estimation that stays right while some sensors lie, and says which ones.

The public interface is the names in `__all__`, and `secest_ros.testing`. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from secest_ros.errors import ConfigError, GuaranteeError, SecestError

if TYPE_CHECKING:
    from secest_ros.config.loader import load_config
    from secest_ros.core.estimate import Estimate
    from secest_ros.core.estimator import SecureEstimator
    from secest_ros.core.paper.batch import recover_initial_state, secure_batch

__version__ = '1.2.0'
__all__ = [
    'ConfigError',
    'Estimate',
    'GuaranteeError',
    'SecestError',
    'SecureEstimator',
    'load_config',
    'recover_initial_state',
    'secure_batch',
]

# Loaded on first use, so that the executables can limit BLAS threads before NumPy starts them.
_HOMES = {
    'Estimate': 'core.estimate',
    'SecureEstimator': 'core.estimator',
    'load_config': 'config.loader',
    'recover_initial_state': 'core.paper.batch',
    'secure_batch': 'core.paper.batch',
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
    return getattr(import_module(f'{__name__}.{_HOMES[name]}'), name)

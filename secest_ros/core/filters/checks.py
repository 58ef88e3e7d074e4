"""Which readings of a tick the filters have really tested."""

from typing import NamedTuple

from secest_ros.core.arrays import Flags, Floats
from secest_ros.core.filters.kernel import Evidence


class Checks(NamedTuple):
    """Per filter and channel. A reading may be believed if it was tested, and was not dropped.

    That covers channels which accuse nobody, and so are blank in the residuals.
    """

    tested: Flags
    dropped: Flags

    @classmethod
    def of(cls, evidence: Evidence, innovation: Floats, weights: Floats) -> 'Checks':
        """Read them from a correction. A reading that a filter just follows has no residual."""
        has_residual = (evidence.sudden != 0) | (innovation == 0) | evidence.dropped
        return cls((weights > 0) & has_residual, evidence.dropped.copy())

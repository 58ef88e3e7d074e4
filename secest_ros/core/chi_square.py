"""Chi-square thresholds. Importing SciPy's would take longer than all the rest of a start."""

import math
from functools import lru_cache


@lru_cache(maxsize=1024)
def threshold(freedom: int, risk: float) -> float:
    """Give the value that a chi-square variable exceeds with probability `risk`."""
    low, high = 0.0, 4.0 * (freedom - math.log(risk))  # above Laurent and Massart's bound
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _tail(freedom, middle / 2) > risk else (low, middle)
    return high


def _tail(freedom: int, half: float) -> float:
    """Use Q(a + 1, x) = Q(a, x) + x^a e^-x / a!, from Q(1/2, x) = erfc(sqrt x) or Q(0, x) = 0."""
    orders = (twice / 2 for twice in range(freedom % 2, freedom, 2))
    terms = (math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in orders)
    return freedom % 2 * math.erfc(math.sqrt(half)) + sum(terms)

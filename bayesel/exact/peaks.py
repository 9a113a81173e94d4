"""The integral of a function with one peak, however narrow or far out, on the log scale."""

from collections.abc import Callable

import numpy as np

from bayesel.arrays import Array

_SIMPSON = np.array([1.0, *[4.0, 2.0] * 255, 4.0, 1.0]) / 3
# Nothing is left of the integrand this far below its peak.
_DEPTH = 30.0
_ZOOMS = 12


def log_integral(log_density: Callable[[Array], Array], low: float, high: float) -> float:
    """``log ∫ exp(log_density)`` between finite ends. The grid closes in on the peak until that fills it."""
    if not low < high:
        return -np.inf
    for _ in range(_ZOOMS):
        points, step = np.linspace(low, high, len(_SIMPSON), retstep=True)
        heights = log_density(points)
        if (top := heights.max()) == -np.inf:
            return -np.inf
        kept = np.flatnonzero(heights >= top - _DEPTH)
        if 2 * len(kept) > len(points):
            break
        low, high = points[max(kept[0] - 1, 0)], points[min(kept[-1] + 1, len(points) - 1)]
    return float(top + np.log(step * _SIMPSON @ np.exp(heights - top)))

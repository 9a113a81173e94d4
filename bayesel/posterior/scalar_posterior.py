"""A one-dimensional posterior, summarized by adaptive quadrature."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import jit
from bayesel.errors import InputError
from bayesel.priors.prior_terms import Terms, log_prior

# The first knots reach 200 scales to each side of every landmark, and are closest near it.
_OFFSETS = np.sinh(np.linspace(-6, 6, 49))
# A cell is split while the log density bends by more than this inside it, unless it is this far below the top.
_BEND, _NEGLIGIBLE = 2e-3, 30.0
_ROUNDS = 40


class Summary(NamedTuple):
    mean: float
    sd: float
    lower: float
    upper: float
    map: float
    prob_positive: float


def summarize(log_density: Callable[[Array], Array], landmarks: Array, scales: Array, level: float) -> Summary:
    """``landmarks`` are where the density may have a feature, and ``scales`` their widths."""
    points, heights = _refine(log_density, np.unique(np.append(landmarks[:, None] + scales[:, None] * _OFFSETS, 0)))
    weights = np.exp(heights - heights.max())

    def by_cell(values: Array) -> Array:
        """Simpson's rule: the odd points are the cells' middles."""
        return np.diff(points[::2]) * (values[:-1:2] + 4 * values[1::2] + values[2::2])

    masses = by_cell(weights)
    total = masses.sum()
    mean = by_cell(weights * points).sum() / total
    sd = np.sqrt(by_cell(weights * (points - mean) ** 2).sum() / total)
    ends, levels, below = points[::2], heights[::2], np.append(0, np.cumsum(masses)) / total
    lower, upper = (_quantile(ends, levels, below, share) for share in (0.5 - level / 2, 0.5 + level / 2))
    return Summary(mean, sd, lower, upper, _mode(log_density, points, heights), masses[ends[:-1] >= 0].sum() / total)


def _refine(log_density: Callable[[Array], Array], ends: Array) -> tuple[Array, Array]:
    """The cells' ends and middles in order, and the log density at each."""
    for _ in range(_ROUNDS):
        points = np.repeat(ends, 2)[:-1]
        points[1::2] = (ends[:-1] + ends[1:]) / 2
        heights = log_density(points)
        if not np.isfinite(heights.max()):
            raise InputError("The prior gives no weight to any value near the estimate.")
        # The floor makes the edge of a prior's support a sharp bend.
        floored = np.maximum(heights, heights.max() - 1e15)
        left, middle, right = floored[:-1:2], floored[1::2], floored[2::2]
        bends = middle - (left + right) / 2
        peaks = np.maximum(np.maximum(left, right), middle) + np.maximum(bends, 0)
        rough = (np.abs(bends) > _BEND) | (np.abs(right - left) > 1)
        split = rough & (peaks > heights.max() - _NEGLIGIBLE)
        if not split.any():
            break
        quarters = ends[:-1][split, None] + np.diff(ends)[split, None] * np.array([0.25, 0.5, 0.75])
        ends = np.unique(np.append(ends, quarters))
    return points, heights


def _quantile(ends: Array, heights: Array, below: Array, share: float) -> float:
    """Within a cell the density is as good as exponential."""
    cell = int(np.searchsorted(below, share)) - 1
    part = (share - below[cell]) / (below[cell + 1] - below[cell])
    rise = heights[cell + 1] - heights[cell]
    if 1e-9 < abs(rise) < 100:
        part = np.log1p(part * np.expm1(rise)) / rise
    return float(ends[cell] + part * (ends[cell + 1] - ends[cell]))


def _mode(log_density: Callable[[Array], Array], points: Array, heights: Array) -> float:
    for _ in range(3):
        best = int(heights.argmax())
        around = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
        points = np.unique(np.append(np.linspace(*around, 64), points[best]))
        heights = log_density(points)
    return float(points[heights.argmax()])


@jit
def log_priors(terms: Terms, points: Array) -> Array:
    """The prior of a single target, at each point."""
    values, point, gradient = np.empty(points.size), np.empty(1), np.zeros(1)
    for i in range(points.size):
        point[0] = points[i]
        values[i] = log_prior(terms, point, gradient)
    return values

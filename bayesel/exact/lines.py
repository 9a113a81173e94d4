"""Where along a line a selection is repeated, for rules that have no closed form.

Positions are in standard errors from the observed estimate. A rule's answer at the farthest position that is tried
is taken to hold beyond it.
"""

from collections.abc import Callable

import numpy as np

from bayesel.arrays import Array
from bayesel.errors import InputError
from bayesel.exact.truncated import merge

#: The grid's step beside the estimate, unless a rule sets its own.
RESOLUTION = 0.1
# The search goes this far past the estimate, and as far past its mirror image, which a test of zero sees.
_REACH = 100.0
# The grid is nearly even this far from the estimate and from zero, and widens in proportion beyond.
_EVEN = 4.0
# A boundary is located to this share of its distance from the estimate.
_PRECISION = 1e-8
# Past the end of one polyhedron by this much, a solver is sure to find the next.
_STRIDE = 1e-6
_MOST_POLYHEDRA = 20_000


def walk(visit: Callable[[float], tuple[bool, Array]], zero: float) -> Array:
    """Step from each polyhedron into the next. ``visit(t)`` says if t counts, and gives its chord, measured from t."""
    pieces, reach = [], _REACH + 2 * abs(zero)
    for side in (-1.0, 1.0):
        distance = near = 0.0
        for _ in range(_MOST_POLYHEDRA):
            counts, chord = visit(side * distance)
            far = distance + (side * chord).max()
            if counts:
                pieces.append(sorted([side * near, side * (far if far < reach else np.inf)]))
            if far >= reach:
                break
            near, distance = far, far + _STRIDE
        else:
            raise InputError("This query changes its outcome too often to be followed. Use condition='signs'.")
    return merge(pieces)


def scan(counts: Callable[[float], bool], zero: float, resolution: float) -> Array:
    """Try a grid of positions, then bisect between each two neighbours that disagree."""
    grid = _grid(zero, resolution)
    inside = np.array([counts(position) for position in grid])
    ends = [_boundary(counts, grid[j], grid[j + 1], inside[j]) for j in np.flatnonzero(inside[:-1] != inside[1:])]
    return np.reshape([-np.inf] * int(inside[0]) + ends + [np.inf] * int(inside[-1]), (-1, 2))


def _grid(zero: float, resolution: float) -> Array:
    steps = np.ceil(np.arcsinh((_REACH + 2 * abs(zero)) / _EVEN) * _EVEN / resolution)
    around = _EVEN * np.sinh(np.arange(-steps, steps + 1) * resolution / _EVEN)
    nearer = np.abs(around) <= np.abs(around - zero)
    return np.union1d(around[nearer], zero - around[nearer])


def _boundary(counts: Callable[[float], bool], left: float, right: float, left_counts: bool) -> float:
    while right - left > _PRECISION * max(abs(left), abs(right), 1e-4):
        middle = (left + right) / 2
        left, right = (middle, right) if counts(middle) == left_counts else (left, middle)
    return (left + right) / 2

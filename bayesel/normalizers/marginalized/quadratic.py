"""A Chernoff program with all but its barriers expanded to second order: a cheap stand-in that steers trajectories.

The data then drop out in closed form. With ``d = mean − centre``, and up to a constant,
``log Z = slopeᵀd − ½ dᵀ curvature d + log Z′(slack + rates @ d)``, where Z′ is an orthant's bound.
"""

from typing import NamedTuple

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import multiply, multiply_transposed
from bayesel.normalizers.conditional.dual import Dual, dual


class Quadratic(NamedTuple):
    centre: Array
    slope: Array
    curvature: Array
    #: Where the slacks would settle if there were no barriers.
    slack: Array
    rates: Array
    orthant: Dual
    moved: Array
    forces: Array


@lean_jit
def quadratic(state: Quadratic, mean: Array, scale: float, tolerance: float, gradient: Array) -> tuple[float, float]:
    centre, slope, curvature, slack, rates, orthant, moved, forces = state
    for j in range(mean.size):
        gradient[j] = mean[j] - centre[j]
    multiply(rates, gradient, moved)
    for i in range(moved.size):
        moved[i] += slack[i]
    value = dual(orthant, moved, scale, tolerance, forces)[0]
    multiply_transposed(rates, forces, gradient)
    for j in range(mean.size):
        bent = 0.0
        for k in range(mean.size):
            bent += curvature[j, k] * (mean[k] - centre[k])
        value += (slope[j] - 0.5 * bent) * (mean[j] - centre[j])
        gradient[j] += slope[j] - bent
    return value, 0.0

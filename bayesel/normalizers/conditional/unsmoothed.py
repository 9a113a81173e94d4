"""The Chernoff bound without a barrier: minus half the squared distance from the mean to the constraints.

That is (11) of Panigrahi and Taylor, *Scalable methods for Bayesian selective inference*. It equals their dual (17),
``min uᵀmean + ½ scale² uᵀCu`` over u ≥ 0, which is solved one coordinate at a time. The minimizer is the gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import assign, dot, multiply_transposed
from bayesel.normalizers.orthant import Orthant

_SWEEPS = 1_000_000


class Unsmoothed(NamedTuple):
    """``C = factor factorᵀ + diag(own)``."""

    factor: Array
    own: Array
    variances: Array
    #: The last minimizer u, and ``factorᵀu``.
    forces: Array
    point: Array

    @classmethod
    def of(cls, orthant: Orthant) -> "Unsmoothed":
        return cls.with_own_noise(orthant.factor, np.zeros(len(orthant.factor)))

    @classmethod
    def with_own_noise(cls, factor: Array, own: Array) -> "Unsmoothed":
        variances = np.sum(factor**2, axis=1) + own
        return cls(np.ascontiguousarray(factor), own, variances, np.zeros(len(own)), np.zeros(factor.shape[1]))


@lean_jit
def unsmoothed(state: Unsmoothed, mean: Array, scale: float, tolerance: float, gradient: Array) -> tuple[float, float]:
    factor, own, variances, u, point = state
    multiply_transposed(factor, u, point)
    # Between sweeps of every constraint, only those that bind are visited.
    whole = True
    for _ in range(_SWEEPS):
        settled = True
        for i in range(u.size):
            if whole or u[i] > 0.0:
                slack = mean[i] / scale**2 + own[i] * u[i]
                for j in range(point.size):
                    slack += factor[i, j] * point[j]
                step = max(-slack / variances[i], -u[i])
                if step != 0.0:
                    u[i] += step
                    for j in range(point.size):
                        point[j] += step * factor[i, j]
                    settled &= abs(step) < 0.01 * tolerance * (u[i] + variances[i] ** -0.5)
        if settled and whole:
            spread = dot(point, point)
            for i in range(u.size):
                spread += own[i] * u[i] ** 2
            assign(gradient, u)
            return dot(u, mean) + 0.5 * scale**2 * spread, scale * spread
        whole = settled
    return math.nan, math.nan

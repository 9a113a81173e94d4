"""The Chernoff bound with a barrier, in its dual form.

``log Z ≈ min uᵀmean + ½ scale² uᵀCu + Σ B*(−u)`` over u > 0, with ``C = RRᵀ``. It equals the primal,
and the minimizer is the gradient (Panigrahi and Taylor, *Scalable methods for Bayesian selective
inference*, Theorem 3).
"""

import math
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import assign, dot, multiply, solve_positive
from bayesel.normalizers.barriers import barrier_conjugate, barrier_curvature, slack_at_force
from bayesel.normalizers.orthant import Orthant

_ITERATIONS = 500


class Dual(NamedTuple):
    covariance: Array
    barrier_scales: Array
    #: The last minimizer u.
    forces: Array
    step: Array
    product: Array
    hessian: Array

    @classmethod
    def of(cls, orthant: Orthant) -> "Dual":
        rows, c = len(orthant.factor), orthant.barrier_scales
        slack = np.maximum(orthant.observed, c)
        work = np.empty(rows), np.empty(rows), np.empty((rows, rows))
        return cls(orthant.factor @ orthant.factor.T, c, c / (slack * (slack + c)), *work)


@lean_jit
def dual(state: Dual, mean: Array, scale: float, tolerance: float, gradient: Array) -> tuple[float, float]:
    covariance, c, u, step, product, hessian = state
    variance = scale * scale
    converged = False
    for _ in range(_ITERATIONS):
        multiply(covariance, u, product)
        if converged:
            spread = dot(u, product)
            value = dot(u, mean) + 0.5 * variance * spread
            for i in range(u.size):
                value += barrier_conjugate(u[i], c[i])
            assign(gradient, u)
            return value, scale * spread
        for i in range(u.size):
            slack = slack_at_force(u[i], c[i])
            product[i] = mean[i] + variance * product[i]
            gradient[i] = step[i] = slack - product[i]
            for j in range(i + 1):
                hessian[i, j] = variance * covariance[i, j]
            hessian[i, i] += 1.0 / barrier_curvature(slack, c[i])
        if not solve_positive(hessian, step):
            break
        decrement, slope = dot(step, gradient), dot(step, product)
        multiply(covariance, step, product)
        length = _step_length(state, slope, variance * dot(step, product), decrement)
        relative = 0.0
        for i in range(u.size):
            relative = max(relative, abs(step[i]) / u[i])
            u[i] += length * step[i]
        # Newton's error is the square of the step just taken.
        converged = length == 1.0 and relative * relative < 0.01 * tolerance
    return math.nan, math.nan


@lean_jit
def _step_length(state: Dual, slope: float, curvature: float, decrement: float) -> float:
    """Halve the step until it is feasible and gains enough, up to rounding."""
    _, c, u, step, _, _ = state
    length = 1.0
    for _ in range(100):
        change = length * (slope + 0.5 * length * curvature)
        for i in range(u.size):
            change += barrier_conjugate(u[i] + length * step[i], c[i]) - barrier_conjugate(u[i], c[i])
        if change <= 1e-11 - 0.1 * length * decrement:
            return length
        length *= 0.5
    return 0.0

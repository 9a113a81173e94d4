"""The Chernoff bound with a barrier, in its primal form.

``log Z ≈ −min ½‖ξ‖² + Σ B(mean + scale · Rξ)``, by damped Newton from the last minimizer
(Panigrahi and Taylor, *Approximate selective inference via maximum likelihood*, (15)).
"""

import math
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import assign, dot, multiply, multiply_transposed, solve_positive
from bayesel.normalizers.barriers import barrier, barrier_curvature, barrier_force
from bayesel.normalizers.orthant import Orthant

_ITERATIONS = 200


class Primal(NamedTuple):
    factor: Array
    inverse: Array
    barrier_scales: Array
    #: The last minimizer, as a slack: that stays feasible when the mean moves.
    slack: Array
    point: Array
    step: Array
    slack_step: Array
    hessian: Array

    @classmethod
    def of(cls, orthant: Orthant) -> "Primal":
        rows, size = orthant.factor.shape
        inverse = np.ascontiguousarray(np.linalg.pinv(orthant.factor))
        start = np.maximum(orthant.observed, 1e-12 * orthant.barrier_scales)
        work = np.empty(size), np.empty(size), np.empty(rows), np.empty((size, size))
        return cls(orthant.factor, inverse, orthant.barrier_scales, start, *work)


@lean_jit
def primal(state: Primal, mean: Array, scale: float, tolerance: float, gradient: Array) -> tuple[float, float]:
    factor, inverse, c, slack, point, step, slack_step, _ = state
    for i in range(slack.size):
        slack_step[i] = (slack[i] - mean[i]) / scale
    multiply(inverse, slack_step, point)
    for _ in range(_ITERATIONS):
        decrement = _newton_direction(state, scale, gradient)
        if not decrement >= 0.0:
            break
        multiply(factor, step, slack_step)
        length = _step_length(state, scale, decrement)
        for j in range(point.size):
            point[j] += length * step[j]
        for i in range(slack.size):
            slack[i] += length * scale * slack_step[i]
        # Newton's error is the square of the step just taken.
        if length == 1.0 and decrement < 0.01 * tolerance:
            value = 0.5 * dot(point, point)
            for i in range(slack.size):
                value += barrier(slack[i], c[i])
                gradient[i] = barrier_force(slack[i], c[i])
            return -value, dot(point, point) / scale
    return math.nan, math.nan


@lean_jit
def _newton_direction(state: Primal, scale: float, forces: Array) -> float:
    """Fill ``state.step``, and return the squared Newton decrement."""
    factor, _, c, slack, point, step, slack_step, hessian = state
    for a in range(point.size):
        for b in range(a + 1):
            hessian[a, b] = 1.0 if a == b else 0.0
    for i in range(slack.size):
        forces[i] = scale * barrier_force(slack[i], c[i])
        curvature = scale * scale * barrier_curvature(slack[i], c[i])
        for a in range(point.size):
            weight = curvature * factor[i, a]
            for b in range(a + 1):
                hessian[a, b] += weight * factor[i, b]
    multiply_transposed(factor, forces, step)
    descent = slack_step[: point.size]
    for a in range(point.size):
        descent[a] = step[a] - point[a]
    assign(step, descent)
    return dot(step, descent) if solve_positive(hessian, step) else math.nan


@lean_jit
def _step_length(state: Primal, scale: float, decrement: float) -> float:
    """Halve the step until it is feasible and gains enough, up to rounding."""
    _, _, c, slack, point, step, slack_step, _ = state
    slope, curvature = dot(point, step), dot(step, step)
    length = 1.0
    for _ in range(100):
        change = length * (slope + 0.5 * length * curvature)
        for i in range(slack.size):
            change += barrier(slack[i] + length * scale * slack_step[i], c[i]) - barrier(slack[i], c[i])
        if change <= 1e-11 - 0.1 * length * decrement:
            return length
        length *= 0.5
    return 0.0

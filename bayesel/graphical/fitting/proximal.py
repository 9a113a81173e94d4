"""The group penalty Σ τ_g ‖θ_g‖: its proximal map and its optimality conditions."""

import math

from bayesel.arrays import Array, Indices
from bayesel.compiler import lean_jit
from bayesel.linalg import dot


@lean_jit
def shrink(point: Array, metric: Array, threshold: float) -> None:
    """Overwrite v with the x that minimizes ½ Σ d_k (x_k − v_k)² + τ ‖x‖.

    Either x = 0, or x_k = d_k v_k r / (d_k r + τ) where its norm r solves Σ (d_k v_k / (d_k r + τ))² = 1.
    The sum to the power −½ is concave in r, so Newton's method climbs to the root from r = 0.
    """
    if threshold == 0.0:
        return
    if point.size == 1:
        point[0] = math.copysign(max(abs(point[0]) - threshold / metric[0], 0.0), point[0])
        return
    radius = 0.0
    for _ in range(50):
        total, slope = 0.0, 0.0
        for k in range(point.size):
            scale = metric[k] / (metric[k] * radius + threshold)
            total += (scale * point[k]) ** 2
            slope += (scale * point[k]) ** 2 * scale
        if total < 1.0 + 1e-14:
            break
        radius += total * (math.sqrt(total) - 1.0) / slope
    for k in range(point.size):
        point[k] *= metric[k] * radius / (metric[k] * radius + threshold)


@lean_jit
def shrink_groups(starts: Indices, point: Array, metric: Array, thresholds: Array) -> None:
    for g in range(thresholds.size):
        shrink(point[starts[g] : starts[g + 1]], metric[starts[g] : starts[g + 1]], thresholds[g])


@lean_jit
def violation(values: Array, gradient: Array, threshold: float) -> float:
    """How far minus the gradient lies from the subdifferential of τ ‖θ‖. It is zero at the optimum."""
    norm = math.sqrt(dot(values, values))
    if norm == 0.0:
        return max(math.sqrt(dot(gradient, gradient)) - threshold, 0.0)
    total = 0.0
    for k in range(values.size):
        total += (gradient[k] + threshold * values[k] / norm) ** 2
    return math.sqrt(total)


@lean_jit
def worst_violation(starts: Indices, values: Array, gradient: Array, thresholds: Array) -> float:
    worst = 0.0
    for g in range(thresholds.size):
        group = slice(starts[g], starts[g + 1])
        worst = max(worst, violation(values[group], gradient[group], thresholds[g]))
    return worst

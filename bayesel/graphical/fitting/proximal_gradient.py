"""Accelerated proximal gradient, in the metric of the Hessian's diagonal and with adaptive restarts."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from bayesel.arrays import Array, Indices
from bayesel.graphical.fitting.proximal import shrink_groups, worst_violation
from bayesel.graphical.model.objective import Objective
from bayesel.graphical.model.support import Support

_MOST_STEPS = 10_000
_STEPS_PER_METRIC = 50


def proximal_gradient(
    objective: Objective, support: Support, values: Array, point: Any, thresholds: Array, tolerance: float
) -> tuple[Array, Any]:
    """Minimize the penalized loss over a support, from ``values``, where the loss is ``point``."""
    loss, diagonal = partial(objective.evaluate, support), partial(objective.curvature, support)
    return accelerate(loss, diagonal, support.entries.starts, values, point, thresholds, tolerance)


def accelerate(
    loss: Callable[[Array], Any],
    diagonal: Callable[[Any], Array],
    starts: Indices,
    values: Array,
    point: Any,
    thresholds: Array,
    tolerance: float,
) -> tuple[Array, Any]:
    """The same for any loss of groups of coefficients, with numbers near the diagonal of its Hessian."""
    ahead, ahead_point, momentum, stiffness = values, point, 1.0, 1.0
    for step in range(_MOST_STEPS):
        if worst_violation(starts, values, point.gradient, thresholds) <= tolerance:
            break
        if step % _STEPS_PER_METRIC == 0:
            curvature = diagonal(point)
        previous, stiffness = values, 0.95 * stiffness
        while True:
            metric = stiffness * curvature
            values = ahead - ahead_point.gradient / metric
            shrink_groups(starts, values, metric, thresholds)
            point, move = loss(values), values - ahead
            # The test on gradients stays sharp near the optimum, where the loss changes by less than its rounding.
            if point is not None and move @ (point.gradient - ahead_point.gradient) <= move @ (metric * move):
                break
            stiffness *= 1.6
        if move @ (metric * (values - previous)) < 0:
            momentum = 1.0
        following = (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        ahead = values + (momentum - 1) / following * (values - previous)
        ahead_point = loss(ahead) if momentum > 1 else point
        momentum = following
        if ahead_point is None:
            ahead, ahead_point, momentum = values, point, 1.0
    return values, point

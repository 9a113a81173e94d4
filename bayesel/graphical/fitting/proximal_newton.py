"""Proximal Newton for the pseudolikelihood. Each quadratic model is solved by block coordinate descent."""

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.graphical.fitting.proximal import shrink, violation, worst_violation
from bayesel.graphical.fitting.second_order import Quadratic, condense, expand, factor_of, hessian_of
from bayesel.graphical.model.pseudolikelihood import Fitted, Pseudolikelihood
from bayesel.graphical.model.support import Support
from bayesel.linalg import dot

_MOST_STEPS = 100
_MOST_CYCLES = 200
_SWEEPS_PER_CYCLE = 6
# The Hessian is formed only for this many coefficients or fewer.
_MOST_FACTORED = 2000


def proximal_newton(
    objective: Pseudolikelihood, support: Support, values: Array, point: Fitted, thresholds: Array, tolerance: float
) -> tuple[Array, Fitted]:
    """Minimize the penalized loss over a support, from ``values``, where the loss is ``point``."""
    for _ in range(_MOST_STEPS):
        worst = worst_violation(support.entries.starts, values, point.gradient, thresholds)
        if worst <= tolerance:
            break
        # A model far from the optimum is not worth solving well.
        accuracy = max(0.5 * tolerance, worst * min(0.1, np.sqrt(worst)))
        goal = _newton_point(objective, support, values, point, thresholds, accuracy)
        penalty, direction = thresholds @ support.norms(values), goal - values
        promised = point.gradient @ direction + thresholds @ support.norms(goal) - penalty
        rounding = 1e-13 * (np.abs(point.conditionals.losses).sum() + penalty)
        for length in 0.5 ** np.arange(40):
            trial = values + length * direction
            reached = objective.evaluate(support, trial)
            allowed = point.value + penalty + 1e-3 * length * promised + rounding
            if reached is not None and reached.value + thresholds @ support.norms(trial) <= allowed:
                values, point = trial, reached
                break
        else:
            break
    return values, point


def _newton_point(
    objective: Pseudolikelihood, support: Support, values: Array, point: Fitted, thresholds: Array, accuracy: float
) -> Array:
    model, small = expand(objective, support, values, point), len(values) <= _MOST_FACTORED
    if small and not thresholds.any():
        return values - linalg.cho_solve((factor_of(hessian_of(model)), True), point.gradient)
    if small and 2 * len(values) < objective.data.shape[1]:
        model = condense(model)
    _descend(model, support, objective.curvature(support, point), thresholds, accuracy)
    return model.values


def _descend(model: Quadratic, support: Support, metric: Array, thresholds: Array, accuracy: float) -> None:
    """Sweep to the model's optimum. Correlated variables make sweeps crawl, so each cycle is extrapolated."""
    slopes, proposal = np.empty((2, len(metric)))
    history = np.empty((_SWEEPS_PER_CYCLE, len(metric)))

    def height() -> float:
        _read_slopes(model, slopes, 0, len(slopes))
        loss = (model.values - model.centre) @ (model.gradient + slopes) / 2
        return float(loss + thresholds @ support.norms(model.values))

    for _ in range(_MOST_CYCLES):
        for record in history:
            if _sweep(model, metric, thresholds, slopes, proposal) <= accuracy:
                return
            record[:] = model.values
        reached = height()
        _move(model, _extrapolate(history), 0, len(metric))
        if not height() < reached:
            _move(model, history[-1], 0, len(metric))


def _extrapolate(history: Array) -> Array:
    """Anderson's guess at the limit: the average of the iterates whose steps cancel best."""
    steps = np.diff(history, axis=0)
    products = steps @ steps.T
    ridge = 1e-12 * np.trace(products) + np.finfo(float).tiny ** 0.5
    weights = np.linalg.solve(products + ridge * np.eye(len(steps)), np.ones(len(steps)))
    return weights / weights.sum() @ history[1:]


@lean_jit
def _sweep(model: Quadratic, metric: Array, thresholds: Array, slopes: Array, proposal: Array) -> float:
    """Update every group once. Returns the worst violation of optimality that it met."""
    worst = 0.0
    for g in range(thresholds.size):
        start, stop = model.entries.starts[g], model.entries.starts[g + 1]
        _read_slopes(model, slopes, start, stop)
        gap = violation(model.values[start:stop], slopes[start:stop], thresholds[g])
        if gap == 0.0:
            continue
        worst = max(worst, gap)
        for k in range(start, stop):
            proposal[k] = model.values[k] - slopes[k] / metric[k]
        shrink(proposal[start:stop], metric[start:stop], thresholds[g])
        if stop - start == 1:
            _move(model, proposal, start, stop)
        else:
            _move_group(model, metric, slopes, proposal, start, stop)
    return worst


@lean_jit
def _move_group(model: Quadratic, metric: Array, slopes: Array, proposal: Array, start: int, stop: int) -> None:
    """Move, and stiffen the metric if it understated the curvature, as a diagonal may within a group."""
    assumed, met = 0.0, 0.0
    for k in range(start, stop):
        step = proposal[k] - model.values[k]
        assumed += metric[k] * step * step
        met -= slopes[k] * step
        slopes[k] = step
    _move(model, proposal, start, stop)
    _read_slopes(model, proposal, start, stop)
    met += dot(proposal[start:stop], slopes[start:stop])
    if met > 1.4 * assumed > 1e-24:
        for k in range(start, stop):
            metric[k] *= min(met / assumed, stop - start)


@lean_jit
def _read_slopes(model: Quadratic, slopes: Array, start: int, stop: int) -> None:
    for k in range(start, stop):
        row, source = model.entries.rows[k], model.sources[k]
        total = dot(model.responses[row], model.regressors[source])
        if model.entries.mirrored[k]:
            total += dot(model.responses[source], model.regressors[row])
        own = model.own_curvature[k] * (model.values[k] - model.centre[k])
        slopes[k] = model.gradient[k] + total / model.regressors.shape[1] + own


@lean_jit
def _move(model: Quadratic, goal: Array, start: int, stop: int) -> None:
    for k in range(start, stop):
        step = goal[k] - model.values[k]
        if step == 0.0:
            continue
        model.values[k] = goal[k]
        row, source = model.entries.rows[k], model.sources[k]
        for _ in range(2 if model.entries.mirrored[k] else 1):
            regressor = model.regressors[source]
            for j in range(model.widths[row]):
                response, covariance = model.responses[model.firsts[row] + j], model.covariances[model.offsets[row] + j]
                for i in range(response.size):
                    response[i] += step * covariance[i] * regressor[i]
            row, source = source, row

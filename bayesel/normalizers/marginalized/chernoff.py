"""``log Z ≈ −min F`` for a Chernoff program, by Newton's method with conjugate gradients.

No Hessian is formed or factored in a call. The smooth part's Hessian is inverted once, at an anchor. Together with
the barriers, which are few and are treated exactly, it predicts the new minimizer from the last one and
preconditions the steps. The gradient of ``log Z`` is the minimizing estimate less its mean (Panigrahi and Taylor,
*Scalable methods for Bayesian selective inference*, Theorem 4). σ is plugged in, so ``scale`` is always 1.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesel.arrays import Array, private_copy
from bayesel.compiler import lean_jit
from bayesel.linalg import assign, dot, multiply, multiply_transposed, solve_positive
from bayesel.normalizers.barriers import barrier_curvature, barrier_force
from bayesel.normalizers.conditional.dual import Dual, dual
from bayesel.normalizers.marginalized.program import Local, Program, hessian_product, objective, smooth_hessian
from bayesel.normalizers.marginalized.quadratic import Quadratic
from bayesel.normalizers.orthant import Orthant

_EVALUATIONS = 1000
_CONJUGATE_STEPS = 100
# The tolerance of a prediction.
_ROUGH = 1.0


class Anchor(NamedTuple):
    """A feasible point, V the inverse of the smooth Hessian there, and what follows for the constraints G."""

    point: Array
    inverse: Array
    #: ``G V``: how x gives way to a force on each constraint.
    pushes: Array
    model: Quadratic

    @classmethod
    def at(cls, program: Program, local: Local, mean: Array, point: Array) -> "Anchor":
        """The expansion about a point. Its model of ``log Z`` is right if that is the minimizer for this mean."""
        objective(program, local, mean, point)
        constraints, slack = program.constraints, local.slack.copy()
        count = constraints.shape[1]
        estimate = slice(count, count + len(mean))
        inverse = np.ascontiguousarray(linalg.inv(smooth_hessian(program, local)))
        pushes = constraints @ inverse[:count]
        root = constraints @ np.linalg.cholesky(inverse[:count, :count])
        orthant = Dual.of(Orthant(root, slack, np.ones_like(slack)))
        rates, forces = pushes[:, estimate].copy(), 1 / (slack * (slack + 1))
        model = Quadratic(
            centre=mean.copy(),
            slope=point[estimate] - mean - forces @ rates,
            curvature=np.eye(len(mean)) - inverse[estimate, estimate],
            slack=slack - orthant.covariance @ forces,
            rates=rates,
            orthant=orthant,
            moved=np.empty_like(slack),
            forces=np.empty_like(slack),
        )
        return cls(point.copy(), inverse, pushes, model)


class _Work(NamedTuple):
    step: Array
    residual: Array
    direction: Array
    product: Array
    eased: Array
    weights: Array
    system: Array


class Chernoff(NamedTuple):
    program: Program
    local: Local
    anchor: Anchor
    #: The last mean, and its minimizer.
    mean: Array
    point: Array
    work: _Work

    @classmethod
    def of(cls, program: Program, observed: Array, size: int) -> "Chernoff":
        """Anchored at the minimizer for a mean of zero, which is found from the observed point."""
        mean, local, rows = np.zeros(size), Local.of(program), len(program.slack)
        step, residual, direction, product, eased = np.zeros((5, len(observed)))
        work = _Work(step, residual, direction, product, eased, np.empty(rows), np.empty((rows, rows)))
        state = cls(program, local, Anchor.at(program, local, mean, observed), mean, observed.copy(), work)
        chernoff(state, np.zeros(size), 1.0, 1e-3, np.empty(size))
        return state.anchored()

    def anchored(self) -> "Chernoff":
        """The same normalizer, anchored at its last call."""
        return self._replace(anchor=Anchor.at(self.program, self.local, self.mean, self.point))

    def guide(self) -> Quadratic:
        """The quadratic model about the last call."""
        anchor = self.anchor if np.array_equal(self.anchor.point, self.point) else self.anchored().anchor
        return private_copy(anchor.model)


@lean_jit
def chernoff(state: Chernoff, mean: Array, scale: float, tolerance: float, gradient: Array) -> tuple[float, float]:
    program, local, anchor, last_mean, point, work = state
    step, trial, covariance = work.step, work.eased, anchor.model.orthant.covariance
    for j in range(mean.size):
        gradient[j] = mean[j] - last_mean[j]
        last_mean[j] = mean[j]
    _predict(anchor, program.constraints, program.slack, gradient, point, trial)
    value, length, decrement = math.inf, 1.0, 0.0
    for evaluation in range(_EVALUATIONS):
        new_value = objective(program, local, mean, trial)
        # A step is halved until it is feasible and gains enough, up to rounding.
        if new_value < value + 1e-12 * (1.0 + abs(value)) - 0.1 * length * decrement:
            assign(point, trial)
            value, length = new_value, 1.0
            decrement = _newton_step(program, local, anchor.inverse, anchor.pushes, covariance, work, tolerance)
        elif evaluation == 0:
            assign(trial, anchor.point)
            continue
        else:
            length *= 0.5
        if not (decrement >= 0.0 and value < math.inf and length > 1e-18):
            break
        for j in range(point.size):
            trial[j] = point[j] + length * step[j]
        # Newton's error is the square of its step, so the last step needs no evaluation.
        if decrement < tolerance:
            assign(point, trial)
            for j in range(mean.size):
                gradient[j] = point[program.constraints.shape[1] + j] - mean[j]
            return 0.5 * decrement - value, 0.0
    assign(point, anchor.point)
    assign(last_mean, anchor.model.centre)
    return math.nan, math.nan


@lean_jit
def _predict(anchor: Anchor, constraints: Array, slack: Array, change: Array, point: Array, out: Array) -> None:
    """Where the anchor's quadratic model would move the minimizer ``point``, for this change in the mean."""
    _, _, _, _, _, orthant, free, forces = anchor.model
    multiply(constraints, point, free)
    for i in range(slack.size):
        free[i] += slack[i]
        orthant.forces[i] = barrier_force(free[i], 1.0)
    # Take the barriers' forces away, move the mean, and let the forces find their new balance.
    multiply_transposed(anchor.pushes, orthant.forces, out)
    for k in range(point.size):
        point[k] -= out[k]
    for j in range(change.size):
        for k in range(point.size):
            point[k] += change[j] * anchor.inverse[constraints.shape[1] + j, k]
    multiply(constraints, point, free)
    for i in range(slack.size):
        free[i] += slack[i]
    dual(orthant, free, 1.0, _ROUGH, forces)
    multiply_transposed(anchor.pushes, forces, out)
    for k in range(point.size):
        out[k] += point[k]


@lean_jit
def _newton_step(
    program: Program, local: Local, inverse: Array, pushes: Array, covariance: Array, work: _Work, tolerance: float
) -> float:
    """Fill ``work.step``, no more exactly than Newton's own error warrants, and return the squared decrement."""
    step, residual, direction, product, eased, weights, system = work
    for j in range(step.size):
        step[j] = direction[j] = 0.0
        residual[j] = -local.gradient[j]
    last, enough = 1.0, 0.0
    for iteration in range(_CONJUGATE_STEPS):
        # eased = (V⁻¹ + Gᵀ diag(B″) G)⁻¹ residual, by Woodbury's identity.
        multiply(pushes, residual, weights)
        for i in range(weights.size):
            for j in range(i + 1):
                system[i, j] = covariance[i, j]
            system[i, i] += 1.0 / barrier_curvature(local.slack[i], 1.0)
        if not solve_positive(system, weights):
            return math.nan
        multiply_transposed(pushes, weights, product)
        multiply(inverse, residual, eased)
        for j in range(step.size):
            eased[j] -= product[j]
        size = dot(residual, eased)
        if iteration == 0:
            enough = max(size * min(0.1 * size, 0.01), min(0.01 * size, tolerance**2), 1e-26)
        if not size > enough:
            break
        for j in range(step.size):
            direction[j] = eased[j] + size / last * direction[j]
        hessian_product(program, local, direction, product)
        length, last = size / dot(direction, product), size
        for j in range(step.size):
            step[j] += length * direction[j]
            residual[j] -= length * product[j]
    return -dot(step, local.gradient)

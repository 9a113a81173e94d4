"""Langevin trajectories.

With ``R Rᵀ`` the inverse metric and a fresh ``p ~ N(0, I)``, each step is
``p += ½ε Rᵀ∇;  φ += ε R p;  p += ½ε Rᵀ∇``. One step is the Langevin proposal ``φ + ½ε² RRᵀ∇ + ε R p``.
The steps are reversible and keep volume whatever ∇ is, so a cheap force may steer them: the Metropolis test
on the true density at the end leaves the posterior as it is.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import lean_jit
from bayesel.linalg import assign, dot, multiply, multiply_transposed
from bayesel.posterior.state import EXACT, STEERING, Model, Walker, judge, move, steer
from bayesel.priors.prior_terms import log_prior

# An energy error this large means that the steps were unstable.
DIVERGENT = 1000.0


class Trajectory(NamedTuple):
    end: Walker
    momentum: Array
    gradient: Array
    scratch: Array

    @classmethod
    def of(cls, size: int) -> "Trajectory":
        return cls(Walker.at(np.zeros(size)), np.empty(size), np.empty(size), np.empty(size))


@lean_jit
def transition(
    model: Model, walker: Walker, work: Trajectory, root: Array, step: float, steps: int, log_uniform: float
) -> tuple[float, float, bool, bool]:
    """Follow ``work.momentum``, and move the walker if the log acceptance ratio exceeds ``log_uniform``.

    Returns the chance of acceptance, that chance had the guide been exact, whether the steps diverged, and whether
    the walker moved.
    """
    end, momentum, gradient, scratch = work
    move(end, walker)
    assign(gradient, end.force)
    prior = log_prior(model.terms, end.point, gradient)
    before = walker.values[STEERING] + prior - 0.5 * dot(momentum, momentum)
    for index in range(steps + 1):
        multiply_transposed(root, gradient, scratch)
        kick = step if 0 < index < steps else 0.5 * step
        for j in range(momentum.size):
            momentum[j] += kick * scratch[j]
        if index == steps:
            break
        multiply(root, momentum, scratch)
        for j in range(momentum.size):
            end.point[j] += step * scratch[j]
        if not abs(steer(model, end)) < math.inf:
            return 0.0, 0.0, True, False
        assign(gradient, end.force)
        prior = log_prior(model.terms, end.point, gradient)
        if not prior > -math.inf:
            return 0.0, 0.0, False, False
    steered = end.values[STEERING] + prior - 0.5 * dot(momentum, momentum) - before
    if not steered > -DIVERGENT:
        return 0.0, 0.0, True, False
    ratio = steered + judge(model, end, scratch) - (walker.values[EXACT] - walker.values[STEERING])
    if not abs(ratio) < math.inf:
        return 0.0, 0.0, True, False
    if ratio > log_uniform:
        move(walker, end)
    return math.exp(min(ratio, 0.0)), math.exp(min(steered, 0.0)), False, ratio > log_uniform

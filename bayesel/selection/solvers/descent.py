"""The lasso on a working set, by coordinate descent with Newton steps on the support.

Every kernel minimizes ``½ bᵀGb − cᵀb + Σ λⱼ|bⱼ|`` and keeps ``score = c − Gb`` up to date.
"""

import math

import numpy as np

from bayesel.arrays import Array
from bayesel.compiler import jit
from bayesel.linalg import solve_positive

_ROUNDS = 400


@jit
def descend(gram: Array, score: Array, penalties: Array, coefficients: Array, tolerances: Array) -> bool:
    """Improve ``coefficients`` in place until the optimality conditions hold. False if they never do."""
    for _ in range(_ROUNDS):
        support = 0
        for j in range(score.size):
            support += coefficients[j] != 0.0
        # Sweep for about as long as a Newton step takes.
        for _ in range(5 + support // 8):
            _sweep(gram, score, penalties, coefficients)
            optimal = True
            for j in range(score.size):
                optimal &= _violation(score[j], penalties[j], coefficients[j]) <= tolerances[j]
            if optimal:
                return True
        for _ in range(5):
            if _newton_step(gram, score, penalties, coefficients):
                break
    return False


@jit
def _violation(score: float, penalty: float, coefficient: float) -> float:
    if coefficient == 0.0:
        return abs(score) - penalty
    return abs(score - math.copysign(penalty, coefficient))


@jit
def _move(gram: Array, score: Array, coefficients: Array, j: int, value: float) -> None:
    change = value - coefficients[j]
    if change != 0.0:
        coefficients[j] = value
        for i in range(score.size):
            score[i] -= change * gram[j, i]


@jit
def _sweep(gram: Array, score: Array, penalties: Array, coefficients: Array) -> None:
    for j in range(score.size):
        pull = score[j] + gram[j, j] * coefficients[j]
        excess = abs(pull) - penalties[j]
        _move(gram, score, coefficients, j, math.copysign(excess, pull) / gram[j, j] if excess > 0.0 else 0.0)


@jit
def _newton_step(gram: Array, score: Array, penalties: Array, coefficients: Array) -> bool:
    """Move toward the minimum for the present signs. False if a coefficient reached zero on the way."""
    support = np.empty(score.size, dtype=np.int64)
    size = 0
    for j in range(score.size):
        if coefficients[j] != 0.0:
            support[size] = j
            size += 1
    hessian, step = np.empty((size, size)), np.empty(size)
    for a in range(size):
        j = support[a]
        step[a] = score[j] - math.copysign(penalties[j], coefficients[j])
        for b in range(a + 1):
            hessian[a, b] = gram[j, support[b]]
        # On a singular support this sends the step along a null direction until a coefficient drops out.
        hessian[a, a] *= 1.0 + 1e-11
    if not solve_positive(hessian, step):
        return True
    length, blocked = 1.0, -1
    for a in range(size):
        j = support[a]
        if penalties[j] > 0.0 and 0.0 < -coefficients[j] / step[a] < length:
            length, blocked = -coefficients[j] / step[a], a
    for a in range(size):
        j = support[a]
        _move(gram, score, coefficients, j, 0.0 if a == blocked else coefficients[j] + length * step[a])
    return blocked < 0

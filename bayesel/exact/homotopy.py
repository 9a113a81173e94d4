"""The lasso's solution followed exactly, from kink to kink, as its data or its penalties move along a line."""

import math

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.compiler import jit, lean_jit
from bayesel.errors import InputError

_MOST_KINKS_PER_COLUMN = 200


def kinks(
    gram: Array, scores: tuple[Array, Array], penalties: tuple[Array, Array], signs: Array, length: float
) -> tuple[Array, Indices, Array]:
    """Where the minimizer of ``½ bᵀGb − cᵀb + Σ λⱼ|bⱼ|`` changes support, for t from 0 to ``length``.

    ``scores`` c and ``penalties`` λ are each a value at t = 0 and a rate; ``signs`` are the solution's at 0.
    Returns each kink's t, its column, and that column's new sign.
    """
    most = _MOST_KINKS_PER_COLUMN * (len(gram) + 1)
    times, columns, changes = np.empty(most), np.empty(most, dtype=np.int64), np.empty(most)
    lines = np.array([*scores, *penalties])
    count = _follow(np.array(gram, order="C"), lines, signs.astype(np.float64), length, times, columns, changes)
    if count == most:
        raise InputError("The lasso's path cannot be followed through its ties. Drop nearly collinear columns.")
    return times[:count], columns[:count], changes[:count]


@jit
def _follow(
    tableau: Array, lines: Array, signs: Array, length: float, times: Array, columns: Indices, changes: Array
) -> int:
    size, now = signs.size, 0.0
    # For an active column, its coefficient; for any other, its score with the residual.
    value, rate = np.empty(size), np.empty(size)
    for j in range(size):
        if signs[j] != 0.0:
            _sweep(tableau, j, 1.0)
    for count in range(times.size):
        _solve(tableau, lines, signs, value, rate)
        soonest, column, sign = math.inf, -1, 0.0
        for j in range(size):
            if signs[j] == 0.0:
                for side in (-1.0, 1.0):
                    approach, gap = side * rate[j] - lines[3, j], lines[2, j] - side * value[j]
                    if approach > 0.0 and gap / approach < soonest:
                        soonest, column, sign = gap / approach, j, side
            elif lines[2, j] > 0.0 and signs[j] * rate[j] < 0.0 and -value[j] / rate[j] < soonest:
                soonest, column, sign = -value[j] / rate[j], j, 0.0
        if soonest >= length:
            return count
        now = max(now, soonest)
        times[count], columns[count], changes[count], signs[column] = now, column, sign, sign
        _sweep(tableau, column, 1.0 if sign != 0.0 else -1.0)
    return times.size


@lean_jit
def _solve(tableau: Array, lines: Array, signs: Array, value: Array, rate: Array) -> None:
    for j in range(signs.size):
        value[j], rate[j] = (lines[0, j], lines[1, j]) if signs[j] == 0.0 else (0.0, 0.0)
    for j in range(signs.size):
        if signs[j] != 0.0:
            pull, pull_rate = lines[0, j] - signs[j] * lines[2, j], lines[1, j] - signs[j] * lines[3, j]
            for i in range(signs.size):
                value[i] -= tableau[j, i] * pull
                rate[i] -= tableau[j, i] * pull_rate


@lean_jit
def _sweep(tableau: Array, k: int, direction: float) -> None:
    """The sweep operator, or its inverse: the swept block holds ``−G⁻¹``, and its rows the regressions on it."""
    size, pivot = len(tableau), tableau[k, k]
    for i in range(size):
        if i != k:
            factor = tableau[k, i] / pivot
            for j in range(size):
                tableau[i, j] -= factor * tableau[k, j]
    for i in range(size):
        tableau[i, k] = tableau[k, i] = direction * tableau[k, i] / pivot
    tableau[k, k] = -1.0 / pivot

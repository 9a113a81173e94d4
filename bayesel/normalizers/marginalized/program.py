"""The convex program whose minimum is the Chernoff bound on ``−log Z``, for any law of objective noise.

Its point is ``x = (o, s)``: the optimization variables, then the data in their own standard deviations, of which
the first few are the estimate. With ``α = offsets + matrix @ x``, a row for each entry of each query's noise,

    F(x) = ½‖s − (mean, 0)‖² + Σ fᵢ(αᵢ) + Σ B(slack + constraints @ o)

With exact cube probabilities for the unselected rows this is (15) of Panigrahi and Taylor, *Scalable methods for
Bayesian selective inference*; stacking queries gives their Lemma 1. Their duals (16) and (18) have a variable for
each row, and the rows interact only through the low-rank product ``matrixᵀu``. Splitting that product off leaves
a scalar dual as each row's f, and the same optimum.
"""

from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.compiler import lean_jit
from bayesel.normalizers.barriers import barrier, barrier_curvature, barrier_force
from bayesel.normalizers.marginalized.cubes import dual_cube, exact_cube
from bayesel.normalizers.marginalized.laws import log_mgf_conjugate, surprise

#: A row's f: the conjugate of the log-MGF; minus the log density, for a score that is held fixed; or a cube's cost.
ACTIVE, HELD, EXACT_CUBE, DUAL_CUBE, DUAL_LOG_CUBE = range(5)


class Program(NamedTuple):
    matrix: Array
    offsets: Array
    kinds: Indices
    laws: Indices
    #: A cube's half-width is ``limits + widening @ o``. Without a cone, ``widening`` has no columns.
    limits: Array
    widening: Array
    #: Scaled so that each barrier is ``log(1 + 1/slack)``.
    constraints: Array
    slack: Array


class Local(NamedTuple):
    """F at the point where it was last evaluated."""

    gradient: Array
    #: Each row's second derivatives in αα, αλ and λλ.
    bends: Array
    slack: Array
    #: Where each row's scalar dual was last solved.
    scores: Array

    @classmethod
    def of(cls, program: Program) -> "Local":
        rows, size = program.matrix.shape
        return cls(np.zeros(size), np.zeros((rows, 3)), program.slack.copy(), np.zeros(rows))


@lean_jit
def objective(program: Program, local: Local, mean: Array, point: Array) -> float:
    """F, in one pass over the matrix. Infinite outside the constraints."""
    matrix, offsets, kinds, laws, limits, widening, constraints, slack = program
    gradient, bends, slacks, scores = local
    count, value = constraints.shape[1], 0.0
    for j in range(point.size):
        gradient[j] = 0.0 if j < count else point[j] - (mean[j - count] if j < count + mean.size else 0.0)
        value += 0.5 * gradient[j] ** 2
    for i in range(slack.size):
        slacks[i] = slack[i] + _row_dot(constraints, i, point)
        value += barrier(slacks[i], 1.0)
        _add_row(constraints, i, -barrier_force(slacks[i], 1.0), gradient)
    if not value < np.inf:
        return np.inf
    for i in range(offsets.size):
        alpha = offsets[i] + _row_dot(matrix, i, point)
        if kinds[i] == EXACT_CUBE:
            limit = limits[i] + _row_dot(widening, i, point)
            term, slope, by_limit, bend, bends[i, 1], bends[i, 2] = exact_cube(laws[i], alpha, limit)
            _add_row(widening, i, by_limit, gradient)
        elif kinds[i] == ACTIVE:
            term, slope, bend = log_mgf_conjugate(laws[i], alpha)
        elif kinds[i] == HELD:
            term, slope, bend = surprise(laws[i], alpha)
        else:
            term, slope, bend, scores[i] = dual_cube(laws[i], kinds[i] == DUAL_LOG_CUBE, alpha, limits[i], scores[i])
        value += term
        bends[i, 0] = bend
        _add_row(matrix, i, slope, gradient)
    return value


@lean_jit
def hessian_product(program: Program, local: Local, vector: Array, out: Array) -> None:
    """``out = ∇²F @ vector``, in one pass over the matrix."""
    matrix, widening, constraints, bends = program.matrix, program.widening, program.constraints, local.bends
    for j in range(vector.size):
        out[j] = 0.0 if j < constraints.shape[1] else vector[j]
    for i in range(constraints.shape[0]):
        stiffness = barrier_curvature(local.slack[i], 1.0)
        _add_row(constraints, i, stiffness * _row_dot(constraints, i, vector), out)
    for i in range(matrix.shape[0]):
        along, wider = _row_dot(matrix, i, vector), _row_dot(widening, i, vector)
        _add_row(matrix, i, bends[i, 0] * along + bends[i, 1] * wider, out)
        _add_row(widening, i, bends[i, 1] * along + bends[i, 2] * wider, out)


def smooth_hessian(program: Program, local: Local) -> Array:
    """``∇²F`` without the barriers B."""
    matrix, widening, bends = program.matrix, program.widening, local.bends
    weighted, width = matrix * np.sqrt(bends[:, :1]), widening.shape[1]
    hessian = weighted.T @ weighted + np.diag(np.arange(matrix.shape[1]) >= program.constraints.shape[1])
    mixed = (widening * bends[:, 1:2]).T @ matrix
    hessian[:width] += mixed
    hessian[:, :width] += mixed.T
    hessian[:width, :width] += (widening * bends[:, 2:]).T @ widening
    return hessian


@lean_jit
def _row_dot(matrix: Array, row: int, vector: Array) -> float:
    """The vector may be longer than the row."""
    total = 0.0
    for j in range(matrix.shape[1]):
        total += matrix[row, j] * vector[j]
    return total


@lean_jit
def _add_row(matrix: Array, row: int, weight: float, out: Array) -> None:
    for j in range(matrix.shape[1]):
        out[j] += weight * matrix[row, j]

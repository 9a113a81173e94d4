"""The working-set lasso solver."""

from typing import Protocol

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, warn
from bayesel.selection.solvers.descent import descend

_ROUNDS = 100
_SMALLEST_WORKING_SET = 20


class Matrix(Protocol):
    """As much of a design as the solver uses."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def norms(self) -> Array: ...
    def columns(self, indices: Indices) -> Array: ...
    def correlate(self, vectors: Array) -> Array: ...


def solve_lasso(
    design: Matrix,
    response: Array,
    penalties: Array,
    *,
    ridge: float = 0.0,
    perturbation: Array | float = 0.0,
    start: Array | None = None,
    tolerance: float = 1e-11,
) -> Array:
    """Minimize ``½‖y − Xb‖² + Σ λⱼ|bⱼ| + ½ ridge ‖b‖² − ωᵀb``, where ω is the perturbation.

    Each round solves the problem on the support and the columns that most want to enter. It stops when
    every column meets its optimality condition to within ``tolerance`` times ``‖xⱼ‖ ‖y‖``.
    """
    rows, count = design.shape
    coefficients = np.zeros(count) if start is None else start.copy()
    tolerances = tolerance * np.linalg.norm(response) * design.norms
    working = np.flatnonzero(coefficients)
    columns = design.columns(working)
    for _ in range(_ROUNDS):
        residual = response - columns @ coefficients[working]
        score = design.correlate(residual) + perturbation - ridge * coefficients
        active = coefficients != 0
        violation = np.where(active, np.abs(score - penalties * np.sign(coefficients)), np.abs(score) - penalties)
        if (violation <= tolerances).all():
            return coefficients
        if active.sum() > max(2 * rows, 1000):
            raise InputError(f"The lasso selects over {active.sum():,} columns from {rows:,} rows. Raise the penalty.")
        size = min(count, max(_SMALLEST_WORKING_SET, 2 * int(active.sum())))
        priority = np.where(active, np.inf, violation / design.norms)
        working = np.sort(np.argpartition(-priority, size - 1)[:size])
        columns = design.columns(working)
        gram = columns.T @ columns
        gram.flat[:: size + 1] += ridge
        part = coefficients[working]
        solved = descend(gram, score[working], penalties[working], part, tolerances[working] / 2)
        coefficients[working] = part
        if not solved:
            break
    if ridge == 0 and np.any(perturbation):
        raise InputError("With objective noise and no ridge this lasso has no minimum. Leave ridge at its default.")
    warn("The lasso did not converge, so its selection may be wrong. Raise the penalty or drop near-duplicates.")
    return coefficients

"""The lasso over ``b ≥ 0``."""

from typing import Any

import numpy as np

from bayesel.arrays import Array
from bayesel.selection.solvers.working_set import Matrix, solve_lasso


def solve_positive_lasso(
    design: Matrix,
    response: Array,
    penalties: Array,
    *,
    ridge: float = 0.0,
    perturbation: Array | float = 0.0,
    **options: Any,
) -> Array:
    """As a plain lasso: ``L|b| − Lb`` is free for b ≥ 0, and forbids b < 0 once L exceeds every possible score."""
    largest_residual = np.sqrt(response @ response + (np.sum(np.square(perturbation)) / ridge if ridge else 0.0))
    walls = design.norms * largest_residual + np.abs(perturbation)
    return solve_lasso(design, response, penalties + walls, ridge=ridge, perturbation=perturbation + walls, **options)

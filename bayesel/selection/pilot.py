"""A first estimate of the error's standard deviation, to set the penalty and the randomization."""

import numpy as np
from scipy import linalg

from bayesel.arrays import Array, Indices
from bayesel.data.regression import FEWEST_RESIDUAL_DOF, MOST_COLUMNS_FOR_FULL_FIT, Regression
from bayesel.errors import InputError
from bayesel.selection.solvers.working_set import solve_lasso

# Relative to the response, a smaller residual is rounding error.
_EXACT_FIT = 1e-8


def pilot_sigma(data: Regression) -> float:
    """The residual of all columns if a third of the dimensions are left, else of the scaled lasso's."""
    count = data.design.shape[1]
    ample = data.dof - count >= max(FEWEST_RESIDUAL_DOF, data.dof / 3) and count <= MOST_COLUMNS_FOR_FULL_FIT
    model = np.arange(count) if ample else scaled_lasso(data)
    dof = data.dof - len(model)
    residual = float(np.linalg.norm(_residual(data.design.columns(model), data.response)))
    if dof < 1 or residual <= _EXACT_FIT * np.linalg.norm(data.response):
        raise InputError(
            "X explains the response exactly, so the noise level cannot be estimated. "
            "Remove any column computed from the response, or give sigma."
        )
    return residual / dof**0.5


def _residual(columns: Array, response: Array) -> Array:
    """By the normal equations, several times faster than QR; the second pass restores the accuracy."""
    if not columns.size:
        return response
    gram = columns.T @ columns
    gram.flat[:: len(gram) + 1] *= 1 + 1e-13
    factor = linalg.cho_factor(gram, check_finite=False)
    for _ in range(2):
        response = response - columns @ linalg.cho_solve(factor, columns.T @ response, check_finite=False)
    return response


def scaled_lasso(data: Regression) -> Indices:
    """The support at the fixed point of ``λ = σ √(2 log p)`` and ``σ² = RSS(λ) / n``."""
    design, response = data.design, data.response
    levels = np.sqrt(2 * np.log(max(design.shape[1], 2))) * design.norms
    sigma = spread = np.linalg.norm(response) / data.dof**0.5
    coefficients = np.zeros(design.shape[1])
    for _ in range(200):
        coefficients = solve_lasso(design, response, sigma * levels, start=coefficients, tolerance=1e-9)
        support = np.flatnonzero(coefficients)
        previous = sigma
        sigma = np.linalg.norm(response - design.columns(support) @ coefficients[support]) / data.dof**0.5
        if sigma > 0.999 * previous or sigma < 1e-6 * spread:
            break
    return support

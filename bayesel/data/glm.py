"""Logistic and Poisson regression, as a sequence of weighted least-squares problems."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data import families
from bayesel.data.covariates import Covariates, column_norms
from bayesel.data.least_squares import LeastSquares
from bayesel.data.regression import Regression
from bayesel.errors import InputError, listing

_ITERATIONS = 200
# Converged when a Newton step's squared length, in standard errors, is this small.
_DECREMENT = 1e-10
_SMALLEST_VARIANCE = 1e-16
# A step that gains nothing, yet moves a linear predictor this far, is on its way to infinity.
_DRIFT = 1e-3


class Local(NamedTuple):
    """The least-squares problem, with σ = 1, that matches the likelihood to second order at a linear predictor."""

    data: Regression
    #: Each row's factor: the standard deviation of its response.
    root_weights: Array
    #: The Pearson residuals.
    residual: Array


class Minimum(NamedTuple):
    predictor: Array
    coefficients: Array
    #: The last change of the coefficients.
    step: Array


class GLMFit(NamedTuple):
    """The maximum-likelihood fit of some columns beside the covariates, in the user's units."""

    estimate: Array
    covariance: Array
    predictor: Array
    local: Regression


def fit_glm(data: Regression, indices: Indices) -> GLMFit:
    """Fit these working columns, or name those that leave the likelihood without a maximum."""
    LeastSquares.on(data.design, indices)  # Names any that are collinear.
    model = replace(data, design=data.design.subset(indices))
    found = minimize(model, _least_squares)
    if np.abs(model.design.columns() @ found.step).max() > _DRIFT:
        raise _separation(model, found.step)
    # Covariates that settle only some rows just take those out of the fit.
    if data.family == "binomial" and families.loss(data.family, data.raw_response, found.predictor) < 1e-6:
        raise InputError("Separation: the covariates predict the response without error. Is it made from one of them?")
    local, scales = linearize(model, found.predictor).data, model.design.scales
    root = np.linalg.inv(np.linalg.qr(local.design.columns(), mode="r")) / scales[:, None]
    return GLMFit(found.coefficients / scales, root @ root.T, found.predictor, local)


def linearize(data: Regression, predictor: Array) -> Local:
    design = data.design
    residual, variance = families.moments(data.family, data.raw_response, predictor)
    root = np.sqrt(np.maximum(variance, _SMALLEST_VARIANCE))
    covariates = Covariates(np.linalg.qr(root[:, None] * design.covariates.columns())[0], intercept=False)
    values = covariates.remove(root[:, None] * design.values[:, design.stored])
    norms, stored = column_norms(values) / design.scales, np.arange(design.shape[1])
    weighted = replace(design, values=values, stored=stored, covariates=covariates, norms=norms)
    response = covariates.remove(root * predictor + residual / root)
    return Local(replace(data, design=weighted, response=response), root, residual / root)


def minimize(
    data: Regression,
    solve: Callable[[Regression, Array], Array],
    penalty: Callable[[Array], float] = lambda _: 0.0,
) -> Minimum:
    """Damped Newton on minus the log likelihood plus a penalty, with the covariates free.

    ``solve(local, coefficients)`` minimizes the local least-squares problem plus that penalty.
    """
    design, family, response = data.design, data.family, data.raw_response
    controls, coefficients = design.covariates.columns(), np.zeros(design.shape[1])
    predictor = np.full(len(response), families.link(family, response.mean()) if design.covariates.intercept else 0.0)
    value = families.loss(family, response, predictor)
    for _ in range(_ITERATIONS):
        local, root, residual = linearize(data, predictor)
        step = solve(local, coefficients) - coefficients
        moved = np.flatnonzero(step)
        change = design.columns(moved) @ step[moved]
        change += controls @ np.linalg.lstsq(root[:, None] * controls, residual - root * change)[0]
        for length in 0.5 ** np.arange(60):
            trial = families.loss(family, response, predictor + length * change) + penalty(coefficients + length * step)
            if trial <= value + 1e-12 * (1 + abs(value)):
                break
        predictor, coefficients, value = predictor + length * change, coefficients + length * step, trial
        if np.sum((root * change) ** 2) < _DECREMENT:
            return Minimum(predictor, coefficients, step)
    raise InputError(f"The {family} fit did not converge. Look for extreme values in X and y, or select fewer columns.")


def _least_squares(local: Regression, start: Array) -> Array:
    return np.asarray(np.linalg.lstsq(local.design.columns(), local.response)[0], dtype=np.float64)


def _separation(model: Regression, step: Array) -> InputError:
    """Name a small set of columns along which the likelihood rises for ever, found by linear programming."""
    from scipy.optimize import linprog

    design, response = model.design, model.raw_response
    columns, controls = design.columns() / design.norms, design.covariates.columns()
    terms = np.hstack([columns, -columns, controls, -controls])
    # No predictor may move away from its response, and that of a positive count may not move at all.
    margins = terms * np.where(response > 0, 1.0, -1.0)[:, None]
    fixed = (response > 0) & (model.family == "poisson")
    solution = linprog(
        np.repeat([1.0, 0.0], [2 * columns.shape[1], 2 * controls.shape[1]]),
        A_ub=-np.vstack([margins[~fixed], margins[~fixed].sum(axis=0)]),
        b_ub=np.append(np.zeros((~fixed).sum()), -1.0),
        A_eq=margins[fixed],
        b_eq=np.zeros(fixed.sum()),
    )
    sizes = np.abs(step) * design.norms
    if solution.success and solution.fun > 1e-9:
        sizes = solution.x[: 2 * len(step)].reshape(2, -1).sum(axis=0)
    names = [name for name, size in zip(design.names, sizes, strict=True) if size > 1e-4 * sizes.max()]
    subject = f"{listing(names)} predicts" if len(names) == 1 else f"together, {listing(names)} predict"
    outcome = "the response" if model.family == "binomial" else "a count of zero"
    return InputError(
        f"Separation: {subject} {outcome} without error in some or all rows, so the effect has no finite estimate. "
        + ("Select fewer columns." if len(names) > 3 else "Drop the column, or list the others as the target.")
    )

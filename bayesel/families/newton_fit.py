"""Minimizing any family's loss, as a sequence of least-squares problems."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import Covariates, column_norms
from bayesel.data.least_squares import LeastSquares
from bayesel.data.regression import Regression
from bayesel.errors import InputError
from bayesel.families.family import Family, Root
from bayesel.families.separation import escapes, separation

_ITERATIONS = 200
# Converged when a Newton step's squared length, in standard errors, is this small.
_DECREMENT = 1e-10
# A step that gains nothing, yet moves a linear predictor this far, is on its way to infinity.
_DRIFT = 1e-3


class Local(NamedTuple):
    """The least-squares problem that matches a loss to second order at a linear predictor."""

    data: Regression
    #: Of the information there. The problem's columns are the design's, times this.
    root: Root
    #: The score in the problem's coordinates: for independent rows, the Pearson residuals.
    residual: Array


class Minimum(NamedTuple):
    predictor: Array
    coefficients: Array
    #: The last change of the coefficients.
    step: Array


def fitted_predictor(data: Regression, family: Family, indices: Indices) -> Array:
    """At the maximum likelihood of these working columns and the covariates. If there is none, an error says why."""
    LeastSquares.on(data.design, indices)  # Names any that are collinear.
    model = replace(data, design=data.design.subset(indices))
    found = minimize(model, family, _least_squares)
    if np.abs(model.design.columns() @ found.step).max() > _DRIFT:
        raise separation(model, family, found.step)
    # Covariates that settle only some rows just take those out of the fit.
    if np.abs(family.score(data.observed, found.predictor)).sum() < 1e-6 and escapes(family, data.observed).all():
        raise InputError("Separation: the covariates predict the response without error. Is it made from one of them?")
    return found.predictor


def linearize(data: Regression, family: Family, predictor: Array) -> Local:
    design, root = data.design, family.information(data.observed, predictor)
    residual = root.T.solve(family.score(data.observed, predictor))
    covariates = Covariates(np.linalg.qr(root @ design.covariates.columns())[0], intercept=False)
    values = covariates.remove(root @ design.values[:, design.stored])
    norms, stored = column_norms(values) / design.scales, np.arange(design.shape[1])
    weighted = replace(design, values=values, stored=stored, covariates=covariates, norms=norms)
    response = covariates.remove(root @ predictor + residual)
    return Local(replace(data, design=weighted, response=response), root, residual)


def minimize(
    data: Regression,
    family: Family,
    solve: Callable[[Regression, Array], Array],
    penalty: Callable[[Array], float] = lambda _: 0.0,
) -> Minimum:
    """Damped Newton on the loss plus a penalty, with the covariates free.

    ``solve(local, coefficients)`` minimizes the local least-squares problem plus that penalty.
    """
    design, response = data.design, data.observed
    controls, coefficients = design.covariates.columns(), np.zeros(design.shape[1])
    predictor = np.full(design.shape[0], family.start(response) if design.covariates.intercept else 0.0)
    value = family.loss(response, predictor)
    for _ in range(_ITERATIONS):
        local, root, residual = linearize(data, family, predictor)
        step = solve(local, coefficients) - coefficients
        moved = np.flatnonzero(step)
        change = design.columns(moved) @ step[moved]
        change += controls @ np.linalg.lstsq(root @ controls, residual - root @ change)[0]
        for length in 0.5 ** np.arange(60):
            trial = family.loss(response, predictor + length * change) + penalty(coefficients + length * step)
            if trial <= value + 1e-12 * (1 + abs(value)):
                break
        predictor, coefficients, value = predictor + length * change, coefficients + length * step, trial
        if np.sum((root @ change) ** 2) < _DECREMENT:
            return Minimum(predictor, coefficients, step)
    raise InputError(
        f"The {family.wording.name} fit did not converge. Look for extreme values in X and y, or select fewer columns."
    )


def _least_squares(local: Regression, start: Array) -> Array:
    return np.asarray(np.linalg.lstsq(local.design.columns(), local.response)[0], dtype=np.float64)

"""What is estimated: a linear function θ of the response's mean, and its least-squares estimate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.frames import familiar
from bayesel.data.least_squares import LeastSquares
from bayesel.data.regression import FEWEST_RESIDUAL_DOF, Regression
from bayesel.errors import InputError, check_choice, counted, warn
from bayesel.families.newton_fit import fitted_predictor, linearize
from bayesel.likelihood.covariance import COVARIANCES, WorkingModel, outside
from bayesel.likelihood.sandwich import resolve_covariance, unit_shares
from bayesel.limits import check_targets
from bayesel.selection.selection import Selection, trace_of


@dataclass(frozen=True, eq=False, repr=False)
class Target:
    """``θ = contrasts @ E[y]`` in the user's units, with the classical inference that ignores selection."""

    names: list[str]
    contrasts: Array
    estimate: Array
    #: The error's sd in the target's own model, and its degrees of freedom: infinite if it is not estimated.
    naive_sigma: float
    naive_dof: float
    model: WorkingModel

    @cached_property
    def unit_errors(self) -> Array:
        """The estimate's standard errors, over σ."""
        if self.model.robust:
            return np.linalg.norm(self.contrasts @ self.model.span @ self.model.span_root, axis=1) / self.model.sigma
        return np.linalg.norm(self.contrasts, axis=1)


class Frame(NamedTuple):
    """The coordinates φ, in which the estimate is ``N(φ, precision⁻¹)`` and was observed at zero."""

    units: Array
    precision: Array
    #: How the working response moves with the estimate, when all that is independent of it stays put.
    directions: Array

    @classmethod
    def of(cls, target: Target) -> "Frame":
        model = target.model
        units = model.sigma * np.where(target.estimate < 0, -1.0, 1.0) * target.unit_errors
        # The response is its mean plus `root` times standard normals.
        root = model.span @ model.span_root if model.robust else None
        rows = (model.sigma * target.contrasts if root is None else target.contrasts @ root) / units[:, None]
        basis, triangle = np.linalg.qr(rows.T)
        inverse = np.linalg.inv(triangle).T
        moves = model.sigma * basis @ inverse if root is None else root @ (basis @ inverse)
        return cls(units, inverse.T @ inverse, model.covariates.remove(moves))


def resolve_target(selection: Selection, target: Any, covariance: str = "model") -> Target:
    """Read the ``target`` option: "selected", "full", a list of columns, or a matrix."""
    trace = trace_of(selection)
    data, selected = trace.data, trace.active
    check_choice("covariance", covariance, COVARIANCES)
    covariance = resolve_covariance(data, trace.family, covariance)
    if covariance != "model" and not data.design.has_rows:
        raise InputError(f"Summary statistics have no residuals for a {covariance}. Use covariance='model'.")
    if isinstance(target, str):
        check_choice("target, unless it is a list of columns or a matrix,", target, ["selected", "full"])
        if target == "selected":
            remedy = "Too many were selected: raise the penalty."
            return _coefficients(selection, selected, np.arange(len(selected)), covariance, remedy)
        remedy = "Use target='selected', or a list of columns."
        return _coefficients(selection, np.arange(data.design.shape[1]), selected, covariance, remedy)
    if np.ndim(target) == 2:
        if covariance != "model" or not trace.family.is_quadratic or not data.design.has_rows or data.unwhitened:
            raise InputError(
                "A target matrix needs a plain Gaussian response, row by row, and covariance='model'. "
                "Give the target as a list of columns."
            )
        return _matrix(selection, target)
    if np.ndim(target) != 1:
        raise InputError(f"target must be 'selected', 'full', a list of columns or a matrix; got {target!r}.")
    model = _working_columns(data, list(target))
    return _coefficients(selection, model, np.arange(len(model)), covariance, "Choose a smaller model.")


def _coefficients(selection: Selection, model: Indices, reported: Indices, covariance: str, remedy: str) -> Target:
    """Some coefficients of the fit on the columns ``model``."""
    check_targets(len(reported))
    trace = trace_of(selection)
    data, family, weighting, predictor = trace.data, trace.family, None, None
    dof, others = data.dof - len(model), np.setdiff1d(trace.active, model)
    if dof < (0 if selection.sigma_known and covariance == "model" else FEWEST_RESIDUAL_DOF):
        raise InputError(f"{counted(data.size, 'row')} cannot support a model of {len(model):,} columns. {remedy}")
    if not family.is_quadratic:
        needed = replace(data, design=data.design.subset(np.concatenate([model, others])))
        predictor = fitted_predictor(data, family, model)
        data, weighting, residual = linearize(needed, family, predictor)
        model, others = np.split(np.arange(needed.design.shape[1]), [len(model)])
        if family.can_be_overdispersed and covariance == "model" and len(reported):
            _warn_of_overdispersion(residual, dof)
    design, fit = data.design, LeastSquares.on(data.design, model)
    columns = model[reported]
    contrasts = fit.contrasts[reported] / design.scales[columns, None]
    names = [design.all_names[position] for position in design.positions[columns]]
    sigma, noise_dof = selection.sigma, np.inf
    if covariance != "model" or not selection.sigma_known:
        estimated = (fit.rss(data.response) / dof) ** 0.5
        if estimated <= 1e-9 * sigma:
            raise InputError("These columns explain the response exactly. Remove any that was computed from it.")
        if covariance == "model":
            sigma, noise_dof = estimated, dof
    working = WorkingModel(
        covariates=design.covariates,
        basis=fit.basis,
        others=design.columns(others),
        response=data.response,
        weighting=weighting,
        sigma=selection.sigma,
        covariance=covariance,
        seed=selection.seed,
        predictor=predictor,
        shares=None
        if covariance == "model"
        else unit_shares(data, family, weighting, predictor, fit.basis, jackknife=covariance == "jackknife"),
    )
    return Target(names, contrasts, contrasts @ data.response, sigma, noise_dof, working)


def _warn_of_overdispersion(residual: Array, dof: int) -> None:
    """Only where it is beyond chance, and would make intervals a tenth too short."""
    squares = residual**2
    ratio = squares.sum() / max(dof, 1)
    if ratio > max(1.2, 1 + 4 * squares.std() / np.sqrt(len(squares))):
        warn(
            f"The counts vary {ratio:.1f} times as much as a Poisson model allows, so its intervals are too short. "
            "Use family='quasipoisson' or covariance='sandwich'."
        )


def _working_columns(data: Regression, wanted: list[Any]) -> Indices:
    """Columns given by name or by position. A factor's name stands for its indicators."""
    known, terms = data.design.all_names, {term.name: term.columns for term in data.design.terms}
    names = [known[j] if isinstance(j, int | np.integer) and 0 <= j < len(known) else str(j) for j in wanted]
    place = {name: j for j, name in enumerate(data.design.names)}
    names = [column for name in names for column in ([name] if name in place else terms.get(name, [name]))]
    for name in names:
        if name not in place:
            raise data.why_absent(name, "target")
    if len(set(names)) < len(names) or any(isinstance(j, bool) for j in wanted):
        raise InputError("The target must list each of its columns once, by name or by position.")
    return np.array([place[name] for name in names], dtype=np.int64)


def _matrix(selection: Selection, matrix: Any) -> Target:
    trace = trace_of(selection)
    data = trace.data
    matrix = familiar(matrix, "The target")
    try:
        contrasts = np.array(matrix, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("A target matrix must hold numbers.") from None
    if contrasts.shape[1] != len(data.response) or not np.isfinite(contrasts).all():
        raise InputError(
            f"A target matrix needs finite entries and a column for each observation ({len(data.response):,}); "
            f"got shape {contrasts.shape}."
        )
    check_targets(len(contrasts))
    norms = np.linalg.norm(contrasts, axis=1, keepdims=True)
    if not norms.all() or np.linalg.matrix_rank(contrasts / norms, tol=1e-7) < len(contrasts):
        raise InputError("The rows of the target matrix are linearly dependent. Drop those that repeat others.")
    labels = matrix.index if isinstance(matrix, pd.DataFrame) else [f"target{j}" for j in range(len(contrasts))]
    covariates, selected = data.design.covariates, data.design.columns(trace.active)
    basis = outside(covariates.remove((contrasts / norms).T), np.empty((data.size, 0)))
    model = WorkingModel(covariates, basis, selected, data.response, None, selection.sigma, "model", selection.seed)
    names = [str(label) for label in labels]
    return Target(names, contrasts, contrasts @ data.observed.values, selection.sigma, np.inf, model)

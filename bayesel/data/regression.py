"""A regression problem, checked and ready for a query."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data import redundancy
from bayesel.data.covariates import COLLINEAR, CONSTANT, Covariates, column_norms
from bayesel.data.design import Design
from bayesel.data.encoding import Columns, as_numbers, as_table, check_finite, encode
from bayesel.data.rows import align_rows
from bayesel.errors import InputError, counted, listing, warn

#: With fewer degrees of freedom, the residual says too little about the noise level.
FEWEST_RESIDUAL_DOF = 3
#: Up to this many columns, least squares on all of them is cheap beside the rest of a fit.
MOST_COLUMNS_FOR_FULL_FIT = 2000
# A larger X is used in place. A smaller one is copied, so the caller may go on to change theirs.
_LARGEST_COPY_BYTES = 2**28
_BLOCK_ENTRIES = 2**20


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """``response = design @ effects + error``, with the intercept and covariates projected out."""

    design: Design
    response: Array
    #: The response as the user gave it.
    raw_response: Array
    #: The number of observations.
    size: int
    #: Columns left out, each with the reason.
    set_aside: dict[str, str]
    #: The dimensions that the covariates leave.
    dof: int


def prepare(X: Any, y: Any, covariates: Any, *, intercept: bool, standardize: bool) -> Regression:
    """Check, align and encode the inputs; remove the covariates; set redundant columns aside."""
    columns, response, controls = read_inputs(X, y, covariates)
    size = len(response)
    too_few = f"{counted(size, 'row')} cannot support this fit"
    if size <= FEWEST_RESIDUAL_DOF + intercept:
        raise InputError(f"{too_few}: at least {FEWEST_RESIDUAL_DOF + intercept + 1} are needed.")
    projection = Covariates.spanning(controls, intercept=intercept)
    if size - projection.rank <= FEWEST_RESIDUAL_DOF:
        raise InputError(f"{too_few} with {counted(controls.shape[1], 'covariate')}. Use fewer covariates.")
    residual = projection.remove(response)
    if np.ptp(response) <= CONSTANT * np.abs(response).max():
        raise InputError("The response is constant, so there is nothing to explain.")
    if np.linalg.norm(residual) <= 1e-10 * np.linalg.norm(projection.centre(response)):
        raise InputError("The covariates explain the response exactly. Is the response one of them?")
    design, set_aside = build_design(columns, projection, standardize=standardize)
    if set_aside:
        reasons = [f"'{name}' is {reason}" for name, reason in list(set_aside.items())[:6]]
        rest = "; selection.set_aside lists the rest" if len(set_aside) > len(reasons) else ""
        warn(f"Set aside {counted(len(set_aside), 'column')}: {'; '.join(reasons)}{rest}.")
    return Regression(design, residual, response, size, set_aside, size - projection.rank)


def read_inputs(X: Any, y: Any, covariates: Any) -> tuple[Columns, Array, Array]:
    """The predictors, the response and the covariates as numbers, with their rows in one order."""
    if y is None:
        raise InputError("The response y is missing.")
    tables = {"X": as_table(X, "X"), "y": as_table(y, "y")}
    names = [covariates] if isinstance(covariates, str) else covariates
    if isinstance(names, list | tuple | pd.Index) and all(isinstance(name, str) for name in names):
        if len(names):
            tables["X"], tables["covariates"] = _split_off(tables["X"], list(names))
    elif covariates is not None:
        tables["covariates"] = as_table(covariates, "covariates")
    tables = align_rows(tables)
    if tables["X"].shape[1] == 0:
        raise InputError("X has no columns to select from.")
    columns, response = encode(tables["X"], "X", "x"), _response(tables["y"])
    if "covariates" not in tables:
        return columns, response, np.empty((len(response), 0))
    controls = encode(tables["covariates"], "covariates", "covariate")
    if identifiers := [name for name, reason in controls.unusable.items() if reason != "constant"]:
        raise InputError(f"Covariate {listing(identifiers)} is text that differs in most rows. Leave it out.")
    return columns, response, controls.values


def build_design(columns: Columns, covariates: Covariates, *, standardize: bool) -> tuple[Design, dict[str, str]]:
    """The working design, and the columns that it leaves out with their reasons."""
    values, norms, reasons = _residualize(columns.values, covariates)
    set_aside = {columns.names[j]: reason for j, reason in reasons.items()} | columns.unusable
    kept = np.setdiff1d(np.arange(len(norms)), list(reasons))
    if not kept.size:
        name, reason = next(iter(set_aside.items()))
        raise InputError(f"No column of X can be used: '{name}', for one, is {reason}.")
    scales = norms[kept] if standardize else np.ones(len(kept))
    design = Design(values, kept, covariates, scales, norms[kept] / scales, kept, columns.names)

    def without(design: Design, found: dict[int, str]) -> Design:
        set_aside.update({columns.names[design.positions[j]]: reason for j, reason in found.items()})
        return design.subset(np.setdiff1d(np.arange(design.shape[1]), list(found))) if found else design

    design = without(design, redundancy.duplicates(design))
    # Among more columns than dimensions, every column is a combination of others.
    if design.shape[1] <= min(len(values) - covariates.rank, MOST_COLUMNS_FOR_FULL_FIT):
        design = without(design, redundancy.collinear(design.columns(), design.names))
    return design, {name: set_aside[name] for name in columns.names if name in set_aside}


def _residualize(values: Array, covariates: Covariates) -> tuple[Array, Array, dict[int, str]]:
    """The values to store, the norms of their residuals, and the columns of which nothing is left."""
    copied = values.nbytes <= _LARGEST_COPY_BYTES or not values.flags.forc
    stored = np.empty(values.shape, order="F") if copied else values
    norms = np.empty(values.shape[1])
    reasons = {}
    width = max(1, _BLOCK_ENTRIES // len(values))
    for start in range(0, len(norms), width):
        block = slice(start, start + width)
        centred = covariates.centre(values[:, block])
        residual = covariates.remove(centred) if covariates.basis.size else centred
        spread, norms[block] = column_norms(centred), column_norms(residual)
        if not np.isfinite(spread).all():
            raise InputError("X holds numbers too large to square. Rescale its columns.")
        constant = spread <= CONSTANT * column_norms(values[:, block])
        for j in np.flatnonzero(constant | (norms[block] <= COLLINEAR * spread)):
            reasons[start + int(j)] = "constant" if constant[j] else "explained by the covariates"
        if copied:
            stored[:, block] = residual
    return stored, norms, reasons


def _split_off(X: Any, names: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not isinstance(X, pd.DataFrame):
        raise InputError("Covariates can be given by name only when X is a DataFrame. Pass their values.")
    if unknown := [name for name in names if name not in X.columns]:
        raise InputError(f"X has no column {listing(unknown)} to use as a covariate.")
    return X.drop(columns=names), X[list(dict.fromkeys(names))]


def _response(table: Any) -> Array:
    if table.shape[1] != 1:
        raise InputError(f"y must be one column; got {table.shape[1]}. Fit one response at a time.")
    column = table.iloc[:, 0] if isinstance(table, pd.DataFrame) else pd.Series(table[:, 0], name="y")
    response = as_numbers(column)
    if response is None:
        raise InputError(f"The response '{column.name}' holds categories ('{column.iloc[0]}'), not numbers.")
    check_finite(response, f"The response '{column.name}'", column.index)
    return response.copy()

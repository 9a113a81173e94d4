"""A regression problem, checked and ready for a query."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data import redundancy
from bayesel.data.covariates import COLLINEAR, CONSTANT, Covariates, column_norms
from bayesel.data.design import Design
from bayesel.data.encoding import Columns, as_table, encode
from bayesel.data.given import Given
from bayesel.data.ld import LdDoubts
from bayesel.data.response import Response
from bayesel.data.rows import align_rows
from bayesel.errors import InputError, counted, listing, warn_of_set_aside

#: With fewer degrees of freedom, the residual says too little about the noise level.
FEWEST_RESIDUAL_DOF = 3
#: Up to this many columns, least squares on all of them is cheap beside the rest of a fit.
MOST_COLUMNS_FOR_FULL_FIT = 2000
# A larger X is used in place. A smaller one is copied, so the caller may go on to change theirs.
_LARGEST_COPY_BYTES = 2**28
_BLOCK_ENTRIES = 2**20


@dataclass(frozen=True)
class Source:
    """What a report should say of the inputs."""

    response_name: str | None = None
    #: Which level of a binary response counts as 1.
    coding: str | None = None
    covariate_names: str | None = None
    phenotype: str | None = None
    #: Of the correlations that came with summary statistics; None for observations.
    shrinkage: float | None = None
    #: The correlation at which the columns were pruned, and how many that set aside.
    pruning: float | None = None
    pruned: int = 0
    strata: str | None = None
    has_kinship: bool = False
    #: The people behind those correlations, if they are not the study's.
    panel_size: int | None = None

    @property
    def is_summarized(self) -> bool:
        return self.shrinkage is not None


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """``response = design @ effects + error``, with the intercept and covariates projected out."""

    design: Design
    response: Array
    #: The response as the user gave it.
    observed: Response
    #: Columns left out, each with the reason.
    set_aside: dict[str, str]
    #: The dimensions that the covariates leave.
    dof: int
    source: Source = field(default_factory=Source)
    #: The rows' labels, if the inputs had any.
    labels: pd.Index | None = None
    #: If the rows are not observations: from the user's scores of a noise, that noise on these rows.
    noise_with_scores: Callable[[Any], Array] | None = None
    given: Given | None = None
    ld_doubts: LdDoubts | None = None

    @property
    def size(self) -> int:
        """The number of observations."""
        return self.design.size


def prepare(
    X: Any, y: Any, covariates: Any, read: Callable[[pd.DataFrame], Response], *, intercept: bool, standardize: bool
) -> Regression:
    """Check, align and encode the inputs; remove the covariates; set redundant columns aside."""
    tables = _aligned_tables(X, y, covariates)
    columns, outcome = encode(tables["X"], "X", "x"), tables["y"]
    outcome = outcome if isinstance(outcome, pd.DataFrame) else pd.DataFrame(outcome).rename(columns={0: "y"})
    response, fixed = read(outcome), _controls(tables)
    behind = redundancy.covariates_behind(columns, fixed, intercept=intercept)
    data = assemble(columns, response, fixed.values, intercept=intercept, standardize=standardize, behind=behind)
    others = tables["X"].select_dtypes(exclude="number") if isinstance(tables["X"], pd.DataFrame) else pd.DataFrame()
    warn_of_set_aside(data.set_aside, advice=redundancy.advice_on_repeats(data.set_aside))
    labels = next((table.index for table in tables.values() if isinstance(table, pd.DataFrame)), None)
    name, controls = getattr(y, "name", None), tables.get("covariates")
    source = Source(
        response_name=name if isinstance(name, str) else None,
        coding=response.coding,
        covariate_names=listing(controls.columns, most=12) if isinstance(controls, pd.DataFrame) else None,
    )
    return replace(data, source=source, labels=labels, given=Given(outcome, [columns, fixed], others))


def assemble(
    columns: Columns,
    observed: Response,
    controls: Array,
    *,
    intercept: bool,
    standardize: bool,
    absorbed: int = 0,
    size: int | None = None,
    behind: redundancy.Behind | None = None,
) -> Regression:
    """A problem from numbers. The rows may stand for ``size`` observations with ``absorbed`` dimensions removed."""
    response = observed.values
    count = size or len(response)
    too_few, least = f"{counted(count, 'row')} cannot support this fit", FEWEST_RESIDUAL_DOF + intercept + absorbed + 1
    if count < least:
        raise InputError(f"{too_few}: at least {least} are needed.")
    projection = Covariates.spanning(controls, intercept=intercept)
    dof = count - absorbed - projection.rank
    if dof <= FEWEST_RESIDUAL_DOF:
        raise InputError(f"{too_few} with {counted(controls.shape[1], 'covariate')}. Use fewer covariates.")
    residual = projection.remove(response)
    if size is None and np.ptp(response) <= CONSTANT * np.abs(response).max():
        raise InputError("The response is constant, so there is nothing to explain.")
    if np.linalg.norm(residual) <= 1e-10 * np.linalg.norm(projection.centre(response)):
        raise InputError("The covariates explain the response exactly. Is the response one of them?")
    design, set_aside = build_design(columns, projection, standardize=standardize, dof=dof, behind=behind)
    return Regression(replace(design, summarized=size), residual, observed, set_aside, dof)


def covariate_names(covariates: Any) -> list[str] | None:
    """The columns that the ``covariates`` option names; None if it holds values."""
    names = [] if covariates is None else [covariates] if isinstance(covariates, str) else covariates
    named = isinstance(names, list | tuple | pd.Index) and all(isinstance(name, str) for name in names)
    return list(dict.fromkeys(names)) if named else None


def split_off(X: Any, names: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """X without the named covariates, and those."""
    if not isinstance(X, pd.DataFrame):
        raise InputError("Covariates can be given by name only when X is a DataFrame. Pass their values.")
    if unknown := [name for name in names if name not in X.columns]:
        raise InputError(f"X has no column {listing(unknown)} to use as a covariate.")
    if X.columns.isin(names).all():
        raise InputError("X has no columns to select from, once the covariates are taken out.")
    return X.drop(columns=names), X[names]


def _aligned_tables(X: Any, y: Any, covariates: Any) -> dict[str, Any]:
    if y is None:
        raise InputError("The response y is missing.")
    tables = {"X": as_table(X, "X"), "y": as_table(y, "y")}
    names = covariate_names(covariates)
    if names is None:
        tables["covariates"] = as_table(covariates, "covariates")
    elif names:
        tables["X"], tables["covariates"] = split_off(tables["X"], names)
    tables = align_rows(tables)
    if tables["X"].shape[1] == 0:
        raise InputError("X has no columns to select from.")
    return tables


def _controls(tables: dict[str, Any]) -> Columns:
    if "covariates" not in tables:
        return Columns(np.empty((len(tables["y"]), 0)), [])
    controls = encode(tables["covariates"], "covariates", "covariate")
    if identifiers := [name for name, reason in controls.unusable.items() if reason != "constant"]:
        raise InputError(f"Covariate {listing(identifiers)} is text that differs in most rows. Leave it out.")
    return controls


def build_design(
    columns: Columns,
    covariates: Covariates,
    *,
    standardize: bool,
    dof: int | None = None,
    behind: redundancy.Behind | None = None,
) -> tuple[Design, dict[str, str]]:
    """The working design, and the columns that it leaves out with their reasons."""
    values, norms, reasons = _residualize(columns.values, covariates)
    set_aside = {columns.names[j]: reason for j, reason in reasons.items()} | columns.unusable
    kept = np.setdiff1d(np.arange(len(norms)), list(reasons))
    if not kept.size:
        name, reason = next(iter(set_aside.items()))
        raise InputError(f"No column of X can be used: '{name}', for one, is {reason}.")
    scales = norms[kept] if standardize else np.ones(len(kept))
    design = Design(values, kept, covariates, scales, norms[kept] / scales, kept, columns.names, standardize)
    design = replace(design, terms=columns.terms)

    def without(design: Design, found: dict[int, str]) -> Design:
        set_aside.update({columns.names[design.positions[j]]: reason for j, reason in found.items()})
        return design.subset(np.setdiff1d(np.arange(design.shape[1]), list(found))) if found else design

    design = without(design, redundancy.duplicates(design, behind))
    # Among more columns than dimensions, every column is a combination of others.
    if design.shape[1] <= min(dof or len(values) - covariates.rank, MOST_COLUMNS_FOR_FULL_FIT):
        design = without(design, redundancy.collinear(design.columns(), design.names, behind))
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

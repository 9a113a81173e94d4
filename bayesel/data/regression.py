"""A regression problem, checked and ready for a query."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data import redundancy
from bayesel.data.covariates import COLLINEAR, CONSTANT, Covariates, column_norms
from bayesel.data.design import Design
from bayesel.data.encoding import Columns
from bayesel.data.given import Given
from bayesel.data.ld import LdDoubts
from bayesel.data.response import Response
from bayesel.errors import InputError, counted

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
    formula: str | None = None
    #: The columns that had these roles.
    strata: str | None = None
    offset: str | None = None
    sample_weight: str | None = None
    clusters: str | None = None
    cluster_count: int = 0
    event_count: int | None = None
    has_kinship: bool = False
    #: The people behind those correlations, if they are not the study's.
    panel_size: int | None = None
    #: The share of the error's variance that lies in the clusters or the kinship, where that was estimated.
    dependence: float | None = None
    #: How many rows were dropped, and how many values were filled in.
    dropped: int = 0
    imputed: int = 0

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
    #: The positions of the rows among the user's, if some were dropped.
    kept: Indices | None = None
    #: If the rows were rescaled or mixed to undo an offset, weights or dependence: the problem before that.
    unwhitened: "Regression | None" = None

    @property
    def size(self) -> int:
        """The number of observations."""
        return self.design.size

    def why_absent(self, name: str, role: str) -> InputError:
        """For an option, such as the target, that names something other than a working column."""
        if name in self.set_aside:
            return InputError(f"The {role} names '{name}', which was set aside: it is {self.set_aside[name]}.")
        for fixed in self.given.numbers[1:] if self.given else []:
            if name in (*fixed.names, *(term.name for term in fixed.terms)):
                return InputError(f"'{name}' is in both the covariates and the {role}. Give it one role.")
        return InputError(f"The {role} names '{name}', which X does not have.")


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
    projection = Covariates.spanning(controls, intercept=intercept, strata=observed.strata)
    dof = count - absorbed - projection.rank
    if dof <= FEWEST_RESIDUAL_DOF:
        raise InputError(f"{too_few} with {counted(controls.shape[1], 'covariate')}. Use fewer covariates.")
    residual = projection.remove(response)
    is_timed = observed.events is not None
    if size is None and not is_timed and np.ptp(response) <= CONSTANT * np.abs(response).max():
        raise InputError("The response is constant, so there is nothing to explain.")
    if not is_timed and np.linalg.norm(residual) <= 1e-10 * np.linalg.norm(projection.centre(response)):
        raise InputError("The covariates explain the response exactly. Is the response one of them?")
    design, set_aside = build_design(columns, projection, standardize=standardize, dof=dof, behind=behind)
    return Regression(replace(design, summarized=size), residual, observed, set_aside, dof)


def covariate_names(covariates: Any) -> list[str] | None:
    """The columns that the ``covariates`` option names; None if it holds values."""
    names = [] if covariates is None else [covariates] if isinstance(covariates, str) else covariates
    named = isinstance(names, list | tuple | pd.Index) and all(isinstance(name, str) for name in names)
    return list(dict.fromkeys(names)) if named else None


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

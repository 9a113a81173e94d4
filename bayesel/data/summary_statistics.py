"""A study's marginal effects and an LD matrix, in place of X and y.

Every query and likelihood depends on the data only through XᵀX, Xᵀy, yᵀy and the degrees of freedom. So the
statistics become a few pseudo-rows that have those products, and the rest of the package runs unchanged.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.encoding import Columns
from bayesel.data.frames import familiar
from bayesel.data.labelled import column, labels_of
from bayesel.data.ld import conflicts, reconcile
from bayesel.data.regression import FEWEST_RESIDUAL_DOF, Regression, Source, assemble, covariate_names
from bayesel.data.response import Response
from bayesel.errors import (
    InputError,
    check_choice,
    check_count,
    check_positive,
    counted,
    listing,
    warn,
    warn_of_set_aside,
)
from bayesel.limits import check_memory

#: The eigendecomposition of the LD matrix takes about ten times the cube of this many operations.
MOST_VARIANTS = 20_000
# A correlation in a file may be off by this much.
_ROUNDING = 2e-3
_PERFECT = 1 - 1e-10
# A variant measured in fewer than this share of the usual number of people no longer follows the LD.
_LEAST_SHARE_OF_N = 0.8


class SummaryStatistics:
    """One-variant-at-a-time regressions and the variants' correlations, for :func:`fit` and :func:`select`.

    With the LD of the study's own sample the analysis is that of the individual-level data. Effects are in the
    units of ``beta``. The LD of an outside panel adds an error that no interval accounts for.

    Parameters
    ----------
    beta, se
        Each variant's marginal effect and standard error. Pandas labels name the variants and align all inputs.
    ld
        The signed correlations r (not r²) of the dosages of the effect alleles, or their covariances.
    n
        The sample size, or one for each variant, of which the median is used.
    n_covariates
        How many covariates the study adjusted for, beside the intercept.
    response_sd
        The response's standard deviation after that adjustment. ``sigma``, a noise's ``sd`` and a numeric
        penalty are in its units; effects and their intervals do not depend on it.
    shrinkage
        The s of ``(1 − s) ld + s I``, or ``"estimate"``. By default it is 0 if one sample could have given both
        the statistics and ``ld``, and is otherwise estimated, with a warning.

    Attributes
    ----------
    names, n, shrinkage
        The variants, the sample size and the shrinkage in use.
    conflicts
        A table of the pairs of variants whose statistics contradict their LD.

    Examples
    --------
    >>> ld = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    >>> beta = pd.Series({"rs1": 0.30, "rs2": 0.15, "rs3": 0.01})
    >>> statistics = bs.SummaryStatistics(beta, [0.03, 0.03, 0.03], ld, n=2000)
    >>> bs.fit(statistics, seed=1).summary()["naive"].round(2).to_dict()
    {'rs1': 0.3}
    """

    def __init__(
        self,
        beta: Any,
        se: Any,
        ld: Any,
        n: Any,
        *,
        n_covariates: int = 0,
        response_sd: float = 1.0,
        shrinkage: float | str | None = None,
    ) -> None:
        _check_options(n_covariates, response_sd, shrinkage)
        table, matrix = _aligned({"beta": beta, "se": se, "n": n}, ld)
        self.names: list[str] = list(table.index)
        self.n = _common_size(table["n"], n_covariates)
        dof, errors = self.n - 1 - n_covariates, table["se"].to_numpy()
        z = table["beta"].to_numpy() / errors
        matrix = _correlations(matrix, self.names)
        self.conflicts = conflicts(matrix, z, self.names)
        _warn_of_conflicts(self.conflicts)

        # A simple regression has t = r √((dof − 1)/(1 − r²)) and slope r ‖y‖/‖x‖.
        hypotenuses, self._response_norm = np.sqrt(z**2 + dof - 1), response_sd * np.sqrt(self.n - 1)
        # Shrinking would tell perfect proxies apart by the panel's error alone. Each stays a copy of the first.
        first = (np.abs(matrix) > _PERFECT).argmax(axis=1)
        self._distinct, self._copied = np.unique(first, return_inverse=True)
        self._scales = np.sign(matrix[first, np.arange(len(first))]) * self._response_norm / (errors * hypotenuses)
        self._scores, self._absorbed = (z / hypotenuses)[self._distinct], 1 + n_covariates
        self._spectrum = reconcile(matrix[np.ix_(self._distinct, self._distinct)], self._scores, dof, shrinkage)
        self.shrinkage = self._spectrum.shrinkage
        if self._spectrum.fault:
            warn(
                f"The LD matrix is not exactly that of the study's sample: {self._spectrum.fault}. It was shrunk "
                f"towards the identity by {self.shrinkage:g}. If it comes from an outside panel, variants can be "
                "selected for its errors alone, and intervals are too short."
            )

    def as_regression(self, covariates: Any = None, *, standardize: bool = True) -> Regression:
        """The pseudo-rows, as the later stages take them."""
        names = covariate_names(covariates)
        if names is None:
            raise InputError("With summary statistics, covariates must be the names of variants to condition on.")
        if unknown := [name for name in names if name not in self.names]:
            raise InputError(f"The summary statistics have no variant {listing(unknown)} to use as a covariate.")
        controls = np.isin(self.names, names)
        if controls.all():
            raise InputError("Every variant is a covariate, which leaves none to select from.")
        spectrum = self._spectrum
        fitted = spectrum.rows_with_scores(self._scores)
        # The last row holds the part of the response that no variant explains.
        response = self._response_norm * np.append(fitted, np.sqrt(np.maximum(1 - fitted @ fitted, 0.0)))
        values = np.pad((spectrum.vectors * np.sqrt(spectrum.values))[self._copied].T * self._scales, ((0, 1), (0, 0)))
        data = assemble(
            Columns(values[:, ~controls], [name for name in self.names if name not in names]),
            Response(response),
            values[:, controls],
            intercept=False,
            standardize=standardize,
            absorbed=self._absorbed,
            size=self.n,
        )
        warn_of_set_aside(data.set_aside)
        source = Source(covariate_names=listing(names, most=12) or None, shrinkage=self.shrinkage)
        return replace(data, source=source, noise_with_scores=self._noise_with_scores)

    def _noise_with_scores(self, scores: Any) -> Array:
        """Response noise for the pseudo-rows, from its products with the centred unit-norm dosages."""
        distinct = column(scores, "draw", self.names, "variant")[self._distinct]
        return np.append(self._spectrum.rows_with_scores(distinct), 0.0)

    def __repr__(self) -> str:
        return f"SummaryStatistics({counted(len(self.names), 'variant')}, n={self.n}, shrinkage={self.shrinkage:g})"


def _check_options(n_covariates: int, response_sd: float, shrinkage: Any) -> None:
    check_count("n_covariates", n_covariates, least=0)
    check_positive("response_sd", response_sd)
    if isinstance(shrinkage, str):
        check_choice("shrinkage, unless it is a number,", shrinkage, ["estimate"])
    elif shrinkage is not None:
        check_positive("shrinkage", shrinkage, or_zero=True)
        if shrinkage > 1:
            raise InputError(f"shrinkage must lie between 0 and 1; got {shrinkage!r}.")


def _aligned(vectors: dict[str, Any], ld: Any) -> tuple[pd.DataFrame, Array]:
    """The statistics as a table by variant, and the LD in the same order."""
    ld = familiar(ld, "ld")
    if len(shape := np.shape(ld)) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"ld must be a square matrix, with a row and a column for each variant; got shape {shape}.")
    in_ld = labels_of(ld, "ld")
    labelled = (labels_of(given, role) for role, given in vectors.items() if not isinstance(given, pd.DataFrame))
    names = next(filter(None, labelled), in_ld or [f"x{j}" for j in range(shape[0])])
    columns = {role: column(given, role, names, "variant", repeat=role != "beta") for role, given in vectors.items()}
    table = pd.DataFrame(columns, index=names)
    for role in ("se", "n"):
        if len(bad := table.index[table[role] <= 0]):
            raise InputError(f"{role} must be positive, and is not for {listing(bad)}. Drop those variants.")
    if not in_ld and shape[0] != len(names):
        raise InputError(f"ld has {shape[0]:,} rows for {counted(len(names), 'variant')}. Label it, or cut it to size.")
    if in_ld:
        table, ld = _shared(table, ld.set_axis(in_ld, axis="columns"))
    subject, remedy = f"There are {len(table):,} variants", "Analyse one region at a time."
    if len(table) > MOST_VARIANTS:
        raise InputError(f"{subject}, and the limit is {MOST_VARIANTS:,}. {remedy}")
    check_memory(subject, 56 * len(table) ** 2, remedy)
    try:
        return table, np.array(ld, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("ld must hold numbers alone. Put the variants' names in its labels.") from None


def _shared(table: pd.DataFrame, ld: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both cut to the variants that they share."""
    rows = [str(label) for label in ld.index]
    if set(rows) != set(ld.columns):
        if ld.index.dtype.kind not in "iu":
            raise InputError(f"ld has a column for {listing(sorted(set(ld.columns) - set(rows)))}, but no row.")
        rows = list(ld.columns)
    present = table.index.isin(ld.columns)
    if not present.any():
        raise InputError(
            f"The statistics ({listing(table.index, 3)}) and ld ({listing(ld.columns, 3)}) share no variant."
        )
    if len(absent := table.index[~present]):
        warn(f"Left out {counted(len(absent), 'variant')} that ld does not have: {listing(absent)}.")
    return table[present], ld.set_axis(rows).loc[table.index[present], table.index[present]]


def _common_size(sizes: pd.Series, n_covariates: int) -> int:
    size = round(sizes.median())
    if size - 1 - n_covariates <= FEWEST_RESIDUAL_DOF:
        raise InputError(f"n = {size} is too small for a fit with {counted(n_covariates, 'covariate')}.")
    if len(few := sizes.index[sizes < _LEAST_SHARE_OF_N * sizes.quantile(0.9)]):
        warn(
            f"{counted(len(few), 'variant')} had far fewer people than the rest, so the LD overstates how their "
            f"statistics move with others: {listing(few)}. It is safer to drop them."
        )
    return size


def _correlations(matrix: Array, names: list[str]) -> Array:
    """A checked correlation matrix, from correlations or covariances."""
    labels, diagonal = np.array(names), np.diag(matrix)
    gaps = (~np.isfinite(matrix)).sum(axis=0) + (~np.isfinite(matrix)).sum(axis=1)
    if gaps.any():
        raise InputError(
            f"ld has missing entries, most of all for {listing(labels[gaps == gaps.max()])}. A variant that is "
            "constant in the panel has no LD: drop it."
        )
    if (diagonal <= 0).any():
        raise InputError(f"The diagonal of ld must be positive, and is not for {listing(labels[diagonal <= 0])}.")
    matrix = matrix / np.sqrt(np.outer(diagonal, diagonal))
    for fault, sizes in (("is not symmetric", np.abs(matrix - matrix.T)), ("exceeds 1", np.abs(matrix) - 1)):
        if sizes.max() > _ROUNDING:
            pair = labels[list(np.unravel_index(sizes.argmax(), sizes.shape))]
            raise InputError(f"ld {fault} at {listing(pair)}. Give the full matrix of correlations.")
    return (matrix + matrix.T) / 2


def _warn_of_conflicts(found: pd.DataFrame) -> None:
    if len(found):
        worst = found.iloc[0]
        involved = [name for name, _ in Counter(found[["variant", "other"]].to_numpy().ravel()).most_common()]
        warn(
            f"The statistics of {listing(involved)} contradict the LD: '{worst['other']}' and '{worst['variant']}' "
            f"have r = {worst['r']:.2f}, but z = {worst['other_z']:.1f} and {worst['z']:.1f}. Check that ld holds "
            "signed r for the same effect alleles, or drop these variants; the conflicts attribute lists every pair."
        )

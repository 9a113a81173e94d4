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
from bayesel.data.labelled import column
from bayesel.data.ld import LdDoubts, conflicts, looks_squared, reconcile
from bayesel.data.ld_alignment import aligned
from bayesel.data.panel_error import rows_with_panel_error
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

_SMALLEST_PANEL = 10
_PERFECT = 1 - 1e-10
# A variant measured in fewer than this share of the usual number of people no longer follows the LD.
_LEAST_SHARE_OF_N = 0.8


class SummaryStatistics:
    """One-variant-at-a-time regressions and the variants' correlations, for :func:`fit` and :func:`select`.

    With the LD of the study's own sample the analysis is that of the individual-level data. Effects are in the
    units of ``beta``. For the LD of an outside panel, give ``panel_size``.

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
    panel_size
        The number of people behind ``ld``, if they are not the study's. The panel's sampling error then enters the
        selection and widens the intervals, the more so the stronger the signal. It takes the place of shrinkage.

    Attributes
    ----------
    names, n, shrinkage
        The variants, the sample size and the shrinkage in use.
    inflation
        The factor by which the panel's error raises variances; 1 without ``panel_size``.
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
        panel_size: int | None = None,
    ) -> None:
        _check_options(n_covariates, response_sd, shrinkage, panel_size)
        table, matrix = aligned({"beta": beta, "se": se, "n": n}, ld)
        self.names: list[str] = list(table.index)
        self.n = _common_size(table["n"], n_covariates)
        dof, errors = self.n - 1 - n_covariates, table["se"].to_numpy()
        z = table["beta"].to_numpy() / errors
        self.conflicts = conflicts(matrix, z, self.names)
        _warn_of_conflicts(self.conflicts)

        # A simple regression has t = r √((dof − 1)/(1 − r²)) and slope r ‖y‖/‖x‖.
        hypotenuses, self._response_norm = np.sqrt(z**2 + dof - 1), response_sd * np.sqrt(self.n - 1)
        # Shrinking would tell perfect proxies apart by the panel's error alone. Each stays a copy of the first.
        first = (np.abs(matrix) > _PERFECT).argmax(axis=1)
        self._distinct, self._copied = np.unique(first, return_inverse=True)
        self._scales = np.sign(matrix[first, np.arange(len(first))]) * self._response_norm / (errors * hypotenuses)
        scores, distinct = (z / hypotenuses)[self._distinct], matrix[np.ix_(self._distinct, self._distinct)]
        self._absorbed, self._panel_size = 1 + n_covariates, panel_size and int(panel_size)
        if panel_size is None:
            self._rows = reconcile(distinct, scores, dof, shrinkage)
        else:
            self._rows = rows_with_panel_error(distinct, scores, dof, panel_size)
        self.shrinkage, self.inflation = self._rows.shrinkage, self._rows.inflation
        self._doubts = LdDoubts(looks_squared(matrix, z, self.n), self.conflicts, self._rows.fault)
        if self._rows.fault:
            warn(
                f"The LD matrix is not exactly that of the study's sample: {self._rows.fault}. It was shrunk "
                f"towards the identity by {self.shrinkage:g}. If it comes from an outside panel, variants can be "
                "selected for its errors alone, and intervals are too short: give panel_size."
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
        # The last row holds the part of the response that no variant explains.
        response = self._response_norm * np.append(self._rows.response, np.sqrt(self._rows.rest))
        values = np.pad(self._rows.columns[:, self._copied] * self._scales, ((0, 1), (0, 0)))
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
        conditioned = listing(names, most=12) or None
        source = Source(covariate_names=conditioned, shrinkage=self.shrinkage, panel_size=self._panel_size)
        return replace(data, source=source, ld_doubts=self._doubts, noise_with_scores=self._noise_with_scores)

    def _noise_with_scores(self, scores: Any) -> Array:
        """Response noise for the pseudo-rows, from its products with the centred unit-norm dosages."""
        distinct = column(scores, "draw", self.names, "variant")[self._distinct]
        return np.append(self._rows.with_scores(distinct), 0.0)

    def __repr__(self) -> str:
        return f"SummaryStatistics({counted(len(self.names), 'variant')}, n={self.n}, shrinkage={self.shrinkage:g})"


def _check_options(n_covariates: int, response_sd: float, shrinkage: Any, panel_size: int | None) -> None:
    if panel_size is not None:
        check_count("panel_size", panel_size, least=_SMALLEST_PANEL)
        if shrinkage is not None:
            raise InputError("With panel_size the panel's error is allowed for already. Leave shrinkage unset.")
    check_count("n_covariates", n_covariates, least=0)
    check_positive("response_sd", response_sd)
    if isinstance(shrinkage, str):
        check_choice("shrinkage, unless it is a number,", shrinkage, ["estimate"])
    elif shrinkage is not None:
        check_positive("shrinkage", shrinkage, or_zero=True)
        if shrinkage > 1:
            raise InputError(f"shrinkage must lie between 0 and 1; got {shrinkage!r}.")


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


def _warn_of_conflicts(found: pd.DataFrame) -> None:
    if len(found):
        worst = found.iloc[0]
        involved = [name for name, _ in Counter(found[["variant", "other"]].to_numpy().ravel()).most_common()]
        warn(
            f"The statistics of {listing(involved)} contradict the LD: '{worst['other']}' and '{worst['variant']}' "
            f"have r = {worst['r']:.2f}, but z = {worst['other_z']:.1f} and {worst['z']:.1f}. Check that ld holds "
            "signed r for the same effect alleles, or drop these variants; the conflicts attribute lists every pair."
        )

"""Rows that are not independent: repeated subjects, clusters, or a series."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array, Indices
from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FALSE_ALARMS, FitView, words_of
from bayesel.cautions.look_alikes import look_alikes

_IDENTIFIERS = {"id", "subject", "subj", "subjid", "usubjid", "patid", "ptid", "iid", "fid", "famid", "seqn", "eid"}
# These name an identifier on their own, but not as in patient_age.
_UNITS = {"patient", "participant", "person", "individual", "respondent", "animal", "donor", "cluster", "household"}
_FEWEST_LEVELS, _MOST_COLUMNS, _MOST_LAGS, _SCREENED_ROWS = 10, 30, 20, 2000
# Of an estimate's variance. Below it, an interval is less than a tenth too short.
_LARGEST_INFLATION = 1.2
_LEAST_SHARE = 0.2


def check(fit: FitView) -> Iterator[Caution]:
    if fit.has_rows and fit.data.observed.clusters is None and not fit.data.source.has_kinship:
        yield from islice(chain(_identifiers(fit), _in_the_residuals(fit)), 1)


def _in_the_residuals(fit: FitView) -> Iterator[Caution]:
    if fit.target.names:
        residual, directions = _by_row(fit)
        yield from _within_levels(fit, residual, directions)
        yield from _along_rows(fit, residual, directions)
        yield from _among_look_alikes(fit, residual)


def _identifiers(fit: FitView) -> Iterator[Caution]:
    for name in fit.given.names() if fit.given else []:
        words = words_of(name) - {"no", "nr", "num", "number", "code", "name"}
        if fit.given and "[" not in name and words and (words <= _UNITS | _IDENTIFIERS or "id" in words):
            codes, levels = pd.factorize(fit.given.column(name))
            if _FEWEST_LEVELS <= len(levels) < np.sum(codes >= 0) and name != fit.data.source.strata:
                yield Caution(
                    "dependent_rows",
                    fit.target.names,
                    f"'{name}' looks like an identifier, and its {len(levels):,} values repeat over {len(codes):,} "
                    f"rows. Rows of one subject count as independent, so the intervals can be far too short. Use "
                    f"clusters='{name}'.",
                )


def _within_levels(fit: FitView, residual: Array, directions: Array) -> Iterator[Caution]:
    """An analysis of variance of the residuals by each column whose values repeat, and Moulton's factor."""
    if fit.given is None:
        return
    # What is constant within clusters tends to be selected, so those columns stand in for an absent identifier.
    names = dict.fromkeys([*islice(fit.given.names(), _MOST_COLUMNS), *fit.selection.names[:_MOST_COLUMNS]])
    groupings = {name: codes for name in names if (codes := _grouping(fit.given.column(name))) is not None}
    found = []
    for name, codes in groupings.items():
        share, ratio, chance = _agreement(residual, codes)
        # A rounded measurement whose effect bends a little agrees with itself too, but only weakly.
        if chance < FALSE_ALARMS / len(groupings) and share > _LEAST_SHARE * (name in fit.target.names):
            sums = np.array([np.sum(np.bincount(codes, row) ** 2) for row in directions])
            found.append((chance, -ratio, name, share, 1 + share * (sums - 1)))
    for *_, name, share, inflation in sorted(found, key=lambda entry: entry[:2]):
        if touched := fit.named(inflation > _LARGEST_INFLATION):
            yield Caution(
                "dependent_rows",
                touched,
                f"Rows with the same '{name}' have similar residuals (correlation {share:.2f}), which makes "
                f"intervals up to {inflation.max() ** 0.5:.1f} times too short. If they are one subject or group, use "
                f"clusters='{name}' or a better identifier; if not, the effect of '{name}' is not as modelled.",
            )


def _grouping(values: Array) -> Indices | None:
    head = values[:_SCREENED_ROWS]
    distinct = 1 + np.count_nonzero(np.diff(np.sort(head))) if head.dtype.kind == "f" else len(pd.unique(head))
    if distinct < _FEWEST_LEVELS <= len(values) <= _SCREENED_ROWS or distinct > max(0.9 * len(head), len(head) - 20):
        return None
    codes, levels = pd.factorize(values, use_na_sentinel=False)
    counts = np.bincount(codes)
    # A few large levels beside many single rows are no clusters.
    is_even = np.sum(counts[counts > 1]) ** 2 >= 0.7 * _FEWEST_LEVELS * np.sum(counts[counts > 1] ** 2)
    return codes if is_even and _FEWEST_LEVELS <= len(levels) <= len(codes) - _FEWEST_LEVELS else None


def _agreement(residual: Array, codes: Indices) -> tuple[float, float, float]:
    """The correlation within levels, the F ratio and its p-value."""
    counts, rows = np.bincount(codes), len(codes)
    between = np.sum(np.bincount(codes, residual) ** 2 / counts)
    dofs = len(counts) - 1, rows - len(counts)
    ratio = between / dofs[0] / max(float(residual @ residual - between) / dofs[1], 1e-12)
    size = (rows - counts @ counts / rows) / dofs[0]
    return (ratio - 1) / (ratio - 1 + size), ratio, float(special.fdtrc(*dofs, ratio))


def _along_rows(fit: FitView, residual: Array, directions: Array) -> Iterator[Caution]:
    steps = np.sign(np.diff(fit.data.observed.values))
    is_sorted = min(np.sum(steps > 0), np.sum(steps < 0)) <= max(2, 0.1 * np.count_nonzero(steps))
    if is_sorted:
        return
    inflation, first = np.ones(len(directions)), residual[1:] @ residual[:-1]
    for lag in range(1, min(_MOST_LAGS, len(residual) // 4)):
        correlation = residual[lag:] @ residual[:-lag]
        if correlation * len(residual) ** 0.5 < (-special.ndtri(FALSE_ALARMS) if lag == 1 else 1):
            break
        inflation += 2 * correlation * np.einsum("ij,ij->i", directions[:, lag:], directions[:, :-lag])
    if touched := fit.named(inflation > _LARGEST_INFLATION):
        yield Caution(
            "dependent_rows",
            touched,
            f"Neighbouring rows have similar residuals (correlation {first:.2f}), which makes intervals up to "
            f"{inflation.max() ** 0.5:.1f} times too short. Use clusters= with each row's subject or group; for a "
            "series, with blocks of time.",
        )


def _among_look_alikes(fit: FitView, residual: Array) -> Iterator[Caution]:
    if fit.given and (found := look_alikes(fit.given, residual)):
        yield Caution(
            "dependent_rows",
            fit.target.names,
            f"Rows that are alike in {found.columns} columns have similar residuals (correlation {found.share:.2f}). "
            "If they are one subject or group, the intervals are too short: add a column that names it, and give that "
            "as clusters=. If not, the model lacks a curve or an interaction.",
        )


def _by_row(fit: FitView) -> tuple[Array, Array]:
    """The residual and each estimate's weights, of unit length, with an entry for each observation."""
    residual, directions, root = fit.residual, fit.directions, fit.target.model.weighting
    if root is not None:
        sds = np.sqrt(fit.curvatures)
        residual, directions = (root.T @ residual) / sds, fit.unweighted_directions * sds
    residual = np.clip(
        residual, *np.sort(residual)[[len(residual) // 50, -1 - len(residual) // 50]]
    )  # No outlier passes for a cluster.
    residual = residual - residual.mean()
    return residual / (np.linalg.norm(residual) or 1.0), directions / np.linalg.norm(directions, axis=1, keepdims=True)

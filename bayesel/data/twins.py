"""Columns so alike that a regression cannot tell their effects apart."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bayesel.arrays import Array, Indices
from bayesel.data.linkage import minimax_prototypes
from bayesel.data.pruner import Pruner, check_threshold
from bayesel.data.regression import Regression


def twin_sets(gram: Array, threshold: float) -> list[Indices]:
    """Each set of two or more columns with ``|r| ≥ threshold`` to its prototype, which comes first."""
    check_threshold("threshold", threshold)
    norms = np.sqrt(np.diag(gram))
    # Rounding must not decide which of two equally good columns leads.
    likeness = np.abs(gram / np.outer(norms, norms)).round(10)
    if (likeness >= threshold).sum() == len(gram):
        return []
    leads = minimax_prototypes(likeness, float(threshold))
    others = leads != np.arange(len(leads))
    return [np.append(lead, np.flatnonzero(others & (leads == lead))) for lead in np.unique(leads[others])]


def pruned(data: Regression, threshold: float, kept: Collection[str] = ()) -> Regression:
    """One prototype for each cluster of columns. The rest are set aside, but for factors and those ``kept``."""
    check_threshold("prune", threshold)
    design, count = data.design, data.design.shape[1]
    rows, names = design.columns().T, design.names
    # The pruner centres each column, which does nothing to one that is joined to its mirror image.
    rows = rows if design.covariates.intercept else np.hstack([rows, -rows])
    prototypes, r = Pruner(rows, np.full(count, count), threshold).within(0, count)
    # A factor that lost one of its indicators would be another factor.
    kept = {*kept, *(name for term in design.terms if len(term.columns) > 1 for name in term.columns)}
    dropped = [j for j in np.flatnonzero(prototypes != np.arange(count)) if names[j] not in kept]
    reasons = {names[j]: f"represented by '{names[prototypes[j]]}' (r = {r[j]:.2f})" for j in dropped}
    source = replace(data.source, pruning=float(threshold), pruned=len(dropped))
    design = design.subset(np.delete(np.arange(count), np.array(dropped, dtype=np.int64)))
    return replace(data, design=design, set_aside=data.set_aside | reasons, source=source)

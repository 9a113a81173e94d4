"""Finding columns that repeat others. The earliest of a kind is the one kept."""

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.data.covariates import COLLINEAR
from bayesel.data.design import Design
from bayesel.errors import listing
from bayesel.streams import fixed_stream


def duplicates(design: Design) -> dict[int, str]:
    """Columns equal to an earlier one up to sign and scale, found by sorting random projections."""
    probes = fixed_stream("duplicates").standard_normal((design.shape[0], 4))
    prints = design.correlate(probes) / design.norms[:, None]
    prints *= np.sign(prints[:, :1])
    order = np.argsort(prints[:, 0], kind="stable")
    differs = np.abs(np.diff(prints[order], axis=0)).max(axis=1) > COLLINEAR
    if differs.all():
        return {}
    starts = np.flatnonzero(np.r_[True, differs])
    earliest = np.repeat(np.minimum.reduceat(order, starts), np.diff(np.r_[starts, len(order)]))
    names = design.names
    return {int(j): f"a duplicate of '{names[i]}'" for j, i in zip(order, earliest, strict=True) if i != j}


def collinear(columns: Array, names: list[str]) -> dict[int, str]:
    """Columns that are linear combinations of earlier ones: a Cholesky factorization that skips them."""
    gram = columns.T @ columns
    norms = np.sqrt(np.diag(gram))
    gram /= np.outer(norms, norms)
    factor, failed = linalg.lapack.dpotrf(gram, lower=True)
    if not failed and np.diag(factor).min(initial=1.0) > COLLINEAR:
        return {}
    factor = np.zeros_like(gram)
    kept: list[int] = []
    found = {}
    for j in range(len(gram)):
        remainder = gram[j:, j] - factor[j:, :j] @ factor[j, :j]
        if remainder[0] > COLLINEAR**2:
            factor[j:, j] = remainder / np.sqrt(remainder[0])
            kept.append(j)
        else:
            weights = linalg.solve_triangular(factor[np.ix_(kept, kept)].T, factor[j, kept])
            parts = [names[i] for i, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-4]
            found[j] = f"a combination of {listing(parts)}"
    return found

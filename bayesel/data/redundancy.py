"""Finding columns that repeat others. The earliest of a kind is the one kept."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import linalg

from bayesel.arrays import Array
from bayesel.data.covariates import COLLINEAR, column_norms
from bayesel.data.design import Design
from bayesel.data.encoding import Columns
from bayesel.errors import listing
from bayesel.streams import fixed_stream

#: From a column's name and those of the columns that it repeats, the covariates that take part too.
Behind = Callable[[str, list[str]], list[str]]

_DUPLICATE, _COMBINATION = "a duplicate of", "a combination of"
_LEAST_WEIGHT = 1e-4


def duplicates(design: Design, behind: Behind | None = None) -> dict[int, str]:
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
    names, pairs = design.names, zip(order, earliest, strict=True)
    return {int(j): _reason(names[j], [names[i]], behind, _DUPLICATE) for j, i in pairs if i != j}


def collinear(columns: Array, names: list[str], behind: Behind | None = None) -> dict[int, str]:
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
            parts = [names[i] for i, weight in zip(kept, weights, strict=True) if abs(weight) > _LEAST_WEIGHT]
            found[j] = _reason(names[j], parts, behind, _COMBINATION)
    return found


def covariates_behind(columns: Columns, controls: Columns, *, intercept: bool) -> Behind | None:
    """Repeats are sought once the covariates are removed, so the columns as given must say which of those count."""
    if not controls.names:
        return None
    place = {name: j for j, name in enumerate(columns.names)}

    def behind(name: str, parts: list[str]) -> list[str]:
        block = np.hstack([columns.values[:, [place[one] for one in (name, *parts)]], controls.values])
        block -= block.mean(axis=0) * intercept
        block /= np.where((norms := column_norms(block)) > 0, norms, 1)
        weights = np.linalg.lstsq(block[:, 1:], block[:, 0], rcond=COLLINEAR)[0][len(parts) :]
        return [name for name, weight in zip(controls.names, weights, strict=True) if abs(weight) > _LEAST_WEIGHT]

    return behind


def advice_on_repeats(reasons: Mapping[str, str]) -> str:
    if not any(reason.startswith((_DUPLICATE, _COMBINATION)) for reason in reasons.values()):
        return ""
    return "The order of the columns decided which went; to choose, leave one out yourself."


def _reason(name: str, parts: list[str], behind: Behind | None, relation: str) -> str:
    if behind and (covariates := behind(name, parts)):
        return f"{_COMBINATION} {listing(parts)} and the covariate{'s' * (len(covariates) > 1)} {listing(covariates)}"
    return f"{relation} {listing(parts)}"

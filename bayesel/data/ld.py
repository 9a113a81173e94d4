"""Whether marginal correlations with a response can go with a given LD matrix, and what to do if not."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from bayesel.arrays import Array
from bayesel.errors import InputError

# Rounding in a file can move a z-score this far, and the share of the response explained this far above 1.
_ROUNDED_Z, _ROUNDED_FIT = 0.1, 1.01
# The largest eigenvalue that may be rounding error; it is larger where the rank must fall short, as when p > n.
_ROUNDED_EIGENVALUE, _ROUNDED_EIGENVALUE_IF_WIDE = 1e-5, 0.05

_STRONG_LD = 0.6
# A panel's r = 1 need not be 1 in the study, so one variant is never taken to explain more of another than this.
_MOST_SHARED = 0.98
_CONFLICT_Z = 6.0
_MOST_PAIRS = 5000
_FAINT_PAIRS = 7


class PseudoRows(NamedTuple):
    """A regression with orthogonal rows that stands for the statistics of a response of unit length."""

    columns: Array
    response: Array
    #: The sum of squares that no variant explains.
    rest: float
    #: Of the LD towards the identity, and why that could not be avoided.
    shrinkage: float = 0.0
    fault: str | None = None
    #: The factor by which an outside panel's error raises variances.
    inflation: float = 1.0

    @classmethod
    def of(
        cls, values: Array, vectors: Array, correlations: Array, shrinkage: float = 0.0, fault: str | None = None
    ) -> "PseudoRows":
        """From ``LD = vectors @ diag(values) @ vectors.T``, with positive values."""
        response = correlations @ vectors / np.sqrt(values)
        return cls((vectors * np.sqrt(values)).T, response, max(1 - float(response @ response), 0.0), shrinkage, fault)

    def with_scores(self, scores: Array) -> Array:
        """The vector whose products with the columns are these."""
        return self.columns @ scores / np.sum(self.columns**2, axis=1)


class LdDoubts(NamedTuple):
    """What speaks against an LD matrix."""

    squared: bool
    conflicts: pd.DataFrame
    #: Why it cannot be the study's own, if it was given as that.
    fault: str | None


def reconcile(ld: Array, correlations: Array, dof: int, shrinkage: float | str | None) -> PseudoRows:
    """The LD as it is if one sample could have given both it and the correlations; else shrunk until one could."""
    values, vectors = linalg.eigh(ld, driver="evd", check_finite=False)
    parts = correlations @ vectors
    fault = None
    if shrinkage is None or shrinkage == 0:
        rounding = _ROUNDED_EIGENVALUE_IF_WIDE if len(ld) >= dof else _ROUNDED_EIGENVALUE
        kept = values > np.clip(-2 * values[0], 1e-10, rounding)
        if values[0] < -rounding:
            fault = f"it has a negative eigenvalue ({values[0]:.2g})"
        elif np.abs(vectors[:, ~kept] @ parts[~kept]).max() * np.sqrt(dof) > _ROUNDED_Z:
            fault = f"it has rank {kept.sum():,} for {len(ld):,} distinct variants, too low for the statistics"
        elif np.sum(parts[kept] ** 2 / values[kept]) > _ROUNDED_FIT:
            fault = "together they would explain more than all of the response"
        else:
            return PseudoRows.of(values[kept], vectors[:, kept], correlations)
        if shrinkage == 0:
            raise InputError(f"The LD matrix cannot be that of the study's sample: {fault}. Leave shrinkage unset.")
    share = _estimate_shrinkage(values, parts, dof) if shrinkage in (None, "estimate") else float(shrinkage or 0)
    shrunk = (1 - share) * values + share
    if not _possible(shrunk, parts):
        raise InputError(f"A shrinkage of {share:g} is too little for these statistics. Use shrinkage='estimate'.")
    return PseudoRows.of(shrunk, vectors, correlations, share, fault)


def _possible(values: Array, parts: Array) -> bool:
    return bool(values[0] > 1e-9 and np.sum(parts**2 / values) < 1)


def _estimate_shrinkage(values: Array, parts: Array, dof: int) -> float:
    """Maximize over s and τ the likelihood of ``z ~ N(0, R + τR²)``, ``R = (1 − s) LD + s I``.

    That is the law of the z-scores if the joint effects, in standard errors, are independent with variance τ.
    """
    squares, spreads = dof * parts**2, np.r_[0, np.geomspace(1e-4, 1e4, 33)][:, None]
    deviances = {}
    for share in np.geomspace(1e-6, 0.9, 120):
        shrunk = (1 - share) * values + share
        if _possible(shrunk, parts):
            variances = shrunk + spreads * shrunk**2
            deviances[float(f"{share:.3g}")] = np.sum(np.log(variances) + squares / variances, axis=1).min()
    if not deviances:
        raise InputError(
            f"No shrinking of the LD matrix lets these {len(values):,} variants explain less than all of the "
            "response. Check n, or analyse a smaller region, or give the LD of the study's own sample."
        )
    return min(deviances, key=deviances.__getitem__)


def conflicts(ld: Array, z: Array, names: list[str]) -> pd.DataFrame:
    """Pairs in strong LD whose z-scores differ by more than either of them, or any third variant, can explain.

    ``given_other`` is the z-score of the weaker variant when the stronger is adjusted for.
    """
    order = np.argsort(-np.abs(z), kind="stable").argsort()
    weaker, stronger = np.nonzero((np.abs(ld) >= _STRONG_LD) & (order[:, None] > order))
    r = ld[weaker, stronger]
    sds = np.sqrt(1 - np.minimum(r**2, _MOST_SHARED))
    given = (z[weaker] - r * z[stronger]) / sds
    excess = np.abs(given) - np.maximum(_CONFLICT_Z, np.abs(z[stronger]))
    suspects = np.argsort(-excess, kind="stable")[: min(int((excess > 0).sum()), _MOST_PAIRS)]
    found = []
    for pair in suspects:
        i, j = weaker[pair], stronger[pair]
        # A third variant that follows the difference of the two lends it part of its own z-score.
        lent = np.abs((ld[i] - r[pair] * ld[j]) * z) / sds[pair]
        lent[[i, j]] = 0
        if excess[pair] > lent.max():
            found.append((names[i], names[j], r[pair], z[i], z[j], given[pair]))
    return pd.DataFrame(found, columns=["variant", "other", "r", "z", "other_z", "given_other"])


def looks_squared(ld: Array, z: Array, n: int) -> bool:
    """Whether a matrix with no negative entry is r², as PLINK and most browsers give by default."""
    if ld.min() < 0:
        return False
    # In a sample, half of the correlations near zero are negative. A matrix from a formula has few distinct values.
    entries = ld[:500, :500][np.triu_indices(min(len(ld), 500), 1)]
    faint = np.sum((entries > 0) & (entries < 1 / np.sqrt(n)))
    if faint >= _FAINT_PAIRS and len(np.unique(entries.round(12))) > 2 * min(len(ld), 500):
        return True
    # Otherwise the lead's neighbours tell: they follow it by √entry and with either sign, and not by the entry.
    lead = int(np.abs(z).argmax())
    near = (ld[lead] > 0.02) & (ld[lead] < _MOST_SHARED)
    entry = ld[lead, near]
    as_signed = np.sum((z[near] - entry * z[lead]) ** 2 / (1 - entry**2))
    as_squared = np.sum((np.abs(z[near]) - np.sqrt(entry) * abs(z[lead])) ** 2 / (1 - entry))
    return bool(near.sum() >= 3 and as_signed > 30 + 4 * max(as_squared, near.sum()))

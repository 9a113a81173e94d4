"""Between p-values, as −log₁₀ of the two-sided one, and z-scores."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array

# A p-value of one digit can be off by this much in its logarithm, and a z-score from three digits by this share.
_ROUNDED_LOG10P, _ROUNDED_Z = 0.18, 0.01


def z_to_log10p(z: Any) -> Array:
    return -(special.log_ndtr(-np.abs(z)) + np.log(2)) / np.log(10)


def log10p_to_z(log10p: Any) -> Array:
    return -special.ndtri_exp(-np.log(10) * np.asarray(log10p, dtype=np.float64) - np.log(2))


def errors_from_p(rows: pd.DataFrame, threshold: Any = 0.0) -> Array:
    """Standard errors under which ``beta/se`` says what the program's own test did.

    A saddlepoint or likelihood-ratio test is better than the ratio, and so is any p-value when the estimates are
    rounded. ``se`` is kept where the two agree to rounding and fall on the same side of the z-score ``threshold``.
    A t test's p-value agrees with its own ratio, however far that is from the normal one.
    """
    size, se, log10p = (np.abs(rows[name].to_numpy()) for name in ("beta", "se", "log10p"))
    ratio, z = size / se, log10p_to_z(log10p)
    differ = (np.abs(z_to_log10p(ratio) - log10p) > _ROUNDED_LOG10P) & (np.abs(ratio - z) > _ROUNDED_Z * z)
    if _are_t_tests(rows[differ], ratio[differ], z[differ]):
        differ[:] = False
    on_threshold = np.isclose(z, threshold, rtol=1e-9)
    replaced = (differ | ((ratio > threshold) != (z > threshold)) & ~on_threshold) & (z > 0) & (size > 0)
    return np.divide(size, z, out=se, where=replaced)


def _are_t_tests(rows: pd.DataFrame, ratio: Array, z: Array) -> bool:
    """Whether one number of degrees of freedom ν explains the rows, by ``z² ≈ (ν − ½) log(1 + t²/ν)``."""
    if not len(rows):
        return False
    if "n" in rows and (n := rows["n"].dropna()).size:
        dofs = np.linspace(0.5, 1.1, 30) * max(n.median(), 6)
    elif len(rows) > 2 or "phenotype" in rows:
        dofs = np.geomspace(3, 1e5, 300)
    else:
        return False
    implied = np.sqrt((dofs[:, None] - 0.5) * np.log1p(ratio[:500] ** 2 / dofs[:, None]))
    return bool(np.mean(np.abs(implied - z[:500]) < _ROUNDED_Z * z[:500], axis=1).max() > 0.8)

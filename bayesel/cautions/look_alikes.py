"""Clusters that no column names: rows that are alike in many measurements, and alike in their residuals too."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from bayesel.arrays import Array, Indices
from bayesel.cautions.fit_view import FALSE_ALARMS
from bayesel.data.given import Given

# Among fewer columns, or more rows, a row's nearest neighbour is seldom of its own cluster.
_FEWEST_COLUMNS, _MOST_COLUMNS, _FEWEST_ROWS, _MOST_ROWS = 12, 40, 60, 5000
_SEARCHED_ROWS, _NEIGHBOURS, _FEWEST_VALUES = 300, 2, 20
# The nearest among every so many rows is near, but seldom of the same cluster.
_STRIDE = 16


class LookAlikes(NamedTuple):
    #: The correlation of their residuals, and the number of columns that were compared.
    share: float
    columns: int


def look_alikes(given: Given, residual: Array) -> LookAlikes | None:
    """None unless the nearest rows agree, and the next nearest do not. A gently curved mean makes both agree."""
    if not _FEWEST_ROWS <= len(residual) <= _MOST_ROWS or (basis := _measurements(given)) is None:
        return None
    residual = residual - basis @ (basis.T @ residual)
    residual /= np.sqrt(np.mean(residual**2)) or 1.0
    near, far = (_agreement(residual, basis, pairs) for pairs in _pairs(basis))
    if special.ndtr(-near[1]) > FALSE_ALARMS or far[0] > near[0] / 2:
        return None
    return LookAlikes(near[0], basis.shape[1])


def _measurements(given: Given) -> Array | None:
    """An orthonormal basis of the first columns that take many values, centred."""
    values = np.hstack([part.values[:, : 2 * _MOST_COLUMNS] for part in given.numbers])
    varied = np.count_nonzero(np.diff(np.sort(values[:_FEWEST_ROWS], axis=0), axis=0), axis=0) >= _FEWEST_VALUES
    values = values[:, np.flatnonzero(varied)[: min(_MOST_COLUMNS, len(values) // 4)]]
    if values.shape[1] < _FEWEST_COLUMNS:
        return None
    values = (values - values.mean(axis=0)) / np.ptp(values, axis=0)
    values /= np.linalg.norm(values, axis=0)
    spreads, axes = linalg.eigh(values.T @ values)
    kept = spreads > 1e-6
    return values @ (axes[:, kept] / np.sqrt(spreads[kept])) if kept.sum() >= _FEWEST_COLUMNS else None


def _pairs(basis: Array) -> tuple[Indices, Indices]:
    """Rows with their nearest neighbours by angle, and with farther ones."""
    units = (basis / np.maximum(np.linalg.norm(basis, axis=1, keepdims=True), 1e-12)).astype(np.float32)
    rows = np.arange(0, len(units), -(-len(units) // _SEARCHED_ROWS))
    cosines, each, found = units[rows] @ units.T, np.arange(len(rows)), []
    cosines[each, rows] = -np.inf
    for _ in range(_NEIGHBOURS):
        found.append(cosines.argmax(axis=1))
        cosines[each, found[-1]] = -np.inf
    near = np.array([np.tile(rows, _NEIGHBOURS), np.concatenate(found)])
    return near, np.array([rows, _STRIDE * cosines[:, ::_STRIDE].argmax(axis=1)])


def _agreement(residual: Array, basis: Array, pairs: Indices) -> tuple[float, float]:
    """The pairs' correlation, beyond what removing the basis gives them, and its z-score."""
    first, second = np.divmod(np.unique(pairs.min(axis=0) * len(basis) + pairs.max(axis=0)), len(basis))
    share = np.mean(residual[first] * residual[second]) + np.vdot(basis[first], basis[second]) / len(first)
    return float(share), float(share * len(first) ** 0.5)

"""Filling the predictors' gaps from the other predictors. The response is never looked at."""

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.codes import is_identifier
from bayesel.data.encoding import as_predictor

# Wider tables are filled in blocks of neighbouring columns.
_BLOCK, _MOST_LEVELS, _ITERATIONS, _TOLERANCE = 400, 30, 50, 1e-3


def impute(table: pd.DataFrame) -> pd.DataFrame:
    """A missing level becomes the level "missing", and a missing number its expectation given the rest of its row."""
    typed = {name: _with_missing_level(as_predictor(column)) for name, column in table.items()}
    # A column without any value becomes a constant, which is then set aside.
    typed |= {name: np.zeros(len(table)) for name in table.columns[table.isna().all()]}
    numbers = {name: values for name, values in typed.items() if isinstance(values, np.ndarray)}
    factors = [one for one in typed.values() if isinstance(one, pd.Categorical) and not is_identifier(one)]
    factors = [one for one in factors if len(one.categories) <= _MOST_LEVELS]
    # Every level has an indicator, so that no choice of a reference enters.
    helpers = [one.codes == code for one in factors for code in range(len(one.categories))][:_BLOCK]
    names = [name for name, values in numbers.items() if not np.isinf(values).any()]
    for start in range(0, len(names), _BLOCK):
        block = names[start : start + _BLOCK]
        values = np.column_stack([*(numbers[name] for name in block), *helpers])
        if np.isnan(values).any():
            typed |= dict(zip(block, _expectations(values).T, strict=False))
    return pd.DataFrame(typed, index=table.index)


def _with_missing_level(values: Array | pd.Categorical) -> Array | pd.Categorical:
    if isinstance(values, np.ndarray) or not values.isna().any():
        return values
    level = "(missing)" if "missing" in values.categories else "missing"
    return values.add_categories([level]).fillna(level)


def _expectations(values: Array) -> Array:
    """EM for a normal law, with its correlations shrunk as if by one more independent row for each column."""
    gaps, (rows, count) = np.isnan(values), values.shape
    centres, scales = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    filled = np.nan_to_num((values - centres) / np.where(scales > 0, scales, 1.0))
    # Rows with equally many gaps are solved together.
    sizes = gaps.sum(axis=1)
    groups = [np.flatnonzero(sizes == size) for size in np.unique(sizes[sizes > 0])]
    groups = [
        part
        for group in groups
        for part in np.array_split(group, 1 + len(group) * sizes[group[0]] ** 2 // 2**22)
        if part.size
    ]
    places = [(members[:, None], np.nonzero(gaps[members])[1].reshape(len(members), -1)) for members in groups]
    uncertainty = np.zeros((count, count))
    for _ in range(_ITERATIONS):
        centred = filled - filled.mean(axis=0)
        precision = np.linalg.inv((centred.T @ centred + uncertainty + count * np.eye(count)) / (rows + count))
        pulls, uncertainty, change = centred @ precision, np.zeros((count, count)), 0.0
        for members, absent in places:
            pairs = count * absent[:, :, None] + absent[:, None, :]
            covariances = np.linalg.inv(precision.ravel()[pairs])
            step = np.einsum("ij,ijk->ik", pulls[members, absent], covariances)
            filled[members, absent] -= step
            uncertainty += np.bincount(pairs.ravel(), covariances.ravel(), count**2).reshape(count, count)
            change = max(change, np.abs(step).max())
        if change < _TOLERANCE:
            break
    # Within the observed range, a log or a root of the column stays defined.
    expected = np.clip(centres + scales * filled, np.nanmin(values, axis=0), np.nanmax(values, axis=0))
    return np.where(gaps, expected, values)

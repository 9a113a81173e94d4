"""Other libraries' tables, and masked arrays, as the pandas and NumPy values that the rest of the package takes."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import floats
from bayesel.errors import InputError
from bayesel.limits import check_table


def familiar(given: Any, role: str = "The table") -> Any:
    """A polars or Arrow frame or column in pandas, a masked array with NaN where masked, and anything else as it is."""
    if np.ma.isMaskedArray(given):
        return _unmasked(given)
    library = type(given).__module__.partition(".")[0]
    if library in ("builtins", "numpy", "pandas", "scipy", "bayesel"):
        return given
    import narwhals.stable.v2 as nw

    if library == "pyarrow":
        given = _chunked(given, role)
    wrapped = nw.from_native(given, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, nw.Series):
        return _series(wrapped)
    if not isinstance(wrapped, nw.DataFrame):
        return given
    check_table(role, *wrapped.shape)
    return pd.DataFrame({column.name: _series(column) for column in wrapped.iter_columns()})


def _chunked(given: Any, role: str) -> Any:
    """Arrow's single batches and arrays as the tables and columns that narwhals knows."""
    arrow = sys.modules["pyarrow"]
    if len(set(names := getattr(given, "column_names", []))) < len(names):
        raise InputError(f"{role} has more than one column named '{max(names, key=names.count)}'. Rename them.")
    if isinstance(given, arrow.RecordBatch):
        return arrow.Table.from_batches([given])
    return arrow.chunked_array([given]) if isinstance(given, arrow.Array) else given


def _series(column: Any) -> pd.Series:
    import narwhals.stable.v2 as nw

    column = column.cast(nw.Float64) if column.dtype == nw.Decimal else column
    # Only Arrow's own conversion keeps the order of a dictionary's levels.
    values = (column.to_native() if column.implementation.is_pyarrow() else column).to_pandas()
    if column.dtype == nw.Enum:
        values = values.astype(pd.CategoricalDtype(list(column.dtype.categories)))
    elif column.dtype == nw.Categorical and column.implementation.is_polars():
        # Its order is that in which the process first met each level, so it declares nothing.
        values = values.cat.reorder_categories(sorted(values.cat.categories))
    return values.rename(column.name or None)


def _unmasked(given: Any) -> Any:
    if given.dtype.names:
        return pd.DataFrame({name: _unmasked(given[name]) for name in given.dtype.names})
    if not np.ma.is_masked(given):
        return np.ma.getdata(given)
    if given.ndim == 2:
        check_table("The masked array", *given.shape)
    if given.dtype.kind in "biuf":
        return floats(given)
    return np.where(np.ma.getmaskarray(given), np.nan, np.ma.getdata(given).astype(object))

"""Finding a table's columns by name, and leaving out the rows and columns that cannot be used."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayesel.data.codes import is_identifier
from bayesel.data.encoding import as_categories, row_name
from bayesel.errors import InputError, counted, listing, warn, warn_of_set_aside

#: The name given to a first column that has none, as R and pandas write their row labels.
ROW_NAMES = "row names"

# What R and pandas call that column once they have read it and written it again.
_ROW_LABELS = re.compile(rf"{ROW_NAMES}|row\.?names|Unnamed: 0(\.\d)?|\.\.\.1")
_ID_NAME = re.compile(r"(?i:(.*[\W_])?(id|iid|fid|eid)|(sample|subject|patient|person|record)id)|.*[a-z](ID|Id)")
_MANY_ROWS = 0.2


def folded(name: Any) -> str:
    """A name without its letter case, or the ``#`` that opens a header in genomics."""
    return unicodedata.normalize("NFKC", str(name)).strip().lstrip("#").casefold()


def first_column(table: pd.DataFrame, names: Iterable[str]) -> str | None:
    """The column that has the first of these names to occur, in any letter case; None if none does."""
    for name in names:
        if name in table.columns:
            return name
        matches = [column for column in table.columns if folded(column) == folded(name)]
        if len(matches) > 1:
            raise InputError(f"'{name}' could mean any of the columns {listing(matches)}. Match its letter case.")
        if matches:
            return matches[0]
    return None


def find_column(table: pd.DataFrame, name: str, source: str = "The table") -> str:
    """The column of this name, in any letter case. The error suggests what may have been meant."""
    found = first_column(table, [name])
    if found is not None:
        return found
    known = {folded(column): column for column in table.columns}
    close = [known[match] for match in difflib.get_close_matches(folded(name), known)]
    hint = f"Did you mean {listing(close)}?" if close else f"It has {listing(table.columns, most=12)}."
    raise InputError(f"{source} has no column '{name}'. {hint}")


def find_columns(table: pd.DataFrame, lists: Iterable[str], source: str = "The table") -> list[str]:
    """The columns in some comma-separated lists, once each. A name that holds a comma is given on its own."""
    names = [
        name
        for given in lists
        for name in ([given] if first_column(table, [given]) else map(str.strip, given.split(",")))
        if name
    ]
    return list(dict.fromkeys(find_column(table, name, source) for name in names))


def unusable_columns(table: pd.DataFrame) -> dict[str, str]:
    """The columns that are empty or only label the rows, each with the reason."""
    reasons = dict.fromkeys(table.columns[table.isna().all()], "empty")
    top = table.iloc[:3].select_dtypes("number")
    start = top.to_numpy(dtype=np.float64, na_value=np.nan) - np.arange(len(top))[:, None]
    counters = set(top.columns[(start == 0).all(axis=0) | (start == 1).all(axis=0)])
    for name, dtype in table.dtypes.items():
        # Most numeric columns of a wide table are cleared by their name and first values.
        suspect = dtype.kind not in "iuf" or _ID_NAME.fullmatch(str(name)) or name in counters
        if name not in reasons and (_ROW_LABELS.fullmatch(str(name)) or (suspect and _labels_rows(table[name]))):
            reasons[name] = "an identifier"
    return {name: reasons[name] for name in table.columns if name in reasons}


def drop_unusable(table: pd.DataFrame, *, keep: Iterable[str] = ()) -> pd.DataFrame:
    """The table without its :func:`unusable_columns`, but for those in ``keep``. A warning names them."""
    reasons = unusable_columns(table.drop(columns=list(keep), errors="ignore"))
    warn_of_set_aside(reasons)
    return table.drop(columns=list(reasons)) if reasons else table


def drop_incomplete(table: pd.DataFrame, advice: Callable[[], str] | None = None) -> pd.DataFrame:
    """The rows without a missing value. A warning counts the others, and names the columns to blame.

    ``advice`` says what to do instead, and is asked only if many rows would go.
    """
    missing = table.isna()
    incomplete = missing.any(axis="columns")
    if not incomplete.any():
        return table
    counts = missing.sum().sort_values(ascending=False, kind="stable")
    counts = counts[counts > 0]
    blamed = ", ".join(f"{count:,} in '{name}'" for name, count in counts.iloc[:4].items())
    blamed += f", and some in {counted(len(counts) - 4, 'other column')}" if len(counts) > 4 else ""
    remedy = f" {advice()}" if advice and incomplete.mean() > _MANY_ROWS else ""
    if incomplete.all():
        raise InputError(
            f"Every row has a missing value ({blamed}).{remedy or ' Leave those columns out, or impute them.'}"
        )
    first = row_name(table.index, int(incomplete.argmax()))
    dropped = f"Dropped {incomplete.sum():,} of {len(table):,} rows"
    warn(f"{dropped} for missing values ({blamed}; first in {first}).{remedy}")
    return table[~incomplete]


def _labels_rows(column: pd.Series) -> bool:
    present = column.dropna()
    if column.dtype.kind in "iuf":
        values = present.to_numpy(dtype=np.float64)
        if _ID_NAME.fullmatch(str(column.name)):
            return bool((values == np.round(values)).all())
        return len(values) > 2 and bool((np.diff(values) == 1).all())
    if _ID_NAME.fullmatch(str(column.name)):
        return True
    # Measurements with a stray word are an error that names the cell, not labels.
    measured = pd.to_numeric(present.astype(object), errors="coerce").notna().mean() >= 0.5
    return not measured and is_identifier(as_categories(present))

"""Arrays and frames of any type as named columns of finite numbers."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayesel.arrays import Array
from bayesel.data.codes import TO_DAYS, as_labels, is_identifier
from bayesel.data.dates import EARLIEST, LATEST, holds_dates
from bayesel.data.frames import familiar
from bayesel.data.terms import Term
from bayesel.errors import InputError, counted, listing, warn
from bayesel.limits import check_table

# A level this much rarer than one that is spelt almost the same looks like a slip. Genotypes AA and Aa do not.
_SLIP_SHARE = 0.02


class MissingValues(InputError):
    """So that a caller with an option for them can name it."""


@dataclass(frozen=True)
class Columns:
    """A numeric table. ``values`` may be the caller's own array, so nothing writes to it."""

    values: Array
    names: list[str]
    #: Columns that carry no usable numbers, with the reason. They are zero, and keep their place.
    unusable: dict[str, str] = field(default_factory=dict)
    #: The factors, or a formula's terms. Any other column stands for itself.
    terms: tuple[Term, ...] = ()


def encode(table: Any, role: str, prefix: str) -> Columns:
    """Convert a table, naming unnamed columns ``prefix0``, ``prefix1`` and so on.

    A text or categorical column becomes an indicator ``column[level]`` for each level but its first.
    """
    table = as_table(table, role)
    if isinstance(table, pd.DataFrame):
        columns, rows = _encode_frame(table, role), table.index
    else:
        columns = Columns(table, [f"{prefix}{j}" for j in range(table.shape[1])])
        rows = pd.RangeIndex(len(table))
    # A sum is finite only if its terms are, and needs no second array of the table's size.
    with np.errstate(invalid="ignore", over="ignore"):
        suspects = np.flatnonzero(~np.isfinite(columns.values.sum(axis=0)))
    for j in suspects:
        check_finite(columns.values[:, j], f"Column '{columns.names[j]}'", rows)
    _warn_of_packed_dates(columns)
    return columns


def as_table(table: Any, role: str) -> pd.DataFrame | Array:
    """A frame, or a two-dimensional array of floats."""
    table = familiar(table, role)
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series):
        return table.to_frame(role if table.name is None else table.name)
    if sparse.issparse(table):
        check_table(role, table.shape[0], table.shape[-1] if table.ndim == 2 else 1)
        table = table.toarray()
    elif hasattr(table, "columns") and hasattr(table, "to_dict"):  # A frame that narwhals does not know.
        return pd.DataFrame({name: np.asarray(table[name]) for name in table.columns})
    elif isinstance(table, dict):
        return pd.DataFrame({name: familiar(column) for name, column in table.items()})
    elif isinstance(table, list | tuple):
        table = [familiar(row) for row in table] if any(map(np.ma.isMaskedArray, table)) else table
    try:
        array = np.asarray(table)
    except ValueError:
        raise InputError(f"The rows of {role} have different lengths.") from None
    if array.ndim not in (1, 2):
        found = type(table).__name__ if array.ndim == 0 else f"an array of shape {array.shape}"
        raise InputError(f"{role} must hold a row for each observation; got {found}.")
    array = array[:, None] if array.ndim == 1 else array
    check_table(role, *array.shape)
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    return pd.DataFrame(array).add_prefix(role.lower())


def row_name(rows: pd.Index, position: int) -> str:
    """``row 17``, or ``line 17`` for a table that was read from a text file."""
    return f"{'line' if rows.name == 'line' else 'row'} {rows[position]}"


def check_finite(values: Array, subject: str, rows: pd.Index) -> None:
    for kind, bad in (("missing", np.isnan(values)), ("infinite", np.isinf(values))):
        if bad.any():
            raise (MissingValues if kind == "missing" else InputError)(
                f"{subject} has {counted(int(bad.sum()), kind + ' value')} "
                f"(first in {row_name(rows, int(bad.argmax()))}). Drop or impute them before fitting."
            )


def check_present(column: pd.Series, subject: str) -> None:
    """:func:`check_finite`, for a column of any type."""
    check_finite(np.where(column.isna(), np.nan, 0.0), subject, column.index)


def as_numbers(column: pd.Series) -> Array | None:
    """A column's numbers, with NaN where missing; None if it holds categories."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return None
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if column.dtype.kind == "M":
        raise InputError(f"Column '{column.name}' holds dates ({column.dtype}). {TO_DAYS}; or leave it out.")
    if column.dtype.kind in "cm":
        raise InputError(f"Column '{column.name}' holds {column.dtype} values. Convert it to real numbers.")
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    present = column.notna().to_numpy()
    words = present & np.isnan(numbers)
    if not words.any():
        return numbers
    # A few numerals among the labels ("1", "2", "3+") make a factor; a few words among measurements do not.
    measured = len(np.unique(numbers[present & ~words])) > 10 and words.sum() < present.sum() / 2
    if measured or words.sum() <= max(1, present.sum() // 100) < (present & ~words).sum():
        first = int(words.argmax())
        if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell := str(column.iloc[first])):
            raise InputError(
                f"Column '{column.name}' has '{cell}' in {row_name(column.index, first)}, among numbers. "
                "Write negative numbers with a minus sign in front."
            )
        raise InputError(
            f"Column '{column.name}' is numeric but for {counted(int(words.sum()), 'cell')} "
            f"(first in {row_name(column.index, first)}: '{column.iloc[first]}'). Correct it or mark it as missing."
        )
    return None


def as_categories(column: pd.Series) -> pd.Categorical:
    """The levels that occur, in their declared order or else alphabetically."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.remove_unused_categories()
    return pd.Categorical(column.astype(object).map(str, na_action="ignore"))


def as_predictor(column: pd.Series) -> Array | pd.Categorical:
    """A column's numbers or its levels. Text that holds dates or zero-padded codes is levels, with a warning."""
    labels = as_labels(column) if column.dtype.kind == "O" else None
    numbers = as_numbers(column) if labels is None else labels
    return as_categories(column) if numbers is None else numbers


def _warn_of_packed_dates(columns: Columns) -> None:
    first = columns.values[:1]
    for j in np.flatnonzero(((first >= EARLIEST) & (first <= LATEST)).any(axis=0)):
        if holds_dates(pd.Series(columns.values[:, j])):
            warn(f"Column '{columns.names[j]}' holds dates such as {first[0, j]:.0f}, fitted as numbers. {TO_DAYS}.")


def _encode_frame(frame: pd.DataFrame, role: str) -> Columns:
    frame = frame.set_axis(pd.Index([str(name) for name in frame.columns], dtype=object), axis="columns")
    check_distinct(list(frame.columns), role)
    check_table(role, *frame.shape)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in set(frame.dtypes)):
        return Columns(frame.to_numpy(dtype=np.float64), list(frame.columns))
    encoded: list[tuple[str, Any]] = []
    unusable, terms, width = {}, [], frame.shape[1]
    for name, column in frame.items():
        levels = as_predictor(column)
        if isinstance(levels, np.ndarray):
            encoded.append((name, levels))
            continue
        check_present(column, f"Column '{name}'")
        if len(levels.categories) < 2 or is_identifier(levels):
            unusable[name] = "constant" if len(levels.categories) < 2 else "an identifier"
            encoded.append((name, np.zeros(len(frame))))
        else:
            width += len(levels.categories) - 2
            check_table(f"{role}, with an indicator for each level of '{name}',", len(frame), width)
            warn_of_slips(levels, name, frame.index)
            indicators = {f"{name}[{level}]": levels.codes == i for i, level in enumerate(levels.categories) if i}
            terms.append(Term(name, tuple(indicators), str(levels.categories[0])))
            encoded += indicators.items()
    names = [name for name, _ in encoded]
    check_distinct(names, role)
    return Columns(np.array([values for _, values in encoded], dtype=np.float64).T, names, unusable, tuple(terms))


def warn_of_slips(levels: pd.Categorical, name: str, rows: pd.Index) -> None:
    counts, usual = np.bincount(levels.codes), dict[str, int]()
    for code in np.argsort(-counts, kind="stable"):
        level = levels.categories[code]
        common = usual.setdefault(unicodedata.normalize("NFKC", str(level)).casefold().strip(" ."), code)
        if common != code and counts[code] <= max(1, _SLIP_SHARE * counts[common]) < counts[common]:
            first = row_name(rows, int(np.argmax(levels.codes == code)))
            warn(
                f"Column '{name}' has the level '{level}' (first in {first}) beside '{levels.categories[common]}'. "
                "They are kept apart; if they are one, correct the spelling."
            )
            return


def check_distinct(names: list[str], role: str) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(f"{role} has more than one column named {listing(repeated)}. Rename them.")

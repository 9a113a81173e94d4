"""Columns that are written in digits but measure nothing: zero-padded codes, and dates."""

import re

import pandas as pd

from bayesel.data.dates import as_written, holds_dates
from bayesel.errors import warn

#: A whole number with a zero in front, which no program writes for a quantity.
PADDED = re.compile(r"0\d+", re.ASCII)

# Text with more distinct values than this share of the rows labels the rows; it does not group them.
_IDENTIFIER_SHARE = 0.5
_FEWEST_IDENTIFIERS = 10
#: What to do, in words to which the command line adds its flag.
TO_DAYS, TO_NUMBERS = "To fit a trend, convert them to days", "If they are quantities, convert them to numbers"


def is_identifier(levels: pd.Categorical) -> bool:
    return len(levels.categories) > max(_FEWEST_IDENTIFIERS, _IDENTIFIER_SHARE * len(levels))


def padded_code(column: pd.Series) -> str | None:
    """A code such as 007, if the column is text that holds some and otherwise only digits."""
    if column.dtype.kind not in "OSUT" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    cells = [str(cell).strip() for cell in column.dropna().unique()]
    return next(filter(PADDED.fullmatch, cells), None) if all(map(str.isdecimal, cells)) else None


def as_labels(column: pd.Series) -> pd.Categorical | None:
    """The levels of a column of dates or zero-padded codes, with a warning that says so. None for any other column."""
    code = padded_code(column)
    if code is None and not holds_dates(column):
        return None
    cells = as_written(column)
    levels = pd.Categorical(cells, sorted(cells.dropna().unique(), key=int if code else str))
    kind, remedy = ("dates", TO_DAYS) if code is None else ("zero-padded codes", TO_NUMBERS)
    done = "so it is set aside" if is_identifier(levels) else f"so it is read as {len(levels.categories)} labels"
    warn(f"Column '{column.name}' holds {kind} such as '{code or cells.dropna().iloc[0]}', {done}. {remedy}.")
    return levels

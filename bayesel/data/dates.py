"""Telling dates from labels and from numbers, and counting them in days."""

import re

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.errors import InputError

#: Eight digits between these may be a date, written as 20210304.
EARLIEST, LATEST = 19000101, 21001231

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY, _YEAR = r"[0-3]?\d(st|nd|rd|th)?", r"((1[6-9]|2[01])\d\d|\d\d)"
_TIME = r"([T ,:]+\d\d?:\d\d[\d:.]* ?([ap]m)? ?(Z|UTC|[-+]\d\d:?\d\d)?)?"
_YEAR_FIRST = r"(1[6-9]|2[01])\d\d([-/.][01]?\d[-/.][0-3]?\d|-(0[1-9]|1[0-2]))"
_IN_WORDS = rf"([a-z]+,? )?({_DAY}[-/. ]*{_MONTH}[-/, ]*{_YEAR}|{_MONTH}[-/ ]*({_DAY}[-/, ]+{_YEAR}|\d{{4}}))"
_IN_DIGITS = r"(?P<first>[0-3]?\d)(?P<mark>[-/.])(?P<second>[0-3]?\d)(?P=mark)" + _YEAR
_PACKED = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_DATE = re.compile(rf"({_YEAR_FIRST}|{_IN_WORDS}|{_IN_DIGITS}|{_PACKED}){_TIME}", re.IGNORECASE | re.ASCII)
# A few cells such as "unknown" do not make a column of dates anything else.
_SAMPLE, _LEAST_SHARE = 200, 0.9


def holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind == "M":
        return True
    if column.dtype.kind in "iuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        values = values[~np.isnan(values)]
        if not (len(values) and ((values >= EARLIEST) & (values <= LATEST)).all()):
            return False
        return all(map(_DATE.fullmatch, as_written(pd.Series(np.unique(values)))))
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    cells = as_written(column.dropna().iloc[:: 1 + len(column) // _SAMPLE])
    return sum(bool(_DATE.fullmatch(cell)) for cell in cells) >= _LEAST_SHARE * len(cells) > 0


def as_written(column: pd.Series) -> pd.Series:
    """Cells as text, and whole numbers without a decimal point."""
    return column.astype(object).map(lambda cell: str(cell).strip().removesuffix(".0"), na_action="ignore")


def as_days(column: pd.Series) -> Array:
    """Days since the column's earliest date, with NaN where it has none."""
    codes, cells = pd.factorize(as_written(column))
    matches = [_DATE.fullmatch(cell) for cell in cells]
    day_first = _day_comes_first([match for match in matches if match and match["mark"]], column)
    moments = []
    for cell, match in zip(cells, matches, strict=True):
        order = day_first and bool(match and match["mark"])
        moments.append(pd.to_datetime(cell, format="mixed", dayfirst=order, utc=True, errors="coerce"))
        if match is None or pd.isna(moments[-1]):
            raise InputError(f"Column '{column.name}' holds dates, and '{cell}'. Correct it or mark it as missing.")
    earliest = min(moments)
    return np.array([(moment - earliest) / pd.Timedelta(days=1) for moment in moments] + [np.nan])[codes]


def _day_comes_first(dates: list[re.Match[str]], column: pd.Series) -> bool:
    """Only a day above 12 says which of 03/04/2021's numbers is the day."""
    first, second = (any(int(date[part]) > 12 for date in dates) for part in ("first", "second"))
    if dates and first == second:
        raise InputError(
            f"Column '{column.name}' holds dates such as '{dates[0][0]}', which do not settle whether the day or the "
            "month comes first. Write them as 2021-03-04."
        )
    return first

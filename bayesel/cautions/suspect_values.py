"""Numbers that are not measurements: codes for missing or for groups, a total, the response in disguise."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesel.arrays import Array
from bayesel.cautions.caution import Caution
from bayesel.cautions.fit_view import FitView, words_of
from bayesel.data.encoding import Columns, row_name
from bayesel.data.given import Given
from bayesel.data.tables.totals import total_rows
from bayesel.errors import counted

_NINES = [10.0**digits - less for digits in range(1, 10) for less in (1, 2, 3)] + [99.9, 999.9, 99.99, 999.99, 9999.9]
_REPEATS = [float(digit * count) for digit in "678" for count in range(2, 6)]
_CODES = np.array([sign * code for code in _NINES + _REPEATS for sign in (1, -1)] + [-1.0])
_GROUPS = {"race", "ethnicity", "ethnic", "region", "site", "centre", "center", "clinic", "hospital", "district"}
_GROUPS |= {"country", "state", "religion", "occupation", "marital", "batch", "arm", "species", "zip", "type"}
_EXPOSURES = {"exposure", "years", "pyears", "months", "days", "time", "population", "pop", "area"}
_FEWEST_ROWS = 30


def check(fit: FitView) -> Iterator[Caution]:
    if fit.given is not None:
        for find in (_missing_codes, _totals, _copies_of_the_response, _group_codes, _exposure_as_offset):
            yield from find(fit, fit.given)


def _missing_codes(fit: FitView, given: Given) -> Iterator[Caution]:
    response = Columns(given.values[:, None], [str(given.response.columns[0])])
    yield from missing_codes((response, *given.numbers), given.response.index, fit.target.names)


def missing_codes(parts: Iterable[Columns], rows: pd.Index, touched: list[str], noun: str = "row") -> Iterator[Caution]:
    found = {}
    for part in parts:
        for j in np.flatnonzero(np.isin(part.values.min(axis=0), _CODES) | np.isin(part.values.max(axis=0), _CODES)):
            if (coded := _coded(part.values[:, j])).any():
                codes = " or ".join(f"{code:.10g}" for code in np.unique(part.values[coded, j]))
                where = f"{counted(int(coded.sum()), noun)} (first in {row_name(rows, int(coded.argmax()))})"
                found[part.names[j]] = f"'{part.names[j]}' is {codes} in {where}"
    if found:
        # A candidate that the codes kept out of the model changes the others' meaning as much as one that is in.
        rest = f"; and so are {len(found) - 6} more columns" if len(found) > 6 else ""
        yield Caution(
            "suspect_values",
            touched,
            f"{'; '.join(list(found.values())[:6])}{rest}, far from the other values. If that stands for missing, "
            "mark it as missing.",
        )


def _coded(values: Array) -> NDArray[np.bool_]:
    """Which values are a usual code, and lie apart from all that are not."""
    levels, counts = np.unique(values, return_counts=True)
    # One digit is too often a true value, unless it repeats.
    usual = np.isin(levels, _CODES) & ((np.abs(levels) > 10) | (counts > 2) | (levels < -1))
    if np.sum(~usual) < 2:
        return np.zeros(len(values), dtype=bool)
    (low, high), (first, last) = levels[~usual][[0, -1]], np.flatnonzero(~usual)[[0, -1]]
    gaps, reach = np.diff(levels), max((high - low) / 2, 2)
    # Below values that are never negative, a code needs only not to continue them.
    above, below = gaps[last:] > reach, gaps[:first] > (1 if low >= 0 else reach)
    below &= (levels[:first] < 0) | (gaps[:first] > reach)
    apart = np.concatenate([levels[:first][np.cumsum(below[::-1])[::-1] > 0], levels[last + 1 :][np.cumsum(above) > 0]])
    return np.isin(values, apart)


def _totals(fit: FitView, given: Given) -> Iterator[Caution]:
    y, X = given.values, given.numbers[0].values
    if not (fit.family.is_quadratic or fit.family.can_be_overdispersed) or np.abs(y).max() < 3 * np.abs(y).mean():
        return
    if (largest := np.abs(y).argmax()) == 0 or largest >= len(y) - 4:
        for row in total_rows(pd.DataFrame(np.column_stack([y, X[:, :100]]), index=given.response.index))[:1]:
            place = row_name(given.response.index, row).capitalize()
            yield Caution("suspect_values", fit.target.names, f"{place} holds the totals of the others. Drop it.")


def _copies_of_the_response(fit: FitView, given: Given) -> Iterator[Caution]:
    """A selected column that never falls, or never rises, as the response grows."""
    y, X = given.values, given.numbers[0]
    if not fit.family.is_quadratic or len(y) < _FEWEST_ROWS:
        return
    order = np.argsort(y)[:: 1 + len(y) // 500]
    order = order[np.append(True, np.diff(y[order]) > 0)]
    steps = np.diff(X.values[np.ix_(order, fit.selection.indices)], axis=0)
    for j in fit.selection.indices[(steps >= 0).all(axis=0) != (steps <= 0).all(axis=0)]:
        if len(order) >= _FEWEST_ROWS and len(order) - np.unique(X.values[order, j], return_counts=True)[1].max() >= 10:
            yield Caution(
                "suspect_values",
                fit.target.names,
                f"'{X.names[j]}' sorts the rows just as the response does, so it seems to be computed from it, and "
                "hides the other effects. Leave it out.",
            )


def _group_codes(fit: FitView, given: Given) -> Iterator[Caution]:
    X = given.numbers[0]
    for j, name in enumerate(X.names[:200]):
        if "[" not in name and (words := words_of(name) - {"code", "id"}) and words <= _GROUPS:
            levels = np.unique(X.values[:, j])
            if 2 < len(levels) <= len(X.values) / 5 and (levels == levels.round()).all():
                yield Caution(
                    "suspect_values",
                    [name] if name in fit.target.names else [],
                    f"'{name}' is fitted as a quantity, but its {len(levels)} whole numbers look like codes for "
                    f"groups. If they are, make '{name}' categorical.",
                )


def _exposure_as_offset(fit: FitView, given: Given) -> Iterator[Caution]:
    """An offset is a log, so one that spans more than a few units is hardly meant."""
    offset, name = fit.data.observed.offset, fit.data.source.offset
    if (
        offset is not None
        and offset.min() > 0
        and "log" not in str(name).lower()
        and (np.ptp(offset) > 15 or words_of(name) & _EXPOSURES)
    ):
        yield Caution(
            "suspect_values",
            fit.target.names,
            f"The offset '{name}' runs from {offset.min():.3g} to {offset.max():.3g}, and is added to the log of the "
            f"mean as it is. For an exposure, use offset='log({name})'.",
        )

"""Finding the rows that a spreadsheet adds to sum up the others."""

import re

import numpy as np
import pandas as pd

from bayesel.arrays import Array

_TOTAL = re.compile(r"\b((sub-?)?tota(l|ls|le|al)|sum|summe|somme|(ins)?gesamt|overall|all)\b", re.IGNORECASE)
_AVERAGE = re.compile(r"\W*(mean|average|avg|mittelwert|moyenne)\W*", re.IGNORECASE)
# The cells of an exported sheet are rounded, and its totals were taken before that.
_ROUNDING = 2e-3
_FEWEST_ROWS, _MOST_COLUMNS = 5, 200


def total_rows(table: pd.DataFrame) -> list[int]:
    """The positions of the rows that total or average the others, in order.

    The first or last row is a total if it holds the sums of most columns. A row with a label such as "Total" or
    "Mean", in a cell or in the index, needs less; and one such as "North total" may sum only the rows since the last.
    """
    table = table if table.shape[1] <= _MOST_COLUMNS else table.iloc[:, np.r_[: _MOST_COLUMNS - 1, -1]]
    if len(table) <= _FEWEST_ROWS:
        return []
    values, totals, averages = _read(table)
    found, start = [], 0
    for row in np.flatnonzero(totals).tolist():
        if row - start > 1 and _holds_sums(values[row], values[start:row], labelled=True):
            found.append(row)
            start = row + 1
    edges = [row for row in (*range(len(table) - 4, len(table)), 0) if row not in found]
    named = [row for row in edges if totals[row] or averages[row]]
    for row in edges:
        if row in named or row in (0, len(table) - 1):
            bodies = (np.delete(values, [row, *found, *others], axis=0) for others in (named, []))
            if any(_sums_up(values[row], body, totals[row], averages[row]) for body in bodies):
                found.append(row)
    return sorted(found)


def _read(table: pd.DataFrame) -> tuple[Array, np.ndarray, np.ndarray]:
    """The columns of numbers, and which rows have the label of a total and of an average."""
    numbers, totals, averages = [np.zeros(len(table))], np.zeros(len(table), bool), np.zeros(len(table), bool)
    labels = [] if table.index.dtype.kind != "O" else [pd.Series(table.index.to_flat_index())]
    for _, column in table.items():
        if column.dtype.kind in "iuf":
            numbers.append(column.to_numpy(dtype=np.float64, na_value=np.nan))
        elif column.dtype.kind == "O":
            labels.append(column)
    for column in labels:
        codes, cells = pd.factorize(column)
        totals |= np.isin(codes, [i for i, cell in enumerate(cells) if _TOTAL.search(str(cell))])
        averages |= np.isin(codes, [i for i, cell in enumerate(cells) if _AVERAGE.fullmatch(str(cell))])
    values = np.column_stack(numbers)
    values[np.isinf(values)] = np.nan
    # A word that many rows have, as in "total hip replacement", is a level.
    return values, totals & (totals.mean() < 0.34) & (totals.sum() <= 1000), averages & (averages.sum() == 1)


def _sums_up(row: Array, body: Array, is_total: bool, is_average: bool) -> bool:
    if len(body) < _FEWEST_ROWS:
        return False
    used = ~np.isnan(row) & (np.nan_to_num(body) != 0).any(axis=0)
    if is_average and used.any():
        near = np.abs(row[used] - np.nanmean(body[:, used], axis=0)) <= 0.05 * np.nanstd(body[:, used], axis=0)
        return bool(near.mean() > 0.5)
    if is_total and used.any():  # Its sums may be stale, or cover rows that were since filtered out.
        towers = np.abs(row[used]) > 2 * np.nanmax(np.abs(body[:, used]), axis=0)
        if towers.mean() > 0.5:
            return True
    return _holds_sums(row, body, labelled=is_total)


def _holds_sums(row: Array, body: Array, *, labelled: bool) -> bool:
    body = np.nan_to_num(body)
    sums = body.sum(axis=0)
    # A sum that is no larger than its terms could be matched by chance.
    telling = ~np.isnan(row) & (np.abs(sums) > np.abs(body).max(axis=0)) & ((body != 0).sum(axis=0) > 2 - labelled)
    matches = int((telling & (np.abs(row - sums) <= _ROUNDING * np.abs(sums))).sum())
    # Among many rows one match is no chance; rates and years are averaged or left blank in a total.
    if labelled and len(body) >= 4 * _FEWEST_ROWS:
        return matches >= 1
    return matches >= max(min(2, telling.sum()) if labelled else 2, telling.sum() / 2, 1)

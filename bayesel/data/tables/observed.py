"""A file whose rows are observations: without its totals, and with codes and dates as the user means them."""

import os
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from bayesel.data.codes import as_labels, is_identifier, padded_code
from bayesel.data.dates import EARLIEST, LATEST, as_days, as_written, holds_dates
from bayesel.data.encoding import as_numbers, row_name
from bayesel.data.tables.columns import ROW_NAMES
from bayesel.data.tables.reading import VALUE_CODES, read_table
from bayesel.data.tables.totals import total_rows
from bayesel.errors import InputError, counted, warn


@dataclass(frozen=True, eq=False)
class Observed:
    table: pd.DataFrame
    #: Of each column that has value labels, the number that each label stands for.
    codes: dict[str, dict[str, float]]

    @classmethod
    def read(cls, path: str | os.PathLike[str], sheet: str | None = None) -> "Observed":
        table = read_table(path, sheet=sheet, padded=True)
        codes = table.attrs.pop(VALUE_CODES, {})
        return cls(_without_totals(table), codes)

    def numbers(self, name: str) -> pd.Series:
        """A column that the user says is a quantity: dates in days, and codes or labelled values as their numbers."""
        column = self.table[name]
        if name in self.codes:
            if len(meanings := [f"{code:g} is '{label}'" for label, code in self.codes[name].items()]) > 2:
                shown = meanings if len(meanings) <= 7 else [*meanings[:3], "...", *meanings[-3:]]
                warn(f"Column '{name}' is read as its codes, which are quantities only on a scale: {', '.join(shown)}.")
            return column.astype(object).map(self.codes[name]).astype(float)
        if holds_dates(column):
            days = pd.Series(as_days(column), column.index, name=name)
            warn(f"Column '{name}' holds dates, which are counted in days since {as_written(column)[days.idxmin()]}.")
            return days
        numbers = as_numbers(column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column)
        if numbers is None:
            raise InputError(f"Column '{name}' holds text ('{column.dropna().iloc[0]}'), so it cannot be --numeric.")
        return pd.Series(numbers, column.index, name=name)

    def predictors(
        self, names: Collection[str], *, named: Collection[str], numeric: Collection[str], categorical: Collection[str]
    ) -> pd.DataFrame:
        """These columns, with dates and zero-padded codes as labels, or left out where they differ in most rows.

        ``named`` columns were asked for, so their dates are counted in days rather than left out.
        """
        if both := [name for name in numeric if name in categorical]:
            raise InputError(f"Column '{both[0]}' is in both --numeric and --categorical. Choose one.")
        table = self.table[list(names)]
        highest = table.select_dtypes("number").max()
        plain = set(highest.index[~highest.between(EARLIEST, LATEST)]) | {ROW_NAMES}
        changed, dropped = {}, []
        for name in (name for name in names if name not in plain):
            column = table[name]
            if name in categorical:
                changed[name] = self.numbers(name) if padded_code(column) else column
            elif name in numeric or (name in named and holds_dates(column) and is_identifier(pd.Categorical(column))):
                changed[name] = self.numbers(name)
            elif (levels := as_labels(column)) is not None:
                changed[name] = pd.Series(levels, table.index)
                dropped += [name] * is_identifier(levels)
        table = table.copy(deep=False)
        for name, column in changed.items():
            table[name] = column
        return table.drop(columns=dropped)


def _without_totals(table: pd.DataFrame) -> pd.DataFrame:
    rows = total_rows(table)
    if not rows:
        return table
    places = ", ".join(row_name(table.index, row) for row in rows[:6]) + (" and more" if len(rows) > 6 else "")
    warn(f"Dropped {counted(len(rows), 'row')} of {len(table):,} for holding the total or mean of others: {places}.")
    table = table.drop(index=table.index[rows])
    for name, column in table.items():  # The word "Total" may have stood among numbers.
        if column.dtype == object and name != ROW_NAMES and not padded_code(column):
            numbers = pd.to_numeric(column, errors="coerce")
            table[name] = numbers if numbers.count() == column.count() else column
    return table

"""From a table of marginal effects and an LD file to ``SummaryStatistics``."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayesel.data.encoding import as_numbers, row_name
from bayesel.data.summary_statistics import SummaryStatistics
from bayesel.data.tables import drop_incomplete, first_column, read_table
from bayesel.data.tables.columns import ROW_NAMES
from bayesel.errors import InputError, listing, number_or_text, warn

NAMES = ("variant", "snp", "rsid", "variant_id", "snpid", "markername", "id", "variable", "name", "term", ROW_NAMES)
EFFECTS = ("beta", "estimate", "effect", "slope", "b")
ERRORS = ("se", "stderr", "standard_error", "std.error", "slope_se", "sebeta")
SIZES = ("n", "obs_ct", "nmiss", "sample_size")


def read_summary_statistics(file: Path, ld: Path, n: int | None, shrinkage: str | None = None) -> SummaryStatistics:
    table = read_table(file, text=NAMES)
    name = first_column(table, NAMES)
    columns = {"beta": required_column(table, EFFECTS, file), "se": required_column(table, ERRORS, file)}
    if n is None:
        columns["n"] = required_column(table, SIZES, file, "Give the sample size with --n.")
    matrix = _read_ld(ld)
    if name is None or isinstance(matrix.columns[0], int | np.integer):
        if len(matrix) != len(table):
            raise InputError(
                f"'{ld}' has {len(matrix):,} rows and '{file}' has {len(table):,}. To match them by name, give the "
                "first a header of variants and the second a column 'variant'."
            )
        if name is None:
            name, bare = "variant", isinstance(matrix.columns[0], int | np.integer)
            table[name] = [f"x{j}" for j in range(len(table))] if bare else matrix.columns
        matrix = matrix.set_axis(table[name].astype(str), axis="columns").reset_index(drop=True)
    elif 0 < (absent := (~table[name].isin(matrix.columns.astype(str))).sum()) < len(table):
        # What is wrong with rows outside the region, as repeated names often are, does not matter.
        warn(f"Left out {absent:,} of the {len(table):,} rows of '{file}', whose variants '{ld}' does not have.")
        table = table[table[name].isin(matrix.columns.astype(str))]
    numbers = numbers_by_name(table, name, columns, file)
    return SummaryStatistics(
        numbers["beta"], numbers["se"], matrix, n or numbers["n"], shrinkage=number_or_text(shrinkage)
    )


def required_column(table: pd.DataFrame, names: tuple[str, ...], file: Path, remedy: str = "Rename one.") -> str:
    found = first_column(table, names)
    if found is None:
        raise InputError(f"'{file}' has no column {listing(names)}; it has {listing(table.columns, 12)}. {remedy}")
    return found


def numbers_by_name(table: pd.DataFrame, name: str, columns: dict[str, str], file: Path) -> pd.DataFrame:
    """The complete rows of some numeric columns, each under its role, and indexed by the column ``name``."""
    table = drop_incomplete(table[list(dict.fromkeys([name, *columns.values()]))])
    if (repeated := table[name].duplicated()).any():
        first = int(repeated.argmax())
        raise InputError(
            f"'{file}' names '{table[name].iloc[first]}' again in {row_name(table.index, first)}. "
            "Give each row a name of its own."
        )
    numbers = {role: as_numbers(table[column]) for role, column in columns.items()}
    for column in (table[columns[role]] for role, values in numbers.items() if values is None):
        first = int(pd.to_numeric(column, errors="coerce").isna().argmax())
        place = row_name(table.index, first)
        raise InputError(
            f"Column '{column.name}' of '{file}' must hold numbers, but has '{column.iloc[first]}' in {place}."
        )
    return pd.DataFrame(numbers, index=pd.Index(table[name].astype(str), name="variable"))


def _read_ld(path: Path) -> pd.DataFrame:
    """A square matrix: bare, or under a header of names, which may also open the rows."""
    table = read_table(path, header=None)
    if table.shape[1] == len(table) + 1:
        table = table.set_index(table.columns[0])
        if isinstance(table.columns[0], int | np.integer):
            table = table.set_axis(table.index.astype(str), axis="columns")
    if table.shape[1] != len(table):
        raise InputError(
            f"'{path}' has {len(table):,} rows and {table.shape[1]:,} columns, but --ld needs a square matrix of "
            "correlations, as PLINK's --r square writes."
        )
    for label, dtype in table.dtypes.items():
        if dtype.kind not in "iuf" and as_numbers(table[label]) is None:
            raise InputError(f"Column '{label}' of '{path}' holds text, where correlations belong.")
    return table

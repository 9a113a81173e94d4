"""Writing a table that a spreadsheet opens as it is."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from bayesel.files import atomic_path

# A lone sign, such as a strand or a deleted allele, and a plain number are no formulas.
_FORMULA = re.compile(r"(?![-+]\d*\.?\d*\Z)\s*'*[=+\-@]")


def write_table(table: pd.DataFrame, path: str | os.PathLike[str], *, index: bool = False) -> None:
    """Write CSV if the name has ``.csv``, and else TSV: atomically, in UTF-8, gzipped if the name ends in ``.gz``.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which :func:`read_table` removes.
    """
    table = table.reset_index(allow_duplicates=True) if index else table.copy(deep=False)
    for j, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf":
            table.isetitem(j, table.iloc[:, j].astype(object).map(guarded))
    separator = "," if ".csv" in Path(path).name.lower() else "\t"
    with atomic_path(path) as scratch:
        names = [guarded(str(name)) for name in table.columns]
        table.to_csv(scratch, sep=separator, header=names, index=False, na_rep="NA", lineterminator="\n")


def guarded(cell: Any) -> Any:
    """A cell that no spreadsheet runs."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r", " ")  # The csv module would leave it unquoted, and so start a new row.
    return "'" + cell.lstrip() if _FORMULA.match(cell) else cell

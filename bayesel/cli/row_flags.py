"""The flags that give each row a role, such as --offset and --clusters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.dependence import kinship_for
from bayesel.data.expressions import Expression
from bayesel.data.tables import find_column, find_columns, first_column
from bayesel.errors import InputError, listing, warn


def by_row(table: pd.DataFrame, roles: Mapping[str, str], source: str) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """The options of ``select``, with names spelt as in the table; and the columns that each flag is first to read."""
    options: dict[str, Any] = {}
    columns: dict[str, list[str]] = {}
    for role, text in roles.items():
        name, equals, value = text.partition("=")
        if found := first_column(table, [text]):
            options[role], read = found, [found]
        elif role == "event" and equals and "=" not in value and not name.endswith(("<", ">", "!")):
            read = [find_column(table, name.strip(), source)]
            options[role] = f"{read[0]}={value}"
        elif role == "strata" and "(" not in text:
            options[role] = read = find_columns(table, [text], source)
        else:
            options[role], read = text, Expression(text, list(table)).columns
        columns[role.replace("_", "-")] = [one for one in read if not any(one in taken for taken in columns.values())]
    return options, columns


def kinship_of(file: Path, table: pd.DataFrame) -> tuple[Array, list[str]]:
    """The matrix in the order of the table's rows; and the column that holds its IDs, if it has any."""
    from bayesel.genomics.formats.relatedness import kinship_file

    matrix = kinship_file(file)
    if not isinstance(matrix, pd.DataFrame):
        warn("The kinship matrix has no IDs, so its rows are taken to be in the order of the table's.")
        return kinship_for(matrix, table.index), []
    cells = {name: column.map(lambda cell: str(cell).removesuffix(".0")) for name, column in table.items()}
    found = {name: column[column.isin(matrix.index.map(str))].nunique() for name, column in cells.items()}
    name = max(found, key=found.__getitem__)
    if 2 * found[name] < min(len(table), len(matrix)) or np.isin(cells[name], ["nan"]).any():
        raise InputError(
            f"No complete column of the table holds the kinship matrix's IDs, such as {listing(matrix.index[:3])}."
        )
    return kinship_for(matrix, pd.Index(cells[name])), [name]

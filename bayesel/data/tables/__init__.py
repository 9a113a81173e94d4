"""The one reader and writer of tables behind every command. docs/command-line.md lists what it accepts."""

from bayesel.data.tables.columns import (
    drop_incomplete,
    drop_unusable,
    find_column,
    find_columns,
    first_column,
    unusable_columns,
)
from bayesel.data.tables.observed import Observed
from bayesel.data.tables.reading import read_table
from bayesel.data.tables.totals import total_rows
from bayesel.data.tables.writing import write_table

__all__ = [
    "Observed",
    "drop_incomplete",
    "drop_unusable",
    "find_column",
    "find_columns",
    "first_column",
    "read_table",
    "total_rows",
    "unusable_columns",
    "write_table",
]

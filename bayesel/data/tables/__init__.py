"""The one reader and writer of tables behind every command. docs/command-line.md lists what it accepts."""

from bayesel.data.tables.columns import (
    drop_incomplete,
    drop_unusable,
    find_column,
    find_columns,
    first_column,
    unusable_columns,
)
from bayesel.data.tables.reading import read_table
from bayesel.data.tables.writing import write_table

__all__ = [
    "drop_incomplete",
    "drop_unusable",
    "find_column",
    "find_columns",
    "first_column",
    "read_table",
    "unusable_columns",
    "write_table",
]

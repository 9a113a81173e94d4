"""Reading a user's table from a file."""

import os

import pandas as pd

from bayesel.errors import InputError


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A file's table, indexed by the rows' line numbers."""
    try:
        table = pd.read_csv(path, float_precision="round_trip")
    except ValueError as error:
        raise InputError(f"'{path}' cannot be read as a table: {error}") from None
    return table.set_axis(table.index + 2)

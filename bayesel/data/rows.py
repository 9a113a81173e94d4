"""Making sure that row i means the same observation in every input."""

from typing import Any

import pandas as pd

from bayesel.errors import InputError, listing


def align_rows(tables: dict[str, Any]) -> dict[str, Any]:
    """Check that the tables have equally many rows, and put frames in the row order of the first frame."""
    (first, reference), *others = tables.items()
    for role, table in others:
        if len(table) != len(reference):
            raise InputError(f"{first} has {len(reference):,} rows but {role} has {len(table):,}.")
    frames = [role for role, table in tables.items() if isinstance(table, pd.DataFrame)]
    aligned = dict(tables)
    for role in frames[1:]:
        labels, own = tables[frames[0]].index, tables[role].index
        if own.equals(labels):
            continue
        remedy = "Give both the same index, or pass .to_numpy() to match rows by position."
        if not (labels.is_unique and own.is_unique):
            raise InputError(f"{frames[0]} and {role} have different row labels, some repeated. {remedy}")
        if len(absent := labels[~labels.isin(own)]):
            raise InputError(f"{role} has no row labelled {listing(absent)}, which {frames[0]} has. {remedy}")
        aligned[role] = tables[role].loc[labels]
    return aligned

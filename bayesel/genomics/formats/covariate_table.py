"""Tables of covariates, whichever way round they are."""

import os
from collections import Counter
from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayesel.data.frames import familiar
from bayesel.data.tables import first_column, read_table
from bayesel.data.tables.cells import MISSING
from bayesel.errors import InputError, listing
from bayesel.genomics.formats.sample_ids import places

_ID_COLUMNS = ("IID", "sample", "sample_id", "SampleID")


def read_covariates(given: Any, samples: Iterable[str]) -> pd.DataFrame | None:
    """A row for each sample, by ID, from one table or from a list of them side by side."""
    known, listed = set(samples), given if isinstance(given, list | tuple) else [] if given is None else [given]
    tables = [_read_one(familiar(one, "The covariates"), known) for one in listed]
    if len(tables) < 2:
        return tables[0] if tables else None
    counts = Counter(str(name) for table in tables for name in table.columns)
    for number, table in enumerate(tables, start=1):
        ids = [name for name in table.index if name in known]
        # Genotypes and expression may each have a PC1.
        names = [f"{name} (table {number})" if counts[str(name)] > 1 else name for name in table.columns]
        rows = places(ids, list(table.index), f"table {number} of the covariates")
        tables[number - 1] = table.iloc[rows].set_axis(names, axis="columns")
    return pd.concat(tables, axis="columns")


def _read_one(given: Any, known: set[str]) -> pd.DataFrame:
    """The layout is the one under which the most of the ``known`` samples are found."""
    if isinstance(given, pd.DataFrame | pd.Series):
        frame, source = pd.DataFrame(given), "the covariates"
        # Row numbers are IDs only if nothing else is.
        layouts = [*_layouts(frame), frame, frame.T] if frame.size else [frame]
        if not isinstance(frame.index, pd.RangeIndex):
            layouts = [frame, frame.T, *layouts]
    elif isinstance(given, str | os.PathLike):
        layouts, source = _file_layouts(given, known), f"'{given}'"
    else:
        raise InputError(f"covariates must be a file's path, or a DataFrame by sample; got {type(given).__name__}.")
    table = max(layouts, key=lambda layout: len(known.intersection(map(str, layout.index))))
    if known.isdisjoint(map(str, table.index)):
        labels = dict.fromkeys(listing(layout.index, 3) for layout in layouts[:2])
        raise InputError(
            f"No sample of the phenotypes ({listing(sorted(known), 3)}) is in {source}, whose rows and columns are "
            f"labelled {' and '.join(labels)}. IDs are compared as text, and must be the first column or the header."
        )
    table = table.set_axis([str(name) for name in table.index]).infer_objects()
    return table.mask(table.isin(MISSING))


def _file_layouts(path: Any, known: set[str]) -> list[pd.DataFrame]:
    table = read_table(path, text=[0, *_ID_COLUMNS], header=None, padded=True)
    if table.columns[0] in known and len(known.intersection(table.columns)) > table.shape[1] / 2 + 1:
        return [table.T]  # A column for each sample, and none of names before them.
    if table.columns[0] in known:
        # The first sample's row had only labels or small whole numbers, and was taken for a header.
        table = pd.concat([table.columns.to_frame().T, table]).set_axis(range(table.shape[1]), axis="columns")
    if not isinstance(table.columns[0], str) and table.shape[1] > 2:
        # Without a header, PLINK's tables have the family ID and then the individual's.
        second = read_table(path, text=[0, 1], header=None, padded=True)
        if len(second) == len(table) and second[1].is_unique and second[1].isin(known).any():
            return [second.drop(columns=0).set_index(1), *_layouts(table)]
    return _layouts(table)


def _layouts(table: pd.DataFrame) -> list[pd.DataFrame]:
    first = table.set_index(table.columns[0])
    named = first_column(table, _ID_COLUMNS)
    if named is None:
        return [first, first.T]
    family = first_column(table, ["FID"])
    return [table.set_index(named).drop(columns=[family] if family else []), first.T]

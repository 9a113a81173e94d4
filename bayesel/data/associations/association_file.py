"""Association results, whole or a chunk at a time."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesel.data.associations.dialects import NUMBERS
from bayesel.data.associations.passed_over import Tally
from bayesel.data.associations.plausibility import check_scale
from bayesel.data.associations.raw_tables import open_raw
from bayesel.data.associations.roles import find_roles, text_columns
from bayesel.data.associations.standard_rows import as_floats, as_text, is_word, standardize
from bayesel.data.associations.text_blocks import Block, ahead
from bayesel.data.associations.variant_names import names_of, pattern_of
from bayesel.data.encoding import row_name
from bayesel.data.tables import find_column
from bayesel.errors import InputError, warn
from bayesel.limits import check_memory

#: From a chunk to a mask of its rows.
Choice = Callable[[pd.DataFrame], Any]

_ESTIMATES = ("beta", "ratio", "se", "lower", "upper", "z")


class AssociationFile:
    """A file or a DataFrame with a row for each test. Its layout is recognised from its header.

    Rows come as DataFrames indexed by their line in the file. They always have a finite ``beta`` (the logarithm, if
    the file has ratios), a positive ``se``, and ``log10p``: −log₁₀ of the program's own p-value, or of that of
    ``beta/se`` where it gives none. As far as the table has them, there are also the numbers ``pos``, ``n`` and
    ``frequency`` (of the effect allele), and the text ``variant``, ``alias`` (a second ID), ``phenotype``, ``chrom``
    (as written), ``effect_allele`` and ``other_allele`` (in capitals). Any of these may be missing in a row.

    ``columns`` maps roles to the names of columns, for a layout that is not known. ``preferred`` has further names
    to try for a role, before the usual ones.
    """

    def __init__(
        self,
        given: Any,
        columns: Mapping[str, str] | None = None,
        *,
        preferred: Mapping[str, Iterable[str]] | None = None,
    ) -> None:
        named = dict(columns or {})
        self.source = f"'{given}'" if isinstance(given, str | os.PathLike) else "The table"
        #: Without its folder, for a page that is handed on.
        self.name = f"'{Path(given).name}'" if isinstance(given, str | os.PathLike) else "the table"
        self._raw = open_raw(given, text_columns(named), named.get("trait"))
        #: The first rows, as they are written.
        self.sample = self._raw.sample
        self.roles = find_roles(self.sample, named, preferred or {}, self.source)
        #: Of the latest pass through the rows: what was passed over, and the share of the file that has been read.
        self.tally, self.progress = Tally(), 0.0
        found = self.roles.columns
        lacks_something = "variant" in found and not {"chrom", "pos", "effect_allele"} <= set(found)
        self._id_pattern = pattern_of(self.sample[found["variant"]]) if lacks_something else None

    def __str__(self) -> str:
        return f"Read {self.source}: {self.roles}."

    @property
    def has_p(self) -> bool:
        """Whether ``log10p`` is the program's own."""
        return bool({"p", "log10p"} & set(self.roles.columns))

    def chunks(
        self,
        *,
        matters: Choice | None = None,
        extra: Iterable[str] = (),
        quiet: bool = False,
        screen: Choice | None = None,
    ) -> Iterator[pd.DataFrame]:
        """The usable rows. ``tally`` counts the others, and unless ``quiet`` so does a warning at the end.

        ``matters`` says which of some unusable rows would have been used. Such a row is named if a value is missing,
        and is an error if one is impossible. ``extra`` names further columns, which come as numbers if the first
        rows hold numbers, and else as text. ``screen`` sees ``beta``, ``se`` and ``log10p`` of every usable row, and
        only those that it chooses cost the time of their other columns.
        """
        self.tally, self.progress = Tally(), 0.0
        further = {name: find_column(self.sample, name, self.source) for name in extra}
        numeric = {name: _mostly_numbers(self.sample[column]) for name, column in further.items()}
        kinds = {column: numeric[name] for name, column in further.items()}
        kinds |= {column: role in NUMBERS for role, column in self.roles.columns.items()}
        types = {column: pa.float64() if is_number else pa.large_string() for column, is_number in kinds.items()}
        for whole in ahead(self._raw.blocks(types)):
            block, is_first = self._of_the_test(whole), not self.tally.rows
            if screen is not None and not is_first:
                block = self._screened(block, screen)
            rows = standardize(block, self.roles, self._id_pattern)
            for name, column in further.items():
                cells = block.table[column]
                rows[name] = as_floats(cells) if numeric[name] else pd.arrays.ArrowStringArray(as_text(cells))
            rows, self.progress = self._usable(rows, block, matters), block.progress
            if is_first:
                check_scale(rows, self.roles, self.source)
            yield rows[screen(rows)] if screen is not None and is_first else rows
        if self.tally.rows == self.tally.dropped.total():
            derived = "" if "se" in self.roles.columns else " It has no column 'se', and none could be worked out."
            raise InputError(
                f"{self.source} has no row with an effect and a positive standard error.{derived} {self.tally}"
            )
        if self.tally.dropped and not quiet:
            warn(f"{self.source}: {self.tally}")

    def read(self, keep: Choice | None = None, **options: Any) -> pd.DataFrame:
        """All of :meth:`chunks`, or the rows that ``keep`` chooses, for which alone there must be memory."""
        kept, size = [], 0
        for rows in self.chunks(**options):
            kept.append(rows if keep is None else rows[keep(rows)])
            size += kept[-1].memory_usage().sum()
            check_memory(f"{self.source} has too many rows", 2 * size, "Cut it down to the rows that you need.")
        return pd.concat(kept)

    def _of_the_test(self, block: Block) -> Block:
        if self.roles.test is None:
            return block
        chosen = pc.equal(as_text(block.table[self.roles.columns["test"]]), self.roles.test).fill_null(False)
        if pc.all(chosen).as_py():
            return block
        self.tally.other_tests += len(chosen) - (pc.sum(chosen).as_py() or 0)
        return block._replace(table=block.table.filter(chosen), lines=block.lines[chosen.to_numpy()])

    def _screened(self, block: Block, screen: Choice) -> Block:
        """Unusable rows stay, to be counted."""
        columns = {role: name for role, name in self.roles.columns.items() if role in (*_ESTIMATES, "p", "log10p")}
        rows = standardize(block, replace(self.roles, columns=columns), None)
        kept = ~_is_usable(rows)
        kept[~kept] = screen(rows[~kept] if kept.any() else rows)
        self.tally.rows += len(kept) - int(kept.sum())
        return block._replace(table=block.table.filter(kept), lines=block.lines[kept])

    def _usable(self, rows: pd.DataFrame, block: Block, matters: Choice | None) -> pd.DataFrame:
        self.tally.rows += len(rows) + len(block.ragged)
        if block.ragged:
            self.tally.drop("too few or too many cells", len(block.ragged), f"line {block.ragged[0]}")
        usable = _is_usable(rows)
        if usable.all():
            return rows
        bad, cells = rows[~usable], block.table.filter(~usable)
        used = np.zeros(len(bad), bool) if matters is None else np.asarray(matters(bad), dtype=bool)
        worded = np.zeros(len(bad), bool)
        for column in (self.roles.columns[role] for role in _ESTIMATES if role in self.roles.columns):
            worded |= (words := is_word(cells[column]))
            if (words & used).any():
                first = int((words & used).argmax())
                raise InputError(
                    f"Column '{column}' of {self.source} must hold numbers, but has '{cells[column][first]}' in "
                    f"{row_name(bad.index, first)}."
                )
        impossible = (bad["se"] <= 0).to_numpy() & ~worded
        if (impossible & used).any() and "se" in self.roles.columns:
            name = names_of(bad[impossible & used]).iloc[0]
            raise InputError(f"se must be positive, and is not for '{name}' in {self.source}. Mend or remove that row.")
        self.tally.earliest = self.tally.earliest or row_name(bad.index, 0)
        reasons = "a word in place of a number", "a standard error that is not positive", "a missing value"
        for reason, found in zip(reasons, (worded, impossible, ~worded & ~impossible), strict=True):
            if found.any():
                self.tally.drop(reason, int(found.sum()), row_name(bad.index, int(found.argmax())))
        self.tally.missed += list(names_of(bad[used]))
        return rows[usable]


def _is_usable(rows: pd.DataFrame) -> Any:
    beta, se = rows["beta"].to_numpy(), rows["se"].to_numpy()
    return np.isfinite(beta) & np.isfinite(se) & (se > 0)


def _mostly_numbers(cells: pd.Series) -> bool:
    return 2 * pd.to_numeric(cells.astype(object), errors="coerce").count() >= cells.count()

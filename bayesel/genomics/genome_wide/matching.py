"""Finding a study's variants in another file, and counting the same allele."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesel.priors.alleles import ABSENT, AMBIGUOUS, DIFFERENT, FLIPPED, harmonise

NO_ALLELES = "alleles not given"

# A/T and C/G variants are trusted if this many others show the two files to be on one strand.
_FEWEST_WITNESSES, _MOST_FLIPPED = 3, 0.01
_COLUMNS = ["variant", "alias", "phenotype", "chromosome", "pos", "effect_allele", "other_allele"]


def match_rows(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """For each of our rows: the ``place`` of theirs or −1, the ``sign`` that makes their effect ours or 0, a ``note``.

    Rows are paired by ID or else by position.
    """
    by_phenotype = "phenotype" in ours and "phenotype" in theirs
    index = defaultdict(list)
    for row in _rows(theirs):
        for key in _keys(row, by_phenotype):
            index[key].append(row)
    pairs = [(row, [other for key in _keys(row, by_phenotype) for other in index.get(key, [])]) for row in _rows(ours)]

    def compare(same_strand: bool) -> pd.DataFrame:
        found = [_best(row, others, same_strand) for row, others in pairs]
        return pd.DataFrame(found, ours.index, ["place", "sign", "note"])

    matches = compare(False)
    witnesses = matches["note"][matches["sign"] != 0]
    if len(witnesses) >= _FEWEST_WITNESSES and witnesses.str.startswith(FLIPPED).mean() <= _MOST_FLIPPED:
        trusted = compare(True)
        trusted["note"] += f" ({AMBIGUOUS})"
        return matches.mask(matches["note"] == AMBIGUOUS, trusted)
    return matches


def tally(matches: pd.DataFrame) -> str:
    """``12 same alleles, 3 swapped``."""
    return ", ".join(f"{count:,} {note}" for note, count in matches["note"].value_counts().items())


def _rows(table: pd.DataFrame) -> Iterator[Any]:
    table = table.reindex(columns=_COLUMNS).astype(object).reset_index(drop=True)
    return table.where(table.notna(), None).itertuples()


def _keys(row: Any, by_phenotype: bool) -> list[tuple[Any, Any]]:
    names = [name for name in (row.variant, row.alias) if name not in (None, ".")]
    place = [] if row.chromosome is None else [(row.chromosome, row.pos)]
    return [(key, row.phenotype if by_phenotype else None) for key in [*names, *place]]


def _best(row: Any, others: list[Any], same_strand: bool) -> tuple[int, int, str]:
    readings = [(other.Index, *_compare(row, other, same_strand)) for other in others]
    return max(
        readings,
        key=lambda found: (np.abs(found[1]), found[2] != DIFFERENT, not found[2].startswith(FLIPPED)),
        default=(-1, 0, ABSENT),
    )


def _compare(row: Any, other: Any, same_strand: bool) -> tuple[int, str]:
    if row.effect_allele is None or other.effect_allele is None:
        return 0, NO_ALLELES
    pairs = [(one.effect_allele, one.other_allele) for one in (row, other)]
    return harmonise(*pairs, same_strand=same_strand)

"""Finding each row of association results among the variants of an LD matrix or a panel."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesel.errors import counted, listing, warn
from bayesel.genomics.formats.chromosomes import plain
from bayesel.priors.alleles import AMBIGUOUS, DIFFERENT, FLIPPED, FLIPPED_AND_SWAPPED, SAME, SWAPPED, harmonise

_WITH_ALLELES = re.compile(r"(.+?)[_:]([ACGT]+)(?:(?:[_:/]|\(/)([ACGT]+)\)?)?(?:_b\d+)?")
_PLACE = re.compile(r"(\w+?)[_:](\d+)")
_SEVERAL = "[,;]"


class VariantIndex:
    """Variants by ID, by any of several IDs in a cell, and by position.

    ``variants`` has the column ``variant``. Without the columns of a genotype file too, positions and alleles are
    taken from names such as ``rs1_A_G`` and ``22:100:A:G``.
    """

    def __init__(self, variants: pd.DataFrame) -> None:
        self._from_names = "pos" not in variants
        self.names: list[str] = list(variants["variant"])
        self._alleles: list[tuple[Any, Any]] = []
        self._places: defaultdict[Any, list[int]] = defaultdict(list)
        for j, row in enumerate(variants.itertuples()):
            keys: list[Any]
            if not self._from_names:
                keys, alleles = [(plain(row.chrom), row.pos)], (row.effect_allele.upper(), row.other_allele.upper())
            else:
                parts = _WITH_ALLELES.fullmatch(row.variant)
                stem, alleles = (parts[1], (parts[2], parts[3])) if parts else (row.variant, (None, None))
                keys = [stem, *([(plain(place[1]), int(place[2]))] if (place := _PLACE.fullmatch(stem)) else [])]
            self._alleles.append(alleles)
            for key in dict.fromkeys([*_ids(row.variant), *keys]):
                self._places[key].append(j)

    def may_have(self, rows: pd.DataFrame) -> Any:
        """A quick mask that includes every row with a counterpart."""
        found = np.zeros(len(rows), dtype=bool)
        names = [key for key in self._places if isinstance(key, str)]
        for column in {"variant", "alias"} & set(rows):
            found |= rows[column].isin(names).to_numpy(dtype=bool)
            several = rows[column].str.contains(_SEVERAL, na=False).to_numpy(dtype=bool)
            cells = rows[column][several]
            found[several] |= np.array([any(name in self._places for name in _ids(cell)) for cell in cells], bool)
        if "pos" in rows:
            found |= rows["pos"].isin([key[1] for key in self._places if isinstance(key, tuple)]).to_numpy()
        return found

    def match(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Each row's counterpart: its ``place`` or −1, the ``sign`` that makes it count our allele, and a ``note``."""
        found = self._match(rows, same_strand=False)
        # If no variant that shows its strand is on the other one, A/T and C/G variants are taken to agree too.
        if not found["note"].isin([FLIPPED, FLIPPED_AND_SWAPPED]).any():
            return self._match(rows, same_strand=True).assign(ambiguous=found["note"] == AMBIGUOUS)
        return found.assign(ambiguous=False)

    def _match(self, rows: pd.DataFrame, same_strand: bool) -> pd.DataFrame:
        found = []
        for row in rows.itertuples():
            places = [j for key in _keys(row) for j in self._places.get(key, [])]
            options = [(j, *self._compare(row, j, same_strand)) for j in places]
            found.append(max(options, key=lambda option: abs(option[1]), default=(-1, 0, "")))
        return pd.DataFrame(found, rows.index, ["place", "sign", "note"])

    def _compare(self, row: Any, j: int, same_strand: bool) -> tuple[int, str]:
        ours, theirs = (_text(row, "effect_allele"), _text(row, "other_allele")), self._alleles[j]
        # A name that both files use is a label, and says nothing of which allele the matrix counts.
        if not (ours[0] and theirs[0]) or (self._from_names and self.names[j] == _text(row, "variant")):
            return 1, ""
        return harmonise(ours, theirs, same_strand=same_strand)


def _text(row: Any, name: str) -> str | None:
    return value if isinstance(value := getattr(row, name, None), str) else None


def _ids(cell: str) -> list[str]:
    return [cell, *map(str.strip, re.split(_SEVERAL, cell))]


def _keys(row: Any) -> Iterator[Any]:
    for name in filter(None, (_text(row, "variant"), _text(row, "alias"))):
        yield from _ids(name)
    if (chrom := _text(row, "chrom")) and pd.notna(getattr(row, "pos", None)):
        yield plain(chrom), int(row.pos)


def warn_of_alleles(matches: pd.DataFrame, names: pd.Series, source: str) -> None:
    """Count what was turned, taken on trust or left out."""
    counts = Counter(matches["note"])
    if turned := [f"{counts[note]:,} {note}" for note in (SWAPPED, FLIPPED, FLIPPED_AND_SWAPPED) if counts[note]]:
        warn(f"Aligned {source} with the effect alleles: {', '.join(turned)}, {counts[SAME]:,} the same.")
    if len(trusted := names[matches["ambiguous"].to_numpy()]):
        warn(
            f"Took {counted(len(trusted), 'A/T or C/G variant')} to be on the same strand in both files, as no other "
            f"variant is flipped: {listing(trusted)}."
        )
    for note in (AMBIGUOUS, DIFFERENT):
        if len(lost := names[(matches["note"] == note).to_numpy()]):
            warn(f"Left out {counted(len(lost), 'variant')} unmatched in {source} ({note}): {listing(lost)}.")

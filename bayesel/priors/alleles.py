"""Finding our variants in an earlier study, and counting the same allele as it did."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.errors import InputError, listing
from bayesel.priors.study_table import standard_variants

SAME, SWAPPED = "same alleles", "swapped"
FLIPPED, FLIPPED_AND_SWAPPED = "strand flipped", "strand flipped and swapped"
AMBIGUOUS, DIFFERENT, BELOW, ABSENT = "strand-ambiguous", "alleles differ", "below threshold", "absent"

#: The effect allele and the other, which is None if a file does not give it.
Pair = tuple[Any, Any]

_IDS = ("variable", "alias")
_COMPLEMENTS = {"A": "T", "C": "G", "G": "C", "T": "A"}


class Match(NamedTuple):
    """What the earlier study says of one of our variables. Without a usable row, only the note."""

    note: str
    effect: float = np.nan
    se: float = np.nan
    cut: float = 0.0
    #: The correlation of the study's variant with ours, and the ratio of their dosages' standard deviations.
    r: float = 1.0
    spread: float = 1.0


def harmonise(ours: Pair, theirs: Pair, *, same_strand: bool) -> tuple[int, str]:
    """The sign that turns their effect into ours, or 0, and why. Each pair has the effect allele first."""
    if ours[1] is None and theirs[1] is None:
        return (1, SAME) if ours[0] == theirs[0] else (-1, SWAPPED)
    ours, theirs = _completed(ours, theirs), _completed(theirs, ours)
    flipped = tuple(_COMPLEMENTS.get(allele) for allele in theirs)
    if flipped == theirs[::-1] and set(ours) == set(theirs) and not same_strand:
        return 0, AMBIGUOUS
    readings: list[tuple[Any, int, str]] = [(theirs, 1, SAME), (theirs[::-1], -1, SWAPPED)]
    readings += [] if same_strand else [(flipped, 1, FLIPPED), (flipped[::-1], -1, FLIPPED_AND_SWAPPED)]
    known = ours[0] != ours[1]
    return next(((sign, note) for reading, sign, note in readings if known and reading == ours), (0, DIFFERENT))


def _completed(pair: Pair, beside: Pair) -> Pair:
    """PLINK 1 names only the allele that it counts. The other is the one that makes both pairs the same site's."""
    if pair[1] is not None:
        return pair
    strands = beside, tuple(_COMPLEMENTS.get(allele) for allele in beside)
    return next(((pair[0], site[site[0] == pair[0]]) for site in strands if pair[0] in site), (pair[0], "?"))


def match_variants(rows: pd.DataFrame, variants: Any, *, same_strand: bool) -> dict[str, Match]:
    """For each prototype, its own row of the study, or else that of the closest variant that it stands for."""
    ours = _checked(variants)
    if "effect_allele" not in rows:
        raise InputError("The earlier study does not name its alleles. Add 'effect_allele' and 'other_allele'.")
    by_position = all({"chrom", "pos"} <= set(table) for table in (rows, ours))
    if not by_position and "variable" not in rows:
        raise InputError("The earlier study has no variant IDs, so the variants need columns 'chrom' and 'pos'.")

    def keys(row: Any) -> list[Any]:
        cells = [getattr(row, column, None) for column in _IDS]
        named = [name for cell in cells if isinstance(cell, str) and cell != "." for name in _ids(cell)]
        return [(row.chrom, row.pos), *named] if by_position else named

    near = rows["pos"].isin(ours["pos"]) if by_position else pd.Series(False, rows.index)
    names = [name for cell in ours["variable"].dropna() for name in _ids(cell)]
    for column in set(_IDS) & set(rows):
        near |= rows[column].isin(names) | rows[column].str.contains("[,;]", na=False)
    index = defaultdict(list)
    for row in rows[near].itertuples():
        for key in keys(row):
            index[key].append(row)
    matches = dict.fromkeys(ours["prototype"], Match(ABSENT))
    closest_first = np.lexsort([-ours["r"].abs(), (ours["variable"] != ours["prototype"]).to_numpy(dtype=bool)])
    for variant in ours.iloc[closest_first].itertuples():
        for row in (row for key in keys(variant) for row in index.get(key, [])):
            match, best = _compare(variant, row, same_strand), matches[variant.prototype]
            if _rank(match) > _rank(best):
                matches[variant.prototype] = match
    return matches


def _ids(cell: str) -> list[str]:
    return re.split("[,;] ?", cell)


def _rank(match: Match) -> int:
    """A usable row beats any reason, and another allele at the same site is the weakest of reasons."""
    return 3 if np.isfinite(match.effect) else 0 if match.note == ABSENT else 2 - match.note.startswith(DIFFERENT)


def _compare(variant: Any, row: Any, same_strand: bool) -> Match:
    pairs = [(item.effect_allele, getattr(item, "other_allele", None)) for item in (variant, row)]
    sign, note = harmonise(*pairs, same_strand=same_strand)
    through = "" if variant.variable == variant.prototype else f" (through {variant.variable})"
    if not sign or abs(row.effect) < row.cut * row.se:
        return Match((BELOW if sign else note) + through)
    return Match(note + through, sign * row.effect, row.se, row.cut, variant.r, variant.spread)


def _checked(variants: Any) -> pd.DataFrame:
    if not isinstance(variants, pd.DataFrame):
        raise InputError(f"variants must be a DataFrame; got {type(variants).__name__}.")
    needed = ["effect_allele", *(["r", "frequency"] if "prototype" in variants else [])]
    if missing := [name for name in needed if name not in variants]:
        raise InputError(f"The table of variants needs the columns {listing(missing)}.")
    ours = standard_variants(variants.assign(variable=variants.get("variant", variants.index))).reset_index(drop=True)
    if not ours["variable"].is_unique:
        raise InputError(f"The table of variants repeats {listing(ours['variable'][ours['variable'].duplicated()])}.")
    if "prototype" not in ours:
        return ours.assign(prototype=ours["variable"], r=1.0, spread=1.0)
    # Under Hardy-Weinberg equilibrium a dosage's variance is 2f(1 − f).
    sds = np.sqrt(ours["frequency"] * (1 - ours["frequency"]))
    ours["prototype"] = ours["prototype"].astype("string")
    ours["spread"] = sds / ours["prototype"].map(dict(zip(ours["variable"], sds, strict=True))).astype(np.float64)
    if not np.isfinite(ours[["r", "spread"]]).all(axis=None):
        raise InputError("Each prototype needs a row of its own, and each row an r and a frequency between 0 and 1.")
    return ours

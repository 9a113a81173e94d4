"""The part of a file of association results that ``--region`` names."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesel.data.associations import AssociationFile, Choice
from bayesel.errors import InputError
from bayesel.genomics.formats.chromosomes import plain

_REGION = re.compile(r"([^:]+)(?::(\d[\d,]*)-(\d[\d,]*))?")
_WIDEST_REGION = 10_000_000


def whole_span(study: AssociationFile) -> str:
    """The region that all the rows lie in."""
    spans = set()
    for rows in study.chunks(quiet=True):
        if {"chrom", "pos"} <= set(rows):
            ends = rows.dropna(subset=["chrom", "pos"]).groupby("chrom")["pos"].agg(["min", "max"])
            spans |= {(plain(chrom), int(end)) for chrom, *both in ends.itertuples() for end in both}
    if not spans or min(spans)[0] != max(spans)[0] or max(spans)[1] - min(spans)[1] > _WIDEST_REGION:
        raise InputError(
            f"{study.source} {'covers more than one region' if spans else 'has no positions'}. Choose one with "
            "--region, such as 22:32700000-33500000. For a whole study, use `bayesel gwas`."
        )
    return f"{min(spans)[0]}:{min(spans)[1]}-{max(spans)[1]}"


def rows_inside(region: str | None) -> Choice:
    if region is None:
        return lambda rows: np.ones(len(rows), dtype=bool)
    if not (found := _REGION.fullmatch(region)):
        raise InputError(f"Write --region as 22:32700000-33500000; got '{region}'.")
    first, last = (int(end.replace(",", "")) for end in found.groups()[1:]) if found[2] else (0, np.inf)

    def inside(rows: pd.DataFrame) -> Any:
        if not {"chrom", "pos"} <= set(rows):
            raise InputError("--region needs the chromosome and position of each row.")
        names = [name for name in rows["chrom"].dropna().unique() if plain(name) == plain(found[1])]
        return (rows["chrom"].isin(names) & rows["pos"].between(first, last)).to_numpy(dtype=bool)

    return inside

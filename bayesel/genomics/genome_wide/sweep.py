"""One pass through a study, which keeps its hits, a histogram of all its rows and a few of them to draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesel.data.associations import AssociationFile, errors_from_p, log10p_to_z, names_of, z_to_log10p
from bayesel.errors import InputError, counted, listing, warn
from bayesel.genomics.formats.chromosomes import plain
from bayesel.genomics.genome_wide.histogram import Cells, Histogram
from bayesel.limits import check_memory
from bayesel.progress import progress_bar

_MOST_DRAWN = 20_000
_LARGEST_Z = 1e6


@dataclass(frozen=True)
class Sweep:
    #: The reader's columns, strongest first, with a name in ``variant``, the size ``z`` and a plain ``chromosome``.
    hits: pd.DataFrame
    histogram: Histogram
    #: ``chrom``, ``pos`` and ``log10p`` of some other rows, evenly spread over log p.
    backdrop: pd.DataFrame
    rows: int
    largest_log10p: float


def sweep(study: AssociationFile, threshold: float, intercept: float, *, progress: bool) -> Sweep:
    sieve, size = _Sieve(-np.log10(threshold), intercept), 0
    hits, others = [], []
    with progress_bar("Reading", 1000, show=progress) as report:
        for chosen in study.chunks(matters=sieve.matters, screen=sieve.screen):
            rows = sieve.widened(chosen).assign(rank=sieve.ranks)
            hits.append(rows[rows["rank"] == np.inf].drop(columns="rank"))
            others.append(rows.filter(["chrom", "pos", "log10p", "rank"])[rows["rank"] < np.inf])
            size += hits[-1].memory_usage().sum()
            check_memory(f"{study.source} has too many hits", 6 * size, "Use a stricter threshold.")
            report(round(1000 * study.progress))
    found = _finished(pd.concat(hits), float(log10p_to_z(sieve.cut)), study.source)
    backdrop = pd.concat(others, ignore_index=True).nlargest(_MOST_DRAWN, "rank")
    histogram = sieve.cells.histogram()
    return Sweep(found, histogram, backdrop, int(histogram.counts.sum()), sieve.largest)


class _Sieve:
    """Counts every row. Lets through the hits, and the rows that so far have the least p times a uniform number."""

    def __init__(self, cut: float, intercept: float) -> None:
        self.cut, self.largest, self.cells = cut, 0.0, Cells()
        #: Of the rows last let through. A hit's is infinite.
        self.ranks = np.empty(0)
        self._widening, self._best, self._rng = np.sqrt(intercept), np.full(_MOST_DRAWN, -1.0), np.random.default_rng(0)

    def widened(self, rows: pd.DataFrame) -> pd.DataFrame:
        if self._widening == 1:
            return rows
        z = log10p_to_z(rows["log10p"]) / self._widening
        return rows.assign(se=rows["se"] * self._widening, log10p=z_to_log10p(z))

    def matters(self, bad: pd.DataFrame) -> pd.Series:
        return bad["log10p"].between(self.cut, np.inf, "neither") & (bad["beta"] != 0)

    def screen(self, rows: pd.DataFrame) -> Any:
        rows = self.widened(rows)
        log10p = np.abs(rows["log10p"].to_numpy())
        self.cells.add(log10p, rows["se"].to_numpy())
        self.largest = log10p.max(initial=self.largest)
        ranks = np.minimum(log10p, 4) * np.log(10) + self._rng.standard_exponential(len(rows), dtype=np.float32)
        ranks[log10p > self.cut] = np.inf
        chosen = ranks > self._best[0]
        self.ranks = ranks[chosen]
        best = np.append(self._best, self.ranks[self.ranks < np.inf])
        self._best = np.partition(best, -_MOST_DRAWN)[-_MOST_DRAWN:]
        return chosen


def chromosomes_of(rows: pd.DataFrame) -> pd.Series:
    """Under one spelling each. Missing where a row's place is not known."""
    if not {"chrom", "pos"} <= set(rows):
        return pd.Series(None, rows.index, dtype=object)
    names = rows["chrom"].map({name: plain(name) for name in rows["chrom"].dropna().unique()}).astype(object)
    # PLINK puts a variant that has no place on chromosome 0, or at position 0.
    return names.where(rows["pos"].between(1, 1e12) & (names != "0"))


def _finished(hits: pd.DataFrame, critical: float, source: str) -> pd.DataFrame:
    hits = hits.assign(variant=names_of(hits).to_numpy()).reset_index(drop=True)
    hits["chromosome"] = chromosomes_of(hits)
    absurd = ~(log10p_to_z(hits["log10p"]) < _LARGEST_Z)
    if absurd.any():
        raise InputError(f"{source} gives {listing(hits['variant'][absurd])} a z-score over a million. Mend that row.")
    for bad, what in (
        (hits["beta"] == 0, "an effect rounded to zero"),
        (hits.duplicated(), "an identical earlier row"),
    ):
        if bad.any():
            warn(f"Left out {counted(int(bad.sum()), 'hit')} with {what}: {listing(hits['variant'][bad])}.")
            hits = hits.drop(index=bad.index[bad], errors="ignore")
    errors = errors_from_p(hits, critical)
    hits = hits.assign(se_from_p=errors != hits["se"], se=errors, z=hits["beta"].abs() / errors)
    # Ties are broken by place and name, so that the order of the file changes nothing.
    keys = ["z", *hits.columns.intersection(["pos", "variant"])]
    return hits.sort_values(keys, ascending=[key != "z" for key in keys]).reset_index(drop=True)

"""One pass through a study, which keeps its hits, a histogram of all its rows and a few of them to draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.associations import AssociationFile, errors_from_p, log10p_to_z, names_of, z_to_log10p
from bayesel.errors import InputError, counted, listing, warn
from bayesel.genomics.formats.chromosomes import plain
from bayesel.limits import check_memory
from bayesel.priors.from_hits import Sample
from bayesel.progress import progress_bar

# A row's cell is set by asinh(√(−log₁₀ p)/4), in steps of about 0.1 of a z-score, and by half octaves of its error.
_STEPS, _P_CELLS, _SE_CELLS = 80, 1024, 256
_MOST_DRAWN = 20_000
_LARGEST_Z = 1e6


@dataclass(frozen=True)
class Histogram:
    """The cells that hold any rows, in order of significance, each with its rows' mean z-score and standard error."""

    z: Array
    se: Array
    counts: Array
    #: The size of z at which each cell begins and ends.
    starts: Array
    ends: Array

    def sample(self, weight: float) -> Sample:
        return Sample(self.z, self.se, np.zeros(len(self.z)), weight * self.counts)

    def beyond(self, chosen: Any = slice(None)) -> tuple[Array, Array]:
        """The ends of the chosen cells, and the share of their rows that lies beyond each."""
        edges, counts = np.union1d(self.starts[chosen], self.ends[chosen]), self.counts[chosen]
        starting = np.bincount(np.searchsorted(edges, self.starts[chosen]), counts, len(edges))
        return edges, starting[::-1].cumsum()[::-1] / counts.sum()

    @property
    def is_filtered(self) -> bool:
        """Whatever the effects, z-scores near zero are the commonest. Here they are not, so rows were left out."""
        units = np.bincount(np.minimum(self.z, 50).astype(int), self.counts)
        return bool(not units[0] or units[:50].max() - units[0] > 2 * np.sqrt(units[:50].max() + units[0]))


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
    cut, sums = -np.log10(threshold), np.zeros((3, _P_CELLS * _SE_CELLS))
    hits, backdrop, size, largest = [], _Backdrop(), 0, 0.0
    with progress_bar("Reading", 1000, show=progress) as report:
        for rows in study.chunks(
            matters=lambda bad: bad["log10p"].between(cut, np.inf, "neither") & (bad["beta"] != 0)
        ):
            if intercept != 1:
                widening = np.sqrt(intercept)
                rows = rows.assign(se=rows["se"] * widening, log10p=z_to_log10p(log10p_to_z(rows["log10p"]) / widening))
            log10p = np.abs(rows["log10p"].to_numpy())
            passed = log10p > cut
            hits.append(rows.iloc[np.flatnonzero(passed)])
            size += hits[-1].memory_usage().sum()
            check_memory(f"{study.source} has too many hits", 6 * size, "Use a stricter threshold.")
            _add(sums, log10p, rows["se"].to_numpy())
            backdrop.offer(rows, np.where(passed, np.nan, log10p))
            largest = log10p.max(initial=largest)
            report(round(1000 * study.progress))
    found = _finished(pd.concat(hits), float(log10p_to_z(cut)), study.source)
    return Sweep(found, _histogram(sums), backdrop.rows(), int(sums[0].sum()), largest)


def chromosomes_of(rows: pd.DataFrame) -> pd.Series:
    """Under one spelling each. Missing where a row's place is not known."""
    if not {"chrom", "pos"} <= set(rows):
        return pd.Series(None, rows.index, dtype=object)
    names = rows["chrom"].map({name: plain(name) for name in rows["chrom"].dropna().unique()}).astype(object)
    # PLINK puts a variant that has no place on chromosome 0, or at position 0.
    return names.where(rows["pos"].between(1, 1e12) & (names != "0"))


def _add(sums: Array, log10p: Array, se: Array) -> None:
    logs = np.log2(se)
    by_p = np.minimum(_STEPS * np.arcsinh(np.sqrt(log10p.astype(np.float32)) / 4), _P_CELLS - 1).astype(np.intp)
    cells = by_p * _SE_CELLS + np.clip(2 * logs + _SE_CELLS // 2, 0, _SE_CELLS - 1).astype(np.intp)
    for total, weights in zip(sums, (None, log10p, logs), strict=True):
        part = np.bincount(cells, weights)
        total[: len(part)] += part


def _histogram(sums: Array) -> Histogram:
    cells = np.flatnonzero(sums[0])
    counts, log10p, logs = sums[:, cells]
    starts, ends = (np.abs(log10p_to_z((4 * np.sinh((cells // _SE_CELLS + end) / _STEPS)) ** 2)) for end in (0, 1))
    return Histogram(np.abs(log10p_to_z(log10p / counts)), 2 ** (logs / counts), counts, starts, ends)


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


class _Backdrop:
    """The rows with the least ``p × u``, where u is uniform. Below a p of 1e-4 all have the same chance."""

    def __init__(self) -> None:
        self._rng, self._limit = np.random.default_rng(0), -np.inf
        self._parts: list[pd.DataFrame] = []

    def offer(self, rows: pd.DataFrame, log10p: Array) -> None:
        if "chrom" in rows and "pos" in rows:
            ranks = np.minimum(log10p, 4) * np.log(10) + self._rng.standard_exponential(len(rows), dtype=np.float32)
            kept = np.flatnonzero(ranks > self._limit)
            self._parts.append(rows[["chrom", "pos", "log10p"]].iloc[kept].assign(rank=ranks[kept]))
            if sum(map(len, self._parts)) > 3 * _MOST_DRAWN:
                self._parts = [self.rows()]
                self._limit = self._parts[0]["rank"].min()

    def rows(self) -> pd.DataFrame:
        if not self._parts:
            return pd.DataFrame(columns=["chrom", "pos", "log10p"], dtype=float)
        return pd.concat(self._parts, ignore_index=True).nlargest(_MOST_DRAWN, "rank")

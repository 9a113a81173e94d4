"""Neighbouring phenotypes share one read of their region, and most of its pruning."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesel.arrays import Array
from bayesel.data.covariates import CONSTANT
from bayesel.data.pruner import Pruner, check_threshold
from bayesel.errors import InputError, check_choice, check_count, check_positive, counted, warn
from bayesel.genomics.cis.locus import Locus, Window, make_locus
from bayesel.genomics.cohort import Cohort, Inputs, read_inputs
from bayesel.genomics.formats.genotypes import distinct_names, read_region
from bayesel.genomics.formats.phenotypes import Phenotype
from bayesel.genomics.formats.source import Dosages

# A batch is the unit of work, and what a crash can lose. Its flanks are read twice, so it should not be small.
_MOST_PHENOTYPES, _FEWEST_PHENOTYPES = 48, 12
# A region is at most this many windows wide, or half as many in a cohort so large that memory matters more.
_WIDEST, _LARGE_COHORT = 3.0, 2000


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """How a phenotype and its variants are made ready for selection."""

    window: int
    normalize: str
    prune: float
    max_missing: float
    min_maf: float

    def __post_init__(self) -> None:
        check_count("window", self.window, least=0)
        check_choice("normalize", self.normalize, ["rank", "none"])
        check_threshold("prune", self.prune)
        for name, limit in (("max_missing", 1), ("min_maf", 0.5)):
            check_positive(name, share := getattr(self, name), or_zero=True)
            if share >= limit:
                raise InputError(f"{name} is a share, and must be under {limit}; got {share!r}.")

    def span(self, phenotype: Phenotype) -> tuple[int, int]:
        return phenotype.start - int(self.window), phenotype.end + int(self.window)


class Batch(NamedTuple):
    """Phenotypes whose windows leave no gap, and a row of values for each."""

    phenotypes: list[Phenotype]
    values: list[Array]


def loci(
    genotypes: Any,
    phenotypes: Any,
    covariates: Any = None,
    *,
    positions: Any = None,
    window: int = 1_000_000,
    normalize: str = "rank",
    prune: float = 0.8,
    max_missing: float = 0.1,
    min_maf: float = 0.0,
    samples: Iterable[str] | None = None,
    only: Iterable[str] | None = None,
) -> Iterator[Locus]:
    """Each phenotype's data as :func:`scan` sees them, in the order of the genome, for an analysis of your own.

    The options are those of :func:`scan`. One warning at the end counts the phenotypes that were skipped.

    Examples
    --------
    >>> for locus in bs.genomics.loci(*bs.genomics.simulate("cohort"), only=["gene1"]):
    ...     print(locus.name, locus.dosages.shape)
    gene1 (200, 200)
    """
    how = Preparation(window=window, normalize=normalize, prune=prune, max_missing=max_missing, min_maf=min_maf)
    inputs = read_inputs(genotypes, phenotypes, covariates, samples, only, positions)

    def visit() -> Iterator[Locus]:
        skipped = []
        for batch in batches(inputs, how):
            region = Region(inputs.cohort, how, batch.phenotypes)
            for phenotype, values in zip(*batch, strict=True):
                try:
                    locus, _ = region.locus(phenotype, values)
                except InputError as reason:
                    skipped.append(f"'{phenotype.name}': {reason}")
                else:
                    yield locus
        if skipped:
            warn(f"Skipped {counted(len(skipped), 'phenotype')}. {' '.join(skipped[:3])}")

    return visit()


def batches(inputs: Inputs, how: Preparation, *, done: Collection[str] = (), workers: int = 1) -> Iterator[Batch]:
    """For several workers the batches shrink toward the end, so that all finish together."""
    waiting = [phenotype for phenotype in inputs.phenotypes.listed if phenotype.name not in done]
    windows = _WIDEST if len(inputs.columns) <= _LARGE_COHORT else _WIDEST / 2
    start, fewest = 0, min(_FEWEST_PHENOTYPES, len(waiting) // (2 * workers))
    while start < len(waiting):
        share = (len(waiting) - start) // (workers + 1) if workers > 1 else _MOST_PHENOTYPES
        members, (first, last) = [waiting[start]], how.span(waiting[start])
        furthest = first + windows * (last - first)
        for phenotype in waiting[start + 1 : start + min(max(share, fewest), _MOST_PHENOTYPES)]:
            begins, ends = how.span(phenotype)
            if phenotype.chrom != members[0].chrom or begins > last or ends > furthest:
                break
            members.append(phenotype)
            last = max(last, ends)
        yield Batch(members, [inputs.phenotypes.values(phenotype)[inputs.columns] for phenotype in members])
        start += len(members)


class Region:
    """The genotypes around a batch of phenotypes. Nothing in a phenotype's locus depends on the others."""

    def __init__(self, cohort: Cohort, how: Preparation, phenotypes: list[Phenotype]) -> None:
        # An array that came over a network may be laid out otherwise, which would change the last digits.
        projection = replace(cohort.projection, basis=cohort.projection.basis.copy(order="C"))
        self._cohort, self._how = replace(cohort, projection=projection), how
        spans = np.array([how.span(phenotype) for phenotype in phenotypes])
        names = cohort.chromosomes[phenotypes[0].chrom]
        self._sites, dosages = read_region(cohort.source, names, int(spans.min()), int(spans.max()), cohort.places)
        self._positions = np.array([site.pos for site in self._sites], dtype=np.int64)
        self._frequencies, self._missing, reasons = _impute(dosages, how)
        #: The name, position and fault of each variant that no phenotype sees.
        self.set_aside = [
            (self._name(row, phenotypes[0].chrom), self._sites[row].pos, reason) for row, reason in reasons.items()
        ]
        self._usable = np.delete(np.arange(len(dosages)), list(reasons))
        self._dosages = dosages[self._usable] if reasons else dosages
        self._dosages.flags.writeable = False
        reach = np.zeros(len(self._usable), dtype=np.int64)
        for start, stop in self._positions[self._usable].searchsorted(spans + np.array([0, 1])):
            reach[start:stop] = np.maximum(reach[start:stop], stop)
        self._pruner = Pruner(self._dosages, reach, how.prune)

    def locus(self, phenotype: Phenotype, values: Array) -> tuple[Locus, Window]:
        """An InputError says why the phenotype cannot be analysed."""
        cohort, (first, last) = self._cohort, self._how.span(phenotype)
        response = _normalize(values, cohort.samples, self._how.normalize)
        if not phenotype.chrom:
            raise InputError("The positions have no row for it.")
        if not cohort.chromosomes[phenotype.chrom]:
            raise InputError(f"The genotypes have no chromosome '{phenotype.chrom}'.")
        lower, upper = self._positions.searchsorted([first, last + 1])
        start, stop = self._usable.searchsorted([lower, upper])
        if start == stop:
            raise InputError("Every variant in its window was set aside." if upper > lower else "Its window is empty.")
        rows, names = self._usable[start:stop], distinct_names(self._sites[lower:upper], phenotype.chrom)
        pruned = self._pruner.within(int(start), int(stop))
        sites = [self._sites[row] for row in rows.tolist()]
        names = [names[row] for row in (rows - lower).tolist()]
        window = Window(names, sites, self._dosages[start:stop], self._frequencies[rows], self._missing[rows], *pruned)
        return make_locus(phenotype, response, cohort, window), window

    def _name(self, row: int, chromosome: str) -> str:
        """A name that tells this variant from the others at its position."""
        first, stop = self._positions.searchsorted([self._positions[row], self._positions[row] + 1])
        return distinct_names(self._sites[first:stop], chromosome)[row - first]


def _impute(dosages: Dosages, how: Preparation) -> tuple[Array, Any, dict[int, str]]:
    """Fill missing calls with the variant's mean. Returns frequencies, numbers missing, and why rows are unusable."""
    absent, size = np.isnan(dosages), dosages.shape[1]
    missing = absent.sum(axis=1)
    lowest, highest = np.fmin.reduce(dosages, axis=1), np.fmax.reduce(dosages, axis=1)
    dosages[absent] = 0.0
    means = dosages.sum(axis=1, dtype=np.float64) / np.maximum(size - missing, 1)
    np.copyto(dosages, means[:, None], where=absent, casting="same_kind")
    faults = {
        f"a minor allele frequency under {how.min_maf:g}": np.minimum(means, 2 - means) / 2 < how.min_maf - 1e-12,
        "constant in these samples": lowest == highest,
        "heterozygous in every sample": (lowest == 1) & (highest == 1),
        f"over {100 * how.max_missing:g}% of calls missing": missing / size > how.max_missing,
    }
    reasons = {int(row): reason for reason, found in faults.items() for row in np.flatnonzero(found)}
    return means / 2, missing, dict(sorted(reasons.items()))


def _normalize(values: Array, samples: list[str], method: str) -> Array:
    """``rank`` gives ``Φ⁻¹(rank / (n + 1))``, in which ties share their mean rank."""
    for kind, bad in (("missing", np.isnan(values)), ("infinite", np.isinf(values))):
        if bad.any():
            raise InputError(f"It has {counted(int(bad.sum()), kind + ' value')} (first: {samples[bad.argmax()]}).")
    if np.ptp(values) <= CONSTANT * np.abs(values).max():
        raise InputError("It is constant.")
    if method == "none":
        return values.copy()
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return special.ndtri((np.cumsum(counts) - (counts - 1) / 2)[inverse] / (len(values) + 1))

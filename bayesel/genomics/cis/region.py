"""The genotypes around a batch of phenotypes, imputed, filtered and pruned once for all of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import CONSTANT, Covariates
from bayesel.data.pruner import Pruner
from bayesel.data.regression import FEWEST_RESIDUAL_DOF
from bayesel.errors import InputError, counted
from bayesel.genomics.cis.locus import Locus, Window, make_locus
from bayesel.genomics.cis.marginals import Marginals, Panel
from bayesel.genomics.cis.whitening import Whitened, dependence_among
from bayesel.genomics.cis.window_tests import WindowTests
from bayesel.genomics.cis.windows import Preparation
from bayesel.genomics.cohort import Cohort
from bayesel.genomics.formats.genotypes import distinct_names, read_region
from bayesel.genomics.formats.phenotypes import Phenotype
from bayesel.genomics.formats.source import Dosages, Site

#: A variant's name, its position and why it is not used.
SetAside = tuple[str, int, str]


@dataclass(frozen=True, eq=False)
class Placed:
    """A phenotype in its window, with each variant's association."""

    locus: Locus
    window: Window
    #: The variants that only its missing values made unusable.
    lost: list[SetAside]
    whitened: Whitened
    #: The region's tests, which are made at first use, and the window's rows in their panel.
    shared: tuple[Callable[[], WindowTests], slice]

    @cached_property
    def tests(self) -> tuple[WindowTests, slice]:
        """Whitening differs between phenotypes, so after it nothing is shared."""
        if self.whitened.dependence is None:
            return self.shared[0](), self.shared[1]
        panel, count = Panel(self.whitened.variants(self.window.dosages), self.whitened.projection), len(self.window.r)
        return WindowTests(panel, np.array([0, count])), slice(0, count)

    @cached_property
    def marginals(self) -> Marginals:
        tests, rows = self.tests
        return tests.panel.marginals(rows, self.whitened.residual)

    def p_value(self, seed: int) -> float:
        tests, rows = self.tests
        return tests.p_value(rows, self.whitened.residual, seed, self.locus.name)


class Region:
    """Nothing in a phenotype's locus depends on the other phenotypes. ``dosages`` are imputed in place."""

    def __init__(
        self, cohort: Cohort, how: Preparation, phenotypes: list[Phenotype], sites: list[Site], dosages: Dosages
    ) -> None:
        self._cohort, self._how, self._sites = cohort, how, sites
        self._positions, absent = np.array([site.pos for site in sites], dtype=np.int64), np.isnan(dosages)
        self._absent = np.packbits(absent, axis=1)
        self._frequencies, self._missing, reasons = _impute(dosages, absent, how)
        #: The variants that no phenotype sees.
        self.set_aside = [(self._name(row, phenotypes[0].chrom), sites[row].pos, why) for row, why in reasons.items()]
        self._usable = np.delete(np.arange(len(dosages)), list(reasons))
        self._dosages, self._unusable = dosages[self._usable] if reasons else dosages, dosages[list(reasons)]
        self._dosages.flags.writeable = False
        spans = np.array([how.span(phenotype) for phenotype in phenotypes])
        self._edges = self._positions[self._usable].searchsorted(spans + np.array([0, 1]))

    @classmethod
    def read(cls, cohort: Cohort, how: Preparation, phenotypes: list[Phenotype]) -> Self:
        # An array that came over a network may be laid out otherwise, which would change the last digits.
        projection = replace(cohort.projection, basis=cohort.projection.basis.copy(order="C"))
        spans, names = np.array([how.span(one) for one in phenotypes]), cohort.chromosomes[phenotypes[0].chrom]
        found = read_region(cohort.source, names, int(spans.min()), int(spans.max()), cohort.places)
        return cls(replace(cohort, projection=projection), how, phenotypes, *found)

    def place(self, phenotype: Phenotype, values: Array, *, prune: bool = True) -> Placed:
        """An InputError says why the phenotype cannot be analysed. Unpruned, each variant is its own prototype."""
        cohort, (first, last) = self._cohort, self._how.span(phenotype)
        lower, upper = self._positions.searchsorted([first, last + 1]).tolist()
        if not (present := ~np.isnan(values)).all():
            sites, dosages = self._sites[lower:upper], self._as_read(lower, upper).compress(present, axis=1)
            own = Region(_among(cohort, present), self._how, [phenotype], sites, dosages)
            lost = {variant[:2]: variant for variant in own.set_aside}
            for variant in self.set_aside:
                lost.pop(variant[:2], None)
            return replace(own.place(phenotype, values[present], prune=prune), lost=list(lost.values()))
        response = _normalize(values, cohort.samples, self._how.normalize)
        if not phenotype.chrom:
            raise InputError("The positions have no row for it.")
        if not cohort.chromosomes[phenotype.chrom]:
            raise InputError(f"The genotypes have no chromosome '{phenotype.chrom}'.")
        start, stop = self._usable.searchsorted([lower, upper]).tolist()
        if start == stop:
            raise InputError("Every variant in its window was set aside." if upper > lower else "Its window is empty.")
        rows, names = self._usable[start:stop], distinct_names(self._sites[lower:upper], phenotype.chrom)
        pruned = self._pruner.within(start, stop) if prune else (np.arange(stop - start), np.ones(stop - start))
        sites = [self._sites[row] for row in rows.tolist()]
        names = [names[row] for row in (rows - lower).tolist()]
        window = Window(names, sites, self._dosages[start:stop], self._frequencies[rows], self._missing[rows], *pruned)
        whitened = Whitened.of(response, cohort)
        locus = make_locus(phenotype, response, cohort, window, whitened)
        return Placed(locus, window, [], whitened, (lambda: self._tests, slice(start, stop)))

    @cached_property
    def _pruner(self) -> Pruner:
        reach = np.zeros(len(self._usable), dtype=np.int64)
        for start, stop in self._edges:
            reach[start:stop] = np.maximum(reach[start:stop], stop)
        return Pruner(self._dosages, reach, self._how.prune)

    @cached_property
    def _tests(self) -> WindowTests:
        return WindowTests(Panel(self._dosages, self._cohort.projection), self._edges)

    def _as_read(self, lower: int, upper: int) -> Dosages:
        """These rows before anything was imputed or set aside."""
        start, stop = self._usable.searchsorted([lower, upper])
        usable: Indices = self._usable[start:stop] - lower
        dosages = np.empty((upper - lower, self._dosages.shape[1]), dtype=np.float32)
        dosages[usable] = self._dosages[start:stop]
        dosages[np.delete(np.arange(upper - lower), usable)] = self._unusable[lower - start : upper - stop]
        dosages[np.unpackbits(self._absent[lower:upper], axis=1, count=dosages.shape[1]).view(bool)] = np.nan
        return dosages

    def _name(self, row: int, chromosome: str) -> str:
        """A name that tells this variant from the others at its position."""
        first, stop = self._positions.searchsorted([self._positions[row], self._positions[row] + 1])
        return distinct_names(self._sites[first:stop], chromosome)[row - first]


def _among(cohort: Cohort, present: Any) -> Cohort:
    """The cohort of the samples that have a phenotype."""
    kept, values = np.flatnonzero(present), np.ascontiguousarray(cohort.covariates[present])
    projection = Covariates.spanning(values, intercept=True) if 2 * len(kept) >= len(present) else None
    if projection is None or len(kept) - projection.rank <= FEWEST_RESIDUAL_DOF:
        gaps, first = counted(len(present) - len(kept), "missing value"), cohort.samples[present.argmin()]
        raise InputError(f"It has {gaps}, which leaves too few samples (first: {first}).")
    samples = [cohort.samples[i] for i in kept.tolist()]
    cohort = replace(cohort, samples=samples, places=cohort.places[kept], covariates=values, projection=projection)
    return replace(cohort, dependence=dependence_among(cohort.dependence, kept))


def _impute(dosages: Dosages, absent: Any, how: Preparation) -> tuple[Array, Any, dict[int, str]]:
    """Fill missing calls with the variant's mean. Returns frequencies, numbers missing, and why rows are unusable."""
    missing, size = absent.sum(axis=1), dosages.shape[1]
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
    if (bad := np.isinf(values)).any():
        raise InputError(f"It has {counted(int(bad.sum()), 'infinite value')} (first: {samples[bad.argmax()]}).")
    if np.ptp(values) <= CONSTANT * np.abs(values).max():
        raise InputError("It is constant.")
    if method == "none":
        return values.copy()
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return special.ndtri((np.cumsum(counts) - (counts - 1) / 2)[inverse] / (len(values) + 1))

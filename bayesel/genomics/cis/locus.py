"""One phenotype with the variants near it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.design import as_vector
from bayesel.data.encoding import Columns
from bayesel.data.regression import Regression, Source, build_design
from bayesel.data.response import Response
from bayesel.errors import counted
from bayesel.genomics.cis.whitening import Whitened
from bayesel.genomics.cohort import Cohort
from bayesel.genomics.formats.phenotypes import Phenotype
from bayesel.genomics.formats.source import Dosages, Site
from bayesel.selection.recipe import Recipe
from bayesel.selection.selection import Selection
from bayesel.streams import derive_seed, resolve_seed


class Window(NamedTuple):
    """An entry for each usable variant."""

    names: list[str]
    sites: list[Site]
    dosages: Dosages
    frequencies: Array
    missing: Indices
    #: The place of each variant's prototype, and their correlation.
    prototypes: Indices
    r: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Locus:
    """One phenotype with the variants in its window, from :func:`loci`.

    Attributes
    ----------
    name, chrom, start, end, strand
        The phenotype. Positions count from 1, and the strand is "+", "-" or ".".
    samples, response, covariates
        The sorted IDs, the normalised phenotype, and the covariates as numbers.
    dosages
        A row for each sample and a column for each usable variant, with missing calls imputed.
    variants
        A row for each of those columns: ``variant``, ``chrom``, ``pos``, ``effect_allele``, ``other_allele``,
        ``frequency`` (of the effect allele), ``missing`` (calls), ``distance`` (negative upstream), ``prototype``
        and ``r`` (with the prototype).

    Examples
    --------
    >>> locus = next(bs.genomics.loci(*bs.genomics.simulate("cohort")))
    >>> selection = locus.select(bs.ForwardStepwise(2), seed=1)
    >>> bs.Likelihood(selection).mle().estimate.shape
    (2,)
    """

    name: str
    chrom: str
    start: int
    end: int
    strand: str
    samples: list[str]
    response: Array
    covariates: Array
    dosages: Dosages
    _window: Window
    _cohort: Cohort
    _whitened: Whitened

    @cached_property
    def variants(self) -> pd.DataFrame:
        return self._table(np.arange(self.dosages.shape[1]))

    def select(self, query: Any = None, *, randomizer: Any = None, seed: int = 1, response: Any = None) -> Selection:
        """Select among the prototypes, adjusting for the covariates. The defaults repeat :func:`scan`'s selection.

        The noise comes from ``seed`` and the phenotype's name. ``response`` replaces the phenotype, as it is.
        """
        recipe = Recipe.of(query, randomizer, seed=derive_seed(resolve_seed(seed), "phenotype", self.name))
        size, rows = len(self.samples), self._whitened
        if response is not None:
            rows = Whitened.of(as_vector(response, "response", size, "sample"), self._cohort)
        names = [self._window.names[j] for j in self._prototypes.tolist()]
        columns = Columns(rows.variants(self.dosages.T[self._prototypes]).T, names)
        design, set_aside = build_design(columns, rows.projection, standardize=True)
        dof, source = size - rows.projection.rank, Source(phenotype=self.name)
        return recipe.select(Regression(design, rows.residual, Response(rows.response), set_aside, dof, source))

    def proxies(self, selection: Selection) -> pd.DataFrame:
        """The rows of ``variants`` that the selected prototypes stand for, their own included."""
        return self._table(np.flatnonzero(np.isin(self._window.prototypes, self._prototypes[selection.indices])))

    @cached_property
    def _prototypes(self) -> Indices:
        return np.unique(self._window.prototypes)

    def _table(self, rows: Indices) -> pd.DataFrame:
        window = self._window
        sites = [window.sites[row] for row in rows.tolist()]
        positions = np.array([site.pos for site in sites], dtype=np.int64)
        columns = {
            "variant": [window.names[row] for row in rows.tolist()],
            "chrom": [self.chrom] * len(rows),
            "pos": positions,
            "effect_allele": [site.effect_allele for site in sites],
            "other_allele": [site.other_allele for site in sites],
            "frequency": window.frequencies[rows],
            "missing": window.missing[rows],
            "distance": (positions - positions.clip(self.start, self.end)) * (-1 if self.strand == "-" else 1),
            "prototype": [window.names[row] for row in window.prototypes[rows].tolist()],
            "r": window.r[rows],
        }
        return pd.DataFrame(columns, index=rows)

    def __repr__(self) -> str:
        variants, prototypes = counted(self.dosages.shape[1], "variant"), counted(len(self._prototypes), "prototype")
        return f"Locus({self.name!r}, {counted(len(self.samples), 'sample')}, {variants}, {prototypes})"


def make_locus(phenotype: Phenotype, response: Array, cohort: Cohort, window: Window, whitened: Whitened) -> Locus:
    return Locus(
        **phenotype._asdict(),
        samples=cohort.samples,
        response=response,
        covariates=cohort.covariates,
        dosages=window.dosages.T,
        _window=window,
        _cohort=cohort,
        _whitened=whitened,
    )

"""The scan's data, a phenotype at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

from bayesel.errors import InputError, counted, warn
from bayesel.genomics.cis.locus import Locus
from bayesel.genomics.cis.region import Region
from bayesel.genomics.cis.windows import Preparation, batches
from bayesel.genomics.cohort import read_inputs


def loci(
    genotypes: Any,
    phenotypes: Any,
    covariates: Any = None,
    *,
    positions: Any = None,
    kinship: Any = None,
    clusters: Any = None,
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
    inputs = read_inputs(genotypes, phenotypes, covariates, samples, only, positions, kinship, clusters)
    for caution in inputs.cohort.cautions:
        warn(str(caution))

    def visit() -> Iterator[Locus]:
        skipped = []
        for batch in batches(inputs, how):
            region = Region.read(inputs.cohort, how, batch.phenotypes)
            for phenotype, values in zip(batch.phenotypes, batch.values, strict=True):
                try:
                    locus = region.place(phenotype, values).locus
                except InputError as reason:
                    skipped.append(f"'{phenotype.name}': {reason}")
                else:
                    yield locus
        if skipped:
            warn(f"Skipped {counted(len(skipped), 'phenotype')}. {' '.join(skipped[:3])}")

    return visit()

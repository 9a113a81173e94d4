"""A small simulated cohort, to try the scan on."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesel.data.tables import write_table
from bayesel.errors import check_count
from bayesel.extras import require
from bayesel.streams import resolve_seed, stream

_VARIANT_SPACING, _GENE_SPACING, _FLANK = 10_000, 200_000, 1_000_000
# The correlation between neighbouring variants of the normal process that is cut into alleles.
_LINKAGE = 0.98


class Files(NamedTuple):
    genotypes: Path
    phenotypes: Path
    covariates: Path


def simulate(folder: str | os.PathLike[str], *, samples: int = 200, genes: int = 6, seed: int = 1) -> Files:
    """Write a simulated cohort: the PLINK fileset ``genotypes``, ``expression.bed`` and ``covariates.tsv``.

    Genes take turns to have one, two and no causal variants, which ``truth.tsv`` lists with their effects.
    Returns the paths of the genotypes, phenotypes and covariates, in the order that :func:`scan` takes them.

    Examples
    --------
    >>> [path.name for path in bs.genomics.simulate("cohort")]
    ['genotypes.bed', 'expression.bed', 'covariates.tsv']
    """
    check_count("samples", samples, least=10)
    check_count("genes", genes)
    folder, rng = Path(folder), stream(resolve_seed(seed), "simulated cohort")
    folder.mkdir(parents=True, exist_ok=True)
    files = Files(folder / "genotypes.bed", folder / "expression.bed", folder / "covariates.tsv")
    ids, names = [f"S{i + 1:03}" for i in range(samples)], [f"gene{i + 1}" for i in range(genes)]
    starts = _FLANK + _GENE_SPACING * np.arange(genes)
    positions = np.arange(_VARIANT_SPACING, starts[-1] + _FLANK + 1, _VARIANT_SPACING)
    variants, dosages = [f"snp{j + 1}" for j in range(len(positions))], _dosages(rng, len(positions), samples)
    age, sex = rng.integers(20, 70, samples), rng.choice(["F", "M"], samples)
    expression = 0.02 * age + 0.5 * (sex == "M") + rng.standard_normal((genes, samples))
    truth = []
    for gene, start in enumerate(starts):
        for j in rng.choice(np.flatnonzero(np.abs(positions - start) < _FLANK / 2), (gene + 1) % 3, replace=False):
            effect = round(rng.choice([-1, 1]) * rng.uniform(0.4, 1.0), 2)
            expression[gene] += effect * dosages[j]
            truth.append((names[gene], variants[j], effect))
    effect_alleles, other_alleles = rng.choice(["A", "T"], len(positions)), rng.choice(["C", "G"], len(positions))
    fields = {"iid": ids, "sid": variants, "chromosome": ["1"] * len(positions), "bp_position": positions}
    require("bed_reader", "Writing PLINK 1 files").to_bed(
        files.genotypes, dosages.T, fields | {"allele_1": effect_alleles, "allele_2": other_alleles}, num_threads=1
    )
    leading = pd.DataFrame({"#chr": "chr1", "start": starts - 1, "end": starts, "gene": names})
    write_table(leading.join(pd.DataFrame(expression.round(4), columns=ids)), files.phenotypes)
    write_table(pd.DataFrame({"sample": ids, "age": age, "sex": sex}), files.covariates)
    write_table(pd.DataFrame(truth, columns=["phenotype", "variant", "effect"]), folder / "truth.tsv")
    return files


def _dosages(rng: np.random.Generator, variants: int, samples: int) -> np.ndarray:
    latent = rng.standard_normal((variants, 2, samples))
    for j in range(1, variants):
        latent[j] = _LINKAGE * latent[j - 1] + np.sqrt(1 - _LINKAGE**2) * latent[j]
    return (latent > rng.uniform(0.0, 0.9, (variants, 1, 1))).sum(axis=1).astype(np.int8)

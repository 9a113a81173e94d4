"""Do the scan's flat-prior intervals cover, on real genotypes with simulated expression?

As in section 6.2 of Panigrahi and Taylor, *Scalable methods for Bayesian selective inference*: draw 0 to 3 clusters
of a gene's window and one causal variant from each, which need not be the prototype. Each has the strength 10, 5 or
2.5 on a unit-norm column, with σ = 1. A replicate is one gene's window, and the target is the projection of the true
mean on the selected prototypes. Lengths and risks are in naive standard errors.

BAYESEL_TEST_DATA names the folder that holds data/geuvadis_chr22. Without it the genotypes are simulated too.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from simulation import Tally, options, projection

from bayesel import genomics

REAL = bool(os.environ.get("BAYESEL_TEST_DATA"))
SETTINGS = [(0, 0.0)] + [(count, strength) for strength in (10.0, 5.0, 2.5) for count in (1, 2, 3)]


def input_files(scratch):
    if not REAL:
        print("BAYESEL_TEST_DATA is not set, so the genotypes are simulated. docs/evidence.md has the real ones.")
        return genomics.simulate(scratch, genes=100)
    folder = Path(os.environ["BAYESEL_TEST_DATA"], "data", "geuvadis_chr22")
    names = "genotypes.chr22.bed", "genes.50percent.chr22.bed.gz", "genes.covariates.pc50.txt.gz"
    return [folder / name for name in names]


def residualizer(locus):
    basis = np.linalg.qr(np.column_stack([np.ones(len(locus.samples)), locus.covariates]))[0]
    return lambda values: values - basis @ (basis.T @ values)


def simulate_means(locus, rng):
    clusters, residual = list(locus.variants.groupby("prototype").indices.values()), residualizer(locus)
    for count, strength in SETTINGS:
        causal = [rng.choice(clusters[j]) for j in rng.choice(len(clusters), count, replace=False)]
        columns = locus.dosages[:, causal].astype(float)
        yield columns / np.linalg.norm(residual(columns), axis=0) @ (strength * rng.choice([-1, 1], count))


def main(given, scratch):
    rng, (genotypes, phenotypes, covariates) = np.random.default_rng(given.seed), input_files(scratch)
    genes = pd.read_csv(phenotypes, sep="\t", usecols=[3]).iloc[:, 0]
    genes = genes.sample(min(given.replicates, len(genes)), random_state=rng)
    means, rows = {}, []
    for locus in genomics.loci(genotypes, phenotypes, covariates, only=genes):
        for setting, mean in enumerate(simulate_means(locus, rng)):
            name = f"{locus.name}/{setting}"
            means[name] = mean
            rows.append([locus.chrom, locus.start - 1, locus.end, name, *(mean + rng.standard_normal(len(mean)))])
    simulated = pd.DataFrame(rows, columns=["chrom", "start", "end", "name", *locus.samples])
    result = genomics.scan(genotypes, simulated, covariates, out=scratch / "scan", normalize="none", workers=1)
    effects, tallies = dict(list(result.effects.groupby("phenotype"))), {"Selective": Tally(), "Naive": Tally()}
    for locus in genomics.loci(genotypes, phenotypes, covariates, only=genes):
        residual, names = residualizer(locus), pd.Index(locus.variants["variant"])
        for setting, (count, strength) in enumerate(SETTINGS):
            if (table := effects.get(name := f"{locus.name}/{setting}")) is None:
                continue
            columns = residual(locus.dosages[:, names.get_indexer(table["variant"])].astype(float))
            truth = projection(columns, slice(None), means[name])
            for kind, prefix, centre in (("Selective", "", "mean"), ("Naive", "naive_", "naive")):
                parts = truth, table[centre], table[f"{prefix}lower"], table[f"{prefix}upper"]
                for row in (f"{count} causal, strength {strength:g}", "all"):
                    tallies[kind].add(row, *(part / table["naive_se"] for part in parts))
    source = "real" if REAL else "simulated"
    print(f"{len(genes)} {source} windows; {result.phenotypes['warning'].notna().sum()} phenotypes with a warning")
    for kind, tally in tallies.items():
        print(f"\n{kind} 90% intervals\n{tally.table().sort_index().to_string(float_format='{:.2f}'.format)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(options(__doc__, replicates=500), Path(folder))

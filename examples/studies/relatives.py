"""A scan of siblings, with and without their kinship: coverage, and the false discovery rate.

Each of 50 couples has six children, who inherit a gene's 40 linked variants without recombination. Two genes in five
have one causal variant, and the rest of the genome explains 60% of the remaining variance. An interval's target is
the projection of the causal variant's effect on those selected, under the weights that its fit used.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import to_bed
from replication import ratio

import bayesel as bs

FAMILIES, CHILDREN, VARIANTS, HERITABILITY = 50, 6, 40, 0.6
IDS = [f"S{i:03}" for i in range(FAMILIES * CHILDREN)]
KINSHIP = pd.DataFrame((np.kron(np.eye(FAMILIES), np.ones((CHILDREN, CHILDREN))) + np.eye(len(IDS))) / 2, IDS, IDS)


def siblings(rng):
    latent = rng.standard_normal((FAMILIES, 2, 2, VARIANTS))
    for j in range(1, VARIANTS):
        latent[..., j] = 0.9 * latent[..., j - 1] + 0.19**0.5 * latent[..., j]
    inherited = rng.integers(2, size=(len(IDS), 2))
    haplotypes = (latent > rng.uniform(0, 1, VARIANTS))[np.arange(len(IDS))[:, None] // CHILDREN, [0, 1], inherited]
    return haplotypes.sum(axis=1).astype(np.int8)


def simulate(genes, folder, rng):
    dosages, starts = np.hstack([siblings(rng) for _ in range(genes)]), 1000 * np.arange(1, genes + 1)
    count, causes = dosages.shape[1], VARIANTS * np.arange(genes) + rng.integers(VARIANTS, size=genes)
    fields = {"iid": IDS, "sid": np.arange(count), "chromosome": ["1"] * count, "allele_1": ["A"] * count}
    fields |= {"allele_2": ["C"] * count, "bp_position": (starts[:, None] + np.arange(VARIANTS)).ravel()}
    to_bed(folder / "siblings.bed", dosages, fields, num_threads=1)
    means = dosages[:, causes] * (np.arange(genes) % 5 < 2) * rng.uniform(0.3, 0.9, genes)
    root = np.linalg.cholesky(HERITABILITY * KINSHIP + (1 - HERITABILITY) * np.eye(len(IDS)))
    leading = pd.DataFrame({"chr": "1", "start": starts - 1, "end": starts, "gene": range(genes)})
    return leading.join(pd.DataFrame((means + root @ rng.standard_normal(means.shape)).T, columns=IDS)), dosages, means


def judge(scan, dosages, means):
    tested = scan.phenotypes.set_index("phenotype")
    values, vectors = np.linalg.eigh(KINSHIP)
    covered = []
    for gene, rows in scan.effects.groupby("phenotype"):
        share = tested["shared_variance"][gene] if "shared_variance" in tested else 0
        columns = np.column_stack([dosages[:, rows["variant"].astype(int)], np.ones(len(IDS)), means[:, int(gene)]])
        columns = vectors.T @ columns / np.sqrt(share * values + 1 - share)[:, None]
        targets = np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0][:-1]
        covered.append(
            pd.DataFrame({"gene": gene, "covered": 100.0 * ((rows["lower"] < targets) & (targets < rows["upper"]))})
        )
    is_null = ~means[:, tested.index.astype(int)].any(axis=0)
    found, false = tested["egene"].sum(), tested["egene"][is_null].sum()
    return (
        "coverage {:.1f} ± {:.1f}; ".format(*ratio(pd.concat(covered), "covered", "one"))
        + f"{false} of {found} eGenes are false ({false / max(found, 1):.1%}); "
        + f"{np.mean(tested['p_value'][is_null] < 0.05):.1%} of {is_null.sum():,} null genes have p < 0.05"
    )


def main(folder):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--genes", type=int, default=1000)
    parser.add_argument("--quick", action="store_true", help="a few genes, to check that it runs")
    given = parser.parse_args()
    # Short chains are too few draws to report on one gene, but ample for averages over thousands. No page is needed.
    warnings.simplefilter("ignore", bs.BayeselWarning)
    bs.genomics.Scan.report = lambda *_: None
    expression, dosages, means = simulate(5 if given.quick else given.genes, folder, np.random.default_rng(1))
    options = {"window": 100, "normalize": "none", "draws": 250, "workers": 1, "progress": False}
    for name, kinship in {"Ignored": None, "Kinship": KINSHIP}.items():
        scan = bs.genomics.scan(folder / "siblings.bed", expression, kinship=kinship, out=folder / name, **options)
        print(f"{name}: {judge(scan, dosages, means)}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

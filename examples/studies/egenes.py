"""The scan's p-values on GEUVADIS: against plain permutations, against QTLtools, and with the samples shuffled.

A plain permutation shuffles a gene's normal scores, removes the covariates, and takes the window's largest
correlation. QTLtools is left out if it is not installed; it also gives the scan's time a yardstick.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesel as bs
from bayesel.genomics.cis.window_tests import q_values

NAMES = "genotypes.chr22.vcf.gz", "genes.50percent.chr22.bed.gz", "genes.covariates.pc50.txt.gz"
# Only the tests are wanted, so nothing need be selected.
TESTS_ONLY = {"penalty": 1e3, "workers": 1, "progress": False}


def permutation_p(locus, count, rng):
    basis = np.linalg.qr(np.column_stack([np.ones(len(locus.samples)), locus.covariates]))[0].astype(np.float32)

    def units(rows):
        rows = rows - (rows @ basis) @ basis.T
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    variants, y = (
        units(np.array(list({row.tobytes(): row for row in locus.dosages.T}.values()))),
        np.float32(locus.response),
    )
    observed, dof = float(np.abs(variants @ units(y[None])[0]).max()), len(y) - basis.shape[1] - 1
    if len(variants) * stats.beta.sf(observed**2, 0.5, dof / 2) < 1e-7:  # No permutation would come near.
        return 1 / (count + 1)
    shuffles = (units(rng.permuted(np.tile(y, (250, 1)), axis=1)) for _ in range(count // 250))
    return (1 + sum(np.sum(np.abs(rows @ variants.T).max(axis=1) >= observed) for rows in shuffles)) / (count + 1)


def compare(name, ours, theirs):
    found, expected = (set(p.index[q_values(p.to_numpy()) <= 0.05]) for p in (ours, theirs))
    middle = theirs.between(0.002, 0.2)
    low, median, high = (ours / theirs)[middle].quantile([0.05, 0.5, 0.95])
    print(f"{name}: {len(expected)} eGenes, of which the scan has {len(found & expected)}, among its {len(found)}.")
    print(f"  Where that p-value is 0.002 to 0.2, ours is {median:.2f} times it (90% from {low:.2f} to {high:.2f}).")


def cpu_seconds(*command):
    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = spent()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    return spent() - start


def against_qtltools(files, ours, scratch):
    flags = [f"--{role}={path}" for role, path in zip(["genotypes", "phenotypes", "covariates"], files, strict=True)]
    scan = cpu_seconds(sys.executable, "-m", "bayesel", "scan", *flags, "--workers=1", f"--out={scratch / 'timed'}")
    flags = [part for pair in zip(["--vcf", "--bed", "--cov"], files, strict=True) for part in pair]
    rival = cpu_seconds("QTLtools", "cis", *flags, "--permute", "1000", "--normal", "--out", scratch / "rival")
    compare("QTLtools", ours, pd.read_csv(scratch / "rival", sep=" ", header=None, index_col=0).iloc[:, -1].dropna())
    print(f"  It took {rival:.0f} CPU s, and the whole scan {scan:.0f}: {rival / scan:.1f} times as fast.")


def shuffled(files, seed, options, scratch):
    """Expression and covariates move together, away from their genotypes."""
    bed, covariates = pd.read_csv(files[1], sep="\t"), pd.read_csv(files[2], sep=" ", index_col=0)
    others = dict(zip(covariates, np.random.default_rng(seed).permutation(list(covariates)), strict=True))
    tables = (table.rename(columns=others) for table in (bed, covariates))
    return bs.genomics.scan(files[0], *tables, out=scratch / str(seed), seed=seed, **options).phenotypes


def main(scratch):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", default=os.environ.get("BAYESEL_TEST_DATA"), help="holds data/geuvadis_chr22")
    parser.add_argument("--no-qtltools", action="store_true", help="it takes minutes")
    parser.add_argument("--quick", action="store_true", help="a few genes, to check that it runs")
    given = parser.parse_args()
    if given.data is None:
        print("Skipped: set BAYESEL_TEST_DATA, or give --data. docs/evidence.md says how to get the data.")
        return
    bs.genomics.Scan.report = lambda *_: None
    files, rng = [Path(given.data, "data", "geuvadis_chr22", name) for name in NAMES], np.random.default_rng(0)
    some = {"only": pd.read_csv(files[1], sep="\t")["gene"][:4], "window": 100_000} if given.quick else {}
    ours = bs.genomics.scan(*files, out=scratch / "scan", **some, **TESTS_ONLY).phenotypes
    ours, count = ours.set_index("phenotype")["p_value"], 500 if given.quick else 10_000
    plain = {locus.name: permutation_p(locus, count, rng) for locus in bs.genomics.loci(*files, prune=1, **some)}
    compare(f"{count:,} permutations", ours, pd.Series(plain))
    null = pd.concat(shuffled(files, seed, some | TESTS_ONLY, scratch) for seed in range(1 if given.quick else 3))
    rates = ", ".join(f"{np.mean(null['p_value'] < level):.1%} under {level}" for level in (0.01, 0.05, 0.5))
    uniform = stats.kstest(null["p_value"], "uniform").pvalue
    print(f"Shuffled, {len(null):,} p-values: {rates}; Kolmogorov p {uniform:.2f}; {null['egene'].sum()} eGenes.")
    if shutil.which("QTLtools") and not (given.quick or given.no_qtltools):
        against_qtltools(files, ours, scratch)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

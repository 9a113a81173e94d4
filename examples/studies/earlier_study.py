"""Does an earlier study help? Split the GEUVADIS people in three: an earlier study, a current one, and a check.

Each row is a whole scan of the current third with ``prior="learn"``. Its joint effects are estimated again, by least
squares, in the check. Squared error is in the current third's naive standard errors, net of the check's variance, and
coverage is of the check's estimate by a normal 90% predictive interval.

Splits from 100 on were used to develop the prior, and are not among the defaults.
"""

import argparse
import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from replication import COVARIATES, least_squares, ratio, residual_space

import bayesel as bs

ALONE = "none"


def earlier_studies(scan, gtex, rng):
    pairs = pd.read_parquet(scan.folder / "nominal.parquet")
    genes = pairs["phenotype_id"].unique()
    # Labels pass to a neighbour, whose window has many of the same variants: those of a far gene would be ignored.
    blocks = np.array_split(genes, len(genes) // 4)
    neighbours = np.concatenate([np.roll(block, rng.choice([-1, 1])) for block in blocks])
    shuffled = pairs.assign(phenotype_id=pairs["phenotype_id"].map(dict(zip(genes, neighbours, strict=True))))
    studies = {ALONE: None, "full results": pairs, "leads only": scan.folder / "phenotypes.tsv", "shuffled": shuffled}
    return studies | ({"GTEx's leads": gtex} if gtex.is_file() else {})


def checked(effects, loci):
    """The check's estimates and standard errors, for the genes whose selected variants all vary there."""
    by_gene, parts = dict(list(effects.groupby("phenotype"))), []
    for locus in (locus for locus in loci if locus.name in by_gene):
        rows, (X, y) = by_gene[locus.name], residual_space(locus)
        columns = pd.Index(locus.variants["variant"]).get_indexer(rows["variant"])
        if columns.min() >= 0 and np.linalg.matrix_rank(X[:, columns], tol=1e-4) == len(columns):
            parts.append(pd.DataFrame(least_squares(X[:, columns], y).T, rows.index, ["again", "again_se"]))
    return pd.concat(parts)


def run_split(split, data, given, scratch):
    folder, rng = data / "geuvadis_chr22", np.random.default_rng(split)
    covariates = pd.read_csv(folder / "genes.covariates.pc50.txt.gz", sep=" ", index_col=0).T.iloc[:, :COVARIATES]
    files = folder / "genotypes.chr22", folder / "genes.50percent.chr22.bed.gz", covariates
    before, now, check = np.array_split(rng.permutation(list(covariates.index)), 3)
    where = {"window": given.window, "only": pd.read_csv(files[1], sep="\t", usecols=["gene"])["gene"][: given.genes]}
    options = where | {"seed": split, "draws": 100, "workers": 1, "progress": False}
    first = bs.genomics.scan(*files, samples=before, out=scratch / "before", nominal=True, penalty=1e3, **options)
    studies = earlier_studies(first, data / "gtex_v7_blood_egenes" / "Whole_Blood.v7.egenes.txt.gz", rng)
    errors = {}
    for name, study in list(studies.items())[: given.studies]:
        scan = bs.genomics.scan(*files, samples=now, out=scratch / name, prior="learn", earlier=study, **options)
        if name == ALONE:
            again = checked(scan.effects, bs.genomics.loci(*files, samples=check, prune=1, **where))
        rows = scan.effects.join(again, how="inner")
        gap, unit = rows["mean"] - rows["again"], rows["naive_se"]
        error = (gap**2 - rows["again_se"] ** 2) / unit**2
        alone = errors.setdefault(ALONE, error)
        covered = 100.0 * (gap.abs() < 1.645 * np.hypot(rows["sd"], rows["again_se"]))
        columns = {
            "error": error,
            "alone": alone,
            "length": (rows["upper"] - rows["lower"]) / unit,
            "coverage": covered,
        }
        print(f"Split {split}, {name}: {error.sum() / alone.sum():.2f} of the error, {covered.mean():.1f}%", flush=True)
        yield pd.DataFrame({"study": name, "gene": rows["phenotype"], **columns})


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", default=os.environ.get("BAYESEL_TEST_DATA"), help="holds data/geuvadis_chr22")
    parser.add_argument("--splits", type=int, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("--quick", action="store_true", help="a few genes of one split, to check that it runs")
    parser.set_defaults(window=250_000, genes=None, studies=None)
    given = parser.parse_args()
    if given.data is None:
        print("Skipped: set BAYESEL_TEST_DATA, or give --data. docs/evidence.md says how to get the data.")
        return
    if given.quick:
        given.splits, given.genes, given.window, given.studies = [100], 45, 50_000, 2
    # Short chains are too few draws to report on one gene, but ample for averages over thousands. No page is needed.
    warnings.simplefilter("ignore", bs.BayeselWarning)
    bs.genomics.Scan.report = lambda *_: None
    parts = []
    for split in given.splits:
        with tempfile.TemporaryDirectory() as scratch:
            parts += run_split(split, Path(given.data) / "data", given, Path(scratch))
    measures = {"error, of none": ("error", "alone"), "length": ("length", "one"), "coverage": ("coverage", "one")}
    studies = dict(list(pd.concat(parts).groupby("study", sort=False)))
    table = {
        name: {study: "{:.2f} ± {:.2f}".format(*ratio(rows, *columns)) for study, rows in studies.items()}
        for name, columns in measures.items()
    }
    print(f"\n{len(studies[ALONE]):,} effects\n{pd.DataFrame(table).to_string()}")


if __name__ == "__main__":
    main()

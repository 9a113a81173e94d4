"""Do the effect sizes replicate? Estimate on half of the GEUVADIS people, and check on the other half.

The selected variants' joint effects are estimated again, by least squares, in the people held out. Errors and
lengths are in the first half's naive standard errors, and squared error is net of the second half's sampling
variance. An effect is covered if the second half's estimate lies in the 90% predictive interval.

Split 0 was used to develop the learned prior, and is not among the defaults.
"""

import argparse
import os
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import susie
from scipy import linalg, special
from threadpoolctl import threadpool_limits

import bayesel as bs
from bayesel.genomics.cis.locus_priors import annotations

LEVEL = 0.9
DRAWS = 1000
# Three components of the genotypes and twenty of expression. Half of the people cannot spare all 53.
COVARIATES = 23
NAIVE, ANNOTATED = "naive", "learned, annotated"
# Prior weights for susieR: its default, and a fixed preference for variants near the gene.
SUSIE = {"susieR": np.ones_like, "susieR, by distance": lambda distance: 1 / (distance + 5000)}


class Gene(NamedTuple):
    name: str
    likelihood: bs.Likelihood
    annotations: pd.DataFrame
    #: Least squares in each half: the estimates, and their standard errors.
    first: np.ndarray
    second: np.ndarray
    #: For each of susieR's priors its problem's file, and the map from its coefficients to the targets.
    problems: dict
    loadings: np.ndarray


def residual_space(locus):
    """The dosages and the response in the dimensions that the intercept and covariates leave."""
    basis = linalg.null_space(np.column_stack([np.ones(len(locus.samples)), locus.covariates]).T)
    return basis.T @ locus.dosages, basis.T @ locus.response


def least_squares(X, y):
    inverse = np.linalg.pinv(X)
    variance = np.sum((y - X @ (inverse @ y)) ** 2) / (len(y) - X.shape[1])
    return np.array([inverse @ y, np.sqrt(variance) * np.linalg.norm(inverse, axis=1)])


def genes_of(split, folder, given, scratch):
    """Each gene that selected something in the first half. ``second`` is None if the other cannot check it."""
    files = folder / "genotypes.chr22", folder / "genes.50percent.chr22.bed.gz"
    covariates = pd.read_csv(folder / "genes.covariates.pc50.txt.gz", sep=" ", index_col=0).T.iloc[:, :COVARIATES]
    halves = np.array_split(np.random.default_rng(split).permutation(list(covariates.index)), 2)
    only = pd.read_csv(files[1], sep="\t", usecols=["gene"])["gene"][: given.genes]
    loci = (bs.genomics.loci(*files, covariates, window=given.window, samples=half, only=only) for half in halves)
    for locus, held_out in zip(*loci, strict=True):
        assert locus.name == held_out.name
        selection = locus.select(seed=split)
        if not selection.names:
            continue
        (X, y), (other_X, other_y) = residual_space(locus), residual_space(held_out)
        chosen, again = (pd.Index(one.variants["variant"]).get_indexer(selection.names) for one in (locus, held_out))
        checkable = again.min() >= 0 and np.linalg.matrix_rank(other_X[:, again], tol=1e-4) == len(again)
        problems, loadings = {}, None
        if checkable and given.susie:
            scaled, distance = X / np.sqrt(np.mean(X**2, axis=0)), locus.variants["distance"].abs().to_numpy(float)
            problems = {name: susie.prepare(scaled, y, SUSIE[name](distance), scratch) for name in given.susie}
            loadings = np.linalg.pinv(X[:, chosen]) @ scaled
        first, second = least_squares(X[:, chosen], y), least_squares(other_X[:, again], other_y) if checkable else None
        facts = annotations(locus.proxies(selection))
        yield Gene(locus.name, bs.Likelihood(selection), facts, first, second, problems, loadings)


def scored(gene, method, draws):
    """A row for each effect."""
    (naive, unit), (again, error) = gene.first, gene.second
    estimate, ends = draws.mean(axis=0), np.quantile(draws, [0.5 - LEVEL / 2, 0.5 + LEVEL / 2], axis=0)
    below = special.ndtr((again - draws) / error).mean(axis=0)
    columns = {
        "bias": gene.likelihood.selection.signs * (estimate - again) / unit,
        "error": ((estimate - again) ** 2 - error**2) / unit**2,
        "naive error": ((naive - again) ** 2 - error**2) / unit**2,
        "length": (ends[1] - ends[0]) / unit,
        "coverage": 100.0 * (np.abs(below - 0.5) < LEVEL / 2),
    }
    return pd.DataFrame({"method": method, "gene": gene.name, "effect": range(len(naive)), **columns})


def run_split(split, folder, given, scratch):
    genes = list(genes_of(split, folder, given, scratch))
    likelihoods = [gene.likelihood for gene in genes]
    plain = bs.priors.learn(likelihoods)
    annotated = bs.priors.learn(likelihoods, annotations=[gene.annotations for gene in genes])
    checkable = [gene for gene in genes if gene.second is not None]
    print(f"Split {split}: {annotated}; {len(genes) - len(checkable)} genes cannot be checked.", flush=True)
    if given.susie:
        susie.fit([path for gene in checkable for path in gene.problems.values()])
    rng, normal = np.random.default_rng(split), special.ndtri((np.arange(DRAWS)[:, None] + 0.5) / DRAWS)
    for gene in checkable:
        yield scored(gene, NAIVE, gene.first[0] + gene.first[1] * normal)
        priors = {"flat": None, "learned": plain, ANNOTATED: annotated.given(gene.annotations)}
        for method, prior in priors.items():
            drawn = bs.Posterior(gene.likelihood, prior=prior).sample(draws=DRAWS, chains=1, progress=False)
            yield scored(gene, method, drawn.posterior["beta"].to_numpy()[0])
        for method, path in gene.problems.items():
            yield scored(gene, method, susie.draws(path, gene.loadings, DRAWS, rng))


def ratio(rows, top, bottom):
    """A ratio of sums, with a standard error that takes each gene, over all splits, as one observation."""
    sums = rows.assign(one=1.0).groupby("gene")[[top, bottom]].sum()
    value = sums[top].sum() / sums[bottom].sum()
    return value, np.linalg.norm(sums[top] - value * sums[bottom]) / sums[bottom].sum()


def report(rows):
    measures = {
        "bias": ("bias", "one", 2),
        "squared error": ("error", "one", 2),
        "of naive": ("error", "naive error", 3),
        "length": ("length", "one", 2),
        "coverage": ("coverage", "one", 1),
    }
    methods = dict(list(rows.groupby("method", sort=False)))
    table = {
        name: {method: "{:.{d}f} ± {:.{d}f}".format(*ratio(part, top, bottom), d=d) for method, part in methods.items()}
        for name, (top, bottom, d) in measures.items()
    }
    print(f"\n{len(methods[NAIVE]):,} effects\n{pd.DataFrame(table).to_string()}\n")
    splits = rows.groupby(["method", "split"], sort=False)[["error", "naive error", "coverage"]].mean()
    by_split = pd.DataFrame({"of naive": splits["error"] / splits["naive error"], "coverage": splits["coverage"]})
    print(by_split.unstack(sort=False).round(3).to_string())
    for rival in (name for name in SUSIE if name in methods):
        gap = methods[ANNOTATED].assign(
            error=methods[ANNOTATED]["error"].to_numpy() - methods[rival]["error"].to_numpy()
        )
        print(
            "Squared error of naive, {} less {}: {:.3f} ± {:.3f}".format(
                ANNOTATED, rival, *ratio(gap, "error", "naive error")
            )
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", default=os.environ.get("BAYESEL_TEST_DATA"), help="holds data/geuvadis_chr22")
    parser.add_argument("--splits", type=int, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("--window", type=int, default=250_000, help="bases on each side")
    parser.add_argument("--genes", type=int, help="only the first so many")
    parser.add_argument("--susie", nargs="*", choices=SUSIE, default=list(SUSIE), help="give no value to skip it")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep susieR's fits, the slow part")
    parser.add_argument("--quick", action="store_true", help="a few genes of one split, to check that it runs")
    given = parser.parse_args()
    if given.data is None:
        print("Skipped: set BAYESEL_TEST_DATA, or give --data. docs/evidence.md says how to get the data.")
        return
    if given.quick:
        given.splits, given.genes, given.window, given.susie = [0], 60, 100_000, []
    if given.susie and not susie.available():
        print("susieR is not installed, so it is left out.")
        given.susie = []
    threadpool_limits(1)
    # One short chain a gene is too few draws to report on that gene, but ample for averages over thousands.
    warnings.simplefilter("ignore", bs.BayeselWarning)
    with tempfile.TemporaryDirectory() as temporary:
        scratch, folder = given.cache or Path(temporary), Path(given.data) / "data" / "geuvadis_chr22"
        scratch.mkdir(parents=True, exist_ok=True)
        parts = [pd.concat(run_split(split, folder, given, scratch)).assign(split=split) for split in given.splits]
    report(pd.concat(parts))


if __name__ == "__main__":
    main()

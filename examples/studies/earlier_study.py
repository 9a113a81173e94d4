"""Does an earlier study help? Split the GEUVADIS people in three: an earlier study, a current one, and a check.

The current third is analysed as by ``scan(prior="learn", earlier=...)``, but its selections are made once for all the
studies. Their joint effects are estimated again, by least squares, in the check. Squared error is in the current
third's naive standard errors, net of the check's variance, and coverage is of the check's estimate by the 90%
predictive interval.

Splits from 100 on were used to develop the prior, and are not among the defaults.
"""

import argparse
import os
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from replication import COVARIATES, least_squares, ratio
from scipy import special

import bayesel as bs
from bayesel.genomics.cis.earlier_rows import EarlierRows, unpack
from bayesel.genomics.cis.implied_effects import implied_effects
from bayesel.genomics.cis.locus_priors import annotations
from bayesel.genomics.cis.nominal import pairs_of
from bayesel.genomics.cis.region import Region
from bayesel.genomics.cis.windows import Preparation, batches
from bayesel.genomics.cohort import read_inputs
from bayesel.posterior.sampling import Options
from bayesel.priors.annotations import facts_of
from bayesel.priors.base import Context
from bayesel.priors.evidence import Evidence
from bayesel.priors.learning import learn_from

ALONE, DRAWS = "none", 400


class Gene(NamedTuple):
    likelihood: bs.Likelihood
    #: For each study, the annotations and the evidence.
    facts: dict
    evidence: dict


def placed_genes(files, samples, given, *, prune):
    inputs = read_inputs(*files, samples, pd.read_csv(files[1], sep="\t", usecols=["gene"])["gene"][: given.genes])
    how = Preparation(window=given.window, normalize="rank", prune=0.8, max_missing=0.1, min_maf=0)
    for batch in batches(inputs, how):
        region = Region.read(inputs.cohort, how, batch.phenotypes)
        for phenotype, values in zip(batch.phenotypes, batch.values, strict=True):
            yield batch._replace(phenotypes=[phenotype]), region.place(phenotype, values, prune=prune)


def earlier_studies(genes, gtex, rng):
    pairs = pd.concat([pairs_of(placed).to_pandas() for _, placed in genes], ignore_index=True)
    names = list(pairs["phenotype_id"].unique())
    leads = pairs.loc[pairs.groupby("phenotype_id")["pval_nominal"].idxmin()]
    # Labels pass to a neighbour, whose window has many of the same variants: those of a far gene would be ignored.
    blocks = np.array_split(names, len(names) // 4)
    neighbours = np.concatenate([np.roll(block, rng.choice([-1, 1])) for block in blocks])
    shuffled = pairs.assign(phenotype_id=pairs["phenotype_id"].map(dict(zip(names, neighbours, strict=True))))
    studies = {"full results": pairs, "leads only": leads, "shuffled": shuffled}
    studies |= {"GTEx's leads": gtex} if gtex.is_file() else {}
    return {name: EarlierRows(study, names) for name, study in studies.items()}


def analysed(batch, placed, selection, studies):
    likelihood, variants = bs.Likelihood(selection), placed.locus.proxies(selection)
    facts = {ALONE: annotations(variants)}
    for name, study in studies.items():
        rows = unpack(study.added_to(batch).earlier[placed.locus.name])
        facts[name] = facts[ALONE].join(implied_effects(rows, study.facts.form, placed, selection).facts)
    found, context = Evidence.of(likelihood, None), Context.of(likelihood)
    evidence = {name: found._replace(facts=facts_of(context, selection.names, facts[name])) for name in facts}
    return Gene(likelihood, facts, evidence)


def checked(placed, names):
    """Least squares in the check, if the selected variants all vary there."""
    columns, rows = pd.Index(placed.window.names).get_indexer(names), placed.whitened
    X = rows.projection.remove(placed.window.dosages[columns].T.astype(np.float64))
    if columns.min() < 0 or np.linalg.matrix_rank(X, tol=1e-4) < len(names):
        return None
    dof = len(X) - len(names)
    return least_squares(X, rows.residual) * [[1], [np.sqrt(dof / (dof - rows.projection.rank))]]


def run_split(split, data, given):
    folder, rng = data / "geuvadis_chr22", np.random.default_rng(split)
    covariates = pd.read_csv(folder / "genes.covariates.pc50.txt.gz", sep=" ", index_col=0).T.iloc[:, :COVARIATES]
    files = folder / "genotypes.chr22", folder / "genes.50percent.chr22.bed.gz", covariates
    thirds = np.array_split(rng.permutation(list(covariates.index)), 3)
    before, now, check = (placed_genes(files, third, given, prune=i == 1) for i, third in enumerate(thirds))
    studies = earlier_studies(before, data / "gtex_v7_blood_egenes" / "Whole_Blood.v7.egenes.txt.gz", rng)
    genes, again = {}, {}
    for (batch, placed), (_, other) in zip(now, check, strict=True):
        if (selection := placed.locus.select(seed=split)).names:
            genes[placed.locus.name] = analysed(batch, placed, selection, studies)
            again[placed.locus.name] = checked(other, selection.names)
    errors = {}
    for name in [ALONE, *studies]:
        prior = learn_from(gene.evidence[name] for gene in genes.values())
        checkable = ((label, gene) for label, gene in genes.items() if again[label] is not None)
        parts = [scored(label, gene, prior.given(gene.facts[name]), *again[label]) for label, gene in checkable]
        rows = pd.DataFrame([row for part in parts for row in part], columns=["gene", "error", "length", "coverage"])
        rows = rows.assign(study=name, alone=errors.setdefault(ALONE, rows["error"]))
        share = rows["error"].sum() / rows["alone"].sum()
        print(f"Split {split}, {name}: {share:.2f} of the error, coverage {rows['coverage'].mean():.1f}", flush=True)
        yield rows


def scored(label, gene, prior, again, error):
    options = Options(DRAWS, 1, "hmc", gene.likelihood.selection.seed, threads=1, progress=False)
    draws, target = bs.Posterior(gene.likelihood, prior=prior).draw(options).beta[0], gene.likelihood.target
    unit, ends = target.naive_sigma * target.unit_errors, np.quantile(draws, [0.05, 0.95], axis=0)
    covered = 100.0 * (np.abs(special.ndtr((again - draws) / error).mean(axis=0) - 0.5) < 0.45)
    squares = ((draws.mean(axis=0) - again) ** 2 - error**2) / unit**2
    return [(label, *row) for row in zip(squares, (ends[1] - ends[0]) / unit, covered, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", default=os.environ.get("BAYESEL_TEST_DATA"), help="holds data/geuvadis_chr22")
    parser.add_argument("--splits", type=int, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("--quick", action="store_true", help="a few genes of one split, to check that it runs")
    parser.set_defaults(window=250_000, genes=None)
    given = parser.parse_args()
    if given.data is None:
        print("Skipped: set BAYESEL_TEST_DATA, or give --data. docs/evidence.md says how to get the data.")
        return
    if given.quick:
        given.splits, given.genes, given.window = [100], 45, 50_000
    warnings.simplefilter("ignore", bs.BayeselWarning)
    parts = [rows for split in given.splits for rows in run_split(split, Path(given.data) / "data", given)]
    measures = {"error, of none": ("error", "alone"), "length": ("length", "one"), "coverage": ("coverage", "one")}
    studies = dict(list(pd.concat(parts).groupby("study", sort=False)))
    table = {
        name: {study: "{:.2f} ± {:.2f}".format(*ratio(rows, *columns)) for study, rows in studies.items()}
        for name, columns in measures.items()
    }
    print(f"\n{len(studies[ALONE]):,} effects\n{pd.DataFrame(table).to_string()}")


if __name__ == "__main__":
    main()

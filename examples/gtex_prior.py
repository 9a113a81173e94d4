"""GEUVADIS eQTL effects under a prior from GTEx's lead variants in whole blood.

GTEx lists each gene's best variant only, so its slopes carry the winner's curse. The threshold allows for that.
Both studies report effects on a rank-normalised phenotype, on GRCh37 and its forward strand.
"""

import argparse
import os
import sys
from pathlib import Path

import pandas as pd

import bayesel as bs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--data", default=os.environ.get("BAYESEL_TEST_DATA"), help="the folder that holds data/")
parser.add_argument("--heterogeneity", type=float, default=0.4, help="blood and cell lines differ a good deal")
parser.add_argument("--quick", action="store_true", help="a few genes, to check that the script runs")
given = parser.parse_args()
if given.data is None:
    print("Skipped: set BAYESEL_TEST_DATA, or give --data. docs/evidence.md says how to get the data.")
    sys.exit()

data = Path(given.data) / "data"
files = [data / "geuvadis_chr22" / name for name in ("genotypes.chr22", "genes.50percent.chr22.bed.gz")]
covariates = data / "geuvadis_chr22" / "genes.covariates.pc50.txt.gz"
leads = data / "gtex_v7_blood_egenes" / "Whole_Blood.v7.egenes.txt.gz"
gtex = bs.priors.EarlierStudy(
    leads, heterogeneity=given.heterogeneity, threshold="pval_nominal_threshold", same_strand=True
)
genes = pd.read_csv(files[1], sep="\t", usecols=["gene"])["gene"][: 25 if given.quick else None]

notes, rows = [], []
for locus in bs.genomics.loci(*files, covariates, window=250_000, only=genes):
    selection = locus.select(seed=1)
    prior = gtex.given(locus.proxies(selection), phenotype=locus.name)
    notes += prior.notes.values()
    informed = [name for name, note in prior.notes.items() if note.startswith(("same", "swapped"))]
    if informed:
        likelihood, columns = bs.Likelihood(selection), {}
        for label, choice in {"flat": None, "GTEx": prior}.items():
            beta = bs.Posterior(likelihood, prior=choice).sample().posterior["beta"].sel(variable=informed)
            columns |= {f"{label} mean": beta.mean(["chain", "draw"]), f"{label} sd": beta.std(["chain", "draw"])}
        rows.append(pd.DataFrame({"gene": locus.name, "variant": informed, **columns}))

print(pd.Series(notes, name="GTEx's row").str.replace(r" \(through .*", ", by proxy", regex=True).value_counts())
if rows:
    table = pd.concat(rows, ignore_index=True)
    print(table.head(15).round(2).to_string(index=False))
    ratio, shift = table["GTEx sd"] / table["flat sd"], (table["GTEx mean"] - table["flat mean"]) / table["flat sd"]
    print(f"\nFor the {len(table)} effects that GTEx informs, the posterior sd is a median {ratio.median():.2f} of the")
    print(f"flat prior's, and the mean moves by a median {shift.abs().median():.2f} of that sd.")

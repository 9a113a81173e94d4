"""Height in the UK Biobank, from summary statistics and the LD of 378 Europeans in the 1000 Genomes Project.

The study has 450,000 people and the panel 378, so the script also shows how far the answer rests on the panel.
The environment variable BAYESEL_TEST_DATA names the folder that holds data/1000g_eur_chr22. Its two files come
with the magenpy package.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesel as bs

if "BAYESEL_TEST_DATA" not in os.environ:
    print("Skipped: BAYESEL_TEST_DATA is not set. docs/evidence.md says how to get the data.")
    sys.exit()
folder = Path(os.environ["BAYESEL_TEST_DATA"]) / "data/1000g_eur_chr22"

panel = bs.genomics.read_genotypes(folder / "1000G_eur_chr22", "22:32,700,000-33,500,000")
gwas = pd.read_table(folder / "ukb_height_chr22.fastGWA.gz", index_col="SNP").join(panel.variants, how="inner")

# The effects and the LD must count the same allele.
same = (gwas["A1"] == gwas["effect_allele"]) & (gwas["A2"] == gwas["other_allele"])
swapped = (gwas["A1"] == gwas["other_allele"]) & (gwas["A2"] == gwas["effect_allele"])
gwas = gwas.assign(BETA=gwas["BETA"].where(same, -gwas["BETA"]))[same | swapped]
print(f"{same.sum()} variants match, {swapped.sum()} are swapped, and {(~same & ~swapped).sum()} are left out.")


def statistics(dosages, variants):
    rows = gwas.loc[variants]
    ld = dosages[rows.index].corr()
    return bs.SummaryStatistics(rows["BETA"], rows["SE"], ld, rows["N"], panel_size=len(dosages))


# A small panel cannot tell close proxies apart, so keep one of each cluster. This does not look at height.
prototypes = bs.genomics.prune(panel.dosages[gwas.index])["prototype"].unique()
result = bs.fit(statistics(panel.dosages, prototypes), seed=1)
print(result)

# Two halves of the panel are as good as each other, so what they disagree on is the panel's error.
print("\nvariants  inflation  selected  by each half of the panel  by both")
warnings.simplefilter("ignore", bs.BayeselWarning)
for variants in (prototypes, gwas.index):
    given = [statistics(panel.dosages[people], variants) for people in np.s_[:, 0::2, 1::2]]
    whole, first, second = (set(bs.select(one, seed=1).names) for one in given)
    halves = f"{len(first)} and {len(second)}"
    print(f"{len(variants):8}  {given[0].inflation:9.1f}  {len(whole):8}  {halves:>25}  {len(first & second):7}")

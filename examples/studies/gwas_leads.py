"""``bs.genomics.gwas`` on studies simulated from real genotypes, and on two halves of the UK Biobank.

The 358 GEUVADIS people are the population. A study's genome is made of 250 kb blocks of their chromosome 22, each on
a chromosome of its own, with ``z ~ N(Rλ, R)``. The panel is 378 further draws from the population. The truth is each
lead's marginal effect, and errors are in standard errors. ``--replicates`` is the number of leads in a row.
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed, to_bed
from simulation import Tally, options

import bayesel as bs

# Causal variants in a block, the scale of their effects and its degrees of freedom, and the blocks that give one hit.
TRAITS = {
    "sparse": (0.1, 6.0, 100, 27),
    "heavy-tailed": (0.3, 2.5, 3, 24),
    "polygenic": (3, 1.5, 10, 13),
    "infinitesimal": (30, 0.8, 100, 9),
}


def read_blocks(folder):
    with open_bed(folder / "geuvadis_chr22/genotypes.chr22.bed") as bed:
        dosages, positions = bed.read(dtype="float32"), bed.bp_position
    kept = dosages.std(axis=0) > 0.2
    cuts = np.flatnonzero(np.diff(positions[kept] // 250_000)) + 1
    return [block for block in np.split(dosages[:, kept], cuts, axis=1) if block.shape[1] > 30]


def simulate(rng, blocks, count, effects, path):
    """A study's table, and at ``path`` a panel of the variants that could be hits."""
    parts, panel, people = [], [], rng.integers(len(blocks[0][0]), size=378)
    for k, (X, sds, dosages) in enumerate(blocks[j] for j in rng.integers(len(blocks), size=count)):
        signal = X @ effects(sds).astype(np.float32)
        mean, z = np.stack([signal, signal + rng.standard_normal(len(X), np.float32)]) @ X
        parts.append(
            np.stack([np.full(len(z), k + 1), 1 + np.arange(len(z)), z / sds, 1 / sds, mean / sds, np.abs(z) > 5.4])
        )
        panel.append(dosages[:, np.abs(z) > 5.4][people])
    study = pd.DataFrame(np.hstack(parts).T, columns=["chrom", "pos", "beta", "se", "truth", "listed"])
    study = study.astype({"chrom": int, "pos": int}).assign(effect_allele="A", other_allele="G")
    sites = study[study["listed"] > 0]
    if sites.empty:
        return None
    fields = {"chromosome": sites["chrom"].astype(str), "bp_position": sites["pos"], "sid": ["."] * len(sites)}
    to_bed(path, np.hstack(panel), fields | {"allele_1": ["A"] * len(sites), "allele_2": ["G"] * len(sites)})
    return study


def record(tally, labels, study, panel):
    for method, genotypes in (("distance", None), ("panel", panel)):
        hits = (
            bs.genomics.gwas(study, genotypes)
            .hits.astype({"chrom": int})
            .merge(study.drop(columns="se"), on=["chrom", "pos"])
        )
        scaled = hits[["truth", "mean", "lower", "upper", "naive"]].div(hits["se"], axis=0)
        tally.add((*labels, method), *(scaled[name] for name in ("truth", "mean", "lower", "upper")))
    tally.add((*labels, "naive"), scaled["truth"], scaled["naive"], scaled["naive"] - 1.645, scaled["naive"] + 1.645)
    return hits


def architectures(rng, blocks, leads, sizes, panel):
    tally = Tally()
    for name, (causes, scale, dof, per_hit) in TRAITS.items():

        def effects(sds, causes=causes, scale=scale, dof=dof):
            causal = rng.random(len(sds)) < causes / len(sds)
            return causal * scale * rng.standard_t(dof, len(sds)) * (sds / 0.55) ** 0.6

        for size in sizes if causes > 1 else sizes[:2]:
            while tally.intervals((name, size, "distance")) < (leads if size > 3 else leads / 2):
                if (study := simulate(rng, blocks, size * per_hit, effects, panel)) is not None:
                    record(tally, (name, size), study, panel)
        print(tally.table().loc[[name]].round(2).to_string(), flush=True)


def strong_signals(rng, blocks, leads, panel):
    """One cause in each of 20 blocks, among 60 with none. Its size varies by a third about z."""
    tally, extra = Tally(), {}
    for z in (6, 12, 20, 30):

        def effects(sds, z=z):
            return (np.arange(len(sds)) == rng.integers(4 * len(sds))) * z * rng.uniform(2 / 3, 4 / 3)

        found = []
        while tally.intervals((z, "distance")) < leads:
            if (study := simulate(rng, blocks, 80, effects, panel)) is not None:
                found += list(record(tally, (z,), study, panel)["chrom"].duplicated())
        extra[z] = f"{np.mean(found):.1%}"
    print(tally, f"\nSignals beyond the first, which are all false: {extra}")


def biobank(path):
    """Squared error against the other half, net of that half's variance, as a share of the naive estimate's."""
    first = pd.read_table(path).drop(columns="p")
    second = first.assign(beta=first["beta_rep"], se=first["se_rep"])
    for threshold in (5e-8, 5e-4):
        for prior in ("flat", "hits", "learn"):
            hits = bs.genomics.gwas(first, threshold=threshold, prior=prior, replication=second).hits
            corrected, naive = (
                (((hits[name] - hits["replication_beta"]) ** 2 - hits["replication_se"] ** 2) / hits["se"] ** 2).mean()
                for name in ("mean", "naive")
            )
            inside = hits["replication_quantile"].between(0.05, 0.95).mean()
            print(
                f"p < {threshold:g}, {len(hits)} hits, prior {prior:5}: error {corrected / naive:.3f}, predictive "
                f"coverage {inside:.1%}, {hits['replicated'].sum()} replicated of "
                f"{hits['replication_expected'].sum():.1f} expected"
            )


if __name__ == "__main__":
    given = options(__doc__, replicates=600)
    if "BAYESEL_TEST_DATA" not in os.environ:
        print("Skipped: BAYESEL_TEST_DATA is not set. docs/evidence.md says how to get the data.")
        sys.exit()
    warnings.simplefilter("ignore", bs.BayeselWarning)
    data, rng = Path(os.environ["BAYESEL_TEST_DATA"]) / "data", np.random.default_rng(given.seed)
    if (halves := data / "gwas_pairs/bmi_ukb_halves.tsv").exists() and not given.quick:
        biobank(halves)
    blocks = [
        ((block - block.mean(axis=0)) / (block.std(axis=0) * len(block) ** 0.5), block.std(axis=0), block)
        for block in read_blocks(data)
    ]
    with tempfile.TemporaryDirectory() as folder:
        architectures(rng, blocks, given.replicates, [3] if given.quick else [3, 30, 1000], Path(folder) / "panel.bed")
        if not given.quick:
            strong_signals(rng, blocks, given.replicates * 2 / 3, Path(folder) / "panel.bed")

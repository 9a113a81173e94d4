"""Coverage of 90% intervals for the edges of a selected graph, most of whose true edges are weak.

Samples are drawn from a known population, and the truth is the selected graph refitted to that population. An entry is
weak if that truth is within 3 standard errors of zero. Wage is used if data/classic is under BAYESEL_TEST_DATA.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from graph_ladder import draw_ladder
from scipy import stats
from simulation import Tally, options

import bayesel as bs
from bayesel.graphical.fitting.graph_table import prepare
from bayesel.graphical.intervals.free_entries import free_entries
from bayesel.graphical.intervals.refit import unpenalized
from bayesel.graphical.model.support import Estimate


def covariance_root(rng, p, strengths):
    """Of a ring with chords, whose partial correlations have these sizes and random signs."""
    ends = np.r_[np.c_[np.arange(p), np.roll(np.arange(p), 1)], rng.permutation(p).reshape(-1, 2)].T
    links = np.zeros((p, p))
    links[ends.min(axis=0), ends.max(axis=0)] = rng.choice(strengths, ends.shape[1]) * rng.choice(
        [-1, 1], ends.shape[1]
    )
    return np.linalg.cholesky(np.linalg.inv(np.eye(p) - links - links.T)).T


def normal(rng, p, strengths, n):
    """A few rows with exactly the population's moments, and a function that draws a sample."""
    root = covariance_root(rng, p, strengths)
    return np.sqrt(p) * np.r_[root, -root], lambda: rng.standard_normal((n, p)) @ root


def finite(rng, population, n):
    return population, lambda: population.iloc[rng.integers(len(population), size=n)]


def cut_up(rng, p, strengths, size):
    """Normal variables, of which two thirds are cut into 2, 3 or 4 levels. No pairwise model holds exactly."""
    frame = pd.DataFrame(rng.standard_normal((size, p)) @ covariance_root(rng, p, strengths))
    return frame.apply(lambda x: pd.qcut(x, k, list("abcd"[:k])) if (k := [0, 2, 3, 0, 4, 2][x.name % 6]) else x)


def with_counts(rng, p, strengths, size):
    """Normal variables, of which every other one is turned into a Poisson count with mean 3."""
    frame = pd.DataFrame(rng.standard_normal((size, p)) @ covariance_root(rng, p, strengths))
    counts = frame.iloc[:, ::2].apply(lambda x: stats.poisson.ppf(x.rank() / (size + 1), 3))
    return frame.iloc[:, 1::2].join(counts.add_prefix("count"))


def truth(population, edges):
    layout = population.layout
    ends = np.sort(edges[["source", "target"]].map(layout.index.get).to_numpy(), axis=1)
    start = Estimate.independent(layout, symmetric=True).widened(ends @ [len(layout.widths), 1])
    values = unpenalized(population, start)[0][start.support.in_edges]
    return free_entries(population, start.support, edges).matrix @ values


def settings(rng, size):
    yield "mixed, 18 variables, 600 rows", finite(rng, cut_up(rng, 18, [0.1, 0.15], size), 600)
    yield "normal, 30 variables, 400 rows", normal(rng, 30, [0.06, 0.12], 400)
    if given.quick:
        return
    yield "normal with strong edges too", normal(rng, 30, [0.06, 0.12, 0.35], 400)
    yield "normal, 200 variables, 500 rows", normal(rng, 200, [0.12, 0.18, 0.24], 500)
    yield "ladder, 20 variables, 500 rows", finite(rng, draw_ladder(rng, size, strengths=(0.1, 0.1, 0.1)), 500)
    yield "counts, 20 variables, 500 rows", finite(rng, with_counts(rng, 20, [0.08, 0.14], size), 500)
    if "BAYESEL_TEST_DATA" in os.environ:
        wage = pd.read_csv(Path(os.environ["BAYESEL_TEST_DATA"], "data/classic/Wage.csv"))
        yield "Wage, 1,500 rows", finite(rng, wage.drop(columns=["region", "wage"]), 1500)


given = options(__doc__, replicates=200)
warnings.simplefilter("ignore", bs.BayeselWarning)  # Of short chains, and of the few rows that are tallied apart.
for name, (population, sample) in settings(np.random.default_rng(given.seed), 2000 if given.quick else 20_000):
    counts = pd.DataFrame(population).filter(like="count").columns
    tally, population = Tally(), prepare(population, counts=counts)
    # A large graph gives as many intervals from fewer samples.
    for seed in range(given.replicates // (1 + len(population.layout.nodes) // 50)):
        result = bs.graphical.infer(sample(), counts=counts, draws=500, chains=2, seed=seed, progress=False)
        if (table := result.summary()).empty:
            continue
        table["truth"] = truth(population, result.edges)
        clear, weak = table["caution"] == "", table["truth"].abs() < 3 * table["naive_se"]
        for part, rows in {"all": table[clear], "weak": table[clear & weak], "few rows": table[~clear]}.items():
            for method, prefix in {"mean": "", "mle": "mle_", "naive": "naive_"}.items() if len(rows) else ():
                tally.add((part, method), *rows[["truth", method, f"{prefix}lower", f"{prefix}upper"]].T.to_numpy())
    print(f"\n{name}\n{tally.table().iloc[:, :5].to_string(float_format='{:.2f}'.format)}", flush=True)

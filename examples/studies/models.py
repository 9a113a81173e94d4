"""Coverage of 90% intervals after carving, for GLMs, under random designs, with outside LD, and in the file drawer.

The LD study needs BAYESEL_TEST_DATA, the folder that holds data/1000g_eur_chr22, and the genomics extra.
STUDIES=carving,glm runs only those.
"""

import os
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats
from simulation import Tally, design, options, projection

import bayesel as bs


def record(tally, row, truth, table, methods=("posterior", "MLE", "naive")):
    columns = {"posterior": ("mean", ""), "MLE": ("mle", "mle_"), "naive": ("naive", "naive_")}
    for method in methods:
        centre, prefix = columns[method]
        tally.add((*row, method), truth, table[centre], table[f"{prefix}lower"], table[f"{prefix}upper"])


def fit(rng, X, y, query=None, **settings):
    return bs.fit(X, y, query, draws=600, chains=1, threads=1, progress=False, seed=rng.integers(2**32), **settings)


def carving(rng, replicates):
    """The first two rows are Models I and II of Panigrahi and Taylor's Bayes paper, which leaves the split unstated."""
    n, p, half, tally = 1000, 100, bs.Carving(fraction=0.5), Tally()
    # Their penalty is E‖Xᵀψ‖∞ for a loss that is divided by the fraction.
    theirs = bs.Lasso(np.sqrt(0.5) * np.abs(rng.standard_normal((2000, p))).max(axis=1).mean())
    cases = {
        "lasso, Model I": (theirs, {}),
        "lasso, Model II": (theirs, {}),
        "lasso, sigma unknown": (theirs, {"sigma": None}),
        "lasso, target full": (theirs, {"target": "full"}),
        "lasso, pilot of 200 rows": (theirs, {"randomizer": bs.Carving(rows=range(200))}),
        "screening, top 5": (bs.MarginalScreen(top=5), {}),
        "stepwise, 4 steps": (bs.ForwardStepwise(4), {}),
        "screening then lasso": (bs.Sequence(bs.MarginalScreen(top=20), theirs), {}),
    }
    for _ in range(replicates):
        X = design(rng, n, p)
        for name, (query, changes) in cases.items():
            beta = rng.laplace(scale=np.where(rng.random(p) < 0.9, 0.1, 1.0)) * (name != "lasso, Model I")
            y = X @ beta + rng.standard_normal(n)
            result = fit(rng, X, y, query, **{"randomizer": half, "sigma": 1} | changes)
            chosen = result.selection.indices
            truth = beta[chosen] if "target" in changes else projection(X, chosen, X @ beta)
            record(tally, [name], truth, result.summary())
    return tally


def glm_projection(X, mean, inverse_link, variance):
    """The selected model's true coefficients: its fit to the mean itself."""
    columns = np.column_stack([np.ones(len(X)), X])
    beta = np.zeros(columns.shape[1])
    for _ in range(25):
        fitted = inverse_link(columns @ beta)
        beta += np.linalg.solve(columns.T * variance(fitted) @ columns, columns.T @ (mean - fitted))
    return beta[1:]


def glm(rng, replicates):
    n, p, tally = 1000, 50, Tally()
    logistic, poisson = ("binomial", special.expit, lambda m: m * (1 - m)), ("poisson", np.exp, lambda m: m)
    weak, strong = [0.3, -0.25, 0.2, -0.15, 0.1], [1.5, -1, 0.3, -0.2, 0.1]
    cases = {
        "logistic, no effects": (logistic, 0, [], bs.Lasso(0.8), "model"),
        "logistic, weak effects": (logistic, 0, weak, None, "model"),
        "logistic, strong effects": (logistic, -1, strong, None, "model"),
        "logistic, 6% cases": (logistic, -3, 2 * np.array(weak), None, "model"),
        "logistic, stepwise": (logistic, -1, strong, bs.ForwardStepwise(5), "model"),
        "Poisson": (poisson, 0, np.array(weak) / 2, None, "model"),
        "overdispersed, model": (poisson, 0.5, np.array(weak) / 2, None, "model"),
        "overdispersed, sandwich": (poisson, 0.5, np.array(weak) / 2, None, "sandwich"),
    }
    for _ in range(replicates):
        X = np.sqrt(n) * design(rng, n, p, 0.3)
        for name, ((family, inverse_link, variance), constant, effects, query, covariance) in cases.items():
            mean = inverse_link(constant + X[:, ::10][:, : len(effects)] @ np.array(effects))
            frailty = rng.exponential(size=n) if name.startswith("overdispersed") else 1
            y = rng.random(n) < mean if family == "binomial" else rng.poisson(mean * frailty)
            result = fit(rng, X, y, query, family=family, covariance=covariance)
            truth = glm_projection(X[:, result.selection.indices], mean, inverse_link, variance)
            record(tally, [name], truth, result.summary())
    return tally


def random_design(rng, replicates):
    """The columns are independent normals, so the population's projection on any of them is their part of beta."""
    n, p, tally = 500, 20, Tally()
    beta = np.r_[0.25, -0.2, 0.15, np.zeros(p - 3)]
    for _ in range(replicates):
        X, errors = rng.standard_normal((n, p)), rng.standard_normal(n)
        a, b, c = X[:, :3].T
        departures = {
            "none": errors,
            "unequal variances": errors * (a**2 + b**2 + c**2) / np.sqrt(15),
            "curved mean": (errors + a * b + b * c + a * c) / 2,
        }
        for name, departure in departures.items():
            for randomizer in (bs.ResponseNoise(), bs.Carving()):
                selection = bs.select(X, X @ beta + departure, randomizer=randomizer, seed=rng.integers(2**32))
                for covariance in ("model", "sandwich", "bootstrap"):
                    table = bs.Likelihood(selection, covariance=covariance).mle().summary()
                    row = name, type(randomizer).__name__, covariance
                    tally.add(row, beta[selection.indices], table["estimate"], table["lower"], table["upper"])
    return tally


def outside_ld(rng, replicates):
    """The 378 people of the 1000 Genomes file are the population, from which a study and a panel are both drawn."""
    folder = os.environ.get("BAYESEL_TEST_DATA")
    if not folder:
        return "Skipped: BAYESEL_TEST_DATA is not set. docs/evidence.md says how to get the data."
    from bed_reader import open_bed

    with open_bed(Path(folder) / "data/1000g_eur_chr22/1000G_eur_chr22.bed") as bed:
        people = bed.read(dtype="float64")
    people = people[:, people.std(axis=0) > 0.3]
    n, p, tally, warned = 450_000, 100, Tally(), defaultdict(int)
    for _ in range(replicates):
        window = people[:, rng.integers(people.shape[1] - p) + np.arange(p)]
        study, large = (np.cov(window.T, fweights=rng.multinomial(size, np.full(378, 1 / 378))) for size in (n, 10_000))
        panel = pd.DataFrame(rng.choice(window, 378))
        small, everyone = panel.cov().to_numpy(), np.arange(p)
        prototypes = np.unique(bs.genomics.prune(panel)["prototype"].astype(int))
        gram = (n - 1) * study
        panels = {
            "in-sample": (study, everyone, {}),
            "10,000": (large, everyone, {}),
            "378": (small, everyone, {}),
            "378, shrinkage estimated": (small, everyone, {"shrinkage": "estimate"}),
            "378, panel_size": (small, everyone, {"panel_size": 378}),
            "378, pruned": (small, prototypes, {}),
        }
        values, vectors = np.linalg.eigh(gram)
        for z in (6, 12, 20, 30):
            beta, causal = np.zeros(p), rng.choice(p, 2, replace=False)
            beta[causal] = np.array([z, 4]) * rng.choice([-1, 1], 2) / np.sqrt(np.diag(gram)[causal])
            scores = gram @ beta + vectors @ (np.sqrt(np.maximum(values, 0)) * rng.standard_normal(p))
            slopes = scores / np.diag(gram)
            errors = np.sqrt((n + beta @ gram @ beta - slopes * scores) / (n - 2) / np.diag(gram))
            for name, (ld, kept, settings) in panels.items():
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    given = bs.SummaryStatistics(slopes[kept], errors[kept], ld[kept][:, kept], n, **settings)
                warned[z, name] += bool(caught)
                selection = bs.select(given, seed=rng.integers(2**32))
                chosen, table = kept[selection.indices], bs.Likelihood(selection).mle().summary()
                truth = np.linalg.lstsq(gram[np.ix_(chosen, chosen)], gram[chosen] @ beta)[0]
                units = np.sqrt(np.diag(gram)[chosen])
                tally.add((z, name), units * truth, *(units * table[end] for end in ("estimate", "lower", "upper")))
    table = tally.table()
    table = table.assign(selected=table["intervals"] / replicates, warned=100 * pd.Series(warned) / replicates)
    return table.to_string(float_format="{:.2f}".format)


def file_drawer(rng, replicates):
    """Two-sided, at 5e-8. The noisy z-score is drawn given that it passed, and the estimate given that."""
    tally = Tally()
    for noise_sd in (0.0, np.sqrt(0.5)):
        spread = np.hypot(1, noise_sd)
        limit = spread * stats.norm.isf(2.5e-8)
        for effect in (0, 3, 5, 7):
            tails = stats.norm.sf([(limit - effect) / spread, (limit + effect) / spread])
            sides = rng.choice([1, -1], 4 * replicates, p=tails / tails.sum())
            excess = sides * stats.truncnorm.rvs((limit - sides * effect) / spread, np.inf, random_state=rng)
            z = effect + (excess + noise_sd * rng.standard_normal(len(sides))) / spread
            table = bs.FileDrawer(z, alpha=5e-8, noise_sd=noise_sd).summary()
            for row in table.to_dict("records"):
                record(tally, [round(noise_sd, 2), effect], [effect], row)
    return tally


if __name__ == "__main__":
    given = options(__doc__, replicates=200)
    warnings.simplefilter("ignore", bs.BayeselWarning)  # The chains are short, and some models wrong on purpose.
    for number, study in enumerate([carving, glm, random_design, outside_ld, file_drawer]):
        if study.__name__ in os.environ.get("STUDIES", study.__name__).split(","):
            replicates = given.replicates // 2 if study is outside_ld else given.replicates
            print(f"\n{study.__name__}\n{study(np.random.default_rng([given.seed, number]), replicates)}", flush=True)

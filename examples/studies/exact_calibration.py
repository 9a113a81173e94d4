"""Whether exact inference holds its error rates, with σ = 1 known unless a row says otherwise.

Intervals are at 90%.
"""

import numpy as np
import pandas as pd
from scipy import special
from simulation import Tally, design, options, projection

import bayesel as bs

NONE, NOISE = bs.NoNoise(), bs.ResponseNoise()
# The query, its noise, the target, what is conditioned on, and σ.
PIVOTS = {
    "lasso": (bs.Lasso(1.5), NONE, "selected", "signs", 1),
    "lasso, given the model": (bs.Lasso(1.5), NONE, "selected", "model", 1),
    "lasso, full": (bs.Lasso(1.5), NONE, "full", "signs", 1),
    "lasso, full, given the variable": (bs.Lasso(1.5), NONE, "full", "variable", 1),
    "lasso, sigma estimated": (bs.Lasso(1.5), NONE, "selected", "signs", None),
    "elastic net": (bs.Lasso(1.5, ridge=1), NONE, "selected", "signs", 1),
    "screening": (bs.MarginalScreen(top=5), NONE, "selected", "signs", 1),
    "screening then lasso": (bs.Sequence(bs.MarginalScreen(top=10), bs.Lasso(1.5)), NONE, "selected", "signs", 1),
    "forward stepwise": (bs.ForwardStepwise(5), NONE, "selected", "signs", 1),
    "matching pursuit": (bs.MatchingPursuit(5), NONE, "selected", "signs", 1),
    "non-negative": (bs.NonNegative(), NONE, "selected", "signs", 1),
    "lasso, response noise": (bs.Lasso(1.5), NOISE, "selected", "signs", 1),
    "forward stepwise, response noise": (bs.ForwardStepwise(5), NOISE, "selected", "signs", 1),
}


def data(rng, n, p, effects):
    X, beta = design(rng, n, p, 0.3), np.zeros(p)
    beta[np.linspace(0, p - 1, len(effects)).astype(int)] = effects
    return X, X @ beta + rng.standard_normal(n), beta


class Intervals:
    """Exact intervals beside the naive ones. Lengths have no mean without noise, so the median is shown."""

    def __init__(self):
        self.exact, self.naive, self.lengths = Tally(), Tally(), {}

    def add(self, row, inference, truth):
        table, estimate = inference.summary(0.9), inference.estimate
        margin = special.ndtri(0.95) * np.array([law.sd if law else np.inf for law in inference.laws.values()])
        self.exact.add(row, truth, estimate, table["lower"], table["upper"])
        self.naive.add(row, truth, estimate, estimate - margin, estimate + margin)
        self.lengths.setdefault(row, []).extend(table["upper"] - table["lower"])

    def table(self):
        table = self.exact.table()[["replicates", "intervals", "coverage", "coverage error"]]
        lengths = [np.median(lengths or np.nan) for lengths in self.lengths.values()]
        return table.assign(naive=self.naive.table()["coverage"], median_length=lengths)


def coverage(rng, replicates):
    """n = 100, p = 30, effects 4, −3 and 2."""
    found = Intervals()
    for seed in range(replicates):
        X, y, beta = data(rng, 100, 30, [4, -3, 2])
        for row, (query, randomizer, target, condition, sigma) in PIVOTS.items():
            selection = bs.select(X, y, query, randomizer=randomizer, sigma=sigma, seed=seed)
            truth = beta[selection.indices] if target == "full" else projection(X, selection.indices, X @ beta)
            found.add(row, bs.exact.infer(selection, target=target, condition=condition), truth)
    return found.table()


def debiased(rng, replicates):
    """n = 100, p = 200, effects 8, −6 and 4. Coverage is of the true coefficients, which is not guaranteed."""
    found = Intervals()
    for _ in range(replicates):
        X, y, beta = data(rng, 100, 200, [8, -6, 4])
        selection = bs.select(X, y, bs.Lasso(2.5), randomizer=NONE, sigma=1)
        for target in ("debiased", "selected"):
            found.add(target, bs.exact.infer(selection, target=target), beta[selection.indices])
    return found.table()


def logistic(rng, replicates):
    """n = 500, p = 30, log odds ratios 0.8 and −0.6."""
    found = Intervals()
    for _ in range(replicates):
        X, beta = np.sqrt(500) * design(rng, 500, 30, 0.3), np.r_[0.8, np.zeros(28), -0.6]
        y = rng.random(500) < special.expit(X @ beta - 0.5)
        for row, query in {"screening": bs.MarginalScreen(top=5), "lasso": bs.Lasso(0.7)}.items():
            selection = bs.select(X, y, query, family="binomial", randomizer=NONE)
            if {0, 29} <= set(selection.indices):
                found.add(row, bs.exact.infer(selection), beta[selection.indices])
    return found.table()


def error_rates(rng, replicates):
    """n = 200, p = 50, ten effects of 4.5 for the false discovery rates; 10, −7 and 5 for the others."""
    rows = []
    for seed in range(replicates):
        X, y, beta = data(rng, 200, 50, [4.5] * 10)
        real, row = {f"x{j}" for j in np.flatnonzero(beta)}, {}
        lasso = bs.select(X, y, bs.Lasso(1.5), randomizer=NONE, sigma=1)
        for name, chosen in {
            "BY at 0.2": bs.exact.infer(lasso, target="full", condition="variable").discoveries(0.2),
            "knockoff+ at 0.2": bs.select(X, y, bs.exact.Knockoffs(0.2), randomizer=NONE, sigma=1, seed=seed).names,
        }.items():
            row[f"{name}: false discovery rate"] = len(set(chosen) - real) / max(len(chosen), 1)
            row[f"{name}: power"] = len(set(chosen) & real) / len(real)
        X, y, beta = data(rng, 200, 50, [10, -7, 5])
        real, stopped = set(np.flatnonzero(beta)), bs.exact.stop_path(X, y, alpha=0.1, sigma=1)
        rejected = stopped.tests.query("p_value <= 0.1 and size >= 3")["penalty"]
        models = [bs.select(X, y, bs.Lasso(penalty), randomizer=NONE, sigma=1).indices for penalty in rejected]
        row["stopping at 0.1: family-wise error"] = any(real <= set(model) for model in models)
        row["stopping at 0.1: all effects kept"] = {f"x{j}" for j in real} <= set(stopped.names)
        rows.append(row)
    return pd.DataFrame(rows).astype(float).agg(["mean", "sem"]).T


def sigma(rng, replicates):
    """n = 60, p = 100, effects 10, −7 and 7, penalty 1.5. A tenth of the replicates."""
    rows = []
    for _ in range(max(replicates // 10, 2)):
        X, y, _ = data(rng, 60, 100, [10, -7, 7])
        selection = bs.select(X, y, bs.Lasso(1.5), randomizer=NONE)
        residual = y - y.mean() - X[:, selection.indices] @ projection(X, selection.indices, y)
        ordinary = np.linalg.norm(residual) / np.sqrt(59 - len(selection.indices))
        try:
            selective = bs.exact.estimate_sigma(selection)
        except bs.InputError:
            selective = np.nan
        rows.append({"selective": selective, "ordinary": ordinary, "pilot": selection.sigma})
    return pd.DataFrame(rows).agg(["count", "mean", "sem", "median", "std"]).T


def knockoff_intervals(rng, replicates):
    """n = 60, p = 12, five effects of 2.5, knockoff+ at 0.3, given the variable. A tenth of the replicates."""
    found = Intervals()
    for seed in range(max(replicates // 10, 2)):
        X, y, beta = data(rng, 60, 12, [2.5] * 5)
        selection = bs.select(X, y, bs.exact.Knockoffs(0.3), randomizer=NONE, sigma=1, seed=seed)
        found.add("full", bs.exact.infer(selection, target="full", condition="variable"), beta[selection.indices])
    return found.table()


if __name__ == "__main__":
    given = options(__doc__, replicates=600)
    for place, part in enumerate([coverage, debiased, logistic, error_rates, sigma, knockoff_intervals]):
        table = part(np.random.default_rng([given.seed, place]), given.replicates)
        print(f"\n{part.__name__}: {part.__doc__}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)

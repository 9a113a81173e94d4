"""Coverage of 90% intervals after each query, under response noise with σ known.

"Pure noise" and "Laplace mixture" are Models I and II of Panigrahi and Taylor, *Scalable methods for Bayesian
selective inference*, with n = 200 and p = 1000. "Correlated" has n = 200, p = 60, a correlation of 0.7 between
neighbours and five effects of 3 to 7 standard errors. A row goes on until it has 1,000 intervals.
"""

import warnings

import numpy as np
from simulation import Tally, design, options, projection

import bayesel as bs

INTERVALS = 1000
QUERIES = {
    "Lasso()": bs.Lasso(),
    "MarginalScreen(level=0.005)": bs.MarginalScreen(level=0.005),
    "MarginalScreen(top=5)": bs.MarginalScreen(top=5),
    "ForwardStepwise(1)": bs.ForwardStepwise(1),
    "ForwardStepwise(5)": bs.ForwardStepwise(5),
    "MatchingPursuit(5)": bs.MatchingPursuit(5),
    "NonNegative()": bs.NonNegative(),
    "Slope()": bs.Slope(),
    "Slope('bh', fdr=0.5)": bs.Slope("bh", fdr=0.5),
    "screening, then lasso": bs.Sequence(bs.MarginalScreen(level=0.05), bs.Lasso()),
    "lasso or stepwise": bs.Union(bs.Lasso(), bs.ForwardStepwise(3)),
}


def laplace_mixture(rng, p):
    return rng.laplace(scale=np.where(rng.random(p) < 0.9, 0.1, 1.0))


def five_effects(rng, p):
    return rng.permutation(np.pad([7.0, -6, 5, -4, 3], (0, p - 5)))


# Columns, their correlation, the effects, and the queries left out.
# With 1,000 columns, non-negative least squares fits exactly.
SETTINGS = {
    "pure noise": (1000, 0.0, lambda rng, p: np.zeros(p), set(QUERIES) - {"ForwardStepwise(1)"}),
    "Laplace mixture": (1000, 0.0, laplace_mixture, {"NonNegative()"}),
    "correlated": (60, 0.7, five_effects, set()),
}


def replicate(tally, row, X, mean, rng):
    y, seed = mean + rng.standard_normal(len(X)), int(rng.integers(2**32))
    result = bs.fit(X, y, QUERIES[row[1]], sigma=1, draws=500, chains=1, seed=seed, progress=False)
    table, truth = result.summary(), projection(X, result.selection.indices, mean)
    tally.add((*row, "posterior"), truth, table["mean"], table["lower"], table["upper"])
    for method in ("mle", "naive"):
        tally.add((*row, method), truth, table[method], table[f"{method}_lower"], table[f"{method}_upper"])


given = options(__doc__, replicates=1000)
# One short chain is enough for an average over replicates, though not for a single analysis.
warnings.filterwarnings("ignore", "The draws of", bs.BayeselWarning)
for index, (setting, (p, correlation, effects, skipped)) in enumerate(SETTINGS.items()):
    tally, p = Tally(), min(p, 60) if given.quick else p
    X = design(np.random.default_rng([given.seed, index]), 200, p, correlation)
    for number, name in enumerate(QUERIES):
        rng = np.random.default_rng([given.seed, index, 1 + number])
        for _ in range(0 if name in skipped else given.replicates):
            replicate(tally, (setting, name), X, X @ effects(rng, p), rng)
            if tally.intervals((setting, name, "naive")) >= INTERVALS:
                break
    print(tally, flush=True)

"""Coverage of 90% intervals with every default and σ unknown, beside that of intervals that ignore selection."""

import warnings

import numpy as np
import pandas as pd
from simulation import Tally, design, options, projection

import bayesel as bs

# Rows, columns, the correlation of neighbouring columns, and the effects in standard errors.
SETTINGS = {
    "pure noise": (100, 300, 0.0, []),
    "three strong effects": (100, 300, 0.0, [6, -6, 6]),
    "correlated columns": (100, 300, 0.9, [5, -4, 3]),
    "five effects": (500, 100, 0.0, [5, -4, 3, -2, 1]),
}
METHODS = {
    "posterior": ["mean", "lower", "upper"],
    "MLE": ["mle", "mle_lower", "mle_upper"],
    "naive": ["naive", "naive_lower", "naive_upper"],
}
INTERVALS = 2000


def together(X, blocks, truths):
    """Each block's true effect: the slope, on its first column, of what its columns contribute to the mean."""
    members = [(X[:, [int(name[1:]) for name in names]], truths[names]) for names in blocks["variables"]]
    return [columns[:, 0] @ columns @ effects for columns, effects in members]


given = options(__doc__ + " Each setting goes on until it has 2,000 intervals.", replicates=500)
tally = Tally()
for index, (setting, (n, p, correlation, effects)) in enumerate(SETTINGS.items()):
    rng = np.random.default_rng([given.seed, index])
    replicate = warned = 0
    while replicate < given.replicates or (tally.intervals((setting, "naive")) < INTERVALS and not given.quick):
        X = design(rng, n, p, correlation)
        mean = X[:, rng.choice(p, len(effects), replace=False)] @ np.array(effects, dtype=float)
        y = mean + rng.standard_normal(n)
        with warnings.catch_warnings(record=True) as raised:
            result = bs.fit(X, y, seed=int(rng.integers(2**32)), threads=1)
        table, truth = result.summary(), projection(X, result.selection.indices, mean)
        for method, columns in METHODS.items():
            tally.add((setting, method), truth, *table[columns].to_numpy().T)
        prior, seed = bs.priors.SelectedEffects(), result.selection.seed
        shrunk = bs.fit(X, y, prior=prior, seed=seed, threads=1)
        tally.add((setting, "SelectedEffects"), truth, *shrunk.summary()[METHODS["posterior"]].to_numpy().T)
        for label, fitted in (("blocks", result), ("blocks, SelectedEffects", shrunk)):
            if not (blocks := fitted.blocks()).empty:
                tally.add(
                    (setting, label),
                    together(X, blocks, pd.Series(truth, table.index)),
                    *blocks[METHODS["posterior"]].to_numpy().T,
                )
        replicate, warned = replicate + 1, warned + bool(raised)
    print(f"{setting}: {warned} of {replicate} fits gave a warning")
print(tally)

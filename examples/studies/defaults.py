"""Coverage of 90% intervals with every default and σ unknown, beside that of intervals that ignore selection."""

import warnings

import numpy as np
from simulation import SETTINGS, Tally, design, options, projection

import bayesel as bs

METHODS = {
    "posterior": ["mean", "lower", "upper"],
    "MLE": ["mle", "mle_lower", "mle_upper"],
    "naive": ["naive", "naive_lower", "naive_upper"],
}
INTERVALS = 2000

given = options(__doc__ + " Each setting goes on until it has 2,000 intervals.", replicates=500)
tally = Tally()
for index, (setting, (n, p, correlation, effects)) in enumerate(SETTINGS.items()):
    rng = np.random.default_rng([given.seed, index])
    replicate = warned = 0
    while replicate < given.replicates or (tally.intervals((setting, "naive")) < INTERVALS and not given.quick):
        X = design(rng, n, p, correlation)
        mean = X[:, rng.choice(p, len(effects), replace=False)] @ np.array(effects, dtype=float)
        with warnings.catch_warnings(record=True) as raised:
            result = bs.fit(X, mean + rng.standard_normal(n), seed=int(rng.integers(2**32)), threads=1)
        table, truth = result.summary(), projection(X, result.selection.indices, mean)
        for method, columns in METHODS.items():
            tally.add((setting, method), truth, *table[columns].to_numpy().T)
        replicate, warned = replicate + 1, warned + bool(raised)
    print(f"{setting}: {warned} of {replicate} fits gave a warning")
print(tally)

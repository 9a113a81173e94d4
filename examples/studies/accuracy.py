"""How far each normalizer's posterior is from the exact selective posterior, in posterior standard deviations.

``Result.check`` reweights the draws by an unbiased estimate of the selection probability. Ten variables are selected.
"""

import numpy as np
import pandas as pd
from simulation import design, options

import bayesel as bs

given = options(__doc__, replicates=10)
rows = []
for correlation in (0.0, 0.5, 0.9, 0.97):
    rng = np.random.default_rng([given.seed, round(100 * correlation)])
    for seed in range(given.replicates):
        X = design(rng, 100, 200, correlation)
        y = X[:, rng.choice(200, 5, replace=False)] @ [5, -5, 4, -4, 3] + rng.standard_normal(100)
        queries = (bs.Lasso(penalty) for penalty in np.geomspace(5, 0.1, 80))
        query = next(query for query in queries if len(bs.select(X, y, query, sigma=1, seed=seed).names) >= 10)
        for normalizer in ("ep", "primal"):
            result = bs.fit(X, y, query, sigma=1, normalizer=normalizer, seed=seed, threads=1)
            check = result.check(draws=100 if given.quick else 1000)
            shifts = check.shifts.abs().max()
            rows.append([correlation, normalizer, shifts["mean"], shifts[["lower", "upper"]].max()])
table = pd.DataFrame(rows, columns=["correlation", "normalizer", "worst mean", "worst interval end"])
print(table.groupby(["normalizer", "correlation"]).agg(["median", "max"]).round(3))

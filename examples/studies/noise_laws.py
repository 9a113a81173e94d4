"""Coverage of the selective MLE's 90% intervals under each law of objective noise, conditioning or marginalizing.

Pure noise at n = 100 and p = 400, where all that is selected is selected by chance. σ = τ = 1.
"""

import numpy as np
from simulation import Tally, design, options

import bayesel as bs

ROWS, COLUMNS = 100, 400
METHODS = {
    "condition": {},
    "marginalize, primal": {"inactive": "marginalize", "normalizer": "primal"},
    "marginalize, primal, residual held": {"inactive": "marginalize", "normalizer": "primal"},
    "marginalize, dual": {"inactive": "marginalize", "normalizer": "dual"},
    "marginalize, dual_log": {"inactive": "marginalize", "normalizer": "dual_log"},
}


def record(tally, label, rng, X, query, law, methods):
    y, seed = rng.standard_normal(ROWS), int(rng.integers(2**62))
    selection = bs.select(X, y, query, randomizer=bs.ObjectiveNoise(law=law, sd=1), sigma=1, seed=seed)
    for method in methods if selection.names else []:
        # The same coefficients, given as a matrix, leave the residual as it was observed.
        target = np.linalg.pinv(X[:, selection.indices]) if method.endswith("held") else "selected"
        table = bs.Likelihood(selection, target=target, **METHODS[method]).mle().summary(level=0.9)
        tally.add((label, method), np.zeros(len(table)), table["estimate"], table["lower"], table["upper"])


def main():
    given = options(__doc__, replicates=150)
    rng, tally = np.random.default_rng(given.seed), Tally()
    X = design(rng, ROWS, COLUMNS)
    lasso = bs.Lasso(np.abs(rng.standard_normal((500, ROWS)) @ X).max(axis=1).mean())
    for _ in range(given.replicates):
        for law in ("gaussian", "laplace", "logistic"):
            record(tally, f"lasso, {law}", rng, X, lasso, law, METHODS)
        # A step gives one interval, where the lasso gives about ten.
        for _ in range(3):
            record(tally, "one step, gaussian", rng, X, bs.ForwardStepwise(1), "gaussian", list(METHODS)[:3])
    print(tally)


if __name__ == "__main__":
    main()

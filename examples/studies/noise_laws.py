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
    "marginalize, dual": {"inactive": "marginalize", "normalizer": "dual"},
    "marginalize, dual_log": {"inactive": "marginalize", "normalizer": "dual_log"},
}


def main():
    given = options(__doc__, replicates=200)
    rng, tally = np.random.default_rng(given.seed), Tally()
    X = design(rng, ROWS, COLUMNS)
    for _ in range(given.replicates):
        y, seed = rng.standard_normal(ROWS), int(rng.integers(2**62))
        for law in ("gaussian", "laplace", "logistic"):
            randomizer = bs.ObjectiveNoise(law=law, sd=1)
            selection = bs.select(X, y, bs.Lasso("theory"), randomizer=randomizer, sigma=1, seed=seed)
            if not selection.names:
                continue
            # The same coefficients, given as a matrix, leave the residual as it was observed.
            held = {"target": np.linalg.pinv(X[:, selection.indices]), **METHODS["marginalize, primal"]}
            for method, settings in (METHODS | {"marginalize, primal, residual held": held}).items():
                table = bs.Likelihood(selection, **settings).mle().summary(level=0.9)
                tally.add((law, method), np.zeros(len(table)), table["estimate"], table["lower"], table["upper"])
    print(tally)


if __name__ == "__main__":
    main()

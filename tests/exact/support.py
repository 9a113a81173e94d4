import numpy as np
from scipy import stats

import bayesel as bs

QUERIES = {
    "lasso": bs.Lasso(1.1),
    "weighted elastic net": bs.Lasso(1.1, ridge=0.5, weights={"x1": 0, "x2": 2}),
    "threshold screening": bs.MarginalScreen(level=0.1),
    "top screening": bs.MarginalScreen(top=3),
    "screening then lasso": bs.Sequence(bs.MarginalScreen(top=5), bs.Lasso(1.1)),
    "stepwise": bs.ForwardStepwise(3),
    "matching pursuit": bs.MatchingPursuit(3),
    "non-negative": bs.NonNegative(),
}


def select(X, y, query, randomizer=None, **options):
    return bs.select(X, y, query, randomizer=randomizer or bs.NoNoise(), sigma=1, seed=1, **options)


def is_uniform(pivots):
    """On both the pivot and its distance from the middle, as selection in two directions leaves it symmetric."""
    return min(stats.kstest(values, "uniform").pvalue for values in (pivots, abs(2 * np.array(pivots) - 1))) > 5e-4

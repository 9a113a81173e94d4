"""The default randomized lasso under ``priors.SelectedEffects``, and the intervals of its blocks of near twins.

None of these settings was used to fit the prior.
"""

import warnings

import numpy as np
import pandas as pd
from simulation import SETTINGS, Tally, design, options, projection

import bayesel as bs

POSTERIOR, NAIVE = ["mean", "lower", "upper"], ["naive", "naive_lower", "naive_upper"]


def together(X, blocks, truths):
    """Each block's true effect: the slope, on its first column, of what its columns contribute to the mean."""
    members = [(X[:, [int(name[1:]) for name in names]], truths[names]) for names in blocks["variables"]]
    return [columns[:, 0] @ columns @ effects for columns, effects in members]


given = options(__doc__ + " Settings that select little get more replicates.", replicates=400)
warnings.simplefilter("ignore", bs.BayeselWarning)  # One chain is enough for this.
for index, (setting, (n, p, correlation, effects)) in enumerate(SETTINGS.items()):
    rng, tally = np.random.default_rng([given.seed, index]), Tally()
    priors = {"SelectedEffects": bs.priors.SelectedEffects()} | ({"flat": None} if correlation else {})
    for _ in range(given.replicates * (1 if effects and not correlation else 3)):
        X = design(rng, n, p, correlation)
        mean = X[:, rng.choice(p, len(effects), replace=False)] @ np.array(effects, dtype=float)
        y, seed = mean + rng.standard_normal(n), int(rng.integers(2**32))
        for name, prior in priors.items():
            result = bs.fit(X, y, prior=prior, seed=seed, chains=1, threads=1, progress=False)
            table, truth = result.summary(), projection(X, result.selection.indices, mean)
            tally.add(name, truth, *table[POSTERIOR].to_numpy().T)
            if correlation and len(blocks := result.blocks()):
                truths = together(X, blocks, pd.Series(truth, table.index))
                tally.add(f"blocks, {name}", truths, *blocks[POSTERIOR].to_numpy().T)
        tally.add("naive", truth, *table[NAIVE].to_numpy().T)
    print(setting, tally, "", sep="\n", flush=True)

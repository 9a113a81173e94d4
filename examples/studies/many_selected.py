"""The sampler's shortcut for large models: coverage at about 100 and 300 selected, and its distance from long runs.

Without the shortcut, EP is refitted at every draw. The two runs' means differ by their Monte Carlo error too, so the
root mean square that this alone would give is shown beside theirs.
"""

import warnings
from unittest import mock

import numpy as np
from simulation import Tally, design, options, projection

import bayesel as bs
from bayesel.posterior import shortcut

# Rows, columns, real effects, the penalty, and the replicates for each one that is asked for.
SETTINGS = [(500, 1000, 100, 2.4, 3), (2000, 1500, 300, 2.0, 1)]


def problem(rng, n, p, effects):
    X = design(rng, n, p, correlation=0.5)
    sizes = rng.choice([-1, 1], effects) * rng.uniform(0, 5, effects)
    mean = X[:, rng.choice(p, effects, replace=False)] @ sizes
    return X, mean + rng.standard_normal(n), mean


def distance(X, y, query, draws):
    fast = bs.fit(X, y, query, seed=1, draws=10 * draws, threads=1).summary()
    with mock.patch.object(shortcut, "applies", return_value=False):
        full = bs.fit(X, y, query, seed=1, draws=draws, threads=1).summary()
    gaps, chance = (fast["mean"] - full["mean"]) / full["sd"], np.mean(1 / fast["ess_bulk"] + 1 / full["ess_bulk"])
    print(
        f"{len(gaps)} selected: the means differ by at most {gaps.abs().max():.3f} sd, and by "
        f"{np.mean(gaps**2) ** 0.5:.4f} in root mean square (chance: {chance**0.5:.4f})"
    )


given, tally = options(__doc__, replicates=20), Tally()
warnings.simplefilter("ignore", bs.BayeselWarning)  # One chain is enough for coverage.
for n, p, effects, penalty, weight in [(100, 50, 10, 2.0, 1)] if given.quick else SETTINGS:
    rng, query, kept = np.random.default_rng([given.seed, n]), bs.Lasso(penalty), []
    for seed in range(weight * given.replicates):
        X, y, mean = problem(rng, n, p, effects)
        for label, sigma in {"σ unknown": None, "σ known": 1}.items():
            result = bs.fit(X, y, query, sigma=sigma, seed=seed, chains=1, threads=1, progress=False)
            table, truth = result.summary(), projection(X, result.selection.indices, mean)
            for method, prefix in {"mean": "", "mle": "mle_", "naive": "naive_"}.items():
                columns = table[[method, f"{prefix}lower", f"{prefix}upper"]].to_numpy().T
                tally.add((f"{n} x {p}", label, method), truth, *columns)
            kept.append(result.settings.get("shortcut") == "kept")
    print(f"{n} x {p}: the shortcut was kept in {sum(kept)} of {len(kept)} fits.", flush=True)
    if n < 1000:
        distance(X, y, query, 100 if given.quick else 10_000)
print(tally)

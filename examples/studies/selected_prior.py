"""Fit the weights of ``priors.SelectedEffects`` to a broad family of simulated selections.

Posteriors are drawn under the present weights, and each effect's draws are reweighted to try others. The best weights
give the least length and squared error while every kind of rule and signal still covers. ``adjust.py`` and
``defaults.py`` judge them on other settings.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import optimize, special, stats
from simulation import design, options, projection

import bayesel as bs
from bayesel.priors.selected import MEANS, SDS, WEIGHTS

# The first components' weights are fitted. The rest are a fixed tail, which these sizes of effect do not reach.
FITTED = 6
COVERAGE = 0.89
EDGES = np.arange(-10, 50, 0.2)
DENSITIES = stats.norm.pdf(EDGES[:-1, None] + 0.1, MEANS, SDS)
RULES = ["cross-validated lasso", "cross-validated lasso", "fixed lasso", "stepwise", "screening", "randomized lasso"]


def simulate(rng, rule):
    """Columns, the mean response, a query, and the kind of signal."""

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    n = int(spread(60, 500))
    p = int(spread(10, min(n / 3, 50) if rule == "stepwise" else 400))
    X = design(rng, n, p, rng.choice([0, 0.5, 0.85, 0.95], p=[0.4, 0.25, 0.25, 0.1]))
    count, size = 0 if rng.random() < 0.15 else int(spread(1, min(p, n / 6, 20) + 1)), spread(1.2, 12)
    mean = X[:, rng.choice(p, count, replace=False)] @ (
        size * rng.lognormal(0, 0.3, count) * rng.choice([-1, 1], count)
    )
    queries = {
        "cross-validated lasso": bs.Lasso("cv_min"),
        "fixed lasso": bs.Lasso(rng.uniform(0.6, 1.1) * np.sqrt(2 * np.log(p))),
        "stepwise": bs.Stepwise(),
        "screening": bs.MarginalScreen(top=int(rng.integers(2, 11))),
    }
    signal = "none" if not count else "weak" if size < 2.7 else "moderate" if size < 5.5 else "strong"
    return X, mean, queries.get(rule), signal


def effects(rng, rule):
    """A row for each selected effect, in standard errors and in the direction of its selection."""
    X, mean, query, signal = simulate(rng, rule)
    y, seed = mean + rng.standard_normal(len(mean)), int(rng.integers(2**32))
    selection = bs.select(X, y, query, randomizer=query and bs.NoNoise(), seed=seed)
    if not 0 < len(selection.indices) <= 60:
        return
    likelihood = bs.Likelihood(selection)
    posterior = bs.Posterior(likelihood, prior=bs.priors.SelectedEffects())
    draws = posterior.sample(draws=500, chains=1, progress=False).posterior["beta"].to_numpy()[0]
    units, truths = selection.signs * np.abs(likelihood.reduced.units), projection(X, selection.indices, mean)
    for drawn, truth, naive in zip((draws / units).T, truths / units, likelihood.target.estimate / units, strict=True):
        yield f"{rule}, {signal}", truth, naive, np.histogram(drawn.clip(EDGES[0], EDGES[-1]), EDGES)[0]


def refit(rows, drawn_under):
    """The best weights, and how each kind of setting fares under them."""
    kinds, truth, naive, counts = map(np.array, zip(*rows, strict=True))
    likelihoods, places = counts / (DENSITIES @ drawn_under), np.arange(len(truth))
    cells = np.searchsorted(EDGES[1:-1], truth)

    def weights(logits):
        return np.append(special.softmax(logits) * (1 - WEIGHTS[FITTED:].sum()), WEIGHTS[FITTED:])

    def table(logits):
        shares = likelihoods * (DENSITIES @ weights(logits))
        shares /= shares.sum(axis=1, keepdims=True)
        below = shares.cumsum(axis=1)
        pivots = below[places, cells] - shares[places, cells] * (EDGES[cells + 1] - truth) / 0.2
        # Both are smoothed, so that they have gradients.
        covered = special.expit((0.45 - np.abs(pivots - 0.5)) / 0.004)
        length = 0.2 * special.expit((0.45 - np.abs(below - 0.5)) / 0.004).sum(axis=1)
        errors = {"error": (shares @ (EDGES[:-1] + 0.1) - truth) ** 2, "naive error": (naive - truth) ** 2}
        return pd.DataFrame({"coverage": covered, "length": length, **errors}).groupby(kinds).mean()

    def loss(logits):
        fares = table(logits)
        cost = fares["length"] / 3.29 + fares["error"] / fares["naive error"]
        return (cost + 2000 * (COVERAGE - fares["coverage"]).clip(lower=0) ** 2).mean()

    best = optimize.minimize(loss, np.log(drawn_under[:FITTED]), method="L-BFGS-B", options={"ftol": 1e-5}).x
    return weights(best), table(best)


if __name__ == "__main__":
    given = options(__doc__, replicates=2400)
    warnings.simplefilter("ignore", bs.BayeselWarning)  # One short chain is enough for this.
    streams = (np.random.default_rng([given.seed, 77, replicate]) for replicate in range(given.replicates))
    rows = [row for number, rng in enumerate(streams) for row in effects(rng, RULES[number % len(RULES)])]
    refitted, fares = refit(rows, WEIGHTS)
    print(fares.round(2), pd.DataFrame({"mean": MEANS, "sd": SDS, "weight": WEIGHTS, "refitted": refitted}), sep="\n")

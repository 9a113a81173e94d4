"""Tables 1 to 7 of Panigrahi and Taylor, *Scalable methods for Bayesian selective inference*.

Each setting is run with the paper's method, without adjustment, and under response noise on the same data: at
the default fraction, and at the fraction that spends as much on selection as the paper's method does.
docs/evidence.md has results, and docs/papers.md the settings that the paper omits. ``--replicates`` is for the
cheapest settings; the others take a share of it.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import special
from simulation import Tally, design, options, projection

import bayesel as bs

LEVEL, DRAWS = 0.9, 500
NOISE_SD, CARVED_FRACTION, SCREENING_LEVEL, SIGNAL = 1.0, 0.8, 0.1, 7.0
METHODS = ["paper", "unadjusted", "default", "same share"]


class Setting(NamedTuple):
    tables: str
    query: str
    #: "I", "II", or the number of signals.
    model: str | int
    n: int
    p: int
    share: float
    #: Coverage, risk and length as printed: adjusted, and then unadjusted.
    printed: tuple[float, ...]


SETTINGS = [
    Setting("1", "lasso, primal", "I", 200, 1000, 0.5, (89.70, 1.81, 4.41, 51.38, 3.38, 3.34)),
    Setting("2", "lasso, primal", "II", 200, 1000, 0.15, (90.99, 1.49, 4.49, 34.86, 4.28, 3.34)),
    Setting("3", "lasso, primal", "I", 200, 1000, 0.5, (86.20, 1.85, 4.55, 22.72, 5.43, 3.32)),
    Setting("3", "lasso, dual", "I", 1000, 200, 1, (89.70, 1.81, 4.41, 51.38, 3.38, 3.31)),
    Setting("3", "lasso, random X", "I", 1000, 200, 0.5, (85.42, 1.87, 4.41, 43.44, 3.74, 3.31)),
    Setting("3", "carved lasso", "I", 1000, 100, 1, (87.30, 4.54, 6.05, 23.16, 4.68, 3.32)),
    Setting("3", "stepwise", "I", 200, 1000, 0.6, (85.15, 3.46, 4.62, 14.85, 7.11, 3.30)),
    Setting("4", "lasso, primal", "II", 200, 1000, 0.15, (90.99, 1.49, 4.49, 33.86, 4.28, 3.34)),
    Setting("4", "lasso, dual", "II", 1000, 200, 0.5, (87.12, 1.71, 4.22, 61.99, 2.71, 3.31)),
    Setting("4", "lasso, random X", "II", 1000, 200, 0.5, (88.26, 1.77, 4.23, 55.04, 3.01, 3.31)),
    Setting("4", "carved lasso", "II", 1000, 100, 1, (82.86, 5.98, 5.92, 38.30, 6.75, 3.31)),
    Setting("4", "stepwise", "II", 200, 1000, 0.6, (72.00, 3.19, 4.07, 51.40, 3.99, 3.29)),
    Setting("5", "lasso, primal", 0, 500, 3000, 0.15, (85.25, 2.09, 4.52, 23.22, 5.56, 3.31)),
    Setting("5", "lasso, primal", 5, 500, 3000, 0.15, (87.27, 1.73, 4.06, 54.99, 3.35, 3.35)),
    Setting("5", "lasso, primal", 10, 500, 3000, 0.15, (86.05, 1.80, 4.05, 63.98, 2.76, 3.36)),
    Setting("5", "lasso, primal", 20, 500, 3000, 0.15, (83.51, 1.86, 4.10, 69.49, 3.73, 3.43)),
    Setting("6", "lasso, dual", 0, 3000, 500, 0.1, (85.98, 1.96, 4.36, 39.94, 3.93, 3.30)),
    Setting("6", "lasso, dual", 5, 3000, 500, 0.1, (88.23, 1.44, 3.76, 64.68, 2.56, 3.30)),
    Setting("6", "lasso, dual", 10, 3000, 500, 0.1, (85.06, 1.48, 3.68, 75.40, 1.98, 3.30)),
    Setting("6", "lasso, dual", 20, 3000, 500, 0.1, (87.10, 1.45, 3.71, 79.40, 1.60, 3.31)),
    Setting("7", "screen, lasso", "I", 200, 1000, 0.15, (86.52, 3.22, 5.74, 39.20, 4.08, 3.40)),
    Setting("7", "screen, lasso", "I", 1000, 200, 0.4, (89.26, 2.06, 4.89, 29.64, 4.27, 3.30)),
    Setting("7", "screen, lasso", "II", 200, 1000, 0.15, (85.00, 3.71, 5.66, 53.88, 3.27, 3.43)),
    Setting("7", "screen, lasso", "II", 1000, 200, 0.3, (91.86, 2.01, 4.87, 32.39, 4.10, 3.31)),
]


def effects(rng, model, p):
    if model == "II":
        return rng.laplace(scale=np.where(rng.random(p) < 0.9, 0.1, 1.0))
    signals = 0 if model == "I" else min(model, p // 10)
    return np.append(SIGNAL * rng.choice([-1, 1], signals), np.zeros(p - signals))


def recipes(name, penalty):
    """For each method but the unadjusted one: the query, the randomizer, and the likelihood's options."""
    query = bs.Lasso(penalty)
    if name == "stepwise":
        query = bs.ForwardStepwise(1)
    elif name == "screen, lasso":
        query = bs.Sequence(bs.MarginalScreen(level=SCREENING_LEVEL), bs.Lasso("theory"))
    if name == "carved lasso":
        # The paper divides the split's loss by its fraction, where Carving rescales the split's columns.
        query, share = bs.Lasso(CARVED_FRACTION**0.5 * penalty), CARVED_FRACTION
        paper = query, bs.Carving(fraction=share), {"normalizer": "primal", "covariance": "bootstrap"}
        query = bs.Lasso(penalty)
    else:
        normalizer = {"lasso, primal": "primal", "lasso, dual": "dual"}.get(name, "auto")
        covariance = "bootstrap" if name == "lasso, random X" else "model"
        settings = {"inactive": "marginalize", "normalizer": normalizer, "covariance": covariance}
        paper, share = (query, bs.ObjectiveNoise(sd=NOISE_SD), settings), 1 / (1 + NOISE_SD**2)
    return {
        "paper": paper,
        "default": (query, bs.ResponseNoise(), {}),
        "same share": (query, bs.ResponseNoise(fraction=share), {}),
    }


def run(setting, replicates, seed, draws=DRAWS):
    """The tally of one setting. A setting that two tables share gets the same data in both."""
    name, model, n, p = setting[1:5]
    rng, tally = np.random.default_rng([seed, *repr(setting[1:5]).encode()]), Tally()
    X = design(rng, n, p)
    penalty = np.abs(rng.standard_normal((500, n)) @ X).max(axis=1).mean()
    for _ in range(replicates):
        if name in ("lasso, random X", "carved lasso"):
            X = design(rng, n, p)
        mean = X @ effects(rng, model, p)
        y, noise_seed = mean + rng.standard_normal(n), int(rng.integers(2**62))
        for method, (query, randomizer, settings) in recipes(name, penalty).items():
            selection = bs.select(X, y, query, randomizer=randomizer, sigma=1, seed=noise_seed)
            if not selection.names:
                continue
            truth = projection(X, selection.indices, mean)
            posterior = bs.Posterior(bs.Likelihood(selection, **settings))
            beta = posterior.sample(draws=draws, chains=1, progress=False).posterior["beta"].to_numpy()[0]
            ends = np.quantile(beta, [0.5 - LEVEL / 2, 0.5 + LEVEL / 2], axis=0, method="median_unbiased")
            tally.add(method, truth, beta.mean(axis=0), *ends)
            if method == "paper":
                contrasts = np.linalg.pinv(X[:, selection.indices])
                fit, margin = contrasts @ y, special.ndtri(0.5 + LEVEL / 2) * np.linalg.norm(contrasts, axis=1)
                tally.add("unadjusted", truth, fit, fit - margin, fit + margin)
    return tally.table()


def report(setting, replicates, table):
    print(f"\nTable {setting.tables}: {setting.query}; model {setting.model}; n = {setting.n}, p = {setting.p}")
    print(f"{replicates} replicates, of which each row counts those that selected something")
    table = table.reindex(METHODS)
    table.loc["paper, as printed", ["coverage", "risk", "length"]] = setting.printed[:3]
    table.loc["unadjusted, as printed", ["coverage", "risk", "length"]] = setting.printed[3:]
    print(table.to_string(float_format="{:.2f}".format, na_rep=""), flush=True)


def main():
    given = options(__doc__, replicates=200)
    # One short chain is enough for an average over many intervals, though not to publish any one of them.
    warnings.filterwarnings("ignore", message="The draws of|After a stepwise query", category=bs.BayeselWarning)
    tables = {}
    for setting in SETTINGS:
        replicates, draws = max(2, round(setting.share * given.replicates)), DRAWS
        if given.quick:
            setting, replicates, draws = setting._replace(n=setting.n // 10, p=setting.p // 50), 1, 20
        if setting[1:5] not in tables:
            tables[setting[1:5]] = run(setting, replicates, given.seed, draws)
        report(setting, replicates, tables[setting[1:5]])


if __name__ == "__main__":
    main()

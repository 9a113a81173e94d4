"""How many 90% intervals miss without a caution when an assumption is broken, and how many clean fits draw one."""

import warnings

import numpy as np
import pandas as pd
from scipy import special
from simulation import options, projection

import bayesel as bs

N, P = 300, 30


def weak(X, size=2.5):
    """Three effects of about this many standard errors."""
    return (X[:, :3] / np.linalg.norm(X[:, :3] - X[:, :3].mean(axis=0), axis=0)) @ [size, -size, size]


def rare(errors):
    def draw(rng):
        X = np.column_stack([rng.permutation(N) < carriers for carriers in rng.integers(2, 11, P)]).astype(float)
        return X, np.zeros(N), errors(rng), "gaussian"

    return draw


def clustered(*, shuffled, constant):
    """60 clusters of 5 at a correlation of one half. ``constant`` of the columns describe the cluster alone."""

    def draw(rng):
        codes = rng.permutation(N) // 5 if shuffled else np.arange(N) // 5
        X = rng.normal(size=(60, P))[codes] + rng.normal(size=(N, P)) * (rng.permutation(P) >= constant)
        return X, weak(X), weak(X) + (rng.normal(size=60)[codes] + rng.normal(size=N)) / 2**0.5, "gaussian"

    return draw


def clean(family):
    """Continuous, binary, rounded and count columns, with strong effects and weak ones."""

    def draw(rng):
        parts = rng.normal(size=(N, 15)), rng.random((N, 5)) < 0.3, rng.normal(50, 8, (N, 5)).round()
        X = np.hstack([*parts, rng.poisson(2, (N, 5))])[:, rng.permutation(P)]
        centred = X - X.mean(axis=0)
        mean = weak(centred) + weak(centred[:, 3:], 6)
        if family == "gaussian":
            return X, None, mean + rng.normal(size=N), family
        return (
            X,
            None,
            rng.poisson(4 * np.exp(mean / 2)) if family == "poisson" else rng.random(N) < special.expit(2 * mean),
            family,
        )

    return draw


SETTINGS = {
    "rare columns, lognormal": rare(lambda rng: rng.lognormal(size=N)),
    "rare columns, t(3)": rare(lambda rng: rng.standard_t(3, N)),
    "clusters, in order": clustered(shuffled=False, constant=0),
    "clusters, shuffled, a third of the columns constant within": clustered(shuffled=True, constant=10),
    "clusters, shuffled, no column constant within": clustered(shuffled=True, constant=0),
    **{f"clean {family}": clean(family) for family in ("gaussian", "binomial", "poisson")},
}


def replicate(draw, rng):
    X, mean, y, family = draw(rng)
    result = bs.fit(X, y, family=family, seed=int(rng.integers(2**31)), chains=1, progress=False)
    row = {"fits": 1, "cautioned": bool(result.cautions)} | {caution.kind: 1 for caution in result.cautions}
    if mean is not None:
        table, truth = result.summary(), projection(X - X.mean(axis=0), result.selection.indices, mean)
        missed = (truth < table["lower"]) | (truth > table["upper"])
        row |= {"intervals": len(table), "missed": missed.sum(), "silent": (missed & (table["caution"] == "")).sum()}
    return row


def main():
    given, rows = options(__doc__, replicates=1000), {}
    warnings.simplefilter("ignore", bs.BayeselWarning)
    for name, draw in SETTINGS.items():
        rng = np.random.default_rng(given.seed)
        runs = pd.DataFrame([replicate(draw, rng) for _ in range(given.replicates)]).fillna(0).astype(float)
        rows[name] = dict(100 * runs.drop(columns=["fits", "intervals", "missed", "silent"], errors="ignore").mean())
        if "intervals" in runs and (total := runs["intervals"].sum()):
            silent = runs["silent"].sum() / total
            error = np.linalg.norm(runs["silent"] - silent * runs["intervals"]) / total
            rows[name] |= {"intervals": total, "missed": 100 * runs["missed"].sum() / total}
            rows[name] |= {"missed without a caution": 100 * silent, "its error": 100 * error}
    print("Percent of fits with a caution, in all and by kind; percent of all intervals that miss.")
    print(pd.DataFrame(rows).T.to_string(float_format="{:.1f}".format, na_rep=""))


if __name__ == "__main__":
    main()

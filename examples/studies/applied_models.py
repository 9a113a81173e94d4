"""Coverage of 90% intervals for survival times, rates, dependent rows, factors, gaps and a treatment.

Each setting runs with four weak effects, of about 2.5 standard errors, and with none, until it has its intervals.
The truth is the selected model's coefficients in the population: its projection of the mean where that is linear or
log-linear, and for Cox a fit to 100,000 rows. Only the treatment's own interval counts in its setting.
"""

import argparse
import functools
import warnings

import numpy as np
import pandas as pd
from simulation import Tally
from threadpoolctl import threadpool_limits

import bayesel as bs

N, P = 300, 20
NAMES = [f"x{j}" for j in range(P)]


def effects(size):
    return np.r_[size * np.array([1, -1, 1, -1]), np.zeros(P - 4)]


def frame(values):
    return pd.DataFrame(values, columns=NAMES)


def projection(X, mean):
    return lambda result: np.linalg.lstsq(np.column_stack([X[result.mle.names], np.ones(N)]), mean)[0][:-1]


def survival(rng, weak, n):
    X = frame(rng.normal(size=(n, P)))
    times, limits = rng.exponential(np.exp(-X @ effects(0.19 * weak))), rng.exponential(1.5, n)
    return X, pd.DataFrame({"time": np.ceil(20 * np.minimum(times, limits)), "event": times <= limits})


@functools.cache
def cox_limit(weak, real):
    """The coefficients of these real effects without the others. Any other column's is zero."""
    X, y = survival(np.random.default_rng(0), weak, 100_000)
    selection = bs.select(X[list(real)], y, bs.Lasso(1e6), family="cox", seed=0)
    return dict(zip(real, bs.Likelihood(selection, target=list(real)).target.estimate, strict=True))


def cox(rng, weak):
    def truth(result):
        real = tuple(name for name in result.mle.names if weak and name in NAMES[:4])
        return [cox_limit(weak, real).get(name, 0.0) if real else 0.0 for name in result.mle.names]

    return survival(rng, weak, N), {"family": "cox"}, truth


def rates(rng, weak):
    """Negative binomial counts with three times Poisson's variance."""
    X, years = frame(rng.normal(size=(N, P))), rng.uniform(1, 8, N)
    mean = years * np.exp(X @ effects(0.12 * weak))
    options = {"family": "quasipoisson", "offset": np.log(years)}

    def truth(result):
        columns, b = np.column_stack([X[result.mle.names], np.ones(N)]), np.zeros(len(result.mle.names) + 1)
        for _ in range(12):
            fitted = years * np.exp(columns @ b)
            b += np.linalg.solve((columns.T * fitted) @ columns, columns.T @ (mean - fitted))
        return b[:-1]

    return (X, rng.negative_binomial(mean / 2, 1 / 3)), options, truth


def related(rng, weak, kinship, options):
    root = np.linalg.cholesky(kinship + 1e-9 * np.eye(N))
    X = frame((root @ rng.normal(size=(N, P)) + rng.normal(size=(N, P))) / 2**0.5)
    mean = X @ effects(0.14 * weak)

    def truth(result):
        share = result.selection.description.source.dependence
        columns = np.column_stack([X[result.mle.names], np.ones(N)])
        weighted = np.linalg.solve(share * kinship + (1 - share) * np.eye(N), columns)
        return np.linalg.solve(weighted.T @ columns, weighted.T @ mean)[:-1]

    return (X, mean + (root @ rng.normal(size=N) + rng.normal(size=N)) / 2**0.5), options, truth


def clusters(rng, weak):
    return related(rng, weak, np.kron(np.eye(60), np.ones((5, 5))), {"clusters": np.arange(N) // 5})


def relatives(rng, weak):
    """Sixty families of two parents and three children, at a heritability of one half."""
    family = 0.5 + 0.5 * np.eye(5)
    family[0, 1] = family[1, 0] = 0
    kinship = np.kron(np.eye(60), family)
    return related(rng, weak, kinship, {"kinship": kinship})


def clustered_counts(rng, weak):
    """A gamma frailty for each of 60 clusters of 5. The columns are independent, so the truth is their effects."""
    codes = np.arange(N) // 5
    X, b = frame((rng.normal(size=(60, P))[codes] + rng.normal(size=(N, P))) / 2**0.5), effects(0.15 * weak)
    counts = rng.poisson(2 * rng.gamma(4, 1 / 4, 60)[codes] * np.exp(X @ b))
    return (X, counts), {"family": "quasipoisson", "clusters": codes}, lambda result: b[result.selection.indices]


def jackknife(rng, weak):
    data, options, truth = clustered_counts(rng, weak)
    return data, options | {"covariance": "jackknife"}, truth


def factors(rng, weak):
    X = pd.DataFrame({f"f{j}": rng.choice(list("abcde")[: 2 + j % 4], N) for j in range(12)})
    mean = weak * sum(0.35 * (X[f"f{j}"] == "b") - 0.2 * (X[f"f{j}"] == "c") for j in range(4))
    indicators = pd.DataFrame({f"{name}[{level}]": 1.0 * (X[name] == level) for name in X for level in "bcde"})
    return (X, mean + rng.normal(size=N)), {"factors": "whole"}, projection(indicators, mean)


def gaps(rng, weak):
    """A tenth of the cells go missing, more often where the last column is large. The truth is the complete data's."""
    covariance, b = 0.4 ** np.abs(np.subtract.outer(range(P), range(P))), np.abs(effects(0.1 * weak))
    X = frame(rng.multivariate_normal(np.zeros(P), covariance, N))
    lost = rng.random((N, P)) < np.where(X[["x19"]] > 0, 0.16, 0.05) * (np.arange(P) < 19)

    def truth(result):
        chosen = result.selection.indices
        return np.linalg.solve(covariance[np.ix_(chosen, chosen)], covariance[chosen] @ b)

    return (X.mask(lost), X @ b + rng.normal(size=N)), {"missing": "impute"}, truth


def treatment(rng, weak):
    """Five confounders, which the treatment so mirrors that they add little once it is in the model."""
    X = frame(rng.normal(size=(N, P)))
    X["dose"] = X.iloc[:, :5] @ [0.6, 0.5, 0.4, 0.3, 0.2] + 0.5 * rng.normal(size=N)
    y = 0.25 * weak * X["dose"] + X.iloc[:, :5] @ [0.24, 0.2, 0.16, 0.12, 0.08] + rng.normal(size=N)
    return (X, y), {"treatment": "dose"}, lambda result: [0.25 * weak]


SETTINGS = [cox, rates, clusters, relatives, factors, gaps, treatment, clustered_counts, jackknife]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", type=int, default=2000)
    parser.add_argument("--settings", nargs="+", default=[setting.__name__ for setting in SETTINGS])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="one interval a setting, to check that the script runs")
    given, tally = parser.parse_args(), Tally()
    threadpool_limits(1)
    warnings.simplefilter("ignore", bs.BayeselWarning)
    for setting in (setting for setting in SETTINGS if setting.__name__ in given.settings):
        for weak in [0] if given.quick else [1, 0]:
            rng, row = np.random.default_rng(given.seed), (setting.__name__, "weak" if weak else "none")
            while tally.intervals(row) < (1 if given.quick else given.intervals):
                data, options, truth = setting(rng, weak)
                result = bs.fit(*data, **options, seed=int(rng.integers(2**31)), chains=1, progress=False)
                if not result.mle.names:
                    continue
                table = result.summary()
                table = table.loc[["dose"]] if "treatment" in options else table
                tally.add(row, truth(result), table["mean"], table["lower"], table["upper"])
            print("{} {}: {coverage:.1f} ± {coverage error:.1f}".format(*row, **tally.table().loc[row]), flush=True)
    print(tally)


if __name__ == "__main__":
    main()
